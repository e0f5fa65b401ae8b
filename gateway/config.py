"""The configuration file. Each table is declared by the part that uses it."""

import logging
import re
import tomllib
from pathlib import Path
from typing import Any, TypeVar

import msgspec
from msgspec import Struct, field, inspect

from core.access import Rules
from core.errors import BadValue, GatewayError, suggestion
from core.gatekeepers import Gatekeeper
from core.gatekeepers.loading import gatekeeper_class
from core.gatekeepers.rules import build_rules
from core.items import check_collection_name
from core.library import Identity
from core.limits import Limits
from core.plugins import plugin_class, plugin_names
from core.vocabularies import Vocabulary, add_vocabularies
from crosswalks.encodings import decode
from gateway import secrets
from gateway.collection_settings import CollectionSettings
from gateway.discovery.settings import DiscoverySettings
from gateway.harvesting.settings import OaiSettings
from gateway.postgresql_settings import PostgresqlSettings
from gateway.server_settings import ServerSettings
from gateway.vocabulary_settings import VocabularySettings, check_names
from gateway.web.settings import WebSettings
from protocols.z3950.settings import Z3950Settings

logger = logging.getLogger(__name__)

DEFAULT_FILE = Path("gateway.toml")

# For the keys that have a pattern, which msgspec would quote.
_EXAMPLES = {"library.admin_email": "maps@example.org", "library.base_url": "https://maps.example.org"}

T = TypeVar("T")


class ConfigError(GatewayError):
    """A configuration file that cannot be read, or that says something impossible."""


class Config(Struct, frozen=True, forbid_unknown_fields=True):
    library: Identity = field(default_factory=Identity)
    limits: Limits = field(default_factory=Limits)
    oai: OaiSettings = field(default_factory=OaiSettings)
    z3950: Z3950Settings = field(default_factory=Z3950Settings)
    collections: dict[str, CollectionSettings] = {}
    server: ServerSettings = field(default_factory=ServerSettings)
    web: WebSettings = field(default_factory=WebSettings)
    postgresql: PostgresqlSettings = field(default_factory=PostgresqlSettings)
    # A rule for each service or kind of report that has one.
    access: dict[str, str] = {}
    gatekeepers: dict[str, Gatekeeper] = {}
    vocabularies: dict[str, Vocabulary] = {}
    discovery: DiscoverySettings = field(default_factory=DiscoverySettings)

    def rules(self) -> Rules:
        guarded = {name: each.allow for name, each in self.collections.items() if each.allow is not None}
        return build_rules(self.gatekeepers, self.access, guarded)

    def collection(self, name: str) -> CollectionSettings | None:
        return next((each for key, each in self.collections.items() if key.lower() == name.lower()), None)


def read_config(path: Path | None) -> Config:
    return config_from(*config_file(path))


def config_file(path: Path | None) -> tuple[Path, bytes]:
    """With no path: `gateway.toml` if there is one, and otherwise nothing, which gives the defaults."""
    if path is None and not DEFAULT_FILE.exists():
        return DEFAULT_FILE, b""
    path = path or DEFAULT_FILE
    try:
        return path, path.read_bytes()
    except OSError as error:
        raise ConfigError(f"{path}: {error.strerror}") from error


def config_from(path: Path, content: bytes) -> Config:
    try:
        tables = toml_tables(path, content)
        folder = path.parent
        collections, gatekeepers = (_named_tables(tables, key) for key in ("collections", "gatekeepers"))
        vocabularies = _vocabularies(_named_tables(tables, "vocabularies"), folder)
        for key, rule in _convert(tables.get("access", {}), dict[str, Any], "access").items():
            _validated(rule, str, f"access.{key}")
        config = _convert(tables, Config, "", folder)
        if len({name.lower() for name in collections}) < len(collections):
            raise ConfigError("two collections have names that differ only in letter case")
        settings = {name: _collection(name, table, folder) for name, table in collections.items()}
        config = msgspec.structs.replace(
            config,
            collections=settings,
            vocabularies=vocabularies,
            server=config.server.located(folder),
            gatekeepers={name: _gatekeeper(name, table, folder) for name, table in gatekeepers.items()},
        )
        config.rules()
        if config.discovery.services and not config.library.base_url:
            raise ConfigError("discovery.services needs library.base_url, the address that they are to poll")
        return config
    except OSError as error:
        raise ConfigError(f"{path}: {error.strerror}") from error
    except GatewayError as error:
        # What it is caused by may quote a secret.
        raise ConfigError(f"{path}: {secrets.unquoted(str(error))}") from None


