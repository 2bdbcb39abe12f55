"""What a device reports, and whom it trusts."""

from collections.abc import Iterator

from osgp_ws.model.fleet import keys
from osgp_ws.model.messages import devices as soap
from osgp_ws.model.protocols.link import DeviceFailure, Success
from osgp_ws.model.queue.states import FailureKind
from osgp_ws.oslp.conversation import NO_RESPONSE
from osgp_ws.oslp.dialect import Dialect, Fields
from osgp_ws.oslp.procedures import carry_out, message, violations
from osgp_ws.oslp.proto import common_pb2
from osgp_ws.oslp.session import Session


@message.register
def _event_mask(command: soap.SetEventNotificationsRequest, _: Dialect) -> tuple[str, Fields]:
    bits = {common_pb2.NotificationBit.Value(name.value) for name in command.event_notifications}
    return "setEventNotifications", {"NotificationMask": sum(bits)}


@message.register
def _certificate(command: soap.UpdateDeviceSslCertificationRequest, _: Dialect) -> tuple[str, Fields]:
    where = command.certification
    location = {"certificateDomain": where.certificate_domain, "certificateUrl": where.certificate_url}
    return "updateDeviceSslCertification", location


@violations.register
def _too_long(command: soap.UpdateDeviceSslCertificationRequest, dialect: Dialect) -> Iterator[str]:
    # The schema allows one more: it forgets the zero that ends a string in the device.
    for name, most in (("certificateDomain", 99), ("certificateUrl", 254)):
        if len(_certificate(command, dialect)[1][name].encode()) > most:
            yield f"{name} is longer than the {most} bytes that the device holds."


@carry_out.register
async def _replace_key(command: soap.SetDeviceVerificationKeyRequest, session: Session) -> Success:
    """Sends the device a new platform key, at most once. After an unanswered attempt it only finds out which it has."""
    # The base64 text itself, without any line breaks that the client put in.
    new_key = keys.public_text(keys.read_public(command.verification_key))
    trust = session.job.device.trust
    if session.job.maybe_sent:
        await session.get_in_step()
        if trust.key.public_key == new_key:
            return Success()
        explanation = (
            "The device still trusts its old key. A key is never sent twice: ask again to change it."
        )
        raise DeviceFailure(FailureKind.REFUSED, NO_RESPONSE, explanation)
    await session.make_sure()
    # Stored before it is sent: after a crash, too, we must know that either key may be the one.
    offered = await session.registry.propose_key(session.job.device, new_key)
    trust.offered = offered or trust.offered
    try:
        await session.ask("setDeviceVerificationKey", {"certificateChunk": new_key.encode()})
    finally:
        if offered and session.job.device.unanswered:
            trust.candidate = offered
            trust.is_proven = False
    if offered is None:
        return Success(caveat="The device now trusts a key that this platform does not hold.")
    # Its OK is a promise. The next exchange is the proof.
    trust.candidate = trust.key
    trust.key = offered
    trust.is_proven = False
    return Success()
