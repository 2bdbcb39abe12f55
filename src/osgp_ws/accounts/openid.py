"""Our side of OpenID Connect: the authorization code flow, with PKCE, state and nonce."""

import asyncio
import secrets
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import httpx
from authlib.common.errors import AuthlibBaseError
from authlib.integrations.httpx_client import AsyncOAuth2Client
from authlib.oidc.core import CodeIDToken
from joserfc import jwt
from joserfc.errors import JoseError
from joserfc.jwk import KeySet
from joserfc.jws import JWSRegistry
from pydantic import BaseModel

from osgp_ws.accounts import claims
from osgp_ws.accounts.claims import Claims
from osgp_ws.model.errors import Problem
from osgp_ws.runtime import client_tls
from osgp_ws.setting_types import ProviderUrl
from osgp_ws.settings import Settings

# Only signatures by the provider's own keys. Never "none", and never one by a secret that we hold too.
_ALGORITHMS = [
    "RS256",
    "RS384",
    "RS512",
    "PS256",
    "PS384",
    "PS512",
    "ES256",
    "ES384",
    "ES512",
    "Ed25519",
    "EdDSA",
]
_LEEWAY_SECONDS = 60
_TIMEOUT_SECONDS = 15
_METADATA_KEPT_SECONDS = 300


class SignInRefused(Problem):
    """What the provider sent does not prove who someone is."""


class ProviderUnavailable(Problem):
    """The provider did not answer, or not as an OpenID provider does."""


@dataclass(frozen=True)
class Attempt:
    """The secrets of one sign-in, which its browser keeps until the provider sends it back."""

    state: str = field(default_factory=partial(secrets.token_urlsafe, 24))
    nonce: str = field(default_factory=partial(secrets.token_urlsafe, 24))
    code_verifier: str = field(default_factory=partial(secrets.token_urlsafe, 48))


class _Metadata(BaseModel):
    issuer: str
    authorization_endpoint: ProviderUrl
    token_endpoint: ProviderUrl
    jwks_uri: ProviderUrl
    userinfo_endpoint: ProviderUrl | None = None
    token_endpoint_auth_methods_supported: list[str] = ["client_secret_basic"]


class Provider:
    """The configured OpenID provider."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._tls = client_tls.context(settings.oidc_ca)
        self._metadata: _Metadata | None = None
        self._metadata_read_at = 0.0

    async def authorization_url(self, attempt: Attempt, redirect_uri: str) -> str:
        """Returns the address at which the provider asks the person who they are."""
        metadata = await self._discovered()
        async with self._client(metadata, redirect_uri) as client:
            url, _state = client.create_authorization_url(
                metadata.authorization_endpoint,
                state=attempt.state,
                nonce=attempt.nonce,
                code_verifier=attempt.code_verifier,
            )
        return str(url)

    async def claims_for(self, code: str, attempt: Attempt, redirect_uri: str) -> Claims:
        """Exchanges the code for an ID token, checks that, and returns what the provider says of the person."""
        metadata = await self._discovered()
        async with self._client(metadata, redirect_uri) as client:
            tokens = await client.fetch_token(
                metadata.token_endpoint,
                grant_type="authorization_code",
                code=code,
                code_verifier=attempt.code_verifier,
            )
            # Read at every sign-in, so that a new key counts at once and a withdrawn one no longer does.
            keys = KeySet.import_key_set(
                _json(await client.request("GET", metadata.jwks_uri, withhold_token=True))
            )
            found = self._verified(tokens, keys, metadata.issuer, attempt.nonce)
            if metadata.userinfo_endpoint and claims.are_incomplete(found, self._settings):
                more = _json(await client.get(metadata.userinfo_endpoint))
                if more.get("sub") != found["sub"]:
                    raise SignInRefused("the provider's user info is about someone else")
                found = more | found
        return found

    def _verified(self, tokens: dict[str, Any], keys: KeySet, issuer: str, nonce: str) -> Claims:
        """Returns the ID token's claims, if its signature, issuer, audience, nonce and times are right."""
        client_id = self._settings.oidc_client_id
        expected: dict[str, Any] = {
            "iss": {"essential": True, "value": issuer},
            "aud": {"essential": True, "value": client_id},
            "sub": {"essential": True},
        }
        sent = {"nonce": nonce, "client_id": client_id, "access_token": tokens.get("access_token")}
        # Providers add headers of their own.
        registry = JWSRegistry(algorithms=_ALGORITHMS, strict_check_header=False)
        try:
            token = jwt.decode(tokens.get("id_token") or "", keys, registry=registry)
            CodeIDToken(token.claims, token.header, expected, sent).validate(leeway=_LEEWAY_SECONDS)
        except (JoseError, ValueError, TypeError) as error:
            raise SignInRefused(f"the provider's ID token is not valid ({str(error)[:200]})") from None
        return token.claims

    async def _discovered(self) -> _Metadata:
        """Returns the provider's description of itself, which is kept for a few minutes."""
        if self._metadata and time.monotonic() < self._metadata_read_at + _METADATA_KEPT_SECONDS:
            return self._metadata
        issuer = (self._settings.oidc_issuer or "").rstrip("/")
        async with _explained(), httpx.AsyncClient(verify=self._tls, trust_env=False) as client:
            answer = await client.get(f"{issuer}/.well-known/openid-configuration")
            metadata = _Metadata.model_validate(_json(answer))
        if metadata.issuer.rstrip("/") != issuer:
            raise ProviderUnavailable(f"the provider calls itself {metadata.issuer[:200]}, and not {issuer}")
        self._metadata = metadata
        self._metadata_read_at = time.monotonic()
        return metadata

    @asynccontextmanager
    async def _client(self, metadata: _Metadata, redirect_uri: str) -> AsyncIterator[Any]:
        settings = self._settings
        secret = settings.oidc_client_secret.get_secret_value() if settings.oidc_client_secret else None
        takes_basic = "client_secret_basic" in metadata.token_endpoint_auth_methods_supported
        with_secret = "client_secret_basic" if takes_basic else "client_secret_post"
        client = AsyncOAuth2Client(
            client_id=settings.oidc_client_id,
            client_secret=secret,
            token_endpoint_auth_method=with_secret if secret else "none",
            scope=" ".join(dict.fromkeys(["openid", *settings.oidc_scopes.replace(",", " ").split()])),
            redirect_uri=redirect_uri,
            code_challenge_method="S256",
            verify=self._tls,
            trust_env=False,
        )
        async with _explained(), client:
            yield client


@asynccontextmanager
async def _explained() -> AsyncIterator[None]:
    """Limits the time of calls to the provider, and turns their failures into a Problem that names the cause."""
    try:
        async with asyncio.timeout(_TIMEOUT_SECONDS):
            yield
    except AuthlibBaseError as error:
        raise SignInRefused(f"the provider gave no token ({str(error)[:200]})") from None
    except (httpx.HTTPError, httpx.InvalidURL, OSError, ValueError, KeyError, TypeError, JoseError) as error:
        cause = " ".join(f"{type(error).__name__}: {error}".split())[:300]
        raise ProviderUnavailable(f"the provider cannot be used ({cause})") from None


def _json(answer: httpx.Response) -> Any:
    content = answer.raise_for_status().json()
    if not isinstance(content, dict):
        raise ValueError(f"{answer.url} gave no JSON object")
    return content
