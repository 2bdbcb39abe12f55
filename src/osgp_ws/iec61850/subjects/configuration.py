"""A controller's configuration."""

from collections.abc import Iterator
from datetime import UTC, datetime

from osgp_ws.iec61850 import attributes
from osgp_ws.iec61850.configuration import CLOCK_CHANGES, Converter, Write, given_relays
from osgp_ws.iec61850.mms import Refused
from osgp_ws.iec61850.procedures import carry_out, misfits, violations, writes
from osgp_ws.iec61850.session import Session
from osgp_ws.logs import log
from osgp_ws.model.messages import configuration as soap
from osgp_ws.model.protocols.device_values import ConfigurationReading
from osgp_ws.model.protocols.link import Success
from osgp_ws.operations.configuration import RestoreConfigurationRequest


@writes.register
def _set(command: soap.SetConfigurationRequest, converter: Converter) -> list[Write]:
    return converter.writes(command.configuration or soap.Configuration())


@writes.register
def _restore(command: RestoreConfigurationRequest, converter: Converter) -> list[Write]:
    restored = [one for one in attributes.CONFIGURATION if one.name in command.terms]
    return [Write(one, command.terms[one.name], converter.label(one.name)) for one in restored]


@violations.register
def _out_of_range(command: soap.SetConfigurationRequest, converter: Converter) -> Iterator[str]:
    """Says which values of a configuration a controller cannot hold."""
    given = command.configuration or soap.Configuration()
    clock_changes = filter(None, (getattr(given, name) for name in CLOCK_CHANGES))
    if given.tls_enabled:
        yield "TlsEnabled cannot be true: the protocol iec61850 has no TLS."
    if any(relay.address not in attributes.RELAY_TYPES for relay in given_relays(given)):
        yield f"A RelayMap Address must be from 1 to {attributes.RELAY_COUNT} on an IEC 61850 device."
    elif any(not 1 < moment.year < 9999 for moment in clock_changes):
        yield "The year of SummerTimeDetails and WinterTimeDetails must be from 0002 to 9998."
    else:
        yield from misfits(converter.writes(given))


@carry_out.register
def _read(_: soap.GetConfigurationRequest, session: Session) -> Success:
    held = session.read(attributes.CONFIGURATION)
    shown = session.converter.configuration(held, session.job.device.assumed_relays, datetime.now(UTC))
    return Success(ConfigurationReading(shown, held))


@carry_out.register
def _configure(
    command: soap.SetConfigurationRequest | RestoreConfigurationRequest, session: Session
) -> Success:
    """Writes a configuration, unless an earlier attempt may have and the controller shows these values."""
    job = session.job
    converter = session.converter
    given = getattr(command, "configuration", None)
    wanted = writes(command, converter)
    job.ask_for(
        {write.attribute.name: write.value for write in wanted}, converter.dropped(given) if given else ()
    )
    if given:
        for warning in converter.warnings(given):
            job.remark(warning)
    try:
        if job.maybe_sent and job.asked and job.confirms(session.read(attributes.CONFIGURATION)):
            return Success()
    except Refused as refusal:
        log.info("configuration not read back", device=job.device.identification, cause=str(refusal))
    session.write_all(wanted)
    return Success()
