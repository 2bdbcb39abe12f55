"""A town's pages beside the platform's, and among 15 towns beside among 2."""

from contextlib import ExitStack

from benchmarks import console, rigs
from tests.support import towns

DEVICES_OF_A_TOWN = 1667


async def measure(bench, postgres):
    with ExitStack() as stack:
        few, many = (rigs.installation(stack, postgres) for _ in range(2))
        for site in (few, many):
            site.add_organisation(towns.TOWN)
            # With no dispatcher, which would judge the lights anew.
            site.serve(role="web")
        sessions = [
            console.logged_in(few, towns.TOWN),
            console.logged_in(many, towns.TOWN),
            console.logged_in(many),
        ]
        for site, count in ((few, 2), (many, 15)):
            towns.fill(site, count, bench.size(DEVICES_OF_A_TOWN))
        every_page = []
        for name, pages in towns.PAGES.items():
            times = list(console.medians(bench, sessions, pages).values())
            every_page += times
            yield name, _figures(times)
        yield "All of these together", _figures([tuple(map(sum, zip(*every_page, strict=True)))])


def _figures(times):
    """Of some pages' medians: the town's slowest, and its worst ratios to the platform's and to that among few."""
    slowest = max(town for _, town, _ in times)
    to_platform = max(town / platform for _, town, platform in times)
    to_few = max(town / among_few for among_few, town, _ in times)
    return f"{slowest:.0f} ms; {to_platform:.2f}; {to_few:.2f}"
