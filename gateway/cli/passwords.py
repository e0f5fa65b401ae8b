"""`adl-gateway password`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from core.errors import BadValue, GatewayError, suggestion
from core.gatekeepers.password import Password
from core.gatekeepers.password_files import check_user, read_entries, secret, write_entry
from gateway.cli import options
from gateway.cli.output import say
from gateway.config import Config, read_config


def password(
    names: Annotated[
        list[str],
        typer.Argument(
            metavar="[WHERE] USER",
            help="WHERE is a password gatekeeper or a file. Leave it out if one file is configured.",
        ),
    ],
    delete: Annotated[bool, typer.Option("--delete", help="Remove the user.")] = False,
    config: options.ConfigFile = None,
) -> None:
    """Set a user's password. It is asked for, or read from standard input."""
    settings = read_config(config)
    with options.as_wrong_use():
        if len(names) > 2:
            raise BadValue("a password is not taken as an argument, where others could see it; pipe it in")
        user = check_user(names[-1])
        path = _file(settings, names[0] if len(names) > 1 else "")
    if not path.parent.is_dir():
        raise GatewayError(f"there is no folder {path.parent}")
    if path.exists() and read_entries(path).is_other_file:
        raise GatewayError(f"{path} is not a password file, and is left as it is")
    if delete:
        if not write_entry(path, user, None):
            raise GatewayError(f"there is no user {user!r} in {path}")
        say(f"removed {user} from {path}")
        return
    from argon2 import PasswordHasher

    was_there = write_entry(path, user, PasswordHasher().hash(secret(_typed())))
    say(f"changed the password of {user} in {path}" if was_there else f"added {user} to {path}")
    for fault in read_entries(path).faults:
        say(f"warning: {fault}")


def _file(config: Config, where: str) -> Path:
    files = {
        name.lower(): each.file for name, each in config.gatekeepers.items() if isinstance(each, Password)
    }
    if where.lower() in files:
        return Path(files[where.lower()])
    if not where and len(set(files.values())) == 1:
        return Path(next(iter(files.values())))
    known = f"; the password gatekeepers are {', '.join(files)}" if files else ""
    if not where:
        raise BadValue(f"name a password gatekeeper or a file before the user{known}")
    # A bare word is not made a file: it may be a misspelling, or a user followed by a password.
    if where.isalnum() and not Path(where).is_file():
        hint = suggestion(where.lower(), files) or known or f"; for a new file, write ./{where}"
        raise BadValue(f"{where!r} is neither a password gatekeeper nor a file{hint}")
    return Path(where)


def _typed() -> str:
    from protocols.http import lenient_text

    if sys.stdin.isatty():
        return str(typer.prompt("Password", hide_input=True, confirmation_prompt=True, err=True))
    if given := lenient_text(sys.stdin.buffer.readline()).lstrip("\ufeff").rstrip("\r\n"):
        return given
    raise GatewayError("standard input holds no password")
