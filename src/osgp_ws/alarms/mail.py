"""Sends a message as plain e-mail."""

import json
from collections import Counter
from dataclasses import dataclass
from datetime import datetime
from email import utils
from email.message import EmailMessage
from typing import Any
from urllib.parse import unquote, urlsplit
from zoneinfo import ZoneInfo

import aiosmtplib

from osgp_ws.alarms.refusal import Unwanted
from osgp_ws.model import network
from osgp_ws.model.errors import Problem
from osgp_ws.settings import Settings
from osgp_ws.store.watch.outbox import Message

_LISTED = 200


async def send(message: Message, settings: Settings) -> None:
    if not (settings.smtp_url and settings.mail_from):
        raise Problem("OSGP_WS_SMTP_URL and OSGP_WS_MAIL_FROM are not both set")
    server = urlsplit(settings.smtp_url.get_secret_value())
    is_tls, host = server.scheme == "smtps", server.hostname or ""
    try:
        await aiosmtplib.send(
            _letter(message, settings),
            hostname=host,
            port=server.port or (465 if is_tls else 25),
            username=server.username and unquote(server.username),
            password=server.password and unquote(server.password),
            use_tls=is_tls,
            # A password crosses no network in the clear. Without one, TLS is used if it is offered.
            start_tls=False if is_tls or network.is_loopback(host) else True if server.username else None,
            local_hostname=settings.mail_from.rpartition("@")[2],
        )
    except (aiosmtplib.SMTPException, OSError, ValueError) as error:
        # RFC 5321, 4.2.1. A refused login, sender or recipient can be mended, and fails the later ones too.
        is_final = isinstance(error, aiosmtplib.SMTPDataError) and error.code >= 500
        raise (Unwanted if is_final else Problem)(f"{type(error).__name__}: {error}") from None


def _one_line(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)


@dataclass(frozen=True)
class _Part:
    """The alarms of a message that have had one and the same fate."""

    in_subject: str
    heading: str
    # By kind. There may be more than are listed.
    counts: Counter[str]
    listed: list[dict[str, Any]]

    @property
    def kinds(self) -> str:
        return ", ".join(f"{count:,} {_in_words(kind)}" for kind, count in self.counts.items())

    @property
    def summary(self) -> str:
        if self.counts.total() == len(self.listed) == 1:
            return f"{self.in_subject}: {_in_words(self.listed[0]['kind'])} on {self.listed[0]['device']}"
        return f"{self.in_subject}: {self.kinds}"


def _in_words(kind: str) -> str:
    return kind.replace("_", " ")


def _parts(news: dict[str, Any]) -> list[_Part]:
    over = news.get("closed", [])
    by_hand = [one for one in over if one["closed_by"]]
    by_itself = [one for one in over if not one["closed_by"]]
    # A message that an earlier release gathered lacks these counts.
    closed = Counter(news.get("closed_by_hand") or [one["kind"] for one in by_hand])
    parts = [
        _Part("Alarm", "Opened", Counter(news["counts"]["opened"]), news.get("opened", [])[:_LISTED]),
        _Part("Ended", "Ended", Counter(news["counts"]["closed"]) - closed, by_itself[:_LISTED]),
        _Part("Closed by hand", "Closed by hand", closed, by_hand[:_LISTED]),
    ]
    return [part for part in parts if part.counts]


def _line(alarm: dict[str, Any], zone: ZoneInfo) -> str:
    def local(name: str) -> str:
        return f"{datetime.fromisoformat(alarm[name]).astimezone(zone):%Y-%m-%d %H:%M %Z}"

    where = f"{alarm['device']} ({alarm['place']})" if alarm["place"] else alarm["device"]
    line = f"{where}: {_in_words(alarm['kind'])} since {local('since')}. {alarm['detail']}"
    if alarm.get("closed_by"):
        fate = f"Closed by {alarm['closed_by']} at {local('closed_at')}; the fault may still be there."
    elif alarm.get("closed_at"):
        fate = f"The fault ended at {local('closed_at')}."
    else:
        return _one_line(line)
    return f"{_one_line(line)}\n  {_one_line(fate)}"


def _letter(message: Message, settings: Settings) -> EmailMessage:
    news: dict[str, Any] = json.loads(message.body)
    summaries, lines = [], []
    for part in _parts(news):
        summaries.append(part.summary)
        lines += [f"{part.heading}: {part.kinds}", ""]
        lines += [_line(alarm, settings.device_time_zone) for alarm in part.listed]
        unlisted = part.counts.total() - len(part.listed)
        lines += [f"And {unlisted:,} more.", ""] if unlisted else [""]
    lines += [f"{settings.public_url}/console/alarms"] if settings.public_url else []
    letter, sender = EmailMessage(), settings.mail_from or ""
    letter["From"], letter["To"], letter["Date"] = sender, message.to.email, utils.formatdate()
    # Or a name that looks like an encoded word would be shown decoded.
    letter["Subject"] = _one_line(f"[{news['organisation']}] {'. '.join(summaries)}").replace("=?", "= ?")
    letter["Message-ID"], letter["Auto-Submitted"] = (
        f"<{message.uid}@{sender.rpartition('@')[2]}>",
        "auto-generated",
    )
    letter.set_content("\n".join(lines), cte="quoted-printable")
    return letter
