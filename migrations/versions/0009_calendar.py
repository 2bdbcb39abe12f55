"""Groups, named schedules, the calendar and replacements. Each device gets the event mask that it last confirmed."""

import re

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"

_ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
# A payload is searched and not parsed, so that a damaged one cannot stop the upgrade.
_FIELD = '"event_notifications":'
_EVENT_KIND = '"([A-Z]+_(?:EVENTS|FAILURE))"'


def _required(name: str, kind: sa.types.TypeEngine) -> sa.Column:  # type: ignore[type-arg]
    return sa.Column(name, kind, nullable=False)


def _refers(table: str, column: str, target: str) -> sa.ForeignKeyConstraint:
    return sa.ForeignKeyConstraint([column], [f"{target}.id"], name=f"{table}_{column}_fkey")


def upgrade() -> None:
    op.add_column("device", sa.Column("district", sa.Text()))
    op.add_column("device", sa.Column("event_mask", sa.Text()))
    op.add_column("rollout", sa.Column("reason", sa.Text()))
    op.add_column(
        "rollout", sa.Column("is_unattended", sa.Boolean(), nullable=False, server_default=sa.false())
    )
    op.add_column("rollout", sa.Column("intent_at", sa.BigInteger()))
    op.add_column("rollout", sa.Column("last_night", sa.Date()))
    op.add_column("rollout_member", sa.Column("parts", sa.Text()))
    _add_groups()
    _add_schedules()
    _add_standings()
    _add_replacements()
    _fill_in_event_masks()


def _add_groups() -> None:
    op.create_table(
        "device_group",
        _required("id", _ID),
        _required("organisation_id", _ID),
        _required("name", sa.Text()),
        _required("folded_name", sa.Text()),
        sa.Column("rule", sa.Text()),
        sa.PrimaryKeyConstraint("id", name="device_group_pkey"),
        _refers("device_group", "organisation_id", "organisation"),
        sqlite_autoincrement=True,
    )
    op.create_index("device_group_once", "device_group", ["organisation_id", "folded_name"], unique=True)
    op.create_table(
        "group_member",
        _required("group_id", _ID),
        _required("device_id", _ID),
        sa.PrimaryKeyConstraint("group_id", "device_id", name="group_member_pkey"),
        _refers("group_member", "group_id", "device_group"),
        _refers("group_member", "device_id", "device"),
    )
    op.create_index("group_member_by_device", "group_member", ["device_id"])


def _add_schedules() -> None:
    op.create_table(
        "named_schedule",
        _required("id", _ID),
        _required("organisation_id", _ID),
        _required("name", sa.Text()),
        _required("folded_name", sa.Text()),
        _required("kind", sa.Text()),
        _required("version", sa.Integer()),
        sa.PrimaryKeyConstraint("id", name="named_schedule_pkey"),
        _refers("named_schedule", "organisation_id", "organisation"),
        sqlite_autoincrement=True,
    )
    op.create_index("named_schedule_once", "named_schedule", ["organisation_id", "folded_name"], unique=True)
    op.create_table(
        "schedule_version",
        _required("id", _ID),
        _required("schedule_id", _ID),
        _required("number", sa.Integer()),
        _required("content", sa.Text()),
        _required("created_at", sa.BigInteger()),
        _required("created_by", sa.Text()),
        sa.PrimaryKeyConstraint("id", name="schedule_version_pkey"),
        _refers("schedule_version", "schedule_id", "named_schedule"),
        sqlite_autoincrement=True,
    )
    op.create_index("schedule_version_once", "schedule_version", ["schedule_id", "number"], unique=True)
    op.create_table(
        "assignment",
        _required("id", _ID),
        _required("group_id", _ID),
        _required("schedule_id", _ID),
        sa.Column("first_night", sa.Date()),
        sa.Column("last_night", sa.Date()),
        _required("is_yearly", sa.Boolean()),
        _required("allows_dark", sa.Boolean()),
        _required("created_at", sa.BigInteger()),
        _required("created_by", sa.Text()),
        sa.PrimaryKeyConstraint("id", name="assignment_pkey"),
        _refers("assignment", "group_id", "device_group"),
        _refers("assignment", "schedule_id", "named_schedule"),
        sqlite_autoincrement=True,
    )


