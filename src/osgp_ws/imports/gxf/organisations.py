"""GXF's organisations, with the addresses at which they take notifications."""

from collections.abc import Iterator, Mapping

from osgp_ws.imports.gxf.layout import NOTIFICATION_FIELDS, NOTIFICATIONS
from osgp_ws.imports.gxf.report import VALUE_LEFT_OUT, GxfImportReport
from osgp_ws.imports.gxf.snapshots import Snapshot
from osgp_ws.imports.storing.gxf_items import Item
from osgp_ws.model import fields
from osgp_ws.model.errors import Problem
from osgp_ws.model.fields import ImportedOrganisation


def read(sources: Mapping[str, Snapshot], report: GxfImportReport) -> dict[int, Item]:
    """Returns GXF's organisations by their ids there, with the notification addresses that were read."""
    by_id = dict(_organisations(sources["core"], report))
    for option in NOTIFICATION_FIELDS:
        if option in sources:
            _add_addresses(sources[option], {item.name: item for item in by_id.values()}, report)
    return by_id


def _organisations(core: Snapshot, report: GxfImportReport) -> Iterator[tuple[int, Item]]:
    """Yields each organisation whose identification is valid, with its id in GXF."""
    for row in core.rows("organisation"):
        try:
            name = fields.identification(row.organisation_identification)
        except Problem as problem:
            report.leave_out(
                "organisation", row.organisation_identification, "its name is not valid", problem
            )
            continue
        domains, other_domains = fields.split_domains(row.domains)
        if other_domains:
            report.note(
                "organisation",
                name,
                VALUE_LEFT_OUT,
                "a domain outside street lighting",
                ";".join(other_domains),
            )
        given = {"name": row.name, "enabled": row.enabled, "function_group": str(row.function_group)}
        if row.prefix:
            given["prefix"] = row.prefix
        values = report.keep_valid("organisation", name, ImportedOrganisation, given)
        defaults = {"name": name, "prefix": "", "function_group": "USER", "domains": domains}
        yield row.id, Item("organisation", name, defaults | values)


def _add_addresses(source: Snapshot, by_name: Mapping[str, Item], report: GxfImportReport) -> None:
    """Adds the notification addresses in one web service adapter's database to the organisations."""
    table = f"{NOTIFICATIONS} ({source.option})"
    field = NOTIFICATION_FIELDS[source.option]
    for item in by_name.values():
        item.values[field] = None
    for name, application, url in source.rows(NOTIFICATIONS, "1, application_name = 'WS_ADMIN', 2"):
        # The address is never quoted: it can hold a password.
        if name not in by_name:
            report.leave_out(table, name, "its organisation is gone, or was left out", application)
        elif not _is_valid_address(field, url):
            report.leave_out(table, name, "the address is no http:// or https:// URL", application)
        elif by_name[name].values[field] not in (None, url):
            report.leave_out(
                table, name, "an organisation has one address for each service here", application
            )
        else:
            by_name[name].values[field] = url


def _is_valid_address(field: str, url: str) -> bool:
    valid_values, _ = ImportedOrganisation.salvage({field: url})
    return bool(valid_values.get(field))
