"""The kinds of value that settings have, and how each is read and checked."""

import json
import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any
from urllib.parse import unquote_to_bytes
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BeforeValidator, Field, IPvAnyNetwork, SecretStr
from pydantic_settings import NoDecode

from osgp_ws.model.accounts.roles import Role
from osgp_ws.model.network import Endpoint, is_loopback, split_url, unmapped_network

# The data folder of a user without a home, who needs none on PostgreSQL.
HOMELESS = Path("/nonexistent/osgp-ws")

# RFC 5321, 4.1.2.
_LABEL = "[A-Za-z0-9](?:[A-Za-z0-9-]{0,61}[A-Za-z0-9])?"
_DOMAIN = rf"{_LABEL}(?:\.{_LABEL})*"
_ATOM = "[A-Za-z0-9_!#$%&'*+/=?^`{|}~-]+"
_MAILBOX = rf"(?=[^@]{{1,64}}@){_ATOM}(?:\.{_ATOM})*@{_DOMAIN}"
_LONGEST_MAILBOX = 254
# The libpq options whose values can have an @ in them: names, secrets and paths.
_OPTION_WITH_FREE_TEXT = r"(?<=[?&])(?:user|host|options|passfile|password|service|ssl\w+|\w+name)=[^&]*"


def _split(value: Any) -> Any:
    return value.replace(",", " ").split() if isinstance(value, str) else value


def _endpoint(value: Any) -> Any:
    return Endpoint.parse(value) if isinstance(value, str) else value


def base_url(url: str) -> str:
    """Checks a server's address, and returns it without a closing slash or one of GXF's roots."""
    if re.search("://[^/?#]*:.*[/?#].*@", url):
        raise ValueError("write / ? # in a password as %2F %3F %23, and @ in a path as %40")
    expected = "expected a URL such as https://osgp.example.org"
    parts = split_url(url, ("http", "https"), expected)
    if parts.query or parts.fragment:
        raise ValueError(expected)
    return re.sub("/osgp-adapter-ws-[a-z]+$", "", url.rstrip("/"))


def provider_url(url: str) -> str:
    """Checks an address of the OpenID provider. Tokens travel there, so only loopback may do without TLS."""
    parts = split_url(url, ("http", "https"), "expected a URL such as https://login.example.org")
    if parts.scheme == "http" and not is_loopback(parts.hostname or ""):
        raise ValueError("expected https, except on loopback")
    return url


def _pairs(value: Any) -> Any:
    """Reads `VALUE=MEANING,VALUE=MEANING`, or a JSON object for values that have commas in them."""
    if not isinstance(value, str):
        return value
    if value.lstrip().startswith("{"):
        return list(json.loads(value).items())
    pairs = [tuple(map(str.strip, pair.rsplit("=", 1))) for pair in value.split(",") if pair.strip()]
    if not pairs or not all(len(pair) == 2 and all(pair) for pair in pairs):
        raise ValueError("expected VALUE=MEANING, with commas between the pairs")
    return pairs


def without_login(text: str) -> str:
    """Takes `user:password@` out of a URL, so that it can be shown."""
    return re.sub("(?<=://)[^/]*@", "", text)


def has_login(url: str | None) -> bool:
    return url is not None and without_login(url) != url


def checked_database_url(url: str) -> str:
    """Refuses a URL with an unescaped @ in its password.

    A password ends at its first @. The rest of it would be taken for the host, which errors quote.
    """
    scheme, _, rest = url.partition("://")
    may_have_password = ":" in rest and not scheme.startswith("sqlite")
    after_login = re.sub("^[^:/]*(:[^@]*)?@", "", rest)
    # A database's name may have one.
    without_name = re.sub(r"^([^/@]*)/[^/:?]*(?=\?|$)", r"\1", after_login)
    if may_have_password and "@" in re.sub(_OPTION_WITH_FREE_TEXT, "", without_name):
        raise ValueError("write @ in the password as %40, and / in the user as %2F")
    return url


