"""Hashing and checking passwords, and telling a weak one."""

import hashlib

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError, VerifyMismatchError

from osgp_ws.logs import log

MIN_LENGTH = 12
# On zxcvbn's scale of 0 to 4. Below it, a hundred million guesses would do.
_MIN_SCORE = 3
# zxcvbn takes no more, since its time grows fast with the length.
_JUDGED_LENGTH = 72
_OUR_WORDS = ("osgp", "osgp-ws", "gxf")


def hashed(password: str) -> str:
    return PasswordHasher().hash(password)


def digest(random_secret: str) -> str:
    """Returns what is stored of a token or recovery code. Those are too long to guess, so a quick hash will do."""
    return hashlib.sha256(random_secret.encode(errors="replace")).hexdigest()


def matches(password_hash: str | None, password: str) -> bool:
    if password_hash is None:
        # As slow as a real check, so that the time does not tell which names exist.
        hashed(password)
        return False
    try:
        return PasswordHasher().verify(password_hash, password)
    except VerifyMismatchError:
        return False
    except (VerificationError, InvalidHashError) as error:
        log.error(
            "a stored password is damaged: set it anew with `osgp-ws operator password`", cause=repr(error)
        )
        return False


def weakness(password: str, name: str) -> str | None:
    """Returns why this password is too weak for the account of this name, or None if it will do."""
    # Its word lists take memory that few processes need.
    from zxcvbn import zxcvbn

    if len(password) < MIN_LENGTH:
        return f"the password has fewer than {MIN_LENGTH} characters"
    if _letters_and_digits(password) == _letters_and_digits(name):
        return "the password is the account's name"
    if (
        zxcvbn(password[:_JUDGED_LENGTH], user_inputs=[name, *name.split(), *_OUR_WORDS])["score"]
        < _MIN_SCORE
    ):
        return "the password is very common, or easy to guess: take a few unrelated words"
    return None


def _letters_and_digits(text: str) -> str:
    return "".join(filter(str.isalnum, text)).casefold() or text
