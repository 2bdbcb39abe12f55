"""An alarm keeps its notes, and a fault that is over by the time we hear of it is on record."""

from osgp_ws.alarms import handling
from tests.support.accounts import actor
from tests.support.alarms import kinds, open_on, report
from tests.support.relays import deliver, message

OPENED, CLOSED = ("MONITOR_DOOR_OPENED", 0), ("MONITOR_DOOR_CLOSED", 0)


def over(site, lamp):
    return [(one["kind"], one["closed_by"]) for one in open_on(site, lamp, "--closed")]


def test_notes_accumulate_each_with_its_author_and_time(site):
    report(site, lamp := site.add_lamp(), "MONITOR_DOOR_OPENED")
    number = open_on(site, lamp)[0]["id"]
    for author, text in (("ada", "Van sent"), ("ada", "Van sent"), ("bo", "Lock is \x1b[2Jbroken")):
        site.write(handling.acknowledge_or_close, actor(author), [number], text, closes=False)
    site.write(handling.acknowledge_or_close, actor("cy"), [number], "Mended", closes=True)
    shown = site.cli("alarm", "show", number, "--json")
    notes = shown["notes"]
    assert [(one["author"], one["text"][:4]) for one in notes] == [
        ("ada", "Van "),
        ("bo", "Lock"),
        ("cy", "Mend"),
    ]
    assert (
        shown["acknowledged_at"] == notes[0]["at"] <= notes[1]["at"] <= notes[2]["at"] == shown["closed_at"]
    )
    assert (shown["note"], open_on(site, lamp, "--closed")[0]["notes"]) == ("Mended", notes)
    printed = site.cli("alarm", "show", number)
    assert ("ada\n  Van sent" in printed, "\x1b" in printed) == (True, False)


def test_a_door_that_opens_and_closes_within_one_message_is_in_the_history(site):
    lamp = site.add_lamp()
    sealed = message(lamp, OPENED, CLOSED, ("MONITOR_SHORT_DETECTED", 0), ("MONITOR_SHORT_RESOLVED", 0))
    for _ in range(2):
        deliver(site, sealed)
        assert (kinds(site, lamp), sorted(over(site, lamp))) == (
            [],
            [("door_open", None), ("short_circuit", None)],
        )


def test_each_time_that_it_opens_is_an_alarm_of_its_own(site):
    lamp = site.add_lamp()
    deliver(site, message(lamp, OPENED))
    (first,) = open_on(site, lamp)
    deliver(site, message(lamp, CLOSED, OPENED, CLOSED, OPENED))
    (last,) = open_on(site, lamp)
    assert (len(over(site, lamp)), last["id"] > first["id"]) == (2, True)


def test_a_spell_that_is_sent_again_is_kept_once(site):
    lamp = site.add_lamp()
    opened = report(site, lamp, OPENED[0], minutes_ago=5)
    closed = report(site, lamp, CLOSED[0], minutes_ago=4)
    for name, moment in ((OPENED[0], opened), (CLOSED[0], closed)):
        assert site.run(site.fleet.report(lamp, name, at=moment))
    assert (kinds(site, lamp), len(over(site, lamp))) == ([], 1)


def test_a_closing_ends_an_opening_that_was_dated_ahead(site):
    lamp = site.add_lamp()
    deliver(site, message(lamp, OPENED, seconds_ago=-3600))
    deliver(site, message(lamp, CLOSED))
    assert kinds(site, lamp) == []
