"""What a device reports, and whom it trusts."""

from collections.abc import Iterator

from osgp_ws.model.accounts.organisations import Group
from osgp_ws.model.accounts.rights import Check, owner_or
from osgp_ws.model.errors import Problem
from osgp_ws.model.fleet import keys
from osgp_ws.model.messages import devices as soap
from osgp_ws.model.queue import intents
from osgp_ws.operations.declaration import Operation, Poll, RuleContext
from osgp_ws.operations.services import DEVICE_MANAGEMENT


def _would_lock_us_out(command: soap.SetDeviceVerificationKeyRequest, context: RuleContext) -> Iterator[str]:
    """Objects to a key that cannot be read, or whose private half we lack unless the settings allow that."""
    try:
        public_key = keys.public_text(keys.read_public(command.verification_key))
    except Problem:
        yield "VerificationKey must be a P-256 public key, as base64 of its SubjectPublicKeyInfo."
        return
    if not context.settings.allow_foreign_keys and all(
        key.public_key != public_key for key in context.platform_keys()
    ):
        yield (
            "The platform does not hold the private half of this VerificationKey, and would be locked out of"
            " the device."
        )


SET_EVENT_NOTIFICATIONS = Operation(
    name="SetEventNotifications",
    service=DEVICE_MANAGEMENT,
    request=soap.SetEventNotificationsRequest,
    permission=owner_or(Group.MANAGEMENT),
    poll=Poll(message_type="SET_EVENT_NOTIFICATIONS"),
    sets=lambda *_: [intents.EVENT_MASK],
    stores=lambda command, *_: {"event_mask": ",".join(command.event_notifications)},
)
UPDATE_DEVICE_SSL_CERTIFICATION = Operation(
    name="UpdateDeviceSslCertification",
    service=DEVICE_MANAGEMENT,
    request=soap.UpdateDeviceSslCertificationRequest,
    permission=owner_or(Group.MANAGEMENT),
    poll=Poll(message_type="UPDATE_DEVICE_SSL_CERTIFICATION"),
    sets=lambda *_: [intents.CERTIFICATE],
)
SET_DEVICE_VERIFICATION_KEY = Operation(
    name="SetDeviceVerificationKey",
    service=DEVICE_MANAGEMENT,
    request=soap.SetDeviceVerificationKeyRequest,
    permission=owner_or(Group.MANAGEMENT),
    poll=Poll(message_type="SET_DEVICE_VERIFICATION_KEY"),
    objections=_would_lock_us_out,
    is_repeatable=False,
    sets=lambda *_: [intents.KEY],
)

FIND_EVENTS = owner_or(Group.MANAGEMENT, checks=Check.KNOWN_ORGANISATION)
FIND_SCHEDULED_TASKS = owner_or(checks=Check.KNOWN_ORGANISATION | Check.DEVICE_IN_USE)
