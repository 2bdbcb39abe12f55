"""Carries out a request on an OSLP device."""

from dataclasses import dataclass

from osgp_ws.model.protocols.link import Job, Outcome, Registry
from osgp_ws.oslp import procedures
from osgp_ws.oslp.session import Session
from osgp_ws.oslp.translation import OslpTranslation
from osgp_ws.settings import Settings


@dataclass(frozen=True)
class OslpDriver:
    """Implements `model.link.Driver`."""

    dialect: OslpTranslation
    settings: Settings
    registry: Registry

    @property
    def capacity(self) -> int:
        return self.settings.max_exchanges

    async def run(self, job: Job) -> Outcome:
        return await procedures.carry_out(
            job.command, Session(job, self.dialect, self.settings, self.registry)
        )
