"""One attempt's association with a controller: opened when first needed, with every write traced."""

import asyncio
import threading
from collections.abc import Iterable, Sequence

from osgp_ws.iec61850.attributes import Attribute, Value
from osgp_ws.iec61850.configuration import Converter, Write
from osgp_ws.iec61850.mms import Association, Busy, LinkError, Refused
from osgp_ws.model.errors import FaultDetail
from osgp_ws.model.network import Endpoint
from osgp_ws.model.protocols.device_values import DeviceValues, plain_text
from osgp_ws.model.protocols.link import DeviceFailure, Job, LeaseLost, Target
from osgp_ws.model.queue.requests import Direction, Trace
from osgp_ws.model.queue.states import FailureKind
from osgp_ws.setting_types import without_login
from osgp_ws.settings import Settings

DEVICE_PORT = 102
# A job's deadline, in time-outs. A full configuration is 19 writes, of up to 3.2 s each in the field.
STEPS_PER_JOB = 12

COMPONENT = "PROTOCOL_IEC61850"


def associate(device: Target, settings: Settings) -> Association:
    if not device.host:
        raise LinkError("The device has no address: it must register, or be given a host")
    timeout = settings.iec61850_timeout
    return Association(Endpoint(device.host, device.port or DEVICE_PORT), timeout, timeout * STEPS_PER_JOB)


class Session:
    def __init__(self, job: Job, converter: Converter, settings: Settings) -> None:
        self.job = job
        self.converter = converter
        self.settings = settings
        self._loop = asyncio.get_running_loop()
        self._lock = threading.Lock()
        self._is_closed = False
        self._association: Association | None = None
        self._sent: Trace | None = None
        self._written: list[str] = []

    @property
    def link(self) -> Association:
        return self.connect()

    def connect(self) -> Association:
        self._association = self._association or associate(self.job.device, self.settings)
        return self._association

    def close(self) -> None:
        """Closes the association.

        Any thread may call it. The session's own thread cannot be cancelled, but it can be kept from writing again.
        """
        with self._lock:
            self._is_closed = True
        if self._association:
            self._association.close()

    def read(self, wanted: Sequence[Attribute]) -> DeviceValues:
        held = self.link.read(wanted)
        self.job.traces.append(Trace(Direction.RECEIVED, "\n".join(_line(*item) for item in held.items())))
        return held

    def reach(self, checkpoint: str) -> None:
        asyncio.run_coroutine_threadsafe(self.job.reach(checkpoint), self._loop).result()

    def write_all(self, writes: Iterable[Write]) -> None:
        # Even with nothing to write, only a device that is there can say OK.
        self.connect()
        for write in writes:
            self.write(write.attribute, write.value)

    def write(self, attribute: Attribute, value: Value) -> None:
        """Writes one attribute and traces that, after checking that this attempt may still act."""
        link = self.link
        with self._lock:
            if self._is_closed:
                raise LeaseLost
            self.job.check_lease()
            self.job.check_may_act(FaultDetail("No response from device", COMPONENT))
            if self._sent is None:
                self._sent = Trace(Direction.SENT, "")
                self.job.traces.append(self._sent)
            self._sent.text = f"{self._sent.text}\n{_line(attribute.name, value)}".lstrip()
        link.write(attribute, value)
        self._written.append(attribute.name)

    def failure(self, error: Refused | LinkError, instead: FaultDetail | None = None) -> DeviceFailure:
        """Builds the attempt's failure from an error, with what was written before it. `instead` replaces the fault."""
        written = f" Written before that: {', '.join(self._written) or 'nothing'}." if self._sent else ""
        if isinstance(error, Refused):
            kind = self._after_refusal(error)
            fault = FaultDetail("Device reports failure.", COMPONENT, inner_message=str(error))
        else:
            kind = FailureKind.OUTCOME_UNKNOWN if self._sent else FailureKind.NEVER_SENT
            # GXF gives an unreachable device's fault no detail.
            fault = FaultDetail(str(error), COMPONENT if self._association else None)
        return DeviceFailure(kind, instead or fault, f"{error}.{written}")

    def _after_refusal(self, refusal: Refused) -> FailureKind:
        """Returns the kind of failure that a refusal is.

        A refusal is final, but a device that is busy gets the request's remaining attempts.
        """
        if not isinstance(refusal, Busy) or self.job.is_last_attempt:
            return FailureKind.REFUSED
        # It has answered, so it is not unreachable.
        self.job.traces.append(Trace(Direction.RECEIVED, "temporarily-unavailable"))
        # A request that must not be repeated takes effect with its last write, which has not been taken.
        has_acted = bool(self._written) and self.job.is_repeatable
        return FailureKind.OUTCOME_UNKNOWN if has_acted else FailureKind.NEVER_SENT


def _line(name: str, value: Value) -> str:
    return f"{name}: {without_login(plain_text(value))}"
