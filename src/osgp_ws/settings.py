"""Every setting. Each is the environment variable OSGP_WS_ plus its name in capitals."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal
from urllib.parse import unquote_to_bytes
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BeforeValidator, Field, IPvAnyNetwork, SecretStr, ValidationError
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from osgp_ws.logs import LogFormat, LogLevel
from osgp_ws.model.errors import Problem
from osgp_ws.model.network import Endpoint, split_url, unmapped_network

PREFIX = "OSGP_WS_"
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


def _base_url(url: str) -> str:
    if re.search("://[^/?#]*:.*[/?#].*@", url):
        raise ValueError("write / ? # in a password as %2F %3F %23, and @ in a path as %40")
    expected = "expected a URL such as https://osgp.example.org"
    parts = split_url(url, ("http", "https"), expected)
    if parts.query or parts.fragment:
        raise ValueError(expected)
    return re.sub("/osgp-adapter-ws-[a-z]+$", "", url.rstrip("/"))


def without_login(text: str) -> str:
    """Takes `user:password@` out of a URL, so that it can be shown."""
    return re.sub("(?<=://)[^/]*@", "", text)


def _database_url(url: str) -> str:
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


def _smtp_url(url: SecretStr) -> SecretStr:
    MailRelay.parse(url)
    return url


def _host_name(text: str) -> str:
    name = text.strip().removesuffix(".")
    if not re.fullmatch(_DOMAIN, name):
        raise ValueError("expected a host name, such as mail.example.org")
    return name


def _tile_url(url: str) -> str:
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


def _default_data_dir() -> Path:
    try:
        return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share") / "osgp-ws"
    except RuntimeError:
        return HOMELESS


def _absolute(path: Path) -> Path:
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
BaseUrl = Annotated[str, AfterValidator(_base_url)]
HostName = Annotated[str, AfterValidator(_host_name)]
Role = Literal["all", "web", "dispatcher"]


class Settings(BaseSettings):
    """`make generate` puts each field's text in docs/reference.md."""

    model_config = SettingsConfigDict(
        env_prefix=PREFIX, env_ignore_empty=True, frozen=True, hide_input_in_errors=True
    )

    data_dir: Annotated[Path, AfterValidator(_absolute)] = Field(default_factory=_default_data_dir)
    """Holds the SQLite file, with the platform keys in it, and `tls/`. If unset, `osgp-ws` in `XDG_DATA_HOME` or
    `~/.local/share`."""
    database_url: Annotated[str, AfterValidator(_database_url)] | None = Field(default=None, repr=False)
    """Selects PostgreSQL."""
    database_timeout: Seconds = 10
    """How long a call waits for the database, or for a lock in it; searches wait three times as long."""
    log_level: LogLevel = "info"
    """debug, info, warning or error."""
    log_format: LogFormat = "auto"
    """json or text; auto is text on a terminal."""

    bind: Bind = Endpoint("127.0.0.1", 8080)
    """For HTTP. Here and below, `[::]` takes IPv4 too."""
    oslp_bind: Bind = Endpoint("127.0.0.1", 12122)
    """For OSLP devices."""
    iec61850_bind: OptionalBind = None
    """For IEC 61850 registrations."""
    workers: Count = 2
    """Web workers."""
    role: Role = "all"
    """all, web or dispatcher."""
    public_url: Annotated[BaseUrl, AfterValidator(without_login)] | None = None
    """The address in the WSDLs; otherwise each caller's own."""
    metrics_networks: Networks = ()
    """Who may read `/metrics`, besides loopback."""
    shutdown_timeout: Seconds = 30
    """How long a graceful stop waits."""
    map_tiles: Annotated[str, AfterValidator(_tile_url)] | None = None
    """The [map's](operating.md#the-map) background, such as `https://tiles.example.org/{z}/{x}/{y}.png`."""
    map_credit: str | None = None
    """The text that the tiles' provider wants shown on the map. It may hold [links](operating.md#the-map)."""

    insecure: bool = False
    """Believe the organisation header without a certificate."""
    tls_certificate: Path | None = None
    """The server's certificate; turns HTTPS on."""
    tls_key: Path | None = None
    """Its key."""
    tls_key_passphrase: SecretStr | None = None
    """For that key, and for the keys of notification certificates."""
    tls_key_passphrase_file: Path | None = None
    """Or a file whose first line holds it."""
    tls_client_ca: Path | None = None
    """The CA of the organisations' certificates."""
    trusted_proxies: Networks = ()
    """Addresses or networks whose certificate and forwarding headers count."""
    proxy_certificate_header: str = "X-SSL-Client-Cert"
    """Holds the caller's certificate, in one of [these forms](running.md#behind-a-proxy)."""
    proxy_chain_header: str = "Client-Cert-Chain"
    """Holds its intermediates, if they come apart."""
    proxy_verdict_header: str | None = None
    """Says that the proxy verified a chain that it does not hand over."""
    net_management_organisation: str = "LianderNetManagement"
    """Sees all organisations, and is notified of changes to rights."""

    max_body_bytes: Count = 2_097_152
    """The largest request, but for a firmware upload."""
    max_backlog: Count = 250_000
    """Unfinished requests of one organisation."""
    max_events_per_hour: Count = 300
    """Of one type, from one device. [The rest are dropped](alarms.md#too-many-events)."""
    max_held_polls: Count = 5000
    """Polls that wait, for each worker."""
    max_wait: Seconds = 60
    """The longest `Prefer: wait`."""
    max_connections: Count = 10_000
    """HTTP connections, for each worker."""
    http_timeout: Seconds = 30
    """For a request to arrive, or a connection to idle."""

    retry_delays: Delays = (2, 10)
    """The pauses between attempts."""
    request_expiry: Seconds = 3600
    """How long a due request may wait."""
    switching_expiry: Seconds = 600
    """The same for SetLight, SetTransition, ResumeSchedule and the device tests."""
    lease: Seconds = 8
    """How long a silent dispatcher keeps its requests."""
    max_exchanges: Count = 8000
    """Devices that one node calls at once, [shared](guarantees.md#fair-shares) among organisations."""
    device_networks: Networks = ()
    """Where a device may say that it is. If unset: anywhere for OSLP, and loopback for IEC 61850. Also who may fetch
    firmware; if unset, loopback."""
    shared_networks: Networks = ()
    """Where devices may share an address. Elsewhere, registering takes it from its earlier holder."""
    device_time_zone: Annotated[ZoneInfo, BeforeValidator(time_zone)] = ZoneInfo("Europe/Amsterdam")
    """The devices' local time, which the console shows too."""
    default_latitude: float = Field(default=52.132635, ge=-90, le=90)
    """Told to a registering device that has no position."""
    default_longitude: float = Field(default=5.291266, ge=-180, le=180)
    """The other half of that position."""

    oslp_timeout: Seconds = 30
    """For one exchange."""
    oslp_sequence_window: int = Field(default=6, ge=0, le=1000)
    """How far a sequence number may be from the expected one."""
    oslp_forward_only: bool = False
    """Refuse sequence numbers that were used already."""
    oslp_reboot: bool = True
    """Reboot an `oslp` device after SetConfiguration."""
    oslp_resume: bool = True
    """Follow SetLight with a ResumeSchedule, so that it lasts only until the schedule's next moment."""
    oslp_registration_wait: Seconds = 600
    """How long a schedule waits for a device that was rebooted for its offsets."""
    reboot_grace: Seconds = 60
    """How long a rebooted device's absence costs no attempt, and a rollout waits for it."""
    allow_foreign_keys: bool = False
    """Let SetDeviceVerificationKey hand a device to another platform."""

    iec61850_timeout: Seconds = 10
    """For one step; a whole request gets 12 times that."""
    iec61850_max_associations: Count = 256
    """Requests that one node runs at once, shared in the same way."""
    iec61850_dst_conversion: Literal["gxf", "correct"] = "gxf"
    """Or [correct](devices.md#daylight-saving)."""
    iec61850_event_interval: Seconds = 3600
    """Between visits for events."""
    iec61850_event_quiet: Seconds = 5
    """The silence that ends a visit."""
    iec61850_test_wait: Seconds = 5
    """In a device test, between switching the relays and reading them back."""

    firmware_url: BaseUrl | None = Field(default=None, repr=False)
    """Where devices are told to fetch firmware, such as `http://10.20.0.1/firmware`. UpdateFirmware needs it."""
    firmware_bind: OptionalBind = None
    """For devices that [fetch firmware](firmware.md#serving)."""
    max_firmware_bytes: Count = 67_108_864
    """The largest firmware file."""
    firmware_wait: Seconds = 3600
    """How long an update may take before the device is asked for its version anyway."""
    firmware_check_delay: Seconds = 5
    """Between an updated device's registration and that question."""

    notification_timeout: Seconds = 15
    """For one notification or webhook, and for connecting to the mail relay."""
    notification_retention: Seconds = 86_400
    """A notification that has waited this long for its receiver is dropped."""
    notification_reminders: Delays = (120, 360, 840)
    """After a result that has not been polled."""
    schedule_notification_reminders: Delays = (60, 180, 420)
    """The same for light and tariff schedules."""
    notification_organisation: str = "OSGP"
    """Our OrganisationIdentification header in a notification."""
    notification_user: str = "test-org"
    """Our UserName there."""
    notification_application: str = "OSGP"
    """Our ApplicationName there."""
    relay_notification_organisation: str | None = None
    """Is told of relay changes; otherwise the net management organisation."""

    alarm_silence: Seconds = 129_600
    """Without contact for this long, a device is `unreachable`."""
    alarm_mismatch: Seconds = 1800
    """How long a light may differ from its schedule."""
    alarm_grouping: Seconds = 30
    """The quiet after which alarms are told, in one message."""
    smtp_url: Annotated[SecretStr, AfterValidator(_smtp_url)] | None = None
    """For [mail about alarms](alarms.md#telling-someone)."""
    mail_from: Annotated[str, AfterValidator(mail_address)] | None = None
    """Its sender."""
    smtp_ca: Path | None = None
    """The CA of the mail relay's certificate; otherwise the system's."""
    smtp_tls_name: HostName | None = None
    """The name in that certificate; otherwise the URL's host."""
    smtp_client_name: HostName | None = None
    """Our name in EHLO; otherwise this host's."""
    smtp_timeout: Seconds = 300
    """For each answer of the relay; twice that for the one that accepts the mail."""

    keep_succeeded_days: Days = 7
    """How long a request that succeeded is kept."""
    keep_failed_days: Days = 30
    """The same for failed and cancelled requests."""
    keep_events_days: Days = 183
    """The same for events, and alarms that are over."""
    keep_activity_days: Days = 365
    """The same for the record of what operators did, and ended rollouts."""

    @classmethod
    def load(cls, **flags: Any) -> "Settings":
        """Reads the settings from the environment. A flag that was given wins over its variable."""
        given = {name: value for name, value in flags.items() if value is not None}
        try:
            return cls(**given)
        except ValidationError as error:
            first = error.errors()[0]
            name = str(first["loc"][0])
            source = f"--{name.replace('_', '-')}" if name in given else PREFIX + name.upper()
            raise Problem(f"{source}: {first['msg'].removeprefix('Value error, ')}") from None
