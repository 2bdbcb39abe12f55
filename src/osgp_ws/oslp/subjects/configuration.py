"""A device's configuration."""

from collections.abc import Iterator
from datetime import UTC, datetime

from osgp_ws.model.fleet.devices import default_relays
from osgp_ws.model.messages import configuration as soap
from osgp_ws.model.protocols.device_values import ConfigurationReading, DeviceValues
from osgp_ws.model.protocols.link import DeviceFailure, Success
from osgp_ws.model.queue.states import FailureKind
from osgp_ws.operations.configuration import RestoreConfigurationRequest
from osgp_ws.operations.configuration_rules import ELEMENT_NAMES
from osgp_ws.oslp import configuration_fields, device_values, readings
from osgp_ws.oslp.conversation import NoAnswer
from osgp_ws.oslp.dialect import Dialect, Fields
from osgp_ws.oslp.procedures import carry_out, message, violations
from osgp_ws.oslp.session import OtherDialect, Session

SET = "setConfiguration"
_Setting = soap.SetConfigurationRequest | RestoreConfigurationRequest


@message.register
def _set(command: soap.SetConfigurationRequest, dialect: Dialect) -> tuple[str, Fields]:
    return SET, configuration_fields.of(dialect, command.configuration or soap.Configuration())


@message.register
def _restore(command: RestoreConfigurationRequest, dialect: Dialect) -> tuple[str, Fields]:
    return SET, device_values.as_fields(command.terms, dialect.messages.SetConfigurationRequest.DESCRIPTOR)


@message.register
def _switch(command: soap.SwitchConfigurationRequest, _: Dialect) -> tuple[str, Fields]:
    # An ASCII digit here, although the status message has the bank as a raw byte.
    return "switchConfiguration", {"newConfigurationSet": b"%d" % command.configuration_bank}


@violations.register
def _too_large(command: soap.SetConfigurationRequest, dialect: Dialect) -> Iterator[str]:
    given = command.configuration or soap.Configuration()
    if given.tls_enabled and not dialect.has_tls:
        yield f"TlsEnabled cannot be true: the protocol {dialect.protocol} has no TLS."
    if dialect.has_tls and len((given.common_name_string or "").encode()) > 25:
        yield "CommonNameString is longer than the 25 bytes that the device holds."
    for name in configuration_fields.OFFSETS:
        if abs(getattr(given, name) or 0) * dialect.seconds_per_offset_unit > configuration_fields.INT_MAX:
            yield f"{ELEMENT_NAMES[name]} is too large for OSLP."


@carry_out.register
async def _read(_: soap.GetConfigurationRequest, session: Session) -> Success:
    reported = await session.read_configuration()
    device = session.job.device
    relays = device.relays or default_relays(device.device_type)
    configuration = readings.configuration(session.dialect, reported, relays, datetime.now(UTC).year)
    return Success(
        ConfigurationReading(configuration, device_values.of(reported), device_values.defaults(reported))
    )


def _translated(command: _Setting, dialect: Dialect) -> tuple[bytes, DeviceValues, list[str]]:
    """Returns the message, what the device holds after it, and what it has no place for."""
    request = dialect.encode(f"{SET}Request", **message(command, dialect)[1])
    given = getattr(command, "configuration", None)
    asked = device_values.of(dialect.decode(request).setConfigurationRequest)
    return request, asked, configuration_fields.dropped(dialect, given) if given else []


@carry_out.register
async def _configure(_: _Setting, session: Session) -> Success:
    """Writes the configuration, unless an earlier attempt has, and reboots a device that needs that to take it up."""
    job = session.job
    dialect = session.dialect
    request, asked, dropped = job.once(_translated, dialect)
    job.ask_for(asked, dropped)
    if job.checkpoint is None:
        await _write(session, request)
    if not dialect.reboots_after_configuration:
        return Success()
    try:
        await session.restart()
    except DeviceFailure as failure:
        caveat = f"The device accepted the configuration, but did not confirm the reboot after it. {failure}"
        return Success(rebooted=failure.kind is FailureKind.OUTCOME_UNKNOWN, caveat=caveat)
    return Success(rebooted=not job.has_registered_since)


async def _write(session: Session, request: bytes) -> None:
    """Sends the configuration. Where it may have arrived without an answer, reading it back settles that."""
    if session.job.maybe_sent and await _holds(session):
        return
    try:
        await session.send(SET, request)
    except DeviceFailure as failure:
        # An earlier attempt leaves the reading back to the next one.
        if session.job.is_last_attempt and failure.kind is FailureKind.OUTCOME_UNKNOWN:
            try:
                if await _holds(session):
                    return
            except DeviceFailure as unread:
                session.job.remark(f"The configuration could not be read back. {unread}")
        raise


async def _holds(session: Session) -> bool:
    """Whether the device reports every value asked for. A default that it never sent is not a report."""
    try:
        return bool(session.job.asked) and session.job.confirms(
            device_values.of(await session.read_configuration())
        )
    except (NoAnswer, OtherDialect):
        raise
    except DeviceFailure as failure:
        session.job.remark(f"The configuration could not be read back. {failure}")
        return False
