"""Those who are told of alarms: a real HTTP server and a real SMTP server."""

import asyncio
import email
import email.policy
import json
import re
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

from osgp_ws.alarms.tables import alarm_message
from tests.support.postgres import free_port
from tests.support.site import OWNER, eventually


class _Hook(BaseHTTPRequestHandler):
    def do_POST(self):
        server = self.server
        body = self.rfile.read(int(self.headers["Content-Length"]))
        if len(body) > server.largest:
            status = 413
        else:
            status = server.statuses.pop(0) if server.statuses else 204
            server.calls.append((body, dict(self.headers)))
        server.answering.wait(60)
        self.send_response(status)
        if server.retry_after:
            self.send_header("Retry-After", server.retry_after)
        self.end_headers()

    def log_message(self, *_):
        pass


@contextmanager
def webhook_server(tls=None):
    server = ThreadingHTTPServer(("127.0.0.1", 0), _Hook)
    server.socket = tls.wrap_socket(server.socket, server_side=True) if tls else server.socket
    server.url = f"{'https' if tls else 'http'}://127.0.0.1:{server.server_port}/alarms"
    server.calls = []
    server.statuses = []
    server.retry_after = None
    server.largest = 10**9
    server.answering = threading.Event()
    server.answering.set()
    threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
    try:
        yield server
    finally:
        server.answering.set()
        server.shutdown()


class _Relay:
    """Keeps every letter that it is offered. It sits on a command for as long as that is in `stalled`."""

    def __init__(self):
        self.letters = []
        self.accepted = []
        self.greeted_as = []
        self.stalled = set()
        self.answer = lambda letter: "250 OK"

    async def _stall(self, command):
        while command in self.stalled:
            await asyncio.sleep(0.02)

    async def handle_RCPT(self, _server, session, envelope, address, _options):
        self.greeted_as.append(session.host_name)
        await self._stall("RCPT")
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, _server, _session, envelope):
        letter = email.message_from_bytes(envelope.content, policy=email.policy.default)
        answer = self.answer(letter)
        self.letters.append((envelope.rcpt_tos, letter))
        await self._stall("DATA")
        if answer.startswith("250"):
            self.accepted.append(letter)
        return answer

    async def handle_QUIT(self, *_):
        await self._stall("QUIT")
        return "221 Bye"


@contextmanager
def mail_server(scheme="smtp", password=b"p@ss", written="p%40ss", **tls):
    def check(_server, _session, _envelope, _mechanism, given):
        if (given.login, given.password) == (b"lights", password):
            return AuthResult(success=True)
        return AuthResult(success=False, handled=False, message=f"535 5.7.8 Not {given.password.decode()}")

    relay = _Relay()
    options = {"authenticator": check, "auth_required": True, "auth_require_tls": False}
    server = Controller(relay, "127.0.0.1", free_port(), server_hostname="localhost", **options, **tls)
    relay.settings = {
        "smtp_url": f"{scheme}://lights:{written}@127.0.0.1:{server.port}",
        "mail_from": "lights@example.org",
    }
    server.start()
    try:
        yield relay
    finally:
        relay.stalled.clear()
        server.stop()


def subscribe(site, *options, organisation=OWNER):
    printed = site.cli("alarm", "subscribe", "--org", organisation, *options)
    return (secret := re.search(r"whsec_\S+", printed)) and secret[0]


def news(hook, count):
    eventually(lambda: len(hook.calls) >= count)
    return [json.loads(body) for body, _ in hook.calls]


def waiting(site):
    return site.query(lambda connection: connection.execute(alarm_message.select().order_by("id")).all())


def alter_waiting(site, **values):
    site.write(lambda transaction: transaction.execute(alarm_message.update().values(values)))


def first_subscription(site):
    return site.cli("alarm", "subscriptions", "--json")[0]


def metrics(site):
    return site.client.session.get(f"{site.node.url}/metrics").text
