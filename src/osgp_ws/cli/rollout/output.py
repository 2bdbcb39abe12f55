"""Plans and rollouts as the commands print them."""

import json
from collections import Counter
from typing import Any

from osgp_ws.cli.shared import common
from osgp_ws.rollout.model import Member, MemberState, Rollout
from osgp_ws.rollout.plan import Plan
from osgp_ws.rollout.rollouts import MemberCounts

_NAMED_DEVICES = 10


def plan_values(plan: Plan) -> dict[str, Any]:
    changes = {name: list(map(common.plain, found)) for name, found in plan.changes.items()}
    return {
        "no_way_back": plan.no_way_back,
        "waves": list(map(common.plain, plan.rollout.waves)),
        "dropped": plan.dropped,
        "warnings": plan.warnings,
        "devices": [_member_values(one) | {"changes": changes.get(one.device)} for one in plan.members],
    }


def some(names: list[str]) -> str:
    more = f" and {len(names) - _NAMED_DEVICES:,} more" if len(names) > _NAMED_DEVICES else ""
    return common.printable(", ".join(names[:_NAMED_DEVICES]) + more)


def print_plan(plan: Plan) -> None:
    rows = [common.plain(wave) | {"wave": number} for number, wave in enumerate(plan.rollout.waves, 1)]
    common.print_list(
        rows, ("wave", "size", "failures_to_halt", "at_once"), False, "No device would take part."
    )
    if plan.canary and plan.rollout.content:
        print(f"Canary: {some(plan.canary)}")
    for reason, names in plan.skipped.items():
        print(f"Skipped: {some(names)}. {common.printable(reason)}")
    for reason, names in plan.no_way_back.items():
        print(f"No undo for: {some(names)}. {common.printable(reason)}")
    for protocol, elements in plan.dropped.items():
        print(f"Dropped on {protocol}: {', '.join(elements)}")
    for warning in plan.warnings:
        print(f"Warning: {common.printable(warning)}")


def print_changes(plan: Plan) -> None:
    print()
    rows = [
        {"field": one.field, "from": one.reported or "unknown", "to": one.asked, "devices": count}
        for one, count in plan.common_changes
    ]
    common.print_list(rows, ("field", "from", "to", "devices"), False, "Nothing would change.")
    if plan.never_read:
        print(f"{len(plan.never_read):,} device(s) {plan.never_read_remark}.")


def _counts(stages: Counter[MemberState]) -> dict[str, int]:
    return {stage.value: stages[stage] for stage in MemberState if stages[stage]}


def in_words(stages: Counter[MemberState]) -> str:
    return ", ".join(f"{count:,} {stage}" for stage, count in _counts(stages).items())


def rollout_values(rollout: Rollout, tally: MemberCounts) -> dict[str, Any]:
    values = common.plain(rollout)
    shown = (
        "id",
        "kind",
        "state",
        "note",
        "organisation",
        "wave",
        "rate",
        "created_by",
        "start_at",
        "finished_at",
    )
    return {name: values[name] for name in shown} | {
        "only_between": rollout.window and str(rollout.window),
        "only_reads": rollout.content is None,
        "counts": _counts(tally.total),
        "unproven": tally.unproven,
        "waves": [
            wave | {"wave": number, "counts": _counts(tally.by_wave[number])}
            for number, wave in enumerate(values["waves"], 1)
        ],
    }


def _member_values(member: Member) -> dict[str, Any]:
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
    values = rollout_values(rollout, tally)
    devices = list(map(_member_values, members))
    asked = rollout.content and json.loads(rollout.content)
    subject = "configuration" if rollout.kind == "configuration" else "change"
    if as_json:
        common.print_json(values | {"configuration": None, subject: asked, "devices": devices})
        return
    waves = [wave | {"devices": in_words(tally.by_wave[wave["wave"]])} for wave in values.pop("waves")]
    del values["only_reads"], values["unproven"], values["counts"]
    common.print_fields(values | {subject: asked})
    print()
    common.print_list(waves, ("wave", "size", "failures_to_halt", "devices"), False, "")
    if tally.unproven:
        print(f"Not verified on {tally.unproven:,} of these: the new platform address.")
    skipped = tally.total[MemberState.SKIPPED]
    if skipped:
        print(f"{skipped:,} skipped: see --state skipped.")
    if devices:
        print()
        rows = [one | {"note": one["undo_note"] or one["note"]} for one in devices]
        common.print_list(rows, ("device", "wave", "state", "note"), False, "")
    if not is_whole and tally.total[MemberState.FAILED] + tally.total[MemberState.UNRESTORED] > len(devices):
        print("There are more: see --state.")
