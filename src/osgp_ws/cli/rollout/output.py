"""Plans and rollouts as the commands print them."""

import json
from collections import Counter
from typing import Any

from osgp_ws.cli.shared import printing
from osgp_ws.rollout.model import Member, MemberState, Rollout
from osgp_ws.rollout.plan import Plan
from osgp_ws.rollout.rollouts import MemberCounts

_NAMED_DEVICES = 10


def plan_values(plan: Plan) -> dict[str, Any]:
    """Returns the plan of a dry run as JSON values."""
    changes = {
        name: list(map(printing.plain, device_changes)) for name, device_changes in plan.changes.items()
    }
    return {
        "no_way_back": plan.no_way_back,
        "waves": list(map(printing.plain, plan.rollout.waves)),
        "dropped": plan.dropped,
        "warnings": plan.warnings,
        "devices": [
            _member_values(member) | {"changes": changes.get(member.device)} for member in plan.members
        ],
    }


def first_names(names: list[str]) -> str:
    """Returns the first few names, and how many more there are."""
    more = f" and {len(names) - _NAMED_DEVICES:,} more" if len(names) > _NAMED_DEVICES else ""
    return printing.printable(", ".join(names[:_NAMED_DEVICES]) + more)


def print_plan(plan: Plan) -> None:
    """Prints the waves, and what the plan skips, drops, cannot undo or warns of."""
    rows = [printing.plain(wave) | {"wave": number} for number, wave in enumerate(plan.rollout.waves, 1)]
    printing.print_list(
        rows,
        ("wave", "size", "failures_to_halt", "at_once"),
        as_json=False,
        when_empty="No device would take part.",
    )
    if plan.canary and plan.rollout.content:
        print(f"Canary: {first_names(plan.canary)}")
    for reason, names in plan.skipped.items():
        print(f"Skipped: {first_names(names)}. {printing.printable(reason)}")
    for reason, names in plan.no_way_back.items():
        print(f"No undo for: {first_names(names)}. {printing.printable(reason)}")
    for protocol, elements in plan.dropped.items():
        print(f"Dropped on {protocol}: {', '.join(elements)}")
    for warning in plan.warnings:
        print(f"Warning: {printing.printable(warning)}")


def print_changes(plan: Plan) -> None:
    """Prints each change of a value, with the number of devices that would get it."""
    print()
    rows = [
        {"field": change.field, "from": change.reported or "unknown", "to": change.asked, "devices": count}
        for change, count in plan.common_changes
    ]
    printing.print_list(
        rows, ("field", "from", "to", "devices"), as_json=False, when_empty="Nothing would change."
    )
    if plan.never_read:
        print(f"{len(plan.never_read):,} device(s) {plan.never_read_remark}.")


def _counts(stages: Counter[MemberState]) -> dict[str, int]:
    """Returns the counts that are not zero, by the name of their state and in the states' own order."""
    return {stage.value: stages[stage] for stage in MemberState if stages[stage]}


def in_words(stages: Counter[MemberState]) -> str:
    return ", ".join(f"{count:,} {stage}" for stage, count in _counts(stages).items())


def rollout_values(rollout: Rollout, tally: MemberCounts) -> dict[str, Any]:
    """Returns a rollout and its counts as JSON values."""
    values = printing.plain(rollout)
    shown = (
        "id",
        "kind",
        "state",
        "note",
        "reason",
        "organisation",
        "wave",
        "rate",
        "created_by",
        "start_at",
        "finished_at",
    )
    return {name: values[name] for name in shown} | {
        "only_between": str(rollout.window) if rollout.window else None,
        "only_reads": rollout.content is None,
        "counts": _counts(tally.total),
        "unproven": tally.unproven,
        "waves": [
            wave | {"wave": number, "counts": _counts(tally.by_wave[number])}
            for number, wave in enumerate(values["waves"], 1)
        ],
    }


def _member_values(member: Member) -> dict[str, Any]:
    """Returns one device of a rollout as JSON values, with its earlier values if it has been changed."""
    shown = (
        "device",
        "protocol",
        "wave",
        "state",
        "is_touched",
        "is_unproven",
        "request",
        "note",
        "undo_note",
    )
    earlier = member.change.before if member.change and member.is_touched else None
    return {name: getattr(member, name) for name in shown} | {"earlier_values": earlier}


def print_rollout(
    rollout: Rollout, tally: MemberCounts, members: list[Member], as_json: bool, *, is_whole: bool
) -> None:
    """Prints the rollout, its waves and these members. Unless `is_whole`, it says when more have failed."""
    values = rollout_values(rollout, tally)
    devices = list(map(_member_values, members))
    asked = json.loads(rollout.content) if rollout.content else None
    subject = "configuration" if rollout.kind == "configuration" else "change"
    if as_json:
        printing.print_json(values | {"configuration": None, subject: asked, "devices": devices})
        return
    waves = [wave | {"devices": in_words(tally.by_wave[wave["wave"]])} for wave in values.pop("waves")]
    del values["only_reads"], values["unproven"], values["counts"]
    printing.print_fields(values | {subject: asked})
    print()
    printing.print_table(waves, ("wave", "size", "failures_to_halt", "devices"))
    if tally.unproven:
        print(f"Not verified on {tally.unproven:,} of these: the new platform address.")
    skipped = tally.total[MemberState.SKIPPED]
    if skipped:
        print(f"{skipped:,} skipped: see --state skipped.")
    if devices:
        print()
        rows = [device | {"note": device["undo_note"] or device["note"]} for device in devices]
        printing.print_table(rows, ("device", "wave", "state", "note"))
    if not is_whole and tally.total[MemberState.FAILED] + tally.total[MemberState.UNRESTORED] > len(devices):
        print("There are more: see --state.")
