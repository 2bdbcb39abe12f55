"""The test suite that runs against the demo. A case sends, carries the UID over, polls, and asserts."""

from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

from osgp_ws import operations
from osgp_ws.examples import catalogue, documented, names
from osgp_ws.examples.soapui import elements
from osgp_ws.examples.soapui.elements import CON, Element, is_fault, is_valid_answer, request_step
from osgp_ws.model.messages import configuration, devices, lighting, request_management
from osgp_ws.model.messages.common import AsyncRequest
from osgp_ws.model.queue.requests import Command
from osgp_ws.soap.queue import commands
from osgp_ws.soap.wire.contract import CURRENT, Family

_UID = "${#TestCase#uid}"
_PAUSE_MILLISECONDS = 200
_DESCRIPTION = (
    "Runs against `osgp-ws demo`. Against a real server, it would switch the lights of the device in the"
    " project's properties and replace its schedule."
)


def build() -> Element:
    cases = [
        *map(_documented_exchange, documented.EXCHANGES),
        _switching(),
        _schedule(),
        *_outcomes(),
        _cancelling(),
        _feed(),
    ]
    return CON.testSuite(
        CON.description(_DESCRIPTION),
        CON.settings(),
        CON.runType("SEQUENTIAL"),
        *cases,
        CON.properties(),
        name="Demo",
    )


def _case(name: str, description: str, *steps: Element) -> Element:
    """Builds a test case, with an empty property for each text that its steps carry over."""
    carried = {target.text or "": "" for step in steps for target in step.iter("{*}targetType")}
    return CON.testCase(
        CON.description(description),
        CON.settings(),
        *steps,
        elements.properties(carried),
        name=name,
        failOnError="true",
        failTestCaseOnErrors="true",
        searchProperties="true",
    )


def _child(element: str) -> str:
    """Returns the XPath of a child element, in whichever service's namespace."""
    return f"*[local-name() = '{element}']"


def _anywhere(element: str) -> str:
    return f"//{_child(element)}"


def _has(element: str, text: str) -> Element:
    return elements.matches(f"{element} is {text}", _anywhere(element), text)


def _send(command: Command, family: Family = CURRENT, label: str = "") -> list[Element]:
    """Builds the steps that send a command and keep its UID. A label keeps their names unique in a case."""
    send = f"Send{label}"
    return [
        request_step(send, command, is_valid_answer(), family),
        elements.transfer_step(f"Keep the UID{label}", send, _anywhere("CorrelationUid"), "uid"),
    ]


def _poll_for(command: Command) -> object:
    asked = AsyncRequest(correlation_uid=_UID, device_id=command.device_identification)
    return commands.message_class(operations.of(command), "AsyncRequest")(async_request=asked)


def _await_result(
    command: Command, assertions: list[Element], family: Family = CURRENT, label: str = ""
) -> list[Element]:
    """Builds the steps that poll until there is a result, and then read it once more to check it."""
    style = operations.of(command).poll
    assert style
    if style.is_inverted:
        is_pending = f"boolean({_anywhere('Code')}[. = '405'])"
    else:
        # A request always ends, but a UID that is unknown stays so.
        is_unknown = f"{_anywhere('Description')}[. = '{commands.UNKNOWN_UID}']"
        is_pending = f"boolean({_anywhere('Result')}[. = 'NOT FOUND']) and not({is_unknown})"
    pause = f"Pause{label}"
    return [
        elements.delay_step(pause, _PAUSE_MILLISECONDS),
        request_step(f"Poll{label}", _poll_for(command), [elements.is_soap()], family, waits=True),
        elements.goto_step(f"Poll again while there is no result{label}", is_pending, pause),
        request_step(f"Check the result{label}", _poll_for(command), assertions, family),
    ]


def _is_ok() -> list[Element]:
    return [*is_valid_answer(), _has("Result", "OK")]


def _carry_out(command: Command, family: Family = CURRENT, label: str = "") -> list[Element]:
    return [*_send(command, family, label), *_await_result(command, _is_ok(), family, label)]


def _documented_exchange(exchange: documented.Exchange) -> Element:
    """Builds the case for one of GXF's exchanges. Their addresses would cut a real device off, so it checks first."""
    only_in_the_demo = devices.DeviceFilter(
        device_identification=names.ALWAYS_REFUSES, has_technical_installation=False, exact_match=True
    )
    is_demo = [*is_valid_answer(), _has("DeviceIdentification", names.ALWAYS_REFUSES)]
    return _case(
        exchange.title,
        "From GXF's documentation. It runs only against the demo, since its values would cut a real device off.",
        request_step(
            "Make sure that this is the demo",
            devices.FindDevicesRequest(device_filter=only_in_the_demo),
            is_demo,
        ),
        *_carry_out(exchange.request, exchange.family),
    )


def _switch(device: str, *, on: bool = True) -> Command:
    return lighting.SetLightRequest(
        device_identification=device, light_value=[lighting.LightValue(index=2, on=on)]
    )


