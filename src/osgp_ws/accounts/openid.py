"""Our side of OpenID Connect: the authorization code flow, with PKCE, state and nonce."""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

import httpx
from authlib.oauth2 import ClientAuth
from authlib.oauth2.rfc6749.parameters import prepare_grant_uri, prepare_token_request
from authlib.oauth2.rfc7636 import create_s256_code_challenge
from authlib.oidc.core import CodeIDToken
from joserfc import jwt
from joserfc.errors import JoseError
from joserfc.jwk import KeySet
from joserfc.jws import JWSRegistry
from pydantic import BaseModel

from osgp_ws.accounts import claims
from osgp_ws.accounts.claims import Claims
from osgp_ws.accounts.sign_in import Attempt, ProviderUnavailable, SignInRefused
from osgp_ws.runtime import client_tls, http_client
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
        async with self._client() as client:
            metadata = await self._discovered(client)
        scopes = dict.fromkeys(["openid", *self._settings.oidc_scopes.replace(",", " ").split()])
        return prepare_grant_uri(
            metadata.authorization_endpoint,
            client_id=self._settings.oidc_client_id or "",
            response_type="code",
            redirect_uri=redirect_uri,
            scope=" ".join(scopes),
            state=attempt.state,
            nonce=attempt.nonce,
            code_challenge=create_s256_code_challenge(attempt.code_verifier),
            code_challenge_method="S256",
        )

    async def claims_for(self, code: str, attempt: Attempt, redirect_uri: str) -> Claims:
        """Exchanges the code for an ID token, checks that, and returns what the provider says of the person."""
        if not code:
            raise SignInRefused("the provider sent no code")
        grant = prepare_token_request(
            "authorization_code", redirect_uri=redirect_uri, code=code, code_verifier=attempt.code_verifier
        )
        async with self._client() as client:
            metadata = await self._discovered(client)
            tokens = await self._tokens(client, metadata, grant)
            # Read at every sign-in, so that a new key counts at once and a withdrawn one no longer does.
            keys = KeySet.import_key_set(_json(await client.get(metadata.jwks_uri)))
            found = self._verified(tokens, keys, metadata.issuer, attempt.nonce)
            if not metadata.userinfo_endpoint or not claims.are_incomplete(found, self._settings):
                return found
            bearer = {"Authorization": f"Bearer {tokens['access_token']}"}
            user_info: Claims = _json(await client.get(metadata.userinfo_endpoint, headers=bearer))
        if user_info.get("sub") != found["sub"]:
            raise SignInRefused("the provider's user info is about someone else")
        return user_info | found

    async def _tokens(self, client: httpx.AsyncClient, metadata: _Metadata, grant: str) -> dict[str, Any]:
        """Presents the grant with our client secret, in a way that the provider takes, and returns its tokens."""
        secret = self._settings.oidc_client_secret
        if secret is None:
            method = "none"
        elif "client_secret_basic" in metadata.token_endpoint_auth_methods_supported:
            method = "client_secret_basic"
        else:
            method = "client_secret_post"
        credentials = ClientAuth(self._settings.oidc_client_id, secret and secret.get_secret_value(), method)
        form_headers = {"Content-Type": "application/x-www-form-urlencoded", "Accept": "application/json"}
        url, headers, body = credentials.prepare("POST", metadata.token_endpoint, form_headers, grant)
        answer = await client.post(url, headers=dict(headers), content=body)
        if answer.status_code in (400, 401):
            raise SignInRefused(f"the provider gave no token ({str(dict(answer.json()).get('error'))[:60]})")
        tokens: dict[str, Any] = _json(answer)
        return tokens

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

    async def _discovered(self, client: httpx.AsyncClient) -> _Metadata:
        """Returns the provider's description of itself, which is kept for a few minutes."""
        if self._metadata and time.monotonic() < self._metadata_read_at + _METADATA_KEPT_SECONDS:
            return self._metadata
        issuer = (self._settings.oidc_issuer or "").rstrip("/")
        metadata = _Metadata.model_validate(
            _json(await client.get(f"{issuer}/.well-known/openid-configuration"))
        )
        if metadata.issuer.rstrip("/") != issuer:
            raise ProviderUnavailable(f"the provider calls itself {metadata.issuer[:200]}, and not {issuer}")
        self._metadata = metadata
        self._metadata_read_at = time.monotonic()
        return metadata

    @asynccontextmanager
    async def _client(self) -> AsyncIterator[httpx.AsyncClient]:
        """Gives a client for calls to the provider. Raises ProviderUnavailable if they fail or take too long."""
        try:
            async with asyncio.timeout(_TIMEOUT_SECONDS), http_client.new(self._tls) as client:
                yield client
        except (
            httpx.HTTPError,
            httpx.InvalidURL,
            OSError,
            ValueError,
            KeyError,
            TypeError,
            JoseError,
        ) as error:
            raise ProviderUnavailable(" ".join(f"{type(error).__name__}: {error}".split())[:300]) from None


def _json(answer: httpx.Response) -> Any:
    content = answer.raise_for_status().json()
    if not isinstance(content, dict):
        raise ValueError(f"{answer.url} gave no JSON object")
    return content
