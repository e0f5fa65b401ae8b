"""What a Z39.50 target can do, found by trying."""

import re
from dataclasses import replace
from typing import Any

from core.errors import GatewayError
from core.items import Item
from core.matching import matches
from core.query import Query
from gateway.collection_settings import Probed
from gateway.remote import trials
from protocols.outgoing.points import ALL_RECORDS, ASSUMED, FOOTPRINT, USUAL_ABILITIES, Ability
from protocols.z3950.client.queries import STANDARD_ATTRIBUTES, USUAL_ATTRIBUTES
from protocols.z3950.client.records import SYNTAXES
from protocols.z3950.client.target import Z3950Target
from protocols.z3950.messages import Option, is_set

# For targets that insist on more than a use attribute: Evergreen's habit, and the Bath Profile's.
_ADDITIONS = ("", " 4=6", " 4=2", " 2=3 3=3 4=2 5=100 6=1")
_OTHER_USES = {
    "any": ("1=1035", "1=1017"),
    "author": ("1=1", "1=1004", "1=1005"),
    "subject": ("1=2002",),
    "personal-name": ("1=1",),
    "publication-date": ("1=30",),
    ALL_RECORDS: ("1=_ALLRECORDS 2=103", "1=1016 4=103"),
}
_NO_SUCH_USE = "1=9876"
_ELEMENT_SETS = ("F", "", "marcxml")
_QUERY_ENCODINGS = ("utf-8", "marc-8", "iso-8859-1", "iso-5426", "windows-1250", "windows-1251", "koi8-r")
_ACCENTED = ("méxico", "études", "für", "república")
# An accent of ISO 5426 inside a word. In MARC-8 and in the Western code pages these bytes are seldom there.
_ISO_5426 = re.compile(rb"[A-Za-z][\xc1-\xc4\xc8\xc9\xcf\xd0][a-z]")


async def probe(target: Z3950Target) -> Probed:
    """Of a target that has been prepared."""
    welcome = target.welcome
    assert welcome is not None
    table: dict[str, Any] = {"url": str(target.access.address)}
    services = (each.name.lower().replace("_", " ") for each in Option if is_set(welcome.options, each))
    findings = [
        ("Protocol", f"Z39.50 version {welcome.version}"),
        ("Server", target.access.message(welcome.product) or "not stated"),
        ("Services", trials.listed(services)),
    ]
    target.adopt(replace(target.habits, abilities=frozenset(Ability), geo=True, piggyback=False))
    addition = await _addition(target)
    if not target.is_gateway:
        findings += await _attributes(target, addition, table)
    query = await trials.fruitful(target)
    items = await _syntaxes(target, query, table, findings) if query else []
    if items and not target.is_gateway:
        findings += await _encodings(target, items, table)
        supported = await trials.abilities(target, items)
        if not table.get("geo"):
            supported.discard(Ability.POLYGONS)
        if supported and supported != USUAL_ABILITIES:
            table["supports"] = [each.value for each in Ability if each in supported]
        findings.append(("Supports", trials.listed(each for each in Ability if each in supported)))
    if target.is_gateway:
        findings.append(("Searches", "all, with GEO: it is a gateway like this one"))
    if "attributes" in table:
        table["attributes"] = table.pop("attributes")
    return Probed([*findings, ("Sample", trials.described(items))], table)


async def _hits(target: Z3950Target, point: str, attributes: str) -> int | None:
    habits = target.habits
    target.adopt(replace(habits, attributes={point: attributes}))
    try:
        return await trials.hits(target, trials.search_of(point))
    finally:
        target.adopt(habits)


async def _addition(target: Z3950Target) -> str:
    """Raises the refusal of the plainest search if no other fares better, as with an unknown database."""
    for addition in _ADDITIONS:
        for point in ("title", "any"):
            if await _hits(target, point, USUAL_ATTRIBUTES[point] + addition) is not None:
                return addition
    await trials.tried(target, trials.search_of("title"))
    raise GatewayError("it refuses some searches and then takes the same ones")


