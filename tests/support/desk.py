"""The store's queue worked by hand, one transaction at a time, on a clock that the test moves."""

from functools import partial

from osgp_ws.dispatch import outcomes, timers, turns
from osgp_ws.model import clock, errors
from osgp_ws.model.messages.configuration import Configuration, SetConfigurationRequest
from osgp_ws.model.queue.requests import Caller, Submission
from osgp_ws.model.queue.shares import Shares
from osgp_ws.model.queue.states import State
from osgp_ws.requests.accepting import new_intake
from osgp_ws.store.queue import leases
from tests.support.site import OWNER

LEASE = 8 * clock.SECOND


def submission(device, at=None, organisation=OWNER, **options):
    command = SetConfigurationRequest(
        device_identification=device,
        configuration=Configuration(),
        scheduled_time=at and clock.to_datetime(at),
    )
    return Submission(Caller(organisation, "tester", "tests"), command, **options)


def first_turn(most):
    """The division of a dispatcher that has just started, with slots to spare."""
    return partial(Shares(10_000, dict.fromkeys(("oslp", "oslp-2016", "iec61850"), 10_000)).divide, most=most)


class Desk:
    def __init__(self, site):
        self.site, self.now = site, clock.now()
        self.intake = new_intake(site.settings)
        self.join("first")

    def write(self, change, *arguments, **options):
        with self.site.database.transaction() as transaction:
            transaction.now = self.now
            return change(transaction, *arguments, **options)

    def join(self, name):
        self.write(leases.renew, name, LEASE, is_first=True)

    def submit(self, device, **options):
        return self.write(self.intake, [submission(device, **options)])[0]

    def claim(self, dispatcher="first", most=100):
        return self.write(turns.turn, dispatcher, [], first_turn(most))[0]

    def claimed(self, **options):
        return [claim.request.correlation_uid for claim in self.claim(**options)]

    def end(self, claim, state=State.SUCCEEDED, dispatcher="first", **values):
        fault = errors.BACKGROUND_ERROR if state is State.FAILED else None
        ending = outcomes.AttemptOutcome(claim=claim, state=state, note="by hand", fault=fault, **values)
        self.write(turns.turn, dispatcher, [ending])

    def wait(self, millis):
        self.now += millis
        self.write(timers.fire)

    def state(self, uid):
        return self.site.request(uid).state
