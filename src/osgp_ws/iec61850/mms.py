"""One association with a controller. The only client code that knows open61850; all of it blocks."""

import queue
import socket
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from typing import Any

from open61850 import ber, data
from open61850.mms import MmsClient, association, decode_report, errors, is_report, transport
from open61850.mms.control import oper_value

from osgp_ws.iec61850.attributes import (
    LOGICAL_DEVICE,
    SLOT_COUNT,
    SLOT_FIELDS,
    Attribute,
    AttributeType,
    Value,
)
from osgp_ws.iec61850.events import Overflow, Report
from osgp_ws.logs import log
from osgp_ws.model.batches import batched
from osgp_ws.model.errors import Problem
from osgp_ws.model.network import Endpoint

_MAX_UNREAD_REPORTS = 5000
_NAMES_PER_READ = 10
_CONNECTION_CONFIRM = 0xD0
# object-undefined and object-non-existent, as opposed to a failure that may pass.
_ABSENT = (4, 10)
_TEMPORARILY_UNAVAILABLE = 2
_TYPES: dict[AttributeType, tuple[Any, type]] = {
    AttributeType.BOOLEAN: (data.BoolData, bool),
    AttributeType.SIGNED: (data.IntData, int),
    # libiec61850, which the devices run, refuses a signed value here.
    AttributeType.UNSIGNED: (data.UIntData, int),
    AttributeType.FLOAT: (data.FloatData, float),
    AttributeType.TEXT: (data.VisibleStringData, str),
    AttributeType.BYTES: (data.OctetStringData, bytes),
    AttributeType.TIME: (data.TimestampData, datetime),
    AttributeType.CONTROL: (
        lambda value: oper_value(data.IntData(value), interlock_check=False, synchro_check=False),
        int,
    ),
    AttributeType.SWITCH: (
        lambda value: oper_value(data.BoolData(value), interlock_check=False, synchro_check=False),
        bool,
    ),
}


class LinkError(Problem):
    """The connection failed, broke or fell silent."""


class Refused(Problem):
    """The device answered, with an error."""


class Busy(Refused):
    """The device has not done it, but may a little later: the MMS error temporarily-unavailable."""


def mms_name(attribute: Attribute, *, writing: bool) -> str:
    """Converts a name such as CSLC.Reg[CF].svrPort to MMS's form, CSLC$CF$Reg$svrPort."""
    node, data_object, *rest = attribute.name.split(".")
    name, constraint = data_object.removesuffix("]").split("[")
    if attribute.kind in (AttributeType.CONTROL, AttributeType.SWITCH):
        constraint, rest = ("CO", ["Oper"]) if writing else ("ST", ["stVal"])
    return f"{LOGICAL_DEVICE}/{'$'.join([node, constraint, name, *rest])}"


def _refusal(doing: str, error: errors.MmsError) -> Refused:
    is_temporary = isinstance(error, errors.DataAccessError) and error.code == _TEMPORARILY_UNAVAILABLE
    return (Busy if is_temporary else Refused)(f"The device refused {doing}: {error}")


@contextmanager
def _translated(doing: str) -> Iterator[None]:
    """Turns the library's errors into Refused or LinkError, with what we were doing."""
    try:
        yield
    except (errors.DataAccessError, errors.ServiceError, errors.MmsReject) as error:
        raise _refusal(doing, error) from None
    except TimeoutError:
        raise LinkError(f"No answer in time while {doing}") from None
    except (errors.MmsProtocolError, ber.BerError) as error:
        raise LinkError(f"A message that cannot be read came while {doing}: {error}") from None
    # A host name that IDNA cannot encode is a UnicodeError.
    except (errors.MmsError, OSError, UnicodeError) as error:
        raise LinkError(f"Connection failure while {doing}: {error}") from None


def _connect(peer: Endpoint, timeout: float, on_report: Any) -> MmsClient:
    """Connects within one deadline. MmsClient.connect starts its time-out again with every byte that arrives."""
    link = socket.create_connection(peer, timeout)
    is_overdue = threading.Event()

    def cut() -> None:
        is_overdue.set()
        try:
            link.shutdown(socket.SHUT_RDWR)
        except OSError as error:
            log.debug("an overdue connection had ended already", peer=str(peer), cause=str(error))

    watchdog = threading.Timer(2 * timeout, cut)
    watchdog.start()
    try:
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        transport.send_tpkt(link, transport.connection_request())
        confirmation = transport.recv_tpkt(link) or b""
        if len(confirmation) < 2 or confirmation[1] & 0xF0 != _CONNECTION_CONFIRM:
            raise ConnectionError("the peer did not confirm the connection")
        size = transport.IsoConnection._negotiated_tpdu_size(confirmation)
        connection = transport.IsoConnection(link, tpdu_size=size)
        connection.send(association.association_request(association.AssociationParameters()))
        response = connection.recv()
        if response is None:
            raise ConnectionError("the association was not completed")
        accepted = association.decode_association_response(response)
    except BaseException as error:
        link.close()
        if is_overdue.is_set():
            raise TimeoutError from error
        raise
    finally:
        watchdog.cancel()
    link.settimeout(None)
    client = MmsClient(connection, on_information_report=on_report, association=accepted)
    client._start()
    return client


