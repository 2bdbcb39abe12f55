"""Carries out a request on an IEC 61850 controller, on a thread of a bounded pool."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

from osgp_ws.iec61850 import procedures
from osgp_ws.iec61850.mms import LinkError, Refused
from osgp_ws.iec61850.session import Session
from osgp_ws.iec61850.translation import Iec61850Translation
from osgp_ws.model.protocols.link import Job, Success
from osgp_ws.settings import Settings


class Iec61850Driver:
    """Implements `model.link.Driver`. Each job takes two threads: its own, and the library's receiver."""

    def __init__(self, translation: Iec61850Translation, settings: Settings) -> None:
        self.capacity = settings.iec61850_max_associations
        self._translation = translation
        self._settings = settings
        self._threads = ThreadPoolExecutor(self.capacity, thread_name_prefix="iec61850")

    async def run(self, job: Job) -> Success:
        with closing(Session(job, self._translation, self._settings)) as session:
            return await asyncio.wrap_future(self._threads.submit(_carry_out, session))


def _carry_out(session: Session) -> Success:
    try:
        with closing(session):
            return procedures.carry_out(session.job.command, session)
    except (Refused, LinkError) as error:
        raise session.failure(error) from None