def _add_standings() -> None:
    op.create_table(
        "calendar_review",
        sa.Column("device_id", _ID, nullable=False, autoincrement=False),
        _required("review_at", sa.BigInteger()),
        sa.Column("night", sa.Date()),
        sa.Column("last_night", sa.Date()),
        sa.Column("stamp", sa.BigInteger()),
        sa.Column("edited_at", sa.BigInteger()),
        _required("is_hurried", sa.Boolean()),
        sa.PrimaryKeyConstraint("device_id", name="calendar_review_pkey"),
        _refers("calendar_review", "device_id", "device"),
    )
    op.create_table(
        "calendar_standing",
        sa.Column("device_id", _ID, nullable=False, autoincrement=False),
        _required("kind", sa.Text()),
        _required("organisation", sa.Text()),
        sa.Column("assignment_id", sa.BigInteger()),
        sa.Column("version_id", sa.BigInteger()),
        _required("is_exception", sa.Boolean()),
        sa.Column("own", sa.Text()),
        _required("intent_at", sa.BigInteger()),
        _required("status", sa.Text()),
        _required("note", sa.Text()),
        _required("is_hurried", sa.Boolean()),
        sa.Column("act_at", sa.BigInteger()),
        sa.Column("overdue_at", sa.BigInteger()),
        sa.Column("rollout_id", sa.BigInteger()),
        sa.Column("rollout_state", sa.Text()),
        sa.Column("tried_at", sa.BigInteger()),
        sa.Column("called_at", sa.BigInteger()),
        _required("tries", sa.Integer()),
        _required("has_failed", sa.Boolean()),
        sa.PrimaryKeyConstraint("device_id", "kind", name="calendar_standing_pkey"),
        _refers("calendar_standing", "device_id", "device"),
    )
    _add_partial_index("calendar_standing_unsettled", "calendar_standing", "status", "status <> 'held'")


def _add_replacements() -> None:
    op.create_table(
        "replacement",
        sa.Column("device_id", _ID, nullable=False, autoincrement=False),
        _required("replaced_at", sa.BigInteger()),
        sa.Column("light_schedule", sa.Text()),
        sa.Column("tariff_schedule", sa.Text()),
        sa.Column("waits_since", sa.BigInteger()),
        sa.Column("call_at", sa.BigInteger()),
        sa.Column("rollout_id", sa.BigInteger()),
        sa.PrimaryKeyConstraint("device_id", name="replacement_pkey"),
        _refers("replacement", "device_id", "device"),
    )
    is_unfinished = "(waits_since IS NOT NULL OR rollout_id IS NOT NULL)"
    _add_partial_index("replacement_unfinished", "replacement", "device_id", is_unfinished)


def _add_partial_index(name: str, table: str, column: str, where: str) -> None:
    op.create_index(name, table, [column], sqlite_where=sa.text(where), postgresql_where=sa.text(where))


def _fill_in_event_masks() -> None:
    """Takes each device's mask from the last such request that succeeded, if retention has kept one."""
    connection = op.get_bind()
    succeeded = sa.text(
        "SELECT device_id, payload FROM request WHERE operation = 'SetEventNotifications' AND state = 'succeeded'"
        " ORDER BY finished_at, id"
    )
    payloads = dict(connection.execute(succeeded).all())
    masks = [
        {"id": device_id, "mask": ",".join(re.findall(_EVENT_KIND, payload.partition(_FIELD)[2]))}
        for device_id, payload in payloads.items()
    ]
    if masks:
        connection.execute(
            sa.text("UPDATE device SET event_mask = :mask WHERE id = :id AND removed_at IS NULL"), masks
        )