@dataclass(frozen=True)
class MailRelay:
    """What OSGP_WS_SMTP_URL says."""

    address: Endpoint
    starts_with_tls: bool
    user: bytes
    password: bytes = field(repr=False)

    @classmethod
    def parse(cls, url: SecretStr) -> "MailRelay":
        """Reads the relay's URL. The login ends at the last @, so a password needs no escapes but for %."""
        scheme, _, rest = url.get_secret_value().strip().partition("://")
        login, _, place = rest.rpartition("@")
        examples = "smtp://mail.example.org:587 or smtps://user:password@mail.example.org"
        parts = split_url(f"{scheme}://{place}", ("smtp", "smtps"), f"expected a URL such as {examples}")
        starts_with_tls = parts.scheme == "smtps"
        address = Endpoint(parts.hostname or "", parts.port or (465 if starts_with_tls else 25))
        user, _, password = os.fsencode(login).partition(b":")
        return cls(address, starts_with_tls, unquote_to_bytes(user), unquote_to_bytes(password))


def checked_smtp_url(url: SecretStr) -> SecretStr:
    MailRelay.parse(url)
    return url


def _host_name(text: str) -> str:
    name = text.strip().removesuffix(".")
    if not re.fullmatch(_DOMAIN, name):
        raise ValueError("expected a host name, such as mail.example.org")
    return name


def checked_tile_url(url: str) -> str:
    """Checks the URL of the map's tiles. Its host goes into a security policy, so it must be one plain name."""
    places = set(re.findall("{(.*?)}", url.replace("{-y}", "{y}"))) - {"r"}
    if not re.fullmatch("https?://[A-Za-z0-9.-]+(:[0-9]{1,5})?/[!-~]+", url) or places != set("xyz"):
        raise ValueError(
            "expected a URL with one fixed host, such as https://tiles.example.org/{z}/{x}/{y}.png"
        )
    return url


def mail_address(text: str) -> str:
    address = text.strip()
    # A mail program would show what looks like an encoded word as something else.
    if len(address) > _LONGEST_MAILBOX or "=?" in address or not re.fullmatch(_MAILBOX, address):
        raise ValueError("expected one address, such as duty@example.org")
    return address


def default_data_dir() -> Path:
    try:
        return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share") / "osgp-ws"
    except RuntimeError:
        return HOMELESS


def absolute_path(path: Path) -> Path:
    try:
        return path.expanduser().absolute()
    except RuntimeError:
        raise ValueError(f"there is no home folder for {path.parts[0]}: give the whole path") from None
    except FileNotFoundError:
        raise ValueError("the working folder has been deleted: give the whole path") from None


def time_zone(value: Any) -> Any:
    try:
        return ZoneInfo(value) if isinstance(value, str) else value
    except (OSError, KeyError, ValueError):
        raise ValueError(f"invalid timezone {value!r}: expected a name such as Europe/Amsterdam") from None


Seconds = Annotated[float, Field(gt=0, le=1e8)]
Days = Annotated[float, Field(gt=0, le=1e5)]
Count = Annotated[int, Field(gt=0)]
Network = Annotated[IPvAnyNetwork, AfterValidator(unmapped_network)]
Networks = Annotated[tuple[Network, ...], NoDecode, BeforeValidator(_split)]
Delays = Annotated[tuple[Seconds, ...], NoDecode, BeforeValidator(_split)]
Bind = Annotated[Endpoint, NoDecode, BeforeValidator(_endpoint)]
OptionalBind = Annotated[Endpoint | None, NoDecode, BeforeValidator(_endpoint)]
BaseUrl = Annotated[str, AfterValidator(base_url)]
HostName = Annotated[str, AfterValidator(_host_name)]
ProviderUrl = Annotated[str, AfterValidator(provider_url)]
ClaimMap = Annotated[tuple[tuple[str, str], ...], NoDecode, BeforeValidator(_pairs)]
RoleMap = Annotated[tuple[tuple[str, Role], ...], NoDecode, BeforeValidator(_pairs)]
