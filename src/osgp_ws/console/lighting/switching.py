"""What an operator can have one device do, or a selection from the map."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from starlette.responses import Response

from osgp_ws import operations
from osgp_ws.bulk import broadcasts
from osgp_ws.bulk.broadcasts import Recipient
from osgp_ws.console.shared.page_view import PageView
from osgp_ws.model.errors import Problem, Refusal
from osgp_ws.model.messages import ad_hoc, configuration, installation, lighting
from osgp_ws.model.queue.requests import Caller, Command
from osgp_ws.requests import interventions
from osgp_ws.store.fleet import selection


@dataclass(frozen=True)
class DeviceAction:
    label: str
    # What follows "Asked the device".
    aim: str
    activity: str
    request: Callable[..., Command]
    needs_confirming: bool = False

    def command_for(self, device: str) -> Command:
        return self.request(device_identification=device)


def _switch(word: str) -> DeviceAction:
    request = partial(lighting.SetLightRequest, light_value=[lighting.LightValue(index=0, on=word == "on")])
    return DeviceAction(f"Switch {word}", f"to switch {word}", f"sent lights {word}", request, word == "off")


_RESUME = partial(lighting.ResumeScheduleRequest, is_immediate=True)
FOR_MANY = {
    "on": _switch("on"),
    "off": _switch("off"),
    "resume": DeviceAction("Resume schedule", "to follow the schedule", "sent lights resume", _RESUME),
    "status": DeviceAction("Read status", "for a status", "sent lights status", lighting.GetStatusRequest),
}
FOR_ONE = FOR_MANY | {
    "test": DeviceAction(
        "Start test", "to start a test", "started a test", installation.StartDeviceTestRequest
    ),
    "end-test": DeviceAction(
        "Stop test", "to stop its test", "stopped a test", installation.StopDeviceTestRequest
    ),
    "reboot": DeviceAction("Reboot", "to reboot", "asked for a reboot", ad_hoc.SetRebootRequest, True),
    "read": DeviceAction(
        "Read configuration now",
        "for its configuration",
        "asked for a configuration",
        configuration.GetConfigurationRequest,
    ),
}


def _order(name: str | None, orders: dict[str, DeviceAction]) -> DeviceAction:
    if name is None or name not in orders:
        raise Problem(f"the action must be one of {', '.join(orders)}")
    return orders[name]


async def ask_one(view: PageView) -> Response:
    name = view.form.get("id", "")
    order = _order(view.form.get("action", "read"), FOR_ONE)
    notice = f"Asked the device {order.aim}."
    command = order.command_for(name)
    try:
        await view.store.write(
            interventions.ask, view.backend.intake, command, view.operator.name, order.activity
        )
    except Refusal as refusal:
        notice = f"The device cannot be asked now. {refusal}"
    return await view.done(notice, view.url("device", id=name))


async def ask_many(view: PageView) -> Response:
    """The question comes first. Its page sends the same names again, with the answer."""
    names = list(dict.fromkeys(filter(None, view.form.get("devices", "").splitlines())))
    action = view.form.get("action")
    back = view.within(view.form.get("back"))
    if not names:
        return await view.done("Select some devices first.", back)
    question = partial(view.page, "selection", names=names, action=action, back=back)
    if action == "rollout":
        return await question(order=None, holders={}, count=len(names))
    order = _order(action, FOR_MANY)
    permission = operations.of(order.command_for("")).permission
    holders = await view.store.read(selection.by_holder, names, permission)
    if not view.form.get("confirmed"):
        return await question(order=order, holders=holders, count=sum(map(len, holders.values())))
    # On a thread, which a closed tab does not stop halfway.
    recipients = await asyncio.to_thread(_submit, view, order, holders)
    refused = [one for one in recipients if one.refusal]
    asked = len(recipients) - len(refused)
    rest = f" {len(names) - asked:,} could not be asked." if asked < len(names) else ""
    example = f" Such as {refused[0].device}: {refused[0].refusal}" if refused else ""
    return await view.done(f"Asked {asked:,} device(s) {order.aim}.{rest}{example}", back)


def _submit(view: PageView, order: DeviceAction, holders: dict[str, list[str]]) -> list[Recipient]:
    database = view.store.database
    intake = view.backend.intake
    everyone = []
    for holder, names in holders.items():
        caller = Caller(holder, view.operator.name, "osgp-ws")
        recipients = [Recipient(name) for name in names]
        list(broadcasts.submit(database, intake, caller, recipients, order.command_for, order.activity))
        everyone += recipients
    return everyone
