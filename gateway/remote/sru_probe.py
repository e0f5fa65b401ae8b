"""What an SRU target can do: what its explain record says, or else what trials show."""

from dataclasses import replace
from typing import Any

from core.errors import GatewayError
from gateway.collection_settings import Probed
from gateway.remote import trials
from protocols.cql.writing import STANDARD_NAMES
from protocols.outgoing.points import ALL_RECORDS, ASSUMED, FOOTPRINT, USUAL_ABILITIES, Ability
from protocols.sru.client import SruTarget
from protocols.sru.client_explain import USUAL_INDEXES

_UNTRIED = ("scale", "time-period")
_NO_SUCH_INDEX = "dc.noSuchIndex"


async def probe(target: SruTarget) -> Probed:
    """Of a target that has been prepared."""
    explained = target.explained
    table: dict[str, Any] = {"url": target.url}
    findings = [
        ("Explain", explained.title or "untitled" if explained.is_informative else "lists no indexes")
    ]
    if await trials.hits(target, trials.search_of("title")) is None:
        await trials.tried(target, trials.search_of("any"))
    indexes = {} if explained.is_informative else await _indexes(target)
    query = await trials.fruitful(target)
    items = await trials.sample(target, query) if query else []
    if query and not items:
        _, [first, *_] = await trials.tried(target, query, 1)
        raise GatewayError(f"it finds records, but gives them in no schema that can be read: {first}")
    supported = set(explained.abilities)
    if items and not explained.is_gateway:
        target.adopt(
            explained, replace(target.overrides, abilities=frozenset(Ability), schema=target.schemas[0])
        )
        supported = await trials.abilities(target, items) or supported
        if supported not in (USUAL_ABILITIES, explained.abilities):
            table["supports"] = [each.value for each in Ability if each in supported]
    if items and target.schemas[0]:
        table["schema"] = target.schemas[0]
    if target.version != explained.version:
        table["version"] = target.version
    if indexes:
        table["indexes"] = indexes
    return Probed(
        [
            ("Protocol", f"SRU {target.version}"),
            *findings,
            ("Searches", trials.listed(f"{point} ({name})" for point, name in target.writer.indexes.items())),
            ("Supports", trials.listed(each for each in Ability if each in supported)),
            ("Schema", target.schemas[0] or "its default"),
            ("Page", f"{target.page_records:,} records"),
            ("Sample", trials.described(items)),
        ],
        table,
    )


async def _indexes(target: SruTarget) -> dict[str, str]:
    """Those that differ from what is assumed of a target without explain."""
    usual = target.overrides
    target.adopt(target.explained, replace(usual, indexes={"title": _NO_SUCH_INDEX}))
    changes: dict[str, str] = {}
    if await trials.hits(target, trials.search_of("title")) is None:
        candidates = {point: name for point, name in STANDARD_NAMES.items() if point not in _UNTRIED}
        target.adopt(target.explained, replace(usual, indexes=candidates | USUAL_INDEXES))
        for point, name in (candidates | USUAL_INDEXES).items():
            count = await trials.hits(target, trials.search_of(point))
            works = bool(count) if point in (ALL_RECORDS, FOOTPRINT) else count is not None
            if works != (point in USUAL_INDEXES) or (works and point in ASSUMED):
                changes[point] = name if works else ""
    target.adopt(target.explained, replace(usual, indexes=changes))
    return changes
