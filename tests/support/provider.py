"""An OpenID provider on loopback that can be made to lie. tests/interop has an honest one, by other authors."""

import base64
import hashlib
import hmac
import json
import secrets
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, unquote_plus, urlencode, urlsplit

from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import padding, rsa

CLIENT_ID, SECRET = "street-lights", "s3cret+with/odd:signs and more than 32 bytes"


def _encoded(data):
    return base64.urlsafe_b64encode(data).rstrip(b"=").decode()


class Key:
    def __init__(self, name):
        self.name, self._private = name, rsa.generate_private_key(65537, 2048)

    @property
    def published(self):
        modulus = self._private.public_key().public_numbers().n.to_bytes(256)
        return {"kty": "RSA", "kid": self.name, "use": "sig", "n": _encoded(modulus), "e": "AQAB"}

    def sign(self, data):
        return self._private.sign(data, padding.PKCS1v15(), hashes.SHA256())


class Provider(ThreadingHTTPServer):
    """Signs in whoever comes, as the person in `claims`. A claim that is None is left out."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.first_key = Key("first")
        self.settings = {"oidc_issuer": self.url, "oidc_client_id": CLIENT_ID, "oidc_client_secret": SECRET}
        self.reset()
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def reset(self):
        self.claims, self.user_info, self.grants = {}, {}, {}
        self.signing_key, self.published_keys, self.algorithm = self.first_key, [self.first_key], "RS256"

    def id_token(self, nonce):
        now = int(time.time())
        honest = {"iss": self.url, "aud": CLIENT_ID, "nonce": nonce, "iat": now, "exp": now + 300}
        claims = {name: value for name, value in (honest | self.claims).items() if value is not None}
        header = {"alg": self.algorithm, "kid": self.signing_key.name, "own-header": 1}
        signed = ".".join(_encoded(json.dumps(part).encode()) for part in (header, claims)).encode()
        by_algorithm = {
            "RS256": self.signing_key.sign(signed),
            "HS256": hmac.digest(SECRET.encode(), signed, "sha256"),
            "none": b"",
        }
        return f"{signed.decode()}.{_encoded(by_algorithm[self.algorithm])}"


class _Handler(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def answer(self, content, status=200, location=None):
        self.send_response(status)
        self.send_header(*(("Location", location) if location else ("Content-Type", "application/json")))
        self.end_headers()
        self.wfile.write(json.dumps(content).encode())

    def do_GET(self):
        provider, address = self.server, urlsplit(self.path)
        if address.path == "/authorization_endpoint":
            asked, code = dict(parse_qsl(address.query)), secrets.token_hex()
            provider.grants[code] = asked
            self.answer(
                {}, 303, f"{asked['redirect_uri']}?{urlencode({'code': code, 'state': asked['state']})}"
            )
        elif address.path == "/jwks_uri":
            self.answer({"keys": [key.published for key in provider.published_keys]})
        elif address.path == "/userinfo_endpoint" and self.headers["Authorization"] == "Bearer access":
            self.answer({"sub": provider.claims.get("sub")} | provider.user_info)
        else:
            names = ("authorization_endpoint", "token_endpoint", "jwks_uri", "userinfo_endpoint")
            self.answer({"issuer": provider.url} | {name: f"{provider.url}/{name}" for name in names})

    def do_POST(self):
        given = dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
        client = base64.b64decode(self.headers["Authorization"].removeprefix("Basic ")).decode()
        asked = self.server.grants.pop(given["code"], {})
        challenge = _encoded(hashlib.sha256(given["code_verifier"].encode()).digest())
        if list(map(unquote_plus, client.split(":"))) != [CLIENT_ID, SECRET]:
            self.answer({"error": "invalid_client"}, 401)
        elif (asked.get("code_challenge"), asked.get("redirect_uri")) != (challenge, given["redirect_uri"]):
            self.answer({"error": "invalid_grant"}, 400)
        else:
            token = self.server.id_token(asked["nonce"])
            self.answer({"id_token": token, "access_token": "access", "token_type": "Bearer"})
