"""GXF's worked cases, through SOAP and the devices' own sockets."""

from datetime import datetime

from osgp_ws.simulator.clocks import ManualClock
from tests.support import cases, reference, upkeep
from tests.support.site import eventually

SERVICES = {
    "adhocmanagement": "ad_hoc",
    "deviceinstallation": "installation",
    "firmwaremanagement": "firmware",
}


def firmware_url(given):
    """Ours is one setting, where GXF has four."""
    gxf = {name.removeprefix("firmware."): value for name, value in given.get("settings", {}).items()}
    domain = gxf.get("domain", "fw.example.org").removeprefix("http://").strip("/")
    port = f":{gxf['port']}" if "port" in gxf else ""
    return f"{gxf.get('protocol', 'http')}://{domain}{port}/{gxf.get('path', 'firmware').strip('/')}/"


def set_up(site, device, given):
    settings = [
        {"externalId": one["Index"], "internalId": one["Address"], "relayType": one["RelayType"]}
        for one in given.get("relays", [])
    ]
    site.change(device, relays=cases.relays(settings), device_type="SSLD")
    if model := given.get("device_model"):
        upkeep.add_model(site, model)
        site.change(device, manufacturer_code=model["Manufacturer"], model_code=model["ModelCode"])
    for file in given.get("firmware_files", []):
        upkeep.add_file(site, file["Filename"], Func=file["FirmwareModuleData"]["ModuleVersionFunc"])


def play(site, device, case):
    request = case["request"] | {"DeviceIdentification": str(device)}
    found = cases.outcome(site.client.to(SERVICES[case["service"]]), case["operation"], request)
    assert str(found) == str(cases.as_read(case.get("result") or case["fault"]))


def script(lamp, exchanges):
    return cases.follow_script(
        lamp, [{"send": one["device_receives"], "reply": one["device_answers"]} for one in exchanges]
    )


def play_on_oslp(site, case, protocol):
    set_up(site, lamp := site.add_lamp(protocol), case.get("given", {}))
    expected = script(lamp, case["oslp"])
    play(site, lamp, case)
    if "stored_after" in case:
        assert upkeep.history(site, lamp) == case["stored_after"]["history"]
    if later := case.get("after_next_registration"):
        assert site.device(lamp).firmware_update.stage == "ordered"
        expected += script(lamp, later["oslp"])
        site.run(site.fleet.reboot(lamp))
        assert eventually(lambda: upkeep.history(site, lamp)) == later["stored_after"]["history"]
        assert site.device(lamp).firmware_update.stage == "installed"
    assert site.received[str(lamp)] == expected


def play_on_iec61850(site, case):
    held = dict(case.get("given", {}).get("device_holds", {}))
    now = datetime.fromisoformat(held.pop("CSLC.Clock[CF].curT", "2026-01-01T00:00:00Z"))
    set_up(site, controller := site.add_controller(clock=ManualClock(now)), case.get("given", {}))
    for name, value in held.items():
        controller.set(cases.attribute(name), value)
    if case["name"].endswith("relay_sticks"):
        controller._act = lambda *_: True
        for name, value in case["then"]["device_holds"].items():
            controller.set(cases.attribute(name), value)
    play(site, controller, case)
    assert site.received[str(controller)] == [
        (f"{one['write']}.ctlVal", one["ctlVal"])
        if one["type"] == "Oper"
        else (
            one["write"],
            datetime.fromisoformat(one["value"]) if one["type"] == "Timestamp" else one["value"],
        )
        for one in case["writes"]
    ]


@reference.needed
@cases.each("upkeep-cases.json")
def test_a_case(new_site, sqlite_site, case, protocol):
    site, given = sqlite_site, case.get("given", {})
    if "Firmware" in case["operation"] or "then" in case:
        site = upkeep.serving(new_site, firmware_url=firmware_url(given))
        # The case says what the device does next.
        site.fleet._sequel = lambda *_: None
    play_on_iec61850(site, case) if protocol == "iec61850" else play_on_oslp(site, case, protocol)
