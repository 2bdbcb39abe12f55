"""osgp-ws demo"""

from typing import Annotated

from typer import Option

from osgp_ws.cli.shared.help_texts import example

EXAMPLES = example("demo --once", "demo --bind 127.0.0.1:9000")


def demo(
    once: Annotated[bool, Option("--once", help="Stop after the round trips.")] = False,
    bind: Annotated[
        str | None,
        Option(metavar="HOST:PORT", help="For HTTP. [default: 127.0.0.1:8080; with --once, a free port]"),
    ] = None,
) -> None:
    """Run the service with simulated devices and data of its own; configure one, and switch a light."""
    from osgp_ws.demo import town

    town.run(once, bind)
