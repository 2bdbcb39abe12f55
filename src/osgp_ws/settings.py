"""Every setting. Each is the environment variable OSGP_WS_ plus its name in capitals."""

from pathlib import Path
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BeforeValidator, Field, SecretStr, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from osgp_ws.logs import LogFormat, LogLevel
from osgp_ws.model.errors import Problem
from osgp_ws.model.network import Endpoint
from osgp_ws.setting_types import (
    BaseUrl,
    Bind,
    ClaimMap,
    Count,
    Days,
    Delays,
    HostName,
    Networks,
    OptionalBind,
    ProviderUrl,
    RoleMap,
    Seconds,
    absolute_path,
    checked_database_url,
    checked_smtp_url,
    checked_tile_url,
    default_data_dir,
    mail_address,
    time_zone,
    without_login,
)

PREFIX = "OSGP_WS_"


Role = Literal["all", "web", "dispatcher"]


class Settings(BaseSettings):
    """`make generate` puts each field's text in docs/reference.md."""

    model_config = SettingsConfigDict(
        env_prefix=PREFIX, env_ignore_empty=True, frozen=True, hide_input_in_errors=True
    )

    data_dir: Annotated[Path, AfterValidator(absolute_path)] = Field(default_factory=default_data_dir)
    """Holds the SQLite file, with the platform keys in it, and `tls/`. If unset, `osgp-ws` in `XDG_DATA_HOME` or
    `~/.local/share`."""
    database_url: Annotated[str, AfterValidator(checked_database_url)] | None = Field(
        default=None, repr=False
    )
    """Selects PostgreSQL."""
    database_timeout: Seconds = 10
    """How long a call waits for the database, or for a lock in it; searches wait three times as long."""
    encryption_key_file: Annotated[Path, AfterValidator(absolute_path)] | None = None
    """Holds the keys that [encrypt the stored secrets](secrets.md). If unset, the systemd credential
    `osgp-ws.encryption-key`, if there is one."""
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
    map_tiles: Annotated[str, AfterValidator(checked_tile_url)] | None = None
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
    proxy_server_certificate: Path | None = None
    """The certificate that the proxy serves, so that [its expiry](certificates.md#expiry) is watched."""
    proxy_certificate_header: str = "X-SSL-Client-Cert"
    """Holds the caller's certificate, in one of [these forms](running.md#behind-a-proxy)."""
    proxy_chain_header: str = "Client-Cert-Chain"
    """Holds its intermediates, if they come apart."""
    proxy_verdict_header: str | None = None
    """Says that the proxy verified a chain that it does not hand over."""
    net_management_organisation: str = "LianderNetManagement"
    """Sees all organisations, and is told of changes to rights and of expiring certificates."""

    login_lifetime: Seconds = 43_200
    """How long a login to the console lasts."""
    password_login: bool = True
    """Let accounts log in by password. If not, there is still [a way back in](accounts.md#a-way-back-in)."""
    require_totp: bool = False
    """Demand a [second factor](accounts.md#a-second-factor) with every password."""
    oidc_issuer: ProviderUrl | None = None
    """Turns [OpenID Connect](accounts.md#openid-connect) on."""
    oidc_client_id: str | None = None
    """Our name at that provider."""
    oidc_client_secret: SecretStr | None = None
    """Our secret there; none for a public client."""
    oidc_scopes: str = "openid profile email"
    """What we ask the provider for."""
    oidc_organisation_claim: str = "organisations"
    """The claim that gives a person's organisations."""
    oidc_organisations: ClaimMap = ()
    """What its values mean, as `VALUE=ORG,VALUE=ORG`; `*` is the whole platform. If unset, each is an organisation."""
    oidc_role_claim: str = "role"
    """The claim that gives a person's role."""
    oidc_roles: RoleMap = ()
    """What its values mean, as `VALUE=ROLE,VALUE=ROLE`. If unset, each is a role."""
    oidc_ca: Path | None = None
    """The CA of the provider's certificate; otherwise the system's."""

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
    """Between two polls for a controller's events."""
    iec61850_event_quiet: Seconds = 5
    """The silence that ends such a poll."""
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
    smtp_url: Annotated[SecretStr, AfterValidator(checked_smtp_url)] | None = None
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
    """The same for events, alarms that are over, and certificates that are out of use."""
    keep_activity_days: Days = 365
    """The same for the audit trail, and ended rollouts."""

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