async def _attributes(target: Z3950Target, addition: str, table: dict[str, Any]) -> list[tuple[str, str]]:
    if await _hits(target, "title", _NO_SUCH_USE + addition) is not None:
        if addition:
            table["attributes"] = {point: each + addition for point, each in USUAL_ATTRIBUTES.items()}
        target.adopt(replace(target.habits, attributes=table.get("attributes", {})))
        return [("Attributes", "it takes even one that does not exist, so trials tell nothing")]
    found = dict.fromkeys(STANDARD_ATTRIBUTES, "")
    for point, standard in STANDARD_ATTRIBUTES.items():
        is_all = point == ALL_RECORDS
        for each in (standard, *_OTHER_USES.get(point, ())):
            written = each if is_all else each + addition
            count = await _hits(target, point, written)
            if count is not None and (count or not is_all):
                found[point] = written
                break
    table["attributes"] = {
        point: each
        for point, each in found.items()
        if each != USUAL_ATTRIBUTES.get(point, "") or (each and point in ASSUMED)
    }
    target.adopt(replace(target.habits, attributes=found))
    if has_geo := bool(await trials.hits(target, trials.search_of(FOOTPRINT))):
        table["geo"] = True
    return [
        ("Searches", trials.listed(point for point, each in found.items() if each)),
        ("Refuses", trials.listed(point for point, each in found.items() if not each)),
        ("GEO", "yes" if has_geo else "no: places are tested here, on the hits of a query's other parts"),
    ]


async def _syntaxes(
    target: Z3950Target, query: Query, table: dict[str, Any], findings: list[tuple[str, str]]
) -> list[Item]:
    """Chooses the first that can be read, and gives its sample."""
    habits, working = target.habits, {}
    for name, syntax in SYNTAXES.items():
        for element_set in _ELEMENT_SETS if name != "unimarc" else ():
            target.adopt(replace(habits, syntax=syntax, element_set=element_set))
            if items := await trials.sample(target, query):
                working[name] = (target.habits, items)
                break
    findings.append(("Syntaxes", trials.listed(working)))
    if not working:
        raise GatewayError("it finds records, but gives them in no syntax that can be read without a mapping")
    name = "xml" if table.get("geo") and "xml" in working else next(iter(working))
    chosen, items = working[name]
    target.adopt(replace(chosen, piggyback=True))
    if not await trials.sample(target, query):
        table["piggyback"] = False
    target.adopt(chosen)
    table |= {"syntax": name} if name != "marc21" else {}
    table |= {"element_set": chosen.element_set} if chosen.element_set != "F" else {}
    return items


async def _encodings(target: Z3950Target, items: list[Item], table: dict[str, Any]) -> list[tuple[str, str]]:
    known = [*items]
    for word in trials.WORDS[1:]:
        known += await trials.sample(target, trials.search_of("title", word))
    raw = [each.source.data for each in known if each.source and each.source.format == "marc"]
    if sum(len(_ISO_5426.findall(each)) for each in raw if not _is_utf_8(each)) > 1:
        table["record_encoding"] = "iso-5426"
        target.adopt(replace(target.habits, record_encoding="iso-5426"))
        known = []
    words = (word for each in known for word in re.findall(r"\w{3,}", each.title) if not word.isascii())
    encoding = await _query_encoding(target, [*list(dict.fromkeys(words))[:3], *_ACCENTED])
    if encoding not in ("", "utf-8"):
        table["query_encoding"] = encoding
    negotiated = "UTF-8 was negotiated; " if target.welcome and target.welcome.has_utf_8 else ""
    return [
        ("Query encoding", negotiated + (encoding or "no accented word was found in any encoding")),
        ("Record encoding", table.get("record_encoding", "recognised in each record")),
    ]


def _is_utf_8(data: bytes) -> bool:
    return data.decode("utf-8", "ignore").encode() == data


async def _query_encoding(target: Z3950Target, words: list[str]) -> str:
    """One in which a word finds records that have it. In a wrong one its pieces may find others."""
    habits = target.habits
    try:
        for word in words:
            query = trials.search_of("title", word)
            for encoding in _QUERY_ENCODINGS:
                target.adopt(replace(habits, query_encoding=encoding))
                if any(matches(query, each) for each in await trials.sample(target, query)):
                    return encoding
        return ""
    finally:
        target.adopt(habits)
