"""One session with the mail relay, with a timer for each command (RFC 5321, 4.5.3.2)."""

import asyncio
import re
import socket
import ssl
from collections.abc import Iterator
from contextlib import closing, contextmanager

import aiosmtplib
from pydantic import SecretStr

from osgp_ws.alarms.refusal import MailRejected
from osgp_ws.model import network
from osgp_ws.model.errors import Problem
from osgp_ws.model.network import Endpoint
from osgp_ws.runtime import client_tls
from osgp_ws.setting_types import MailRelay
from osgp_ws.settings import Settings

_FIRST_PERMANENT_CODE = 500
# RFC 3463.
_ENHANCED_CODE = re.compile(r"[45]\.\d{1,3}\.\d{1,3}\b")
_CERTIFICATE_CURE = "set OSGP_WS_SMTP_CA to the file of its CA, and OSGP_WS_SMTP_TLS_NAME to the name in it"
_STARTTLS_CURE = "on loopback, we use its STARTTLS only if OSGP_WS_SMTP_CA or OSGP_WS_SMTP_TLS_NAME is set"


async def submit(letter: bytes, sender: str, recipient: str, url: SecretStr, settings: Settings) -> None:
    """Returns as soon as the relay has accepted the mail. Anything else is a Problem."""
    relay = MailRelay.parse(url)
    client = aiosmtplib.SMTP(
        # With a socket given, this serves only to check the certificate.
        hostname=settings.smtp_tls_name or relay.address.host,
        local_hostname=settings.smtp_client_name or await asyncio.to_thread(_own_name),
        timeout=settings.smtp_timeout,
        use_tls=relay.starts_with_tls,
        start_tls=_wants_starttls(relay, settings),
        tls_context=await asyncio.to_thread(client_tls.context, settings.smtp_ca),
    )
    link = await _connect(relay.address, settings.notification_timeout)
    with closing(link), closing(client):
        with _explained("the start of the session", client):
            # The client closes its copy whenever it likes.
            await client.connect(sock=link.dup())
        try:
            if relay.user:
                with _explained("the login", client, is_secret=True):
                    await client.login(relay.user, relay.password)
            with _explained("the sender", client):
                await client.mail(sender)
            with _explained("the recipient", client):
                await client.rcpt(recipient)
            with _explained("the mail", client):
                # The relay may have passed it on already, so giving up early here makes duplicates.
                await client.data(letter, timeout=2 * settings.smtp_timeout)
        finally:
            _quit(client)


def _own_name() -> str:
    """Returns this host's name for EHLO: the full name where there is one.

    A hosts file often yields only `localhost`, which relays refuse.
    """
    full_name = socket.getfqdn()
    is_meaningless = full_name.startswith("localhost") or full_name.endswith(".arpa")
    return socket.gethostname() if is_meaningless else full_name


def _wants_starttls(relay: MailRelay, settings: Settings) -> bool | None:
    """Whether to demand STARTTLS, or None to use it if it is offered. A password crosses no network in the clear."""
    if relay.starts_with_tls:
        return False
    if settings.smtp_ca or settings.smtp_tls_name:
        return True
    if network.is_loopback(relay.address.host):
        return False
    return True if relay.user else None


async def _connect(address: Endpoint, seconds: float) -> socket.socket:
    """Connects to the first of the host's addresses that answers. aiosmtplib would call the certificate's name."""
    loop = asyncio.get_running_loop()
    causes = []
    try:
        found = await loop.getaddrinfo(address.host, address.port, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError) as error:
        raise Problem(f"cannot find the mail relay {address.host}: {error}") from None
    for family, _, _, _, place in found:
        try:
            return await asyncio.wait_for(_connect_to(family, place), seconds)
        except OSError as error:
            causes.append(str(error) or f"no answer within {seconds:g} s")
    raise Problem(f"cannot connect to the mail relay {address}: {'; '.join(causes)}")


async def _connect_to(family: socket.AddressFamily, place: tuple[object, ...]) -> socket.socket:
    link = socket.socket(family)
    try:
        link.setblocking(False)
        await asyncio.get_running_loop().sock_connect(link, place)
    except BaseException:
        link.close()
        raise
    return link


def _quit(client: aiosmtplib.SMTP) -> None:
    """Does not wait for the answer, which can change nothing about the mail's fate."""
    if client.protocol and client.is_connected:
        client.protocol.write(b"QUIT\r\n")


@contextmanager
def _explained(step: str, client: aiosmtplib.SMTP, *, is_secret: bool = False) -> Iterator[None]:
    """Turns an error in this step of the session into a Problem that names the step, and a cure if we know one."""
    try:
        yield
    except aiosmtplib.SMTPResponseException as reply:
        # A relay may quote what it was sent, so of its answer to a login we keep only the codes.
        words = " ".join(_ENHANCED_CODE.findall(reply.message[:9])) if is_secret else reply.message
        cause = f"the mail relay refused {step}: {reply.code} {words}".rstrip()
        if isinstance(reply, aiosmtplib.SMTPDataError) and reply.code >= _FIRST_PERMANENT_CODE:
            raise MailRejected(cause) from None
        raise Problem(cause + _cure_for_plain_text(client)) from None
    except aiosmtplib.SMTPTimeoutError:
        raise Problem(f"the mail relay did not answer in time, at {step} (OSGP_WS_SMTP_TIMEOUT)") from None
    # aiosmtplib raises ValueError for an address or a name that it will not send.
    except (aiosmtplib.SMTPException, OSError, ValueError) as error:
        for reason in (error, error.__cause__):
            if isinstance(reason, ssl.SSLCertVerificationError):
                cause = f"the mail relay's certificate is not trusted ({reason})"
                raise Problem(f"{cause}: {_CERTIFICATE_CURE}") from None
        cause = f"the mail relay failed at {step}: {error}"
        raise Problem(cause + _cure_for_plain_text(client)) from None


def _cure_for_plain_text(client: aiosmtplib.SMTP) -> str:
    """Returns a hint if the relay offers STARTTLS and we did not use it.

    A relay that demands TLS refuses the login or the sender. It stops offering STARTTLS once that is on.
    """
    return f" ({_STARTTLS_CURE})" if client.supports_extension("starttls") else ""