class Association:
    REPORTS_AT_ONCE = 200

    def __init__(self, peer: Endpoint, timeout: float, deadline: float) -> None:
        """`timeout` is for each step, and `deadline` the seconds for all of them together."""
        self._timeout = timeout
        self._ends_at = time.monotonic() + deadline
        self._reports: queue.SimpleQueue[Any] = queue.SimpleQueue()
        with _translated(f"connecting to {peer}"):
            self._client = _connect(peer, timeout, self._keep)

    def close(self) -> None:
        self._client.close()

    def _keep(self, message: Any) -> None:
        # On the library's receiver thread, which an exception would kill.
        if self._reports.qsize() < _MAX_UNREAD_REPORTS:
            self._reports.put(message)

    def _remaining(self) -> float:
        remaining = self._ends_at - time.monotonic()
        if remaining <= 0:
            raise TimeoutError
        return remaining

    def write(self, attribute: Attribute, value: Value) -> None:
        with _translated(f"writing {attribute.name}"):
            self._client.request_timeout = min(self._timeout, self._remaining())
            self._client.write(mms_name(attribute, writing=True), _TYPES[attribute.kind][0](value))

    def read(self, wanted: Sequence[Attribute]) -> dict[str, Any]:
        """Reads attributes, and returns their values by name. A relay that the device does not have is left out."""
        values = {}
        for batch in batched(wanted, _NAMES_PER_READ):
            with _translated("reading attributes"):
                self._client.request_timeout = min(self._timeout, self._remaining())
                results = self._client.read_many([mms_name(attribute, writing=False) for attribute in batch])
            for attribute, result in zip(batch, results, strict=True):
                value = getattr(result, "value", None)
                if isinstance(value, _TYPES[attribute.kind][1]):
                    values[attribute.name] = value
                elif not isinstance(result, errors.DataAccessError):
                    raise Refused(f"The device gave {attribute.name} a value of another type: {result}")
                elif (
                    attribute.kind not in (AttributeType.CONTROL, AttributeType.SWITCH)
                    or result.code not in _ABSENT
                ):
                    raise _refusal(f"reading {attribute.name}", result)
        return values

    def read_slots(self, address: int) -> list[dict[str, Any]] | None:
        """Reads a relay's whole schedule, in one read. None for a relay that the device does not have."""
        name = f"XSWC{address}.Sche"
        with _translated(f"reading {name}"):
            self._client.request_timeout = min(self._timeout, self._remaining())
            (result,) = self._client.read_many([f"{LOGICAL_DEVICE}/XSWC{address}$CF$Sche"])
        if isinstance(result, errors.DataAccessError):
            if result.code in _ABSENT:
                return None
            raise _refusal(f"reading {name}", result)
        slots = [
            dict(zip(SLOT_FIELDS, (getattr(one, "value", None) for one in slot.members), strict=False))
            for slot in getattr(result, "members", ())
            if len(getattr(slot, "members", ())) >= len(SLOT_FIELDS)
        ]
        if len(slots) != SLOT_COUNT:
            raise Refused(f"The device did not give the {SLOT_COUNT} slots of {name}: {str(result)[:100]}")
        return slots

    def allow(self, steps: float) -> None:
        """Moves the deadline, for a job that turns out to need this many more steps."""
        self._ends_at += steps * self._timeout

    def reports(self, quiet: float) -> list[Report | Overflow]:
        """Returns the event reports that have come, once none has for `quiet` seconds."""
        found: list[Report | Overflow] = []
        with _translated("listening for events"):
            while True:
                self._remaining()
                try:
                    message = self._reports.get(timeout=quiet)
                except queue.Empty:
                    return found
                found += _event_reports(message) if is_report(message) else []
                if len(found) >= self.REPORTS_AT_ONCE:
                    return found


def _event_reports(message: Any) -> list[Report | Overflow]:
    """Decodes an MMS report into its events, with an Overflow first if the controller has lost some."""
    report = decode_report(message)
    found: list[Report | Overflow] = []
    if report.buf_ovfl:
        found.append(Overflow(report.time_of_entry, report.entry_id))
    for entry in report.entries:
        match [getattr(member, "value", None) for member in getattr(entry.value, "members", ())]:
            case [int() as code, int() as relay, int() as trigger, _, moment, str() as remark]:
                if code:
                    when = moment if isinstance(moment, datetime) else None
                    found.append(
                        Report(code, relay, trigger, when, remark, report.time_of_entry, report.entry_id)
                    )
            case _:
                # So that the buffer is not purged of events that we could not read.
                raise errors.MmsProtocolError("an event report has an unknown form")
    return found
