"""What a target's explain record says of it, and what is assumed where it says nothing."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field

from core.version import PRODUCT
from crosswalks.records import BrokenRecord
from crosswalks.xmltools import Element, child_text, local_name, text_of
from protocols.cql.indexes import CONTEXT_SETS
from protocols.cql.writing import STANDARD_NAMES
from protocols.outgoing.points import ASSUMED, LOCAL_NUMBER, USUAL_ABILITIES, Ability
from protocols.sru.client_replies import is_version_2, payload

VERSIONS = ("1.2", "1.1", "2.0")
USUAL_INDEXES = {
    point: STANDARD_NAMES[point]
    for point in STANDARD_NAMES
    if point in {"any", "title", "author", "subject", "isbn", "issn", "identifier", LOCAL_NUMBER, *ASSUMED}
} | {"abstract": "dc.description"}
# Tried in turn where explain names none. The empty one leaves the choice to the target.
USUAL_SCHEMAS = ("", "marcxml", "info:srw/schema/1/marcxml-v1.1", "mods", "dc", "info:srw/schema/1/dc-v1.1")

# The other names under which targets have an access point, in lower case.
_SYNONYMS = {
    "any": "cql.anywhere cql.keywords cql.anyindexes cql.allindexes bath.any srw.serverchoice",
    "title": "bath.title",
    "author": "dc.author bath.author bath.name dc.contributor",
    "subject": "bath.subject",
    "place": "geo.place geo.placekeyword gils.place",
    "abstract": "dc.description gils.abstract",
    "identifier": "bath.standardidentifier",
    LOCAL_NUMBER: "rec.identifier",
    "footprint": "gils.bounds",
}
# And what they call it in a context set of their own.
_OWN_NAMES = {
    "any": "any all anywhere keyword keywords all_for_ui",
    "title": "title",
    "author": "creator author",
    "subject": "subject subjects",
    "publisher": "publisher",
    "isbn": "isbn",
    "issn": "issn",
    "lccn": "lccn",
    LOCAL_NUMBER: "mms_id",
}
_SET_OF = {
    "cql": r"cql-context-set/1/cql",
    "dc": r"cql-context-set/1/dc-|purl\.org/dc/elements",
    "bath": r"/bath/",
    "rec": r"cql-context-set/2/rec",
    "gils": r"cql-context-set/14/gils",
    "geo": re.escape(CONTEXT_SETS["geo"]),
}
# The richest first: MARC before MODS, since only catalogues offer both, and it is what they hold.
_READABLE = (
    r"(?<!uni)(?<!dan)(?<!inter)(?<!rus)marc-?(21|xml)|usmarc|^marc$",
    r"19139|/gmd",
    r"fgdc|csdgm",
    r"mods",
    r"datacite",
    r"opac",
    r"(^|[^a-z])dc($|[^a-z])|dublin",
)
_WORD = re.compile(r"[^\s()/<>=\"]+")


@dataclass(frozen=True)
class Explained:
    version: str = VERSIONS[0]
    title: str = ""
    # It lists its indexes.
    is_informative: bool = False
    is_gateway: bool = False
    indexes: dict[str, str] = field(default_factory=USUAL_INDEXES.copy)
    sortable: frozenset[str] = frozenset()
    abilities: frozenset[Ability] = USUAL_ABILITIES
    has_adj: bool = False
    schemas: tuple[str, ...] = USUAL_SCHEMAS
    page_records: int | None = None


def read_explain(root: Element) -> Explained:
    version = child_text(root, "version")
    if version not in VERSIONS:
        version = "2.0" if is_version_2(root) else VERSIONS[0]
    record = _zeerex(root)
    if record is None:
        return Explained(version)
    supported = {(each.get("type", ""), text_of(each).lower()) for each in record.iter("{*}supports")}
    listed = dict(_indexes(record))
    indexes = {
        point: name
        for point in STANDARD_NAMES
        if (name := _index_for(point, {k: v[0] for k, v in listed.items()}))
    }
    is_gateway = any(each.get("identifier") == PRODUCT for each in record.iter("{*}implementation"))
    limits = (text_of(each) for each in record.iter("{*}setting") if each.get("type") == "maximumRecords")
    return Explained(
        version,
        text_of(record.find("{*}databaseInfo/{*}title")),
        bool(indexes),
        is_gateway,
        # Every target has the server's choice, whether it says so or not.
        {"any": STANDARD_NAMES["any"]} | indexes if indexes else USUAL_INDEXES.copy(),
        frozenset(name.lower() for name, sorts in listed.values() if sorts),
        frozenset(Ability) if is_gateway else _abilities(supported),
        version != "1.1" and ("relation", "adj") in supported,
        (*_schemas(record), *USUAL_SCHEMAS),
        next((int(each) for each in limits if re.fullmatch(r"[1-9][0-9]{0,8}", each)), None),
    )


def _zeerex(root: Element) -> Element | None:
    if local_name(root) == "explain":
        return root
    with suppress(BrokenRecord):
        return next(map(payload, root.iterfind("{*}record")), None)
    return None


def _indexes(record: Element) -> Iterator[tuple[str, tuple[str, bool]]]:
    """By its name under the usual prefix: its name under the target's own, and whether it sorts."""
    usual = {
        each.get("name", ""): prefix
        for each in record.iterfind("{*}indexInfo/{*}set")
        for prefix, pattern in _SET_OF.items()
        if re.search(pattern, each.get("identifier", ""))
    }
    for index in record.iterfind("{*}indexInfo/{*}index"):
        for name in index.iterfind("{*}map/{*}name") if index.get("search") != "false" else ():
            prefix, base = name.get("set", ""), text_of(name)
            written = f"{prefix}.{base}" if prefix and not base.startswith(f"{prefix}.") else base
            if _WORD.fullmatch(written):
                key = usual[prefix] + written.removeprefix(prefix) if prefix and prefix in usual else written
                yield key.lower(), (written, index.get("sort") == "true")


def _index_for(point: str, listed: dict[str, str]) -> str:
    for name in (STANDARD_NAMES[point].lower(), *_SYNONYMS.get(point, "").split()):
        if name in listed:
            return listed[name]
    own = _OWN_NAMES.get(point, "").split()
    return next((listed[key] for name in own for key in listed if key.rpartition(".")[2] == name), "")


def _abilities(supported: set[tuple[str, str]]) -> frozenset[Ability]:
    kinds, abilities = {kind for kind, _ in supported}, set(USUAL_ABILITIES)
    if {("maskingCharacter", "*"), ("maskingCharacter", "?")} <= supported:
        abilities |= {Ability.MASKS, Ability.LEFT_TRUNCATION}
    if "anchoring" in kinds:
        abilities |= {Ability.FIRST_IN_FIELD, Ability.WHOLE_FIELD}
    if "proximity" in kinds:
        abilities.add(Ability.PROXIMITY)
    if {("relation", "<="), ("relation", ">=")} <= supported:
        abilities.add(Ability.RANGES)
    return frozenset(abilities)


def _schemas(record: Element) -> list[str]:
    offered = [
        (each.get("name", ""), each.get("identifier", ""))
        for each in record.iterfind("{*}schemaInfo/{*}schema")
        if each.get("retrieve") != "false"
    ]
    return [
        name or identifier
        for pattern in _READABLE
        for name, identifier in offered
        if any(re.search(pattern, each, re.IGNORECASE) for each in (name, identifier))
    ]
