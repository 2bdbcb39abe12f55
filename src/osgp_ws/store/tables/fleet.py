"""Devices with their rights, events and groups, and the platform's keys."""

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    Table,
    Text,
    false,
)

from osgp_ws.model.events.event_rates import EventRates
from osgp_ws.model.fleet.firmware import Update
from osgp_ws.model.lighting.evidence import Evidence
from osgp_ws.model.messages.configuration import RelayMap
from osgp_ws.model.messages.devices import Ean, RelayStatus
from osgp_ws.model.messages.light_schedules import Schedule
from osgp_ws.model.messages.tariff_schedules import TariffSchedule
from osgp_ws.model.queue.intents import Purpose
from osgp_ws.store.tables.accounts import organisation
from osgp_ws.store.tables.columns import Id, key, metadata, partial_index, reference, required, texts
from osgp_ws.store.tables.json_columns import Expendable, Json, JsonList

platform_key = Table(
    "platform_key",
    metadata,
    key(),
    required("public_key", Text, unique=True),
    required("private_der", LargeBinary),
    required("is_active", Boolean),
    required("created_at", BigInteger),
    partial_index("platform_key_one_active", "is_active", where="is_active", unique=True),
)

device = Table(
    "device",
    metadata,
    key(),
    required("identification", Text, unique=True),
    required("protocol", Text),
    Column("device_type", Text),
    required("is_activated", Boolean, default=False),
    required("in_maintenance", Boolean, default=False),
    required("device_lifecycle_status", Text, default="NEW_IN_INVENTORY"),
    *texts("network_address", "host"),
    Column("port", Integer),
    Column("public_key", Text),
    Column("device_uid", Text, unique=True),
    Column("sequence_number", Integer),
    # Our messages since the device's last one. It may have counted each of them.
    required("unanswered", Integer, server_default="0"),
    # The key that we sign with. NULL is the active key: activating another first writes that one in.
    reference("platform_key_id", platform_key, nullable=True),
    required("is_key_proven", Boolean, server_default=false()),
    # After a change of key, the other one, until an exchange shows which of the two the device holds.
    reference("candidate_key_id", platform_key, nullable=True),
    # The last key that it was sent, which it may take up only when it restarts.
    reference("offered_key_id", platform_key, nullable=True),
    # Its register requests since the last that it confirmed. Each is answered with the next key.
    required("unconfirmed", Integer, server_default="0"),
    # Counts confirmed registrations, so that a counter from before one cannot overwrite the new one.
    required("registrations", Integer, default=0),
    *texts("alias", "container_city", "container_street"),
    Column("container_number", Integer),
    *texts("container_number_addition", "container_postal_code", "container_municipality"),
    Column("gps_latitude", Double),
    Column("gps_longitude", Double),
    Column("technical_installation_date", BigInteger),
    Column("mast_segment", Text),
    Column("batch_number", Integer),
    required("has_schedule", Boolean, default=False),
    *texts("manufacturer", "manufacturer_code"),
    required("manufacturer_uses_prefix", Boolean, default=False),
    *texts("model_code", "model_description"),
    *texts("firmware_communication", "firmware_functional", "firmware_security"),
    *texts("firmware_m_bus", "firmware_module_active", "firmware_active_firmware"),
    *texts("sensor_description", "sensor_code", "sensor_color"),
    Column("sensor_digital_input", Integer),
    Column("relays", JsonList(list[RelayMap])),
    Column("relay_statuses", JsonList(list[RelayStatus])),
    Column("eans", JsonList(list[Ean])),
    required("created_at", BigInteger),
    required("modified_at", BigInteger),
    Column("registered_at", BigInteger),
    Column("last_contact_at", BigInteger),
    # With us, as opposed to an installation that it was imported from.
    required("has_been_in_contact", Boolean, default=False),
    Column("rebooting_until", BigInteger),
    # A visit is a poll for events. When the next is due, when the last began, and how long one may yet last.
    required("visit_at", BigInteger),
    Column("visited_at", BigInteger),
    # When a visit last found the device, but did not get its events.
    Column("visit_failed_at", BigInteger),
    Column("busy_until", BigInteger),
    Column("removed_at", BigInteger),
    partial_index("device_removed", "removed_at", where="removed_at IS NOT NULL"),
    # The identification of the light sensor that it follows.
    Column("light_sensor", Text),
    # As SOAP gives them, and as last confirmed or read.
    Column("sunrise_offset", Integer),
    Column("sunset_offset", Integer),
    # Set before the first part of a schedule is sent, and cleared when the last is confirmed.
    Column("light_schedule_in_doubt", Boolean),
    Column("tariff_schedule_in_doubt", Boolean),
    Column("light_schedule_at", BigInteger),
    Column("tariff_schedule_at", BigInteger),
    Column("light_schedule", Expendable(list[Schedule])),
    Column("tariff_schedule", Expendable(list[TariffSchedule])),
    Column("firmware_update", Expendable(Update)),
    # When to ask for its version. Set only while an update is followed.
    Column("firmware_check_at", BigInteger),
    partial_index("device_firmware_checks", "firmware_check_at", where="firmware_check_at IS NOT NULL"),
    Column("bts_id", Integer),
    Column("cell_id", Integer),
    # Its owner has set network_address, which is then dialled in place of the host until it registers.
    Column("overrides_host", Boolean),
    # Its last answer to a request, even a refusal; and its last event or visit.
    Column("answered_at", BigInteger),
    Column("heard_at", BigInteger),
    # When a call of ours last went unanswered.
    Column("silent_at", BigInteger),
    Column("event_rates", Expendable(EventRates)),
    # Whether any of its lights is on, and should be, as last worked out. NULL if that is not known.
    Column("lights_on", Boolean),
    Column("lights_expected", Boolean),
    Column("lights_wrong_since", BigInteger),
    Column("lights_check_at", BigInteger, server_default="0"),
    Index("device_lights_checks", "lights_check_at"),
    Column("relay_evidence", Expendable(Evidence)),
    # When to ask it how its relays stand, while that is in doubt; and when we last did.
    Column("lights_ask_at", BigInteger),
    partial_index("device_lights_questions", "lights_ask_at", where="lights_ask_at IS NOT NULL"),
    Column("lights_asked_at", BigInteger),
    # While it is without power or unreachable: its last contact. A newer one has its lights judged again.
    Column("lights_away_since", BigInteger),
    partial_index("device_lights_away", "lights_away_since", where="lights_away_since IS NOT NULL"),
    # For each thing that requests set, the last that succeeded. It outlives those requests.
    Column("purposes", Expendable(list[Purpose])),
    # A part of a town. GXF has no such field.
    Column("district", Text),
    # The kinds of event that it last confirmed it would report, with commas between them.
    Column("event_mask", Text),
    Index("device_by_address", "network_address"),
    Index("device_visits", "protocol", "visit_at"),
)