def _switching() -> Element:
    reading = lighting.GetStatusRequest(device_identification=names.DEVICE)
    relay = f"{_anywhere('LightValues')}[{_child('Index')} = '2']/{_child('On')}"
    is_on = elements.matches("Relay 2 is on", relay, "true")
    return _case(
        "Switching",
        "Switches a light off and on, and reads back that it is on.",
        *_carry_out(_switch(names.DEVICE, on=False), label=" (off)"),
        *_carry_out(_switch(names.DEVICE), label=" (on)"),
        *_send(reading, label=" (status)"),
        *_await_result(reading, [*_is_ok(), is_on], label=" (status)"),
    )


def _schedule() -> Element:
    schedule: Any = catalogue.find("SetLightSchedule").request
    return _case(
        "A schedule",
        "On at sunset, off at sunrise. As in GXF, this poll gives fault 405 until there is a result.",
        *_carry_out(schedule),
    )


def _outcomes() -> list[Element]:
    """Builds a case for each of the demo's devices that stand for an outcome."""
    steps_by_device = {
        names.ALWAYS_REFUSES: _fails(names.ALWAYS_REFUSES, "Device reports failure"),
        names.NEVER_ANSWERS: _fails(names.NEVER_ANSWERS, "No response from device"),
        names.ANSWERS_SLOWLY: _is_pending_at_first(names.ANSWERS_SLOWLY),
        names.FAILS_ONCE: _carry_out(_switch(names.FAILS_ONCE)),
        names.NOT_REGISTERED: _is_refused(names.NOT_REGISTERED, "202"),
        names.IN_MAINTENANCE: _is_refused(names.IN_MAINTENANCE, "304"),
        names.SOMEONE_ELSES: _is_refused(names.SOMEONE_ELSES, "301"),
    }
    return [
        _case(device, f"This device {does}.", *steps_by_device[device])
        for device, does in names.OUTCOMES.items()
    ]


def _fails(device: str, fault: str) -> list[Element]:
    command = _switch(device)
    how_it_ended = [*is_valid_answer(), _has("State", "failed"), _has("Description", fault)]
    return [
        *_send(command),
        *_await_result(command, [*is_fault(), _has("faultstring", fault)]),
        request_step(
            "Ask how it failed", request_management.GetRequestRequest(correlation_uid=_UID), how_it_ended
        ),
    ]


def _is_pending_at_first(device: str) -> list[Element]:
    command = _switch(device)
    return [
        *_send(command),
        request_step("Poll too early", _poll_for(command), [*is_valid_answer(), _has("Result", "NOT FOUND")]),
        *_await_result(command, _is_ok()),
    ]


def _is_refused(device: str, code: str) -> list[Element]:
    return [request_step("Send", _switch(device), [*is_fault(), _has("Code", code)])]


def _cancelling() -> Element:
    example = catalogue.of_request(configuration.SetConfigurationRequest).request
    assert isinstance(example, configuration.SetConfigurationRequest)
    command = replace(example, scheduled_time=datetime(2100, 1, 1, tzinfo=UTC))
    look = request_management.GetRequestRequest(correlation_uid=_UID)
    cancel = request_management.CancelRequestRequest(correlation_uid=_UID)
    return _case(
        "Cancelling",
        "Schedules a configuration for later, and cancels it.",
        *_send(command),
        request_step("See that it waits", look, [*is_valid_answer(), _has("State", "scheduled")]),
        request_step("Cancel", cancel, [*is_valid_answer(), _has("State", "cancelled")]),
        request_step("Check the result", _poll_for(command), is_fault()),
    )


def _feed() -> Element:
    """Builds a case that reads the feed to its end, sends a request, and waits for that in the feed."""
    next_page = request_management.FindFinishedRequestsRequest(after="${#TestCase#cursor}")
    has_more = f"boolean({_anywhere('Request')})"
    own = f"{_anywhere('Request')}[{_child('Application')} = '{names.APPLICATION}']"
    has_succeeded = elements.matches("State is succeeded", f"({own}/{_child('State')})[1]", "succeeded")
    return _case(
        "The feed",
        "Reads the feed of finished requests to its end, sends a request, and gets its result from the feed.",
        request_step(
            "Read the first page", request_management.FindFinishedRequestsRequest(), is_valid_answer()
        ),
        elements.transfer_step("Keep the first cursor", "Read the first page", _anywhere("Next"), "cursor"),
        request_step("Read the next page", next_page, is_valid_answer()),
        elements.transfer_step("Keep the cursor", "Read the next page", _anywhere("Next"), "cursor"),
        elements.goto_step("Read on while there is more", has_more, "Read the next page"),
        request_step("Send", _switch(names.DEVICE), is_valid_answer()),
        elements.delay_step("Pause", _PAUSE_MILLISECONDS),
        request_step("Wait for the result", next_page, is_valid_answer(), waits=True),
        elements.goto_step("Wait again if only others have finished", f"not({own})", "Pause"),
        request_step("Check the result", next_page, [*is_valid_answer(), has_succeeded]),
    )
