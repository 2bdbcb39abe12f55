"""Once all is calm: does each device hold the newest intent, and is what we show of its lights true?"""

import time

from osgp_ws.model.evidence import Source
from osgp_ws.store.fleet import relays
from tests.support import lighting

SETTLING_SECONDS = 90


def overwritten(wanted, held):
    """Devices that hold an older value than one that succeeded. Values rise with their intents."""
    return [(name, held[name], max(values)) for name, values in wanted.items() if held[name] < max(values)]


def untrue(shown, truth):
    return [(relay, state.on) for relay, state in shown.items() if state.on not in (None, truth[relay - 1])]


def lights(site, devices):
    """The relays that are shown wrong, and those that stay in doubt although their device answers."""
    ids = {device: site.device(device).id for device in devices}

    def look():
        known = site.query(relays.of_devices, list(ids.values()))
        shown = {device: {n: known[ids[device]].state(n) for n in (2, 3)} for device in devices}
        wrong = {(str(one), *found) for one in devices for found in untrue(shown[one], lighting.relays(one))}
        in_doubt = [
            (str(device), relay, state.source)
            for device in devices
            for relay, state in shown[device].items()
            # A moment of the schedule is given minutes.
            if state.is_in_doubt and state.source is not Source.SCHEDULE
        ]
        return (
            wrong,
            in_doubt,
            sum(state.on is not None for states in shown.values() for state in states.values()),
        )

    deadline, shown_wrong, before = time.monotonic() + SETTLING_SECONDS, set(), look()[0]
    while True:
        # An event that is on its way is no lie, so only what two looks find counts.
        time.sleep(2)
        wrong, in_doubt, known = look()
        shown_wrong |= wrong & before
        before = wrong
        if not (wrong or in_doubt) or time.monotonic() > deadline:
            return sorted(shown_wrong), in_doubt, known
