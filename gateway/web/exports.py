"""A search in the query languages of other clients, and records as files."""

import asyncio
import logging
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from urllib.parse import urlencode

from aiohttp import hdrs, web
from lxml import etree

from core.access import Service, View
from core.errors import GatewayError, Unavailable
from core.items import Item
from core.query import Query, TextConstraint, all_of
from core.remote.reading import Surrogate
from core.search import Search
from core.words import fold
from crosswalks.formats import Writer, formats, writer_for
from crosswalks.records import BrokenRecord
from gateway.web.asking import asked_in
from gateway.web.visits import Visit

logger = logging.getLogger(__name__)

_BATCH = 200
_SYNTAXES = {b"<": "application/xml", b"{": "application/json"}


def writable() -> dict[str, str]:
    """Titles by name."""
    found = {each.name: each.title for each in formats().values() if each.writer}
    return dict(sorted((found | {"csv": "CSV"}).items(), key=lambda pair: pair[1].lower()))


async def languages(visit: Visit) -> web.Response:
    from protocols.adl.query_writer import write_search
    from protocols.cql.writing import as_cql
    from protocols.z3950.client.queries import gateway_pqf

    asked = await asked_in(visit)
    search = asked.sound_search()
    if not asked.parameters.get("collection"):
        search = replace(search, collections=())
    writers: dict[str, Callable[[Search], str]] = {
        "PQF": lambda each: gateway_pqf(each.query),
        "CQL": lambda each: as_cql(each.query, each.sort),
        "ADL XML": lambda each: etree.tostring(write_search(each), encoding="unicode", pretty_print=True),
    }
    written, refused = {}, {}
    for name, write in writers.items():
        try:
            written[name] = write(search).strip()
        except (GatewayError, ValueError) as error:
            refused[name] = str(error)
            with suppress(GatewayError, ValueError):
                written[name] = write(replace(search, query=all_of(map(_as_phrase, asked.parts)))).strip()
    databases = ",".join(search.collections)
    sru = f"/sru{'/' * bool(databases)}{databases}?{urlencode({'query': written.get('CQL', '')})}"
    return await visit.page(
        "languages",
        asked=asked,
        written=written,
        refused=refused,
        databases=databases or "Default",
        sru=sru,
        formats=writable(),
    )


def _as_phrase(part: Query) -> Query:
    """A facet asks for a whole heading, which ADL's language cannot."""
    if isinstance(part, TextConstraint):
        return replace(part, at_start=False, at_end=False, roles=frozenset())
    return part


async def search_file(visit: Visit) -> web.StreamResponse:
    library, caller = visit.library, visit.caller
    name = visit.parameters.get("as") or "geojson"
    writer = writer_for(name)
    results = await library.search(caller, (await asked_in(visit)).sound_search())
    library.limits.check("kept_hits", results.size, "the number of records to download")
    # A file has no place to say that it is short, so all that can be refused is refused first.
    for outcome in results.outcomes:
        if outcome.error:
            raise Unavailable(f"{outcome.collection} did not answer: {outcome.error}")
        if outcome.total:
            await library.require(caller, Service.READ, outcome.collection, [View.FULL])
    response = web.StreamResponse(
        headers=_attachment("search", name, writer.media_type) | visit.security_headers
    )
    if visit.request.method == hdrs.METH_HEAD:
        return response
    response.enable_compression()
    batch, before = min(_BATCH, library.limits.page_records), b""
    items = await library.read(caller, results, 0, batch)
    await response.prepare(visit.request)
    await response.write(writer.head)
    try:
        for start in range(batch, results.size + batch, batch):
            if records := await asyncio.to_thread(_records, writer, items):
                await response.write(before + writer.separator.join(records))
                before = writer.separator
            items = await library.read(caller, results, start, batch)
        for error in results.failures.values():
            raise error
    except GatewayError as error:
        logger.warning("a download was broken off: %s", error)
        if visit.request.transport:
            # The browser then reports a failed download, rather than keep a part as if it were whole.
            visit.request.transport.abort()
        return response
    await response.write(writer.tail)
    return response


def _records(writer: Writer, items: Sequence[Item]) -> list[bytes]:
    records = []
    for item in items:
        if isinstance(item, Surrogate):
            raise item.error
        try:
            records += [] if item.deleted else [writer.record(item)]
        except BrokenRecord as error:
            logger.warning("%s is left out of a download: %s", item.id, error)
    return records


async def item_file(visit: Visit, identifier: str, name: str) -> web.Response:
    item = await visit.library.item(visit.caller, identifier, [View.FULL])
    if name == "source" and item.source:
        name, body = item.source.format, item.source.data
        media_type = _SYNTAXES.get(body.lstrip()[:1], "application/octet-stream")
    else:
        writer = writer_for(name)
        body = b"".join(writer.file([await asyncio.to_thread(writer.record, item)]))
        media_type = writer.media_type
    return web.Response(body=body, headers=_attachment(item.id, name, media_type))


def _attachment(stem: str, format_name: str, media_type: str) -> dict[str, str]:
    by_syntax = (each for each in ("xml", "ndjson", "json") if media_type.endswith(each))
    suffix = next(by_syntax, "") if format_name != "geojson" else ""
    suffix = f"{format_name}.{suffix}" if suffix else "mrc" if format_name == "marc" else format_name
    name = re.sub(r"[^a-z0-9.]+", "-", f"{fold(stem)[:80]}.{suffix}")
    kind = f"{media_type}; charset=utf-8" if media_type.startswith("text/") else media_type
    return {hdrs.CONTENT_TYPE: kind, hdrs.CONTENT_DISPOSITION: f'attachment; filename="{name}"'}
