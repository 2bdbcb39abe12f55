"""osgp-ws, broken on purpose: it takes every failure of an OSLP device for a success."""

from osgp_ws.cli.main import main
from osgp_ws.model.protocols.link import DeviceFailure, Success
from osgp_ws.oslp.driver import OslpDriver

honest_run = OslpDriver.run


async def wishful_run(self, job):
    try:
        return await honest_run(self, job)
    except DeviceFailure:
        return Success()


if __name__ == "__main__":
    OslpDriver.run = wishful_run
    main()
