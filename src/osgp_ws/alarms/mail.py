"""Sends a message as plain e-mail."""

import json
from email import utils
from email.message import EmailMessage

from osgp_ws.alarms import smtp, wording
from osgp_ws.alarms.outbox import Message
from osgp_ws.alarms.refusal import MailRejected
from osgp_ws.logs import log
from osgp_ws.model.errors import Problem
from osgp_ws.settings import Settings

_LISTED = 200
_ATTEMPTS_BEFORE_COUNTS_ALONE = 3


async def send(message: Message, settings: Settings) -> None:
    """Mails a message.

    If the relay keeps rejecting the mail, tries its counts alone: a filter may object to what it lists.
    """
    try:
        await _submit(message, message.uid, _LISTED, settings)
    except MailRejected as rejection:
        if message.attempt <= _ATTEMPTS_BEFORE_COUNTS_ALONE:
            raise
        await _submit(message, f"{message.uid}.counts", 0, settings)
        log.warning("alarm mail sent with its counts alone", subscription=message.to.id, cause=str(rejection))


async def _submit(message: Message, uid: str, most_listed: int, settings: Settings) -> None:
    """Writes the mail, with at most `most_listed` alarms in each list, and hands it to the relay."""
    if not (settings.smtp_url and settings.mail_from):
        raise Problem("OSGP_WS_SMTP_URL and OSGP_WS_MAIL_FROM are not both set")
    # An earlier release took addresses that end in a dot, which SMTP has no place for.
    recipient = (message.to.email or "").rstrip(".")
    news = json.loads(message.body)
    letter = EmailMessage()
    letter["From"] = settings.mail_from
    letter["To"] = recipient
    letter["Date"] = utils.formatdate()
    # Or a name that looks like an encoded word would be shown decoded.
    letter["Subject"] = wording.subject(news, most_listed).replace("=?", "= ?")
    letter["Message-ID"] = f"<{uid}@{settings.mail_from.rpartition('@')[2]}>"
    letter["Auto-Submitted"] = "auto-generated"
    letter.set_content(wording.body(news, most_listed, settings), cte="quoted-printable")
    await smtp.submit(letter.as_bytes(), settings.mail_from, recipient, settings.smtp_url, settings)
