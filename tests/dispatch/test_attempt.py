"""A request that pauses for a registration, through the real store and a driver that only pauses."""

from osgp_ws.devices import registrations
from osgp_ws.dispatch import turns
from osgp_ws.dispatch.attempt import Attempts
from osgp_ws.model.clock import SECOND
from osgp_ws.model.protocols.link import Pause, Registration, Success
from osgp_ws.store.database.group_commit import Store
from osgp_ws.store.queue import leases
from tests.support.desk import LEASE, Desk


class TwoSteps:
    capacity = 1

    def __init__(self):
        self.seen = []

    async def run(self, job):
        self.seen.append((job.checkpoint and job.checkpoint.name, job.has_registered_since))
        if job.checkpoint:
            return Success()
        await job.reach("first")
        return Pause("second", 60, "It is restarting.")


def test_a_paused_request_holds_its_place_but_no_dispatcher_and_outlasts_a_crash(new_site, database):
    site, driver = new_site(database), TwoSteps()
    desk, store = Desk(site), Store(site.settings)
    attempts = Attempts(site.settings, desk.intake.translations, {"oslp": driver}, store)

    def take_turn(dispatcher):
        claimed = desk.claim(dispatcher)
        desk.write(turns.turn, dispatcher, [site.run(attempts.run(one, lambda: None)) for one in claimed])
        return [one.request.correlation_uid for one in claimed]

    returning, silent = site.add_record(), site.add_record()
    first, second, _ = desk.submit(returning), desk.submit(silent), desk.submit(silent)
    assert take_turn("first") == [first, second]
    assert (desk.state(first), site.request(first).attempts, take_turn("first")) == ("queued", 0, [])

    desk.wait(LEASE + 1)
    assert desk.write(leases.take_over) == 0
    desk.join("next")
    desk.now += 30 * SECOND
    came_back = Registration(site.device(returning).id, "127.0.0.1", "SSLD")
    desk.write(registrations.register, [registrations.Confirmation(came_back, ())])
    assert take_turn("next") == [first]
    desk.wait(30 * SECOND)
    assert take_turn("next") == [second]
    assert driver.seen[2:] == [("second", True), ("second", False)]
    assert desk.state(first) == desk.state(second) == "succeeded"
    store.close()
