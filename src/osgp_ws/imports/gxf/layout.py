"""The tables and columns that we read, as GXF 6.7.0 has them. No other column is ever selected."""

from typing import NamedTuple

# The columns, by table.
Layout = dict[str, list[str]]


class GxfDatabase(NamedTuple):
    usual_name: str
    tables: Layout


def _layout(**tables: str) -> Layout:
    """Returns a layout from keyword arguments that each give a table's columns, separated by spaces."""
    return {table: columns.split() for table, columns in tables.items()}


# The columns of GXF's device table that have the same names in ours.
DEVICE_COLUMNS = """device_type alias is_activated in_maintenance device_lifecycle_status network_address
    technical_installation_date container_city container_street container_municipality container_postal_code
    container_number container_number_addition gps_latitude gps_longitude mast_segment batch_number"""

_CORE = _layout(
    organisation="id organisation_identification name prefix enabled function_group domains",
    device=f"""id device_identification protocol_info_id device_model bts_id cell_id modification_time
        last_successful_connection_timestamp {DEVICE_COLUMNS}""",
    ssld="id has_public_key has_schedule light_measurement_device_id",
    light_measurement_device="id description code color digital_input last_communication_time",
    protocol_info="id protocol",
    device_authorization="id device organisation function_group",
    device_output_setting="device_id internal_id external_id output_type alias",
    relay_status="""device_id index last_known_state last_known_state_time last_switching_event_state
        last_switching_event_time""",
    ean="device code description",
    event="id device_identification date_time event index description",
    scheduled_task="correlation_uid organisation_identification device_identification message_type"
    " scheduled_time status",
    manufacturer="id code name use_prefix",
    device_model="id manufacturer_id model_code description",
    firmware_file="id identification filename description push_to_new_devices active file creation_time",
    device_model_firmware_file="device_model_id firmware_file_id",
    firmware_module="id description",
    firmware_file_firmware_module="firmware_file_id firmware_module_id module_version",
    device_firmware_file="device_id firmware_file_id installation_date installed_by",
    ssld_pending_firmware_update="device_identification firmware_version",
)

NOTIFICATIONS = "notification_web_service_configuration"
# The organisation's field that each web service adapter's addresses go to.
NOTIFICATION_FIELDS = {
    "ws-core": "notification_url",
    "ws-publiclighting": "lighting_notification_url",
    "ws-tariffswitching": "tariff_notification_url",
}
_WEB_SERVICE = {NOTIFICATIONS: ["organisation_identification", "application_name", "target_uri"]}

# By the command-line option that gives the database's URL.
DATABASES: dict[str, GxfDatabase] = {
    "core": GxfDatabase("osgp_core", _CORE),
    "oslp": GxfDatabase(
        "osgp_adapter_protocol_oslp",
        _layout(oslp_device="device_identification device_uid sequence_number public_key"),
    ),
    "iec61850": GxfDatabase(
        "osgp_adapter_protocol_iec61850",
        _layout(iec61850_device="device_identification port server_name"),
    ),
    **{
        name: GxfDatabase(f"osgp_adapter_{name.replace('-', '_')}", _WEB_SERVICE)
        for name in NOTIFICATION_FIELDS
    },
}
