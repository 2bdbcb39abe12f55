"""The news of alarms and certificates in words, for mail and for chat services."""

import html
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from osgp_ws.alarms.model import CertificateRole
from osgp_ws.settings import Settings

# The JSON of a message.
News = dict[str, Any]
# Makes somebody else's text safe to put among ours.
Quote = Callable[[str], str]

# Google Chat takes 4,096 characters, and Slack advises 4,000.
_LONGEST_CHAT_TEXT = 4000
_LISTED_IN_CHAT = (20, 10, 3, 1)


def one_line(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)


def _as_code(text: str) -> str:
    """Quotes somebody else's text for a chat, in backticks.

    Chat services apply no markup within backticks. Some still act on <...> and @ there.
    """
    plain = html.escape(one_line(text), quote=False).replace("`", "'").replace("@", "@\N{WORD JOINER}")
    return f"`{plain}`" if plain.strip() else ""


def _in_words(kind: str) -> str:
    return kind.replace("_", " ")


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

    def summary(self, quote: Quote) -> str:
        if self.counts.total() == len(self.listed) == 1:
            (alarm,) = self.listed
            return f"{self.in_subject}: {_in_words(alarm['kind'])} on {quote(alarm['device'])}"
        return f"{self.in_subject}: {self.kinds}"


def _parts(news: News, most_listed: int) -> list[_Part]:
    """Divides a message's alarms into those that opened, that ended, and that a person closed."""
    opened = news.get("opened", [])
    by_hand = [one for one in news.get("closed", []) if one["closed_by"]]
    by_itself = [one for one in news.get("closed", []) if not one["closed_by"]]
    # A message that an earlier release gathered lacks these counts.
    closed = Counter(news.get("closed_by_hand") or [one["kind"] for one in by_hand])
    parts = [
        _Part("Alarm", "Opened", Counter(news["counts"]["opened"]), opened[:most_listed]),
        _Part("Ended", "Ended", Counter(news["counts"]["closed"]) - closed, by_itself[:most_listed]),
        _Part("Closed by hand", "Closed by hand", closed, by_hand[:most_listed]),
    ]
    return [part for part in parts if part.counts]


def _local(moment: str, settings: Settings) -> str:
    return f"{datetime.fromisoformat(moment).astimezone(settings.device_time_zone):%Y-%m-%d %H:%M %Z}"


def _line(alarm: dict[str, Any], settings: Settings, quote: Quote) -> str:
    """Describes one alarm: where, what, since when, and how it ended."""

    def local(name: str) -> str:
        return _local(alarm[name], settings)

    place = f" ({quote(alarm['place'])})" if alarm.get("place") else ""
    where = quote(alarm["device"]) + place
    line = f"{where}: {_in_words(alarm['kind'])} since {local('since')}. {quote(alarm['detail'])}"
    if alarm.get("closed_by"):
        who = quote(alarm["closed_by"])
        return f"{line}\n  Closed by {who} at {local('closed_at')}; the fault may still be there."
    if alarm.get("closed_at"):
        return f"{line}\n  The fault ended at {local('closed_at')}."
    return line


def _which_certificate(certificate: dict[str, Any], quote: Quote) -> str:
    holder = f" of {quote(certificate['organisation'])}" if certificate["organisation"] else ""
    return CertificateRole(certificate["role"]).in_words + holder


def _certificates_summary(news: News, most_listed: int, quote: Quote) -> str:
    listed = news["certificates"][:most_listed]
    count = news["certificate_count"]
    if count == len(listed) == 1:
        fate = "Expired" if listed[0]["expired"] else "Expires soon"
        return f"{fate}: {_which_certificate(listed[0], quote)}"
    return f"Certificates that have expired or soon will: {count:,}"


def _certificates_body(news: News, most_listed: int, settings: Settings, quote: Quote) -> str:
    """Lists up to `most_listed` certificates, each with when it expires."""
    listed = news["certificates"][:most_listed]
    lines = []
    for one in listed:
        fate = "Expired" if one["expired"] else "Expires"
        lines.append(f"{fate} {_local(one['expires_at'], settings)}: {_which_certificate(one, quote)}")
        lines.append(f"  {quote(one['subject'])}, serial {one['serial']}, issued by {quote(one['issuer'])}")
    unlisted = news["certificate_count"] - len(listed)
    if listed and unlisted:
        lines.append(f"And {unlisted:,} more.")
    lines += ["", "Calls that depend on an expired certificate fail."]
    if settings.public_url:
        lines += ["", f"{settings.public_url}/console/"]
    return "\n".join(lines).lstrip()


def subject(news: News, most_listed: int, quote: Quote = one_line) -> str:
    summaries = [part.summary(quote) for part in _parts(news, most_listed)]
    if "certificates" in news:
        summaries.append(_certificates_summary(news, most_listed, quote))
    return f"[{quote(news['organisation'])}] {'. '.join(summaries)}"


def body(news: News, most_listed: int, settings: Settings, quote: Quote = one_line) -> str:
    """Lists up to `most_listed` each of the alarms that opened, that ended, and that a person closed."""
    if "certificates" in news:
        return _certificates_body(news, most_listed, settings, quote)
    lines = []
    for part in _parts(news, most_listed):
        lines += [f"{part.heading}: {part.kinds}", ""]
        if part.listed:
            lines += [_line(alarm, settings, quote) for alarm in part.listed]
            unlisted = part.counts.total() - len(part.listed)
            lines += [f"And {unlisted:,} more.", ""] if unlisted else [""]
    if settings.public_url:
        lines.append(f"{settings.public_url}/console/alarms")
    return "\n".join(lines)


def chat_text(news: News, settings: Settings) -> str:
    """Lists as many alarms as fit in a chat message."""

    def listing(most: int) -> str:
        return f"{subject(news, most, _as_code)}\n\n{body(news, most, settings, _as_code)}".rstrip()

    fitting = (text for text in map(listing, _LISTED_IN_CHAT) if len(text) <= _LONGEST_CHAT_TEXT)
    return next(fitting, None) or listing(0)
