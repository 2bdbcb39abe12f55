"""osgp-ws soapui"""

from typing import Annotated

from typer import BadParameter, Option

from osgp_ws import setting_types
from osgp_ws.cli.shared.help_texts import example

EXAMPLES = example(
    "soapui > soapui-project.xml", "soapui --url https://osgp.example.org > soapui-project.xml"
)


def soapui(
    url: Annotated[
        str | None,
        Option(
            "--url", metavar="URL", help="The server's address. [default: the demo's, http://127.0.0.1:8080]"
        ),
    ] = None,
) -> None:
    """Print a SoapUI project, with an example of every operation and a test suite for the demo."""
    from osgp_ws.examples import names
    from osgp_ws.examples.soapui import project

    try:
        address = setting_types.base_url(url.strip().removesuffix(project.PATH)) if url else names.ADDRESS
    except ValueError as error:
        raise BadParameter(f"{error}.", param_hint="'--url'") from None
    print(project.for_address(setting_types.without_login(address)), end="")
