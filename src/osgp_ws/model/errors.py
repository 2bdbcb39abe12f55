"""What can go wrong, and GXF's words for it, which clients compare."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

# What GXF puts in a technical fault that has no message.
WITHOUT_MESSAGE = "org.opensmartgridplatform.shared.exceptionhandling.TechnicalException"


class Problem(Exception):
    """Something that one sentence can explain to whoever asked."""


class NotFound(Problem):
    """What an operator named does not exist."""


class StoreUnavailable(Problem):
    """The database is down, locked or full."""


class StoreFull(StoreUnavailable):
    pass


class StoreLocked(StoreUnavailable):
    """Another process holds SQLite's write lock."""


class NewerFormat(StoreUnavailable):
    """A newer release has upgraded the database."""


@dataclass(frozen=True, slots=True)
class FaultDetail:
    """A FunctionalFault if it has a code, a TechnicalFault if only a component, else a bare fault."""

    message: str
    component: str | None = "WS_CORE"
    code: int | None = None
    inner_exception: str = ""
    inner_message: str = ""

    def __str__(self) -> str:
        return f"{self.message}: {self.inner_message}" if self.inner_message else self.message


class Refusal(Problem):
    """The platform will not do this; a SOAP client gets `detail` as a fault."""

    def __init__(self, detail: FaultDetail) -> None:
        super().__init__(str(detail))
        self.detail = detail

    def from_component(self, component: str) -> "Refusal":
        return Refusal(replace(self.detail, component=component))


class BacklogFull(Refusal):
    def __init__(self, limit: int) -> None:
        text = f"The organisation's backlog is at its limit of {limit} unfinished requests."
        super().__init__(FaultDetail(f"{text} Try again when some have finished."))


def functional(code: int, message: str, exception: str = "", inner_message: str = "") -> Refusal:
    """Builds a FunctionalFault, with GXF's code and the name of GXF's Java exception."""
    java_class = exception and f"org.opensmartgridplatform.domain.core.exceptions.{exception}"
    return Refusal(FaultDetail(message, code=code, inner_exception=java_class, inner_message=inner_message))


def unknown_organisation(organisation: str) -> Refusal:
    text = f'Organisation with id "{organisation}" could not be found.'
    return functional(101, "UNKNOWN_ORGANISATION", "UnknownEntityException", text)


def disabled_organisation(organisation: str) -> Refusal:
    return functional(104, "DISABLED_ORGANISATION", "", f"Organisation [{organisation}] is disabled")


def unknown_device(device: str) -> Refusal:
    text = f'Device with id "{device}" could not be found.'
    return functional(201, "UNKNOWN_DEVICE", "UnknownEntityException", text)


def unregistered_device(device: str) -> Refusal:
    text = f"Device {device} is not registered"
    return functional(202, "UNREGISTERED_DEVICE", "UnregisteredDeviceException", text)


def unscheduled_device(device: str) -> Refusal:
    text = f"Device {device} does not have a schedule."
    return functional(203, "UNSCHEDULED_DEVICE", "ValidationException", text)


def existing_device(device: str) -> Refusal:
    text = f"Device with id {device} already exists."
    return functional(204, "EXISTING_DEVICE", "ExistingEntityException", text)


def unknown_protocol() -> Refusal:
    return functional(205, "PROTOCOL_UNKNOWN_FOR_DEVICE").from_component("OSGP_CORE")


def unknown_protocol_name() -> Refusal:
    return functional(206, "UNKNOWN_PROTOCOL_NAME_OR_VERSION_OR_VARIANT")


def inactive_device(device: str) -> Refusal:
    text = f"Device {device} is not active in the platform"
    return functional(207, "INACTIVE_DEVICE", "InactiveDeviceException", text)


def unknown_output_settings() -> Refusal:
    return functional(210, "UNKNOWN_DEVICE_OUTPUT_SETTINGS")


def unauthorised(organisation: str) -> Refusal:
    text = f"Organisation [{organisation}] is not authorized for action"
    return functional(301, "UNAUTHORIZED", "NotAuthorizedException", text)


def existing_authorisations(organisation: str) -> Refusal:
    text = f"Device Authorizations are still present for the current organisation {organisation}"
    return functional(302, "EXISTING_DEVICE_AUTHORIZATIONS", "ValidationException", text)


def mistake(cause: str, java_class: str = "java.lang.IllegalArgumentException") -> Refusal:
    """Builds the fault for a client's mistake that GXF has no code for."""
    return Refusal(FaultDetail(WITHOUT_MESSAGE, inner_exception=java_class, inner_message=cause))


def device_in_maintenance() -> Refusal:
    return functional(304, "DEVICE_IN_MAINTENANCE")


def invalid(violations: str | Iterable[str]) -> Refusal:
    listed = [violations] if isinstance(violations, str) else violations
    text = "Validation Exception, violations: " + "".join(f"{violation}; " for violation in listed)
    return functional(401, "VALIDATION_ERROR", "ValidationException", text)


def no_tariff_relay() -> Refusal:
    return functional(402, "TARIFF_SCHEDULE_NOT_ALLOWED_FOR_PSLD")


def unknown_correlation_uid() -> Refusal:
    return functional(405, "CorrelationUid is unknown.")


def lost_cursor(cause: str) -> Refusal:
    """Builds the fault for a reader of the feed who cannot go on. The code is our own, far from GXF's."""
    return functional(9001, "CURSOR_EXPIRED", inner_message=cause)


def unsupported_action(message_type: str, component: str) -> Refusal:
    java_class = "org.opensmartgridplatform.shared.exceptionhandling.NotSupportedException"
    return Refusal(FaultDetail("UNSUPPORTED_DEVICE_ACTION", component, 407, java_class, message_type))


def firmware_of_other_model(path: str) -> Refusal:
    text = f"The file {path} is not for this device's model."
    return functional(704, "FIRMWARE_DOES_NOT_SUPPORT_DEVICE_MODEL", "ValidationException", text)


def technical(message: str) -> Refusal:
    return Refusal(FaultDetail(message))


BACKGROUND_ERROR = FaultDetail("An unknown error occurred", "DOMAIN_CORE")
CANCELLED = FaultDetail("Request cancelled by an operator", "OSGP_CORE")
CANCELLED_BY_CLIENT = FaultDetail("Request cancelled by its organisation", "OSGP_CORE")
SUPERSEDED = FaultDetail("Request not sent, because something newer has taken its place", "OSGP_CORE")
EXPIRED = FaultDetail("Request expired before the device confirmed it", "OSGP_CORE")
