"""Settings that are kept in the environment or in files of their own, and kept out of messages."""

import os
import re
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from core.errors import BadValue
from crosswalks.encodings import decode

_FORMS = '{ env = "VARIABLE" } or { file = "PATH" }'
_LARGEST_FILE = 65_536
# A shorter one would be met with in other text, and the gaps would give it away.
_SHORTEST_HIDDEN = 8
_PASSWORD_IN_URL = re.compile(r"://[^:/@]*:(.*)@|[?&](?:ssl)?password=([^&]*)")

# The whole process has one log, and so one list of what must stay out of it.
_known: set[str] = set()


def referred_to(reference: dict[str, Any], folder: Path) -> str:
    """The text that a table stands for. No error quotes the table, in case it holds the secret itself."""
    match list(reference.items()):
        case [("env", str(name))] if name:
            value = from_variable(name)
        case [("file", str(name))] if name and "\0" not in name:
            value = from_file(_located(name, folder))
        case _:
            raise BadValue(f"Expected text, or {_FORMS}")
    if "://" in value:
        remember_url(value)
    else:
        remember(value)
    return value


def from_variable(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", name):
        raise BadValue("env is the bare name of a variable, such as UNION_PASSWORD, with no $")
    if not (value := os.environ.get(name)):
        raise BadValue(f"the environment variable {name} is {'not set' if value is None else 'empty'}")
    if re.search("[\ud800-\udfff]", value):
        raise BadValue(f"the environment variable {name} is not UTF-8")
    return value


def from_file(path: Path) -> str:
    def refuse_guess(kind: str) -> None:
        raise BadValue(f"the file {path} is not UTF-8")

    try:
        with path.open("rb") as file:
            content = file.read(_LARGEST_FILE + 1)
    except OSError as error:
        raise BadValue(f"the file {path} cannot be read: {error.strerror}") from None
    if len(content) > _LARGEST_FILE:
        raise BadValue(f"the file {path} has more than {_LARGEST_FILE:,} bytes")
    # Editors and `echo` end the line. Spaces may be part of a password.
    if not (value := decode(content, refuse_guess).strip("\r\n")):
        raise BadValue(f"the file {path} is empty")
    if re.search("[\r\n]", value):
        raise BadValue(f"the file {path} has several lines; it is to hold the value alone")
    return value


def remember(secret: str) -> None:
    if len(secret) >= _SHORTEST_HIDDEN:
        _known.update((secret, repr(secret)[1:-1]))


def remember_url(url: str) -> None:
    """Its password. The rest is an address, which reports show."""
    for found in _PASSWORD_IN_URL.finditer(url):
        remember(written := found[1] or found[2] or "")
        remember(unquote(written))


def hidden(text: str) -> str:
    """For text that we did not word, such as a plug-in's exception."""
    for secret in sorted(_known, key=len, reverse=True):
        if secret in text:
            text = re.sub(rf"(?<![^\W_]){re.escape(secret)}(?![^\W_])", "***", text)
    return text


def unquoted(complaint: str) -> str:
    """As `hidden`, and with no part of a secret in quotes either: a check may quote what it stopped at."""

    def shown(quoted: re.Match[str]) -> str:
        return "'***'" if any(quoted[2].lower() in each.lower() for each in _known) else quoted[0]

    return re.sub(r"(?<!\w)(['\"])(.{2,}?)\1(?!\w)", shown, hidden(complaint))


def _located(name: str, folder: Path) -> Path:
    """systemd gives each unit its credentials in another folder, so one path could not serve them all."""
    credentials = os.environ.get("CREDENTIALS_DIRECTORY")
    return Path(credentials, name) if credentials and Path(credentials, name).exists() else folder / name
