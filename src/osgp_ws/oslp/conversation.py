"""Signed exchanges with one device, and the way back when it and we disagree on key or sequence number.

A device tells nobody why it refuses a message: it closes the connection, as it may after acting on one.
So after any message without an answer, only harmless ones are sent until one is answered.
"""

import base64
import os
import random
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

from osgp_ws.model import network
from osgp_ws.model.errors import FaultDetail
from osgp_ws.model.fleet import keys
from osgp_ws.model.fleet.keys import PlatformKey
from osgp_ws.model.network import Endpoint
from osgp_ws.model.protocols.link import DeviceFailure, Job
from osgp_ws.model.queue.requests import Direction, Trace
from osgp_ws.model.queue.states import FailureKind
from osgp_ws.oslp import wire
from osgp_ws.oslp.dialect import Dialect
from osgp_ws.oslp.envelope import Envelope
from osgp_ws.oslp.sequence import MODULUS, Window
from osgp_ws.settings import Settings

# GXF dials another port on loopback, where its own listener has the usual one.
DEVICE_PORT = 12122
LOOPBACK_DEVICE_PORT = 12124
MAX_GUESSES = 64

COMPONENT = "PROTOCOL_OSLP"
CONNECTION_FAILURE = FaultDetail("Connection failure", COMPONENT)
NO_RESPONSE = FaultDetail("No response from device", COMPONENT)
UNKNOWN_ERROR = FaultDetail("An unknown error occurred", COMPONENT)


class NoAnswer(DeviceFailure):
    """Nothing came that is surely the device's, so a further exchange would fare no better."""

    def __init__(
        self,
        explanation: str,
        fault: FaultDetail = NO_RESPONSE,
        kind: FailureKind = FailureKind.OUTCOME_UNKNOWN,
    ) -> None:
        super().__init__(kind, fault, explanation)


class _HungUp(NoAnswer):
    pass


class _TimedOut(NoAnswer):
    pass


class _Guess(NamedTuple):
    key: PlatformKey
    number: int


def _shuffled(with_keys: list[PlatformKey], numbers: list[int]) -> list[_Guess]:
    guesses = [_Guess(key, number) for key in with_keys for number in numbers]
    return random.sample(guesses, len(guesses))