device_right = Table(
    "device_right",
    metadata,
    key(),
    reference("device_id", device),
    reference("organisation_id", organisation),
    required("function_group", Text),
    Index("device_right_once", "device_id", "organisation_id", "function_group", unique=True),
    Index("device_right_by_organisation", "organisation_id", "device_id"),
)

event = Table(
    "event",
    metadata,
    key(),
    reference("device_id", device),
    required("at", BigInteger),
    required("type", Text),
    required("description", Text),
    required("relay_index", Integer),
    required("fingerprint", LargeBinary),
    required("received_at", BigInteger),
    # Its time by our clock, which orders it. If NULL, that is the earlier of the other two.
    Column("placed_at", BigInteger),
    Index("event_once", "device_id", "fingerprint", unique=True),
    Index("event_by_device", "device_id", "at", "id"),
    Index("event_by_time", "at", "id"),
    Index("event_by_type", "type", "at", "id"),
    Index("event_by_age", "received_at"),
)

device_group = Table(
    "device_group",
    metadata,
    key(),
    reference("organisation_id", organisation),
    required("name", Text),
    required("folded_name", Text),
    # By field, the patterns of which one must match. NULL for a group with a fixed list.
    Column("rule", Json(dict[str, list[str]])),
    Index("device_group_once", "organisation_id", "folded_name", unique=True),
    sqlite_autoincrement=True,
)

group_member = Table(
    "group_member",
    metadata,
    Column("group_id", Id, ForeignKey(device_group.c.id), primary_key=True),
    Column("device_id", Id, ForeignKey(device.c.id), primary_key=True),
    Index("group_member_by_device", "device_id"),
)
