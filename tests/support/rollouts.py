"""Rollouts as an operator drives them: through the command line, with files."""

import re
from dataclasses import replace
from datetime import datetime, timedelta

from osgp_ws.iec61850 import attributes
from osgp_ws.model.accounts.scope import WHOLE_PLATFORM
from osgp_ws.rollout import rollouts, window
from osgp_ws.rollout.model import ACTIVE
from osgp_ws.simulator.iec61850 import Iec61850Controller
from tests.support import reference
from tests.support.site import OWNER, eventually, unique
from tests.support.soap import REPOSITORY, as_xml

PROTOCOLS = ("oslp", "oslp-2016", "iec61850")
# Every protocol carries it, in the same unit.
CHANGE = {"AutomaticSummerTimingEnabled": False, "LightType": "ONE_TO_TEN_VOLT"}
EXAMPLES = [
    *((REPOSITORY / "examples" / "set-configuration.xml", protocol) for protocol in PROTOCOLS),
    (REPOSITORY / "examples" / "set-configuration-iec61850.xml", "iec61850"),
    *(
        (reference.FOLDER / "examples" / name / "1-request.xml", protocol)
        for name, protocol in (
            ("set-configuration", "oslp-2016"),
            ("set-configuration-legacy", "oslp-2016"),
            ("set-configuration-iec61850", "iec61850"),
        )
    ),
]


def less_its_fixed_ip(file):
    return re.sub(r"<(\w+:)?DeviceFixedIp>.*DeviceFixedIp>", "", file.read_text("utf-8"), flags=re.DOTALL)


def add_device(site, protocol, behaviour="normal", **options):
    device = site.add_controller(**options) if protocol == "iec61850" else site.add_lamp(protocol, **options)
    if protocol != "iec61850":
        site.fleet.give_factory_settings(device)
    device.behaviour = type(device.behaviour)(behaviour)
    return device


def mixed_fleet(site, count, behaviour="normal"):
    return [add_device(site, PROTOCOLS[n % 3], behaviour) for n in range(count)]


def held(device):
    """Straight from the simulated device, with OSLP's defaults for what it leaves out."""
    if isinstance(device, Iec61850Controller):
        return {one.name: device.get(one) for one in attributes.CONFIGURATION}
    message = device.configuration
    return {field.name: str(getattr(message, field.name)) for field in message.DESCRIPTOR.fields}


def request_xml(operation, **values):
    return as_xml({f"{operation}Request": values}).replace("m:", "")


def arguments(site, devices, values, organisation=OWNER):
    file, list_file = site.folder / f"{unique('change')}.xml", site.folder / f"{unique('list')}.txt"
    xml = as_xml({"Configuration": values}).replace("m:", "") if isinstance(values, dict) else values
    file.write_text(xml, encoding="utf-8")
    list_file.write_text("".join(f"{device}\n" for device in devices))
    return ["rollout", "start", file, "--org", organisation, "--devices", list_file]


def dry_run(site, devices, values=CHANGE, *options):
    return site.cli(*arguments(site, devices, values), *options, "--dry-run", "--json")


class Run:
    def __init__(self, site, devices, values=CHANGE, *options):
        self.site, self.number = site, site.cli(*arguments(site, devices, values), *options, "--json")["id"]

    def show(self):
        return self.site.cli("rollout", "show", self.number, "--json")

    def counts(self):
        return self.site.query(rollouts.count_members, self.number).total

    def do(self, action):
        self.site.cli("rollout", action, self.number)
        return self

    def move_window(self, hours):
        """In place of waiting for the clock."""

        def move(transaction):
            rollout = rollouts.get(transaction.connection, WHOLE_PLATFORM, self.number, lock=True)
            rollouts.save(transaction, replace(rollout, window=window.parse(hours, [])))

        self.site.write(move)

    def at_rest(self, timeout=60):
        """Once it has stopped, and no device is under way."""

        def has_stopped(connection):
            is_active = rollouts.get(connection, WHOLE_PLATFORM, self.number).state in ACTIVE
            return not is_active and not rollouts.count_under_way(connection, self.number)

        eventually(lambda: self.site.query(has_stopped), timeout)
        return self.show()


def outcome(shown):
    return shown["state"], shown["counts"]


def hours_from_now(site, first, last):
    now = datetime.now(site.settings.device_time_zone)
    return f"{now + timedelta(hours=first):%H:%M}-{now + timedelta(hours=last):%H:%M}"
