"""Password files: a line `user:hash` for each user, as with htpasswd, but argon2 only."""

import codecs
import os
import re
import stat
import tempfile
import unicodedata
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from core.errors import BadValue

_HASH = re.compile(
    r"\$argon2(?:id|i|d)\$(?:v=\d+\$)?m=\d+,t=\d+,p=\d+\$[A-Za-z0-9+/]{11,}\$[A-Za-z0-9+/]{6,}"
)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# In place of a byte that is not UTF-8.
_UNDECODED = re.compile("[\udc80-\udcff]")
_FORMLESS = "it is not of the form user:hash"


class Entries(NamedTuple):
    hashes: dict[str, str]
    # They never quote a line, which may hold a password.
    faults: list[str]
    # No line has a hash, and some are not even of the form.
    is_other_file: bool


def normal(text: str) -> str:
    """Keyboards and systems differ in how they compose an accent."""
    return unicodedata.normalize("NFC", text)


def secret(password: str) -> bytes:
    return normal(password).encode(errors="surrogatepass")


def read_entries(path: Path) -> Entries:
    hashes: dict[str, str] = {}
    faults = []
    first_lines: dict[str, int] = {}
    for number, line in enumerate(_lines(path), 1):
        if not line.strip() or line.lstrip().startswith("#"):
            continue
        user, hashed = _entry(line)
        if not user or ":" not in line:
            fault = _FORMLESS
        elif _UNDECODED.search(user):
            fault = "the name is not in UTF-8; save the file as UTF-8"
        elif first_lines.setdefault(user, number) != number:
            hashes.pop(user, None)
            fault = f"its user is on line {first_lines[user]} too"
        elif not _HASH.fullmatch(hashed):
            fault = "it has no argon2 hash; set the password with `adl-gateway password`"
        else:
            hashes[user] = hashed
            continue
        faults.append(f"{path}, line {number}: {fault}")
    return Entries(hashes, faults, not hashes and any(each.endswith(_FORMLESS) for each in faults))


def check_user(user: str) -> str:
    if not user.isprintable() or user != user.strip() or not re.fullmatch(r"[^#:][^:]*", user):
        raise BadValue(
            f"{user!r} cannot name a user: a name has no ':', no control characters, "
            "no space at either end and no '#' in front"
        )
    return normal(user)


def write_entry(path: Path, user: str, hashed: str | None) -> bool:
    """None removes the user. Other lines stay. Whether the user was there."""
    from filelock import FileLock

    path = path.resolve()
    with FileLock(path.with_name(f".{path.name}.lock")):
        lines = _lines(path) if path.exists() else []
        own = [number for number, line in enumerate(lines) if _entry(line)[0] == user]
        kept = [line for line in lines if _entry(line)[0] != user]
        if hashed:
            kept.insert(own[0] if own else len(kept), f"{user}:{hashed}")
        if hashed or own:
            _replace(path, "".join(f"{line}\n" for line in kept).encode(errors="surrogateescape"))
    return bool(own)


def _entry(line: str) -> tuple[str, str]:
    """As in Apache's files, a third field is a comment."""
    user, hashed, *_ = *line.split(":"), ""
    return normal(user.strip().lstrip("\ufeff")), hashed.strip()


def _lines(path: Path) -> list[str]:
    data = path.read_bytes()
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "")
    if not encoding and b"\0" in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    text = data.decode(encoding, "replace") if encoding else data.decode("utf-8-sig", "surrogateescape")
    text = text.rstrip("\r\n\x1a")
    return re.split(r"\r\n?|\n", text) if text else []


def _replace(path: Path, content: bytes) -> None:
    """A server sees the old file or the new one. A first one is readable by its owner alone."""
    handle, name = tempfile.mkstemp(dir=path.parent, prefix=f".{path.name}.")
    draft = Path(name)
    try:
        with os.fdopen(handle, "wb") as file:
            file.write(content)
            file.flush()
            os.fsync(handle)
        with suppress(FileNotFoundError):
            before = path.stat()
            draft.chmod(stat.S_IMODE(before.st_mode))
            # When root sets a password, the server's account must still be able to read the file.
            with suppress(PermissionError, AttributeError):
                os.chown(draft, before.st_uid, before.st_gid)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
