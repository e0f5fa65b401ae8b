"""Finds out which type of collection is at an address, and writes its configuration."""

import json
import re
import secrets
from collections.abc import Mapping
from typing import Any
from urllib.parse import urlsplit

from core.errors import BadValue
from core.items import check_collection_name
from core.plugins import plugin_class, plugin_names
from gateway.collection_settings import CollectionSettings, Probed, Surroundings
from gateway.config import Config
from protocols.credentials import split_credentials

OAI = "oai"
_ON_THE_WEB = (OAI, "adl", "sru", "sdlip")
_BUILT_IN = (*_ON_THE_WEB, "z3950", "sql", "local")
_BY_SCHEME = {
    r"https?": _ON_THE_WEB,
    r"z39\.?50.*|tcp|ssl|tls|": ("z3950",),
    r"sdlip|dasl": ("sdlip",),
    r"(sqlite|postgres(ql)?)(\+.*)?": ("sql",),
}
_SIGNS = {OAI: r"oai|verb=", "sru": r"sr[uw]\b|operation=|query=", "sdlip": r"sdlip", "adl": r"/adl\b"}


def types_to_try(url: str) -> list[str]:
    """The likeliest first. A site's own types come last, whatever the scheme."""
    written = re.match(r"(tcp|ssl|tls|dasl|sqlite|[a-z][a-z0-9+.\-]*(?=://)):", url.strip().lower())
    scheme = written[1] if written else ""
    kinds = next((kinds for pattern, kinds in _BY_SCHEME.items() if re.fullmatch(pattern, scheme)), ())
    path = split_credentials(url)[0].lower().partition("//")[2].partition("/")[2]
    likeliest = sorted(kinds, key=lambda kind: not re.search(_SIGNS.get(kind, ""), f"/{path}"))
    return [*likeliest, *(each for each in plugin_names("collections") if each not in _BUILT_IN)]


async def probe_as(kind: str, url: str, config: Config) -> Probed | None:
    # A probe is no library, and must not be taken for a loop by the one that it probes.
    surroundings = Surroundings(secrets.token_hex(8), config.library, config.limits)
    return await plugin_class("collections", kind, CollectionSettings).probe(url, surroundings)


def configuration(kind: str, table: Mapping[str, Any], given_url: str) -> str:
    """A `[collections.NAME]` table in TOML. A password is left for its owner to fill in."""
    table = {"type": kind, **table}
    has_password = bool(table.pop("password", ""))
    if kind != "sql" and (credentials := split_credentials(given_url)[1]):
        table["url"] = split_credentials(table["url"])[0]
        table.setdefault("user", credentials.user)
        has_password = has_password or bool(credentials.password)
    lines = [f"[collections.{_key(_name_for(table))}]"]
    lines += [f"{_key(key)} = {_value(value)}" for key, value in table.items()]
    return "\n".join([*lines, *(['# password = "..."'] if has_password else [])]) + "\n"


def _name_for(table: Mapping[str, Any]) -> str:
    parts = urlsplit(url if "//" in (url := str(table.get("url", ""))) else f"//{url}")
    last = parts.path.rstrip("/").rpartition("/")[2].partition(".")[0]
    labels = (each for each in (parts.hostname or "").split(".") if each != "www" and each[:1].isalpha())
    for candidate in (table.get("collection", ""), last, *labels):
        name = re.sub(r"[^a-z0-9_]+", "-", str(candidate).lower()).strip("-_")
        try:
            if name not in _BUILT_IN:
                return check_collection_name(name)
        except BadValue:
            continue
    return "remote"


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_\-]+", key) else _value(key)


def _value(value: object) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_key(key)} = {_value(each)}" for key, each in value.items()) + " }"
    if isinstance(value, list | tuple | set | frozenset):
        listed = value if isinstance(value, list | tuple) else sorted(value)
        return f"[{', '.join(map(_value, listed))}]"
    # JSON's escapes are TOML's too, but it leaves these controls as they are.
    return re.sub(
        r"[\x7f-\x9f]", lambda found: f"\\u{ord(found[0]):04x}", json.dumps(value, ensure_ascii=False)
    )
