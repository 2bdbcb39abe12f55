"""What a controller reports, and whom it trusts."""

from datetime import timedelta

from osgp_ws.iec61850 import attributes
from osgp_ws.iec61850.configuration import Converter, Write
from osgp_ws.iec61850.procedures import carry_out, writes
from osgp_ws.iec61850.session import Session
from osgp_ws.model.messages import devices as soap
from osgp_ws.model.protocols.link import Success

EVENT_MASKS = {
    "DIAG_EVENTS": 0x1,
    "HARDWARE_FAILURE": 0x0,
    "LIGHT_EVENTS": 0x6,
    "TARIFF_EVENTS": 0x18,
    "MONITOR_EVENTS": 0x20,
    "FIRMWARE_EVENTS": 0x1FFFC0,
    "COMM_EVENTS": 0x2E00000,
    "SECURITY_EVENTS": 0x1000000,
}


@writes.register
def _event_mask(command: soap.SetEventNotificationsRequest, _: Converter) -> list[Write]:
    mask = sum(EVENT_MASKS[name] for name in set(command.event_notifications))
    return [Write(attributes.EVENT_FILTER, f"{mask:X}", "EventNotifications")]


@writes.register
def _certificate_url(command: soap.UpdateDeviceSslCertificationRequest, _: Converter) -> list[Write]:
    where = command.certification
    url = f"{where.certificate_domain.removesuffix('/')}/{where.certificate_url.removeprefix('/')}"
    return [Write(attributes.CERTIFICATE_URL, url, "Certification")]


@carry_out.register
def _replace_certificate(command: soap.UpdateDeviceSslCertificationRequest, session: Session) -> Success:
    order_download(session, writes(command, session.converter), attributes.CERTIFICATE_START)
    return Success()


def order_download(session: Session, url: list[Write], start: attributes.Attribute) -> None:
    """Tells the controller to fetch a file. It begins in a minute, by the controller's own clock."""
    session.write_all(url)
    (device_time,) = session.link.read([attributes.CURRENT_TIME]).values()
    session.write(start, device_time + timedelta(seconds=60))
