"""osgp-ws serve"""

from pathlib import Path
from typing import Annotated

from typer import Context, Option

from osgp_ws.cli.shared.help_texts import example
from osgp_ws.settings import Role, Settings

EXAMPLES = example(
    "serve --insecure",
    "serve --bind 0.0.0.0:8443 --tls-certificate server.pem --tls-key server.key --tls-client-ca ca.pem",
)


def serve(
    context: Context,
    bind: Annotated[
        str | None, Option(metavar="HOST:PORT", help="For HTTP. [default: 127.0.0.1:8080]")
    ] = None,
    oslp_bind: Annotated[
        str | None, Option(metavar="HOST:PORT", help="For OSLP devices. [default: 127.0.0.1:12122]")
    ] = None,
    iec61850_bind: Annotated[
        str | None, Option(metavar="HOST:PORT", help="For IEC 61850 registrations. [default: off]")
    ] = None,
    firmware_bind: Annotated[
        str | None, Option(metavar="HOST:PORT", help="For devices that fetch firmware. [default: off]")
    ] = None,
    workers: Annotated[int | None, Option(help="Web workers. [default: 2]")] = None,
    role: Annotated[Role | None, Option(help="What this node does. [default: all]")] = None,
    insecure: Annotated[
        bool, Option("--insecure", help="Believe every caller's header, without a certificate.")
    ] = False,
    tls_certificate: Annotated[
        Path | None, Option(help="The server's certificate, as PEM. Turns HTTPS on.")
    ] = None,
    tls_key: Annotated[Path | None, Option(help="Its key, unless the same file holds it.")] = None,
    tls_client_ca: Annotated[Path | None, Option(help="The CA of the organisations' certificates.")] = None,
) -> None:
    """Run the service. The first start creates the database and the platform key."""
    # Here, so that the other commands start without loading the server.
    from osgp_ws.server import serve as server

    # Each option is the setting of its name. A flag that is left out must not overrule the environment.
    settings = Settings.load(**context.params | {"insecure": insecure or None})
    server.serve(settings, server.prepare(settings))
