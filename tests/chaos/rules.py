"""Does each device hold the newest intent when all is calm, and is what we show of its lights true?"""

import time
from collections import defaultdict
from datetime import UTC, datetime, timedelta

from osgp_ws.lighting import relays
from osgp_ws.model.lighting.evidence import Source
from tests.support import lighting

SETTLING_SECONDS = 90


def overwritten(wanted, held):
    """Devices that hold an older value than one that succeeded. Values rise with their intents."""
    return [(name, held[name], max(values)) for name, values in wanted.items() if held[name] < max(values)]


class Contention:
    """Requests are cancelled, newer ones follow for most of their lamps, and then someone retries the first."""

    def __init__(self):
        # By UID, the device and the value.
        self.asked = {}

    def stage(self, lamps, ask, operate):
        def configure(lamp, value, **options):
            uid = ask(
                "SetConfiguration", lamp, Configuration={"CommunicationNumberOfRetries": value}, **options
            )
            self.asked[uid] = (str(lamp), value)
            return uid

        value, due, older = len(self.asked) + 100, datetime.now(UTC) + timedelta(seconds=3), []
        for lamp in lamps:
            older.append(configure(lamp, value, scheduled_time=due.isoformat()))
            operate("request", "cancel", older[-1])
        time.sleep(max((due - datetime.now(UTC)).total_seconds(), 0))
        for lamp in lamps[5:]:
            configure(lamp, value + 1)
        for uid in older:
            if again := operate("request", "retry", uid):
                self.asked[again] = self.asked[uid]

    def overwritten(self, site, lamps, rollouts):
        by_requests, by_rollouts = defaultdict(list), defaultdict(list)
        for uid, (name, value) in self.asked.items():
            if site.request(uid).state == "succeeded":
                by_requests[name].append(value)
        for value, run in rollouts.items():
            for one in run.show()["devices"]:
                if one["state"] == "verified":
                    by_rollouts[one["device"]].append(value)
        retries = {str(lamp): lamp.configuration.communicationNumberOfRetries for lamp in lamps}
        timeouts = {str(lamp): lamp.configuration.communicationTimeout for lamp in lamps}
        return overwritten(by_requests, retries) + overwritten(by_rollouts, timeouts)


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
