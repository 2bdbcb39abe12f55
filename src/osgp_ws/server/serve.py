"""Starts the server, having first checked all that can be told in one line."""

from contextlib import closing

from osgp_ws import logs
from osgp_ws.housekeeping.schema import open_database
from osgp_ws.logs import log
from osgp_ws.model.encryption import EncryptionProblem
from osgp_ws.model.errors import Problem
from osgp_ws.runtime import client_tls, scratch
from osgp_ws.server import processes, sockets, tls
from osgp_ws.server.sockets import Sockets
from osgp_ws.settings import Settings
from osgp_ws.store.database import stored_secrets
from osgp_ws.store.database.connections import Database
from osgp_ws.store.fleet import keys


def prepare(settings: Settings) -> Sockets:
    _check_authentication(settings)
    _check_sign_in(settings)
    scratch.require(settings)
    bound = Sockets.bind(settings)
    # Closed again: no connection may cross a fork.
    with closing(open_database(settings)) as database:
        database.check_lock_file()
        _load_platform_keys(database)
    return bound


def serve(settings: Settings, bound: Sockets, *, stop_with_parent: bool = False) -> None:
    """Logs where the service listens, and runs its processes until they are stopped."""
    logs.configure(settings.log_level, settings.log_format)
    scheme = "https" if settings.tls_certificate else "http"
    ports = {
        flag.strip("-").removesuffix("-bind"): str(sockets.address(one))
        for flag, one in bound.devices.items()
    }
    if bound.firmware:
        ports["firmware"] = str(sockets.address(bound.firmware))
    log.info("serving", url=f"{scheme}://{sockets.address(bound.http[0])}", role=settings.role, **ports)
    if settings.insecure:
        log.info("insecure: every caller is believed to be the organisation that its header names")
    if settings.iec61850_bind and not settings.device_networks:
        log.warning("IEC 61850 devices can register loopback addresses only: set OSGP_WS_DEVICE_NETWORKS")
    if bound.firmware and not settings.device_networks:
        log.warning("firmware is served to loopback only: set OSGP_WS_DEVICE_NETWORKS")
    if not settings.password_login and not settings.oidc_issuer:
        log.warning(
            "only `osgp-ws operator link` leads into the console: passwords are off, and no provider is set"
        )
    processes.run(settings, bound, stop_with_parent=stop_with_parent)


def _load_platform_keys(database: Database) -> None:
    """Decrypts the platform keys before the fork, so that every worker has them, also one that starts later."""
    has_key = database.key_file.newest() is not None
    if has_key and database.read(stored_secrets.key_id_in_use) is None:
        log.warning("a key is given, but the secrets are in the clear until `osgp-ws secrets encrypt` is run")
    for key in set(database.read(keys.ring).values()):
        try:
            key.load()
        except EncryptionProblem:
            raise
        except Problem as problem:
            # The devices of the other keys can still be served.
            log.warning(f"platform key {key.id} is damaged", cause=str(problem))


def _check_authentication(settings: Settings) -> None:
    has_mutual_tls = settings.tls_certificate and settings.tls_client_ca
    if not (has_mutual_tls or settings.trusted_proxies or settings.insecure or settings.role == "dispatcher"):
        raise Problem(
            "say how callers prove who they are: mutual TLS (--tls-certificate and --tls-client-ca; see"
            " `osgp-ws cert`), a proxy that checks certificates (OSGP_WS_TRUSTED_PROXIES), or --insecure"
        )
    tls.context(settings)


def _check_sign_in(settings: Settings) -> None:
    if bool(settings.oidc_issuer) != bool(settings.oidc_client_id):
        raise Problem("OpenID Connect needs both OSGP_WS_OIDC_ISSUER and OSGP_WS_OIDC_CLIENT_ID")
    if settings.oidc_ca:
        client_tls.context(settings.oidc_ca)
