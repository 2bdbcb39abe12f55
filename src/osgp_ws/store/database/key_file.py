"""The file of encryption keys: one in base64 on each line, the newest last."""

import base64
import fcntl
import os
import re
import stat
import tempfile
from pathlib import Path

from osgp_ws.model import encryption
from osgp_ws.model.encodings import evident_encoding
from osgp_ws.model.encryption import EncryptionKey, EncryptionProblem
from osgp_ws.settings import Settings

CREDENTIAL = "osgp-ws.encryption-key"
HOW_TO_GIVE = f"set OSGP_WS_ENCRYPTION_KEY_FILE, or give the systemd credential {CREDENTIAL}"
# The execution option under which an engine holds its KeyFile.
OPTION = "key_file"

# 32 bytes, in either alphabet of base64.
_KEY = re.compile("[A-Za-z0-9+/_-]{43}=?")
_MOST_BYTES = 65_536


class KeyFile:
    """A process's encryption keys. The file is not read until a key is needed."""

    def __init__(self, settings: Settings) -> None:
        self.path = settings.encryption_key_file or _credential()
        self._known: dict[str, EncryptionKey] = {}

    def every(self) -> list[EncryptionKey]:
        """Reads the file. There are no keys only if no file is set."""
        found = _parse(_read_text(self.path), self.path) if self.path else []
        self._known.update({key.id: key for key in found})
        return found

    def newest(self) -> EncryptionKey | None:
        found = self.every()
        return found[-1] if found else None

    def get(self, key_id: str) -> EncryptionKey:
        """Returns a key by its id. A new id has the file read again, so a running server follows a rotation."""
        if key_id not in self._known:
            self.every()
        if key_id in self._known:
            return self._known[key_id]
        lack = f"which is not in {self.path}" if self.path else f"and no key is given: {HOW_TO_GIVE}"
        raise EncryptionProblem(f"the secrets are encrypted with key {key_id}, {lack}")

    def decrypt(self, stored: bytes, label: str) -> bytes:
        """Returns the secret in a stored value. One that is in the clear needs no key."""
        key_id = encryption.key_id_of(stored)
        return stored if key_id is None else self.get(key_id).decrypt(stored, label)


def create(file: Path, key: EncryptionKey) -> None:
    """Writes a new key file, for its owner alone."""
    try:
        descriptor = os.open(file, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
    except FileExistsError:
        raise EncryptionProblem(f"{file} exists already: --add gives it a further key") from None
    try:
        _write(descriptor, _lines_for(key))
    except OSError:
        file.unlink()
        raise
    _sync_folder(file.parent)


def add(file: Path, key: EncryptionKey) -> None:
    """Adds a key to a file, which keeps its owner and mode. A reader finds either the old file or the new one."""
    real = Path(os.path.realpath(file))
    folder = os.open(real.parent, os.O_RDONLY)
    try:
        # Of two commands at once, one would otherwise lose its key.
        fcntl.flock(folder, fcntl.LOCK_EX)
        text = _read_text(real)
        _parse(text, real)
        _replace(real, "\n".join([*text.splitlines(), _lines_for(key)]))
        os.fsync(folder)
    finally:
        os.close(folder)


def _credential() -> Path | None:
    folder = os.environ.get("CREDENTIALS_DIRECTORY")
    # A service may have other credentials, and not ours.
    if folder and os.path.lexists(Path(folder) / CREDENTIAL):
        return Path(folder) / CREDENTIAL
    return None


def _read_text(file: Path) -> str:
    try:
        status = file.stat()
        # A pipe could be read only once.
        if not stat.S_ISREG(status.st_mode) or status.st_size > _MOST_BYTES:
            raise EncryptionProblem(f"{file} is not a key file: expected a small, ordinary file")
        data = file.read_bytes()
    except OSError as error:
        raise EncryptionProblem(f"cannot read the key file {file}: {error.strerror}") from None
    return data.decode(evident_encoding(data) or "utf-8", errors="replace")


def _parse(text: str, file: Path) -> list[EncryptionKey]:
    """Reads the keys in a file's text. An error never quotes a line, which may be most of a key."""
    found = []
    for number, line in enumerate(text.splitlines(), 1):
        # Files that were joined have a byte order mark halfway.
        content = line.replace("\ufeff", "").partition("#")[0].strip()
        if _KEY.fullmatch(content):
            found.append(EncryptionKey(base64.urlsafe_b64decode(content.removesuffix("=") + "=")))
        elif content:
            raise EncryptionProblem(
                f"line {number} of {file} is not a key: expected {encryption.KEY_BYTES} bytes in base64"
            )
    if not found:
        raise EncryptionProblem(f"the key file {file} holds no key")
    return found


def _lines_for(key: EncryptionKey) -> str:
    return f"# osgp-ws encryption key {key.id}\n{base64.b64encode(key.material).decode()}\n"


def _replace(file: Path, text: str) -> None:
    before = file.stat()
    descriptor, name = tempfile.mkstemp(dir=file.parent, prefix=".osgp-ws-")
    partial = Path(name)
    try:
        _write(descriptor, text)
        os.chown(partial, before.st_uid, before.st_gid)
        partial.chmod(stat.S_IMODE(before.st_mode))
        partial.replace(file)
    finally:
        partial.unlink(missing_ok=True)


def _write(descriptor: int, text: str) -> None:
    with os.fdopen(descriptor, "wb") as opened:
        opened.write(text.encode())
        opened.flush()
        # A key must be on disk before anything is encrypted with it.
        os.fsync(descriptor)


def _sync_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
