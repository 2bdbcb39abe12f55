"""A relay's state as people are shown it, and events as a device with a wrong clock sends them."""

from datetime import UTC, datetime, timedelta

from osgp_ws.oslp import sequence, wire
from osgp_ws.oslp.envelope import Envelope
from osgp_ws.simulator.clocks import Clock

UNKNOWN = "not known"


class WrongClock(Clock):
    def __init__(self, seconds_ahead=0):
        super().__init__()
        self.seconds_ahead = seconds_ahead

    def now(self):
        return super().now() + timedelta(seconds=self.seconds_ahead)


def line(site, device, index=2):
    lines = site.cli("device", "show", device, "--json")["relay_states"]
    return next(one for one in lines if one["index"] == index)


def shown(site, device, index=2):
    return line(site, device, index)["state"]


def switch(site, device, on, index=2):
    return site.client.to("lighting").run("SetLight", device, LightValue={"Index": index, "On": on})


def read(site, device):
    return site.client.to("lighting").run("GetStatus", device)


def message(lamp, *events, seconds_ago=0):
    """Numbered and signed now, to be sent whenever the test likes. Each event is a name and a relay."""
    at = datetime.now(UTC) - timedelta(seconds=seconds_ago)
    notifications = [
        {"event": name, "index": bytes([relay]), "timestamp": f"{at:%Y%m%d%H%M%S}"} for name, relay in events
    ]
    lamp.sequence_number = sequence.following(lamp.sequence_number)
    payload = lamp.dialect.encode("eventNotificationRequest", notifications=notifications)
    return Envelope(lamp.sequence_number, lamp.uid, payload).seal(lamp.key)


def deliver(site, sealed):
    assert site.run(wire.exchange(site.node.oslp, sealed, 10, lambda: None))
