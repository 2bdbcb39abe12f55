"""What the platform knows of a device."""

from dataclasses import dataclass, field

from osgp_ws.model.clock import Millis
from osgp_ws.model.fleet.firmware import Update
from osgp_ws.model.messages.configuration import RelayMap, RelayType
from osgp_ws.model.messages.devices import DeviceLifecycleStatus, Ean, EventType, RelayStatus

# A device that was added without one, as it is stored, and as people and files name that.
NO_PROTOCOL = ""
NO_PROTOCOL_NAME = "none"


LIGHT_SENSOR = "LMD"


def is_smart_meter(device_type: str | None) -> bool:
    return device_type is not None and device_type.startswith("SMART_METER")


def is_switching(device_type: str | None) -> bool:
    return device_type != LIGHT_SENSOR and not is_smart_meter(device_type)


def address_to_dial(host: str | None, network_address: str | None, overrides_host: bool | None) -> str | None:
    """Returns the operator's host, unless there is none or the owner has since set a network address."""
    return (overrides_host and network_address) or host or network_address


def position(latitude: float | None, longitude: float | None) -> tuple[float, float] | None:
    """Returns a position, or None if there is none. Other systems write 0, 0 for that, which lies in the Atlantic."""
    if latitude is None or longitude is None or latitude == longitude == 0:
        return None
    return latitude, longitude


def without_removal_mark(identification: str) -> str:
    """Returns the identification that a device had before it was removed and got a mark after it."""
    return identification.partition(" ")[0]


def numbered_relays(*types: RelayType) -> list[RelayMap]:
    return [RelayMap(index=n, address=n, relay_type=kind, alias="") for n, kind in enumerate(types, 1)]


def default_relays(device_type: str | None) -> list[RelayMap]:
    if device_type == "SSLD":
        return numbered_relays(RelayType.TARIFF, RelayType.LIGHT, RelayType.LIGHT)
    return numbered_relays(RelayType.LIGHT) if device_type == "PSLD" else []


def has_repeats(relays: list[RelayMap]) -> bool:
    return min(len({relay.index for relay in relays}), len({relay.address for relay in relays})) < len(relays)


def expressible(relays: list[RelayMap]) -> list[RelayMap]:
    """Returns the relays that a RelayConfiguration may hold, by index. Devices and UpdateDevice allow more."""
    valid = [relay for relay in relays if 1 <= relay.index <= 6 and 1 <= relay.address <= 255]
    return sorted(valid, key=lambda relay: relay.index)[:6]


@dataclass(slots=True, kw_only=True)
class Device:
    """One row of the device table. Fields that GXF has too bear GXF's names."""

    id: int
    identification: str
    protocol: str
    device_type: str | None
    is_activated: bool
    in_maintenance: bool
    device_lifecycle_status: DeviceLifecycleStatus

    # The address from its registration, and the operator's, which wins unless the owner has since set the first.
    network_address: str | None
    host: str | None
    overrides_host: bool | None
    port: int | None

    public_key: str | None
    device_uid: str | None
    sequence_number: int | None
    platform_key_id: int | None
    candidate_key_id: int | None
    registrations: int

    alias: str | None
    container_city: str | None
    container_street: str | None
    container_number: int | None
    container_number_addition: str | None
    container_postal_code: str | None
    container_municipality: str | None
    district: str | None
    gps_latitude: float | None
    gps_longitude: float | None
    technical_installation_date: Millis | None
    mast_segment: str | None
    batch_number: int | None
    has_schedule: bool

    manufacturer: str | None
    manufacturer_code: str | None
    manufacturer_uses_prefix: bool
    model_code: str | None
    model_description: str | None
    firmware_communication: str | None
    firmware_functional: str | None
    firmware_security: str | None
    firmware_m_bus: str | None
    firmware_module_active: str | None
    firmware_active_firmware: str | None
    firmware_update: Update | None
    bts_id: int | None
    cell_id: int | None

    sensor_description: str | None
    sensor_code: str | None
    sensor_color: str | None
    sensor_digital_input: int | None

    light_sensor: str | None
    sunrise_offset: int | None
    sunset_offset: int | None
    relays: list[RelayMap] = field(default_factory=list)
    relay_statuses: list[RelayStatus] = field(default_factory=list)
    eans: list[Ean] = field(default_factory=list)

    created_at: Millis
    modified_at: Millis
    registered_at: Millis | None
    last_contact_at: Millis | None

    @property
    def address(self) -> str | None:
        return address_to_dial(self.host, self.network_address, self.overrides_host)

    @property
    def place(self) -> str:
        return place(self.container_street, self.container_number, self.container_city)

    @property
    def protocol_name(self) -> str:
        return self.protocol or NO_PROTOCOL_NAME

    @property
    def effective_relays(self) -> list[RelayMap]:
        return self.relays or default_relays(self.device_type)


def place(street: str | None, number: int | None, city: str | None) -> str:
    house = " ".join(str(part) for part in (street, number) if part)
    return ", ".join(filter(None, (house, city)))


@dataclass(frozen=True, slots=True)
class DeviceEvent:
    at: Millis
    type: EventType
    description: str = ""
    index: int = 0
    # Equal for two deliveries of one event, so that it is stored once.
    fingerprint: bytes = b""


def event_text(description: str | bytes) -> str:
    """Returns an event's description as text that can be stored. Devices send C strings, in any encoding."""
    text = description.decode(errors="replace") if isinstance(description, bytes) else description
    return text.partition("\0")[0][:255]