class Conversation:
    def __init__(self, job: Job, dialect: Dialect, settings: Settings) -> None:
        self._job = job
        self._device = job.device
        self._dialect = dialect
        self.has_been_answered = False
        self._timeout = settings.oslp_timeout
        self._window = Window(settings.oslp_sequence_window, settings.oslp_forward_only)

    @cached_property
    def _device_key(self) -> keys.PublicKey:
        return keys.read_public(self._device.public_key or "")

    @property
    def is_in_doubt(self) -> bool:
        return bool(self._device.unanswered or self._device.trust.candidate)

    async def exchange(self, payload: bytes, *, acts: bool = False) -> bytes:
        """Sends it once."""
        return await self._try(payload, _Guess(self._device.trust.key, self._stored_number), acts=acts)

    async def search(self, harmless: bytes) -> bytes:
        """Sends it with each key and number that the device may expect, until it answers."""
        device = self._device
        at_first = _Guess(self._device.trust.key, self._stored_number)
        likely, others = self._guesses()
        waiting = list(dict.fromkeys(likely + others))[:MAX_GUESSES]
        failures = list[NoAnswer]()
        unanswered = device.unanswered
        while waiting:
            guess = waiting.pop(0)
            try:
                answer = await self._try(harmless, guess, is_traced=not failures)
            except _HungUp as failure:
                failures.append(failure)
            except _TimedOut as failure:
                # Some devices refuse by staying silent. But so does a dead one, so it gets one more guess.
                untried = [one for one in waiting if one in likely]
                has_waited = any(isinstance(one, _TimedOut) for one in failures)
                is_worth_it = untried and self._job.is_last_attempt and not has_waited
                waiting = [random.choice(untried)] if is_worth_it else []
                failures.append(failure)
            else:
                if guess != at_first or failures:
                    found = f"platform key {keys.fingerprint(guess.key.public_key)} at number {guess.number}"
                    self._job.remark(f"In step again, at try {len(failures) + 1}: the device takes {found}.")
                return answer
            finally:
                # The guesses lie a window apart, so the device counts at most two of them.
                device.unanswered = min(device.unanswered, unanswered + 2)
        if len(failures) > 1:
            self._job.remark(f"None of {len(failures)} tries with our keys and likely numbers was answered.")
        raise failures[0]

    @property
    def _stored_number(self) -> int:
        device = self._device
        if not device.host or not device.uid or not device.public_key or device.sequence_number is None:
            explanation = "The device has no address, UID or sequence number: it must register first."
            raise NoAnswer(explanation, UNKNOWN_ERROR, FailureKind.NEVER_SENT)
        return device.sequence_number

    def _guesses(self) -> tuple[list[_Guess], list[_Guess]]:
        trust = self._device.trust
        near, far = self._window.covering(self._stored_number, self._device.unanswered)
        likely = [_Guess(key, number) for number in near[:2] for key in trust.likely]
        # There may be more than one attempt can try, and then the next should try others.
        likely += _shuffled(trust.likely, near[2:])
        others = [_Guess(trust.key, number) for number in far]
        others += _shuffled(trust.possible, near[:2]) + _shuffled(trust.possible, near[2:] + far)
        return likely, others

    async def _try(
        self, payload: bytes, guess: _Guess, *, acts: bool = False, is_traced: bool = True
    ) -> bytes:
        """Sends one message with the guessed key and sequence number, and returns the answer's payload.

        An answer that passes the checks proves that key and gives the new number. `acts` says that the message
        changes something on the device, so that it may not be sent late or twice.
        """
        device = self._device
        assert device.uid

        def before_write() -> None:
            self._job.check_lease()
            if acts:
                self._job.check_may_act(NO_RESPONSE)
            device.unanswered = min(device.unanswered + 1, MODULUS // 2)
            if is_traced:
                self._trace(Direction.SENT, payload)

        sealed = Envelope(guess.number, device.uid, payload).seal(guess.key.private_key)
        answer = await self._send(sealed, before_write)
        if answer.device_uid != device.uid:
            raise NoAnswer("The answer came from a device with another UID.")
        if not answer.is_signed_by(self._device_key):
            raise NoAnswer("The answer's signature does not match the device's public key.")
        # Around the number that this very message carried, however much we doubted it.
        if not self._window.accepts(guess.number, answer.sequence_number):
            raise _HungUp(
                f"The answer's sequence number {answer.sequence_number} is too far from {guess.number}."
            )
        device.sequence_number = answer.sequence_number
        device.unanswered = 0
        device.trust.prove(guess.key)
        self.has_been_answered = True
        self._trace(Direction.RECEIVED, answer.payload)
        return answer.payload

    async def _send(self, sealed: bytes, before_write: Callable[[], None]) -> Envelope:
        """Sends a signed envelope and returns the answer. A failure says whether the device may have received it."""
        host = self._device.host or ""
        is_sent = False
        port = self._device.port or (LOOPBACK_DEVICE_PORT if network.is_loopback(host) else DEVICE_PORT)
        peer = Endpoint(host, port)

        def on_connection() -> None:
            nonlocal is_sent
            before_write()
            is_sent = True

        try:
            answer = await wire.exchange(peer, sealed, self._timeout, on_connection)
        except OSError as error:
            has_code = error.errno and error.errno > 0
            cause = os.strerror(error.errno or 0) if has_code else error.strerror or "no answer in time"
            if not is_sent:
                explanation = f"Could not connect to {peer}: {cause}."
                raise NoAnswer(explanation, CONNECTION_FAILURE, FailureKind.NEVER_SENT) from None
            if isinstance(error, TimeoutError):
                raise _TimedOut(f"The device at {peer} did not answer within {self._timeout:g} s.") from None
            raise _HungUp(f"The connection to {peer} broke: {cause}.", CONNECTION_FAILURE) from None
        if answer is None:
            raise _HungUp(
                "The device closed the connection without an answer, as it does when it trusts another"
                " platform key or its sequence number is out of step."
            )
        return answer

    def _trace(self, direction: Direction, payload: bytes) -> None:
        self._job.traces.append(Trace(direction, base64.b64encode(payload).decode(), self._dialect.protocol))
