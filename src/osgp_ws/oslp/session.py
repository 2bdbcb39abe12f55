"""One attempt's messages to an OSLP device, and what their answers mean."""

from functools import cache

from google.protobuf.message import DecodeError

from osgp_ws.model.errors import FaultDetail
from osgp_ws.model.protocols.link import DeviceFailure, Job, Registry
from osgp_ws.model.queue.states import FailureKind
from osgp_ws.oslp import readings
from osgp_ws.oslp.conversation import COMPONENT, NO_RESPONSE, Conversation, NoAnswer
from osgp_ws.oslp.dialect import Dialect, Fields, Message
from osgp_ws.oslp.proto import common_pb2
from osgp_ws.settings import Settings

REPORTS_FAILURE = FaultDetail("Device reports failure", COMPONENT)
REPORTS_REJECTED = FaultDetail("Device reports rejected", COMPONENT)
UNREADABLE = FaultDetail("Exception occurred while getting device configuration", COMPONENT)

# The checkpoint just before a reboot is sent.
RESTARTING = "restarting"
_GET = "getConfiguration"


class OtherDialect(DeviceFailure):
    pass


@cache
def _harmless(dialect: Dialect) -> bytes:
    return dialect.encode(f"{_GET}Request")


class Session:
    def __init__(self, job: Job, dialect: Dialect, settings: Settings, registry: Registry) -> None:
        self.job = job
        self.dialect = dialect
        self.settings = settings
        self.registry = registry
        self._conversation = Conversation(job, dialect, settings)
        self._harmless = _harmless(dialect)

    async def ask(self, stem: str, fields: Fields) -> Message:
        """Returns the device's response if it says OK."""
        return await self.send(stem, self.dialect.encode(f"{stem}Request", **fields))

    async def send(self, stem: str, request: bytes) -> Message:
        """Sends a request that is encoded already, and returns the device's response."""
        await self.make_sure()
        return self._response(stem, await self._conversation.exchange(request, acts=True))

    async def read_configuration(self) -> Message:
        conversation = self._conversation
        answer = await (conversation.search if conversation.is_in_doubt else conversation.exchange)(
            self._harmless
        )
        self._check_dialect(answer)
        return self._response(_GET, answer)

    async def make_sure(self) -> None:
        """Makes sure that the device will listen. What may be sent only once is not spent on a guess."""
        device = self.job.device
        is_unsure = device.was_just_rebooted or not device.trust.is_proven
        has_been_heard = self._conversation.has_been_answered
        if self._conversation.is_in_doubt or (
            is_unsure and not self.job.is_repeatable and not has_been_heard
        ):
            await self.get_in_step()

    async def get_in_step(self) -> None:
        """Agrees on key and sequence number with the device, by a harmless exchange.

        If it fails, the request itself was still not sent.
        """
        try:
            answer = await self._conversation.search(self._harmless)
        except NoAnswer as failure:
            raise NoAnswer(str(failure), failure.fault, FailureKind.NEVER_SENT) from None
        # Only a configuration differs between the dialects.
        if self.job.asked:
            self._check_dialect(answer)

    async def restart(self) -> None:
        """Reboots the device once, however often the request is taken up again.

        A failure of unknown outcome may be the reboot.
        """
        if not (self.job.checkpoint and self.job.checkpoint.name == RESTARTING):
            await self.job.reach(RESTARTING)
        elif self.job.has_registered_since:
            return
        else:
            # A device that restarts picks a new number, so one that answers to the old one has not.
            await self._conversation.exchange(self._harmless)
        await self.ask("setReboot", {})

    def _check_dialect(self, configuration: bytes) -> None:
        if readings.contradicts(self.dialect, configuration):
            explanation = f"The device does not speak {self.dialect.protocol}, but the other OSLP dialect."
            raise OtherDialect(FailureKind.REFUSED, UNREADABLE, explanation)

    def _response(self, stem: str, payload: bytes) -> Message:
        """Returns the device's response, if it says OK."""
        unknown = FailureKind.OUTCOME_UNKNOWN
        try:
            answer = self.dialect.decode(payload)
        except DecodeError:
            raise DeviceFailure(unknown, NO_RESPONSE, "The device's answer is not an OSLP message.") from None
        failure, rejection = (UNREADABLE, UNREADABLE) if stem == _GET else (REPORTS_FAILURE, REPORTS_REJECTED)
        if not answer.HasField(f"{stem}Response"):
            if any(field.name.endswith("Request") for field, _ in answer.ListFields()):
                raise DeviceFailure(unknown, NO_RESPONSE, "The device sent a request in place of a response.")
            raise DeviceFailure(
                FailureKind.REFUSED, failure, "The device answered with another kind of message."
            )
        response = getattr(answer, f"{stem}Response")
        if "status" not in response.DESCRIPTOR.fields_by_name:
            return response
        if response.status == common_pb2.REJECTED:
            raise DeviceFailure(FailureKind.REFUSED, rejection, "The device answered REJECTED.")
        # An absent or unknown status reads as OK.
        if response.status != common_pb2.OK or not response.HasField("status"):
            raise DeviceFailure(FailureKind.REFUSED, failure, "The device answered FAILURE.")
        return response