def toml_tables(path: Path, content: bytes) -> dict[str, Any]:
    text = decode(content, lambda kind: logger.warning("%s: %s; save it as UTF-8", path, kind))
    try:
        return tomllib.loads(re.sub(r"\r\n?", "\n", text))
    except (ValueError, RecursionError) as error:
        pasted = (
            "; it has no-break spaces or curly quotes, which TOML takes only inside text"
            if re.search("[\xa0“”]", text)
            else ""
        )
        raise ConfigError(f"not valid TOML: {error}{pasted}") from error


def _named_tables(tables: dict[str, Any], key: str) -> dict[str, dict[str, Any]]:
    named = _convert(tables.pop(key, {}), dict[str, Any], key)
    return {name: _convert(table, dict[str, Any], f"{key}.{name}") for name, table in named.items()}


def _vocabularies(tables: dict[str, dict[str, Any]], folder: Path) -> dict[str, Vocabulary]:
    """They are added at once, since other tables and mapping files may use their terms."""
    read = {
        name: _convert(table, VocabularySettings, f"vocabularies.{name}", folder).read(name, folder)
        for name, table in tables.items()
    }
    check_names(read.values())
    add_vocabularies(read.values())
    return read


def _gatekeeper(name: str, table: dict[str, Any], folder: Path) -> Gatekeeper:
    try:
        kind = gatekeeper_class(str(table.pop("type", "")).strip(), folder)
    except GatewayError as error:
        raise ConfigError(f"gatekeepers.{name}.type: {error}") from error
    return _convert(table, kind, f"gatekeepers.{name}", folder).located(folder)


def _collection(name: str, table: dict[str, Any], folder: Path) -> CollectionSettings:
    check_collection_name(name)
    kind = str(table.pop("type", "local")).lower()
    if kind not in (kinds := plugin_names("collections")):
        raise ConfigError(f"collections.{name}.type is {kind!r}; the types are {', '.join(kinds)}")
    if kind == "local" and "url" in table:
        raise ConfigError(f'collections.{name} has a url but no type; to harvest it, add type = "oai"')
    settings_type = plugin_class("collections", kind, CollectionSettings)
    return _convert(table, settings_type, f"collections.{name}", folder).located(folder)


def _convert(table: Any, kind: type[T], where: str, folder: Path = Path()) -> T:
    return _validated(_checked(table, inspect.type_info(kind), where, folder), kind, where)


def _validated(table: Any, kind: type[T], where: str) -> T:
    try:
        return msgspec.convert(table, kind)
    except (msgspec.ValidationError, BadValue) as error:
        problem, _, inner = str(error).partition(" - at `$")
        key = (where + inner.rstrip("`")).strip(".")
        if key in _EXAMPLES and "regex" in problem:
            problem = f"it must be an address such as {_EXAMPLES[key]}"
        raise ConfigError(f"{key}: {problem.replace('`object`', 'a table').replace('`', '')}") from error


def _checked(given: Any, expected: inspect.Type, where: str, folder: Path) -> Any:
    """With its secrets filled in. msgspec would refuse an unknown key too, but not name the right one."""
    kinds = expected.types if isinstance(expected, inspect.UnionType) else (expected,)
    for kind in kinds:
        if isinstance(given, list) and isinstance(kind, inspect.CollectionType):
            return [_checked(each, kind.item_type, f"{where}[{at}]", folder) for at, each in enumerate(given)]
        if isinstance(given, dict) and isinstance(kind, inspect.DictType):
            return {
                key: _checked(each, kind.value_type, f"{where}.{key}", folder) for key, each in given.items()
            }
        if isinstance(given, dict) and isinstance(kind, inspect.StructType):
            # One table at a time, so that an error from its own checks is given its name.
            return _validated(_checked_table(given, kind, where, folder), kind.cls, where)
    if isinstance(given, dict) and any(isinstance(kind, inspect.StrType) for kind in kinds):
        try:
            return secrets.referred_to(given, folder)
        except BadValue as error:
            raise ConfigError(f"{where}: {error}") from error
    if isinstance(given, str):
        (secrets.remember if where.endswith(".password") else secrets.remember_url)(given)
    return given


def _checked_table(table: dict[str, Any], kind: inspect.StructType, where: str, folder: Path) -> Any:
    known = {each.encode_name: each.type for each in kind.fields}
    checked = {}
    for key, value in table.items():
        path = f"{where}.{key}".lstrip(".")
        if key not in known:
            hint = suggestion(key.lower(), known) or (
                f"; the keys here are {', '.join(known)}. Is its [table] line missing, or behind a #?"
            )
            raise ConfigError(f"unknown key {path!r}{hint}")
        checked[key] = _checked(value, known[key], path, folder)
    return checked
