"""What a town's pages cost, in steps of SQLite's virtual machine, which no other load changes."""

import httpx
import pytest
import sqlalchemy

from osgp_ws.console.application import Console
from osgp_ws.console.shared.page_view import COOKIE, Backend
from osgp_ws.requests.accepting import new_intake
from osgp_ws.store.database.group_commit import Store
from tests.support import towns
from tests.support.accounts import add_account, token_for


async def steps_by_page(site, town_count, organisations):
    site.add_organisation(towns.TOWN)
    site.add_organisation("Empty")
    token = token_for(site, add_account(site, "ada", organisations=organisations))
    towns.fill(site, town_count, devices=600)
    store, steps, found = Store(site.settings), [], {}
    sqlalchemy.event.listen(
        store.database.reads,
        "connect",
        lambda driver, _: driver.set_progress_handler(lambda: steps.append(0), 10),
    )
    transport = httpx.ASGITransport(Console(Backend(site.settings, store, new_intake(site.settings))))
    async with httpx.AsyncClient(
        transport=transport, base_url="http://127.0.0.1/console/", cookies={COOKIE: token}
    ) as client:
        for page in (page for pages in towns.PAGES.values() for page in pages):
            # A new connection reads the schema first.
            assert (await client.get(page)).status_code == 200
            steps.clear()
            await client.get(page)
            found[page] = len(steps)
    store.close()
    return found


@pytest.mark.slow
@pytest.mark.parametrize("organisations", [[towns.TOWN], [towns.TOWN, "Empty"]])
async def test_a_towns_pages_do_not_grow_with_the_other_towns(new_site, organisations):
    few, many = [await steps_by_page(new_site(), count, organisations) for count in (4, 16)]
    assert min(few.values()) > 0
    assert {page: (few[page], many[page]) for page in few if many[page] > 1.05 * few[page] + 100} == {}
