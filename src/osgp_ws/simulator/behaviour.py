"""The ways in which a simulated device can be told to behave."""

from enum import StrEnum


class Behaviour(StrEnum):
    NORMAL = "normal"
    # Takes the connection, and neither acts nor answers.
    SILENT = "silent"
    REFUSING = "refusing"
    # Cuts the connection without acting.
    OFFLINE = "offline"
    # Acts, then cuts the connection instead of answering.
    DROPPING = "dropping"
    # Answers OK without acting.
    LYING = "lying"
    # Takes a configuration and answers OK, and is silent from then on.
    DYING = "dying"
    # The rest exist only in OSLP. This one cuts the first call after a pause without acting, and takes the next.
    DROWSY = "drowsy"
    REJECTING = "rejecting"
    WRONG_SIGNATURE = "wrong-signature"
    OUT_OF_SEQUENCE = "out-of-sequence"


class Mishap(StrEnum):
    """How an update goes wrong."""

    NOT_FOUND = "not-found"
    DOWNLOAD_FAILED = "download-failed"
    # OSLP has no event for this, and reports a failed download.
    UNTRUSTED = "untrusted"
    # These two start the new image. One comes back with the old version, and one never comes back.
    OLD_VERSION = "old-version"
    DEAD = "dead"
