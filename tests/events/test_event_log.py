"""A town's events, whichever way the search for them goes."""

import random
from functools import partial

import pytest

from osgp_ws.events import event_log
from osgp_ws.model.accounts.scope import Scope
from osgp_ws.store.database.paging import walk_pages
from osgp_ws.store.tables.fleet import event


@pytest.mark.parametrize("devices_for_each_scanned", [1, 1000])
def test_paging_gives_a_towns_events_once_and_in_order(
    new_site, database, monkeypatch, devices_for_each_scanned
):
    monkeypatch.setattr(event_log, "_DEVICES_FOR_EACH_SCANNED", devices_for_each_scanned)
    monkeypatch.setattr(event_log, "_SCANNED_OF_A_TYPE", 20)
    site, dice = new_site(database), random.Random(1)
    town, other = site.add_organisation(), site.add_organisation()
    own, others = ([site.add_record(owner=owner) for _ in range(12)] for owner in (town, other))
    # A second right must not double a device's events, and one without MANAGEMENT gives none.
    for device, group in ((own[0], "MANAGEMENT"), (others[0], "MONITORING")):
        site.cli("device", "grant", device, town, group)
    ids = {name: site.device(name).id for name in own + others}
    # Many in the same second, and one device that chatters.
    rows = [
        {"id": number, "device_id": ids[name], "at": dice.randrange(15), "type": dice.choice("AAAB")}
        | {"fingerprint": number.to_bytes(2), "description": "", "relay_index": 0, "received_at": 0}
        for number, name in enumerate(dice.choices([*own, *others, *own[:1] * 10], k=300), 1)
    ]
    site.write(lambda transaction: transaction.execute(event.insert(), rows))
    latest_first = sorted(rows, key=lambda row: (row["at"], row["id"]), reverse=True)

    for kind, since, until in (("", 0, 15), ("B", 0, 15), ("A", 3, 9), ("", 14, 15), ("C", 0, 15)):
        wanted = event_log.Filter(type=kind, since=since, until=until)
        pages = walk_pages(partial(site.query, event_log.page, Scope.of(town), wanted, 4))
        assert [found.id for page in pages for found in page] == [
            row["id"]
            for row in latest_first
            if row["device_id"] in map(ids.get, own) and kind in row["type"] and since <= row["at"] < until
        ]
