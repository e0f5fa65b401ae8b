"""The Present service: as many of the wanted records as fit in one message."""

import asyncio
import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from core.errors import AccessDenied, Unavailable
from core.items import Item
from core.remote.reading import Surrogate
from crosswalks.records import BrokenRecord
from protocols.z3950.codec import encode_part, encode_record
from protocols.z3950.context import Context
from protocols.z3950.diagnostics import Bib1, Refusal
from protocols.z3950.messages import (
    NamedRecord,
    PresentRequest,
    PresentResponse,
    PresentStatus,
    Range,
    RecordOrDiagnostic,
)
from protocols.z3950.negotiation import Agreement
from protocols.z3950.records import Wish
from protocols.z3950.result_sets import NamedSet

logger = logging.getLogger(__name__)

_ITEMS_PER_READ = 100
# A screenful of ordinary records is written sooner than a thread could be woken.
_QUICK_ITEMS, _QUICK_BYTES = 20, 100_000


@dataclass
class Page:
    records: list[bytes]
    next_position: int
    status: PresentStatus = PresentStatus.SUCCESS
    refusal: Refusal | None = None
    size: int = 0


async def present(context: Context, request: PresentRequest) -> PresentResponse:
    named = context.sets.get(request.set_name)
    wish = Wish.of(request.syntax, request.elements, request.composition, context.agreement, geo=named.geo)
    ranges = [Range(request.start, request.count), *request.more_ranges]
    for each in ranges:
        if each.count < 0 or (each.count and not 1 <= each.start <= named.results.size):
            if each.count > 0 and each.start > 0 and (lost := _lost(named)):
                raise Refusal(Bib1.PRESENT_OUT_OF_RANGE, f"{each.start}; {lost}")
            raise Refusal(Bib1.PRESENT_OUT_OF_RANGE, each.start if each.count > 0 else each.count)
    page = await read_page(context, named, ranges, wish)
    return PresentResponse(len(page.records), page.next_position, page.status, page.records or None)


def failed(context: Context, refusal: Refusal) -> PresentResponse:
    return PresentResponse(1, 0, PresentStatus.FAILURE, diagnostic=context.agreement.diagnostic(refusal))


async def read_page(
    context: Context, named: NamedSet, ranges: Sequence[Range], wish: Wish, *, piggybacked: bool = False
) -> Page:
    """A range that runs past the last record gives those that there are."""
    library, hits = context.library, named.results.size
    spans = [range(each.start, min(each.start + each.count, hits + 1)) for each in ranges if each.count]
    # Only a record that is asked for alone may be larger than a message.
    alone = not piggybacked and sum(map(len, spans)) == 1
    page = Page([], ranges[0].start)
    for batch in _batches(spans):
        count = min(len(batch), library.limits.page_records - len(page.records))
        try:
            items = await library.read(context.caller, named.results, batch.start - 1, count, in_part=True)
        except Unavailable:
            if not page.records:
                raise
            page.status = PresentStatus.SERVER_LIMIT
            break
        page.next_position = batch.start
        if _is_quick(items):
            _fill(page, items, wish, context.agreement, alone)
        else:
            await asyncio.to_thread(_fill, page, items, wish, context.agreement, alone)
        if page.status is PresentStatus.SUCCESS and len(items) < len(batch):
            page.status = PresentStatus.SERVER_LIMIT
        if page.status is not PresentStatus.SUCCESS:
            break
    if not 1 <= page.next_position <= named.results.size:
        page.next_position = 0
    return page


def _lost(named: NamedSet) -> str:
    """Why the set has fewer records than its search said."""
    broken = (each for each in named.results.outcomes if each.hits and each.error)
    return "; ".join(f"{each.collection}: {each.error}" for each in broken)


def _batches(spans: list[range]) -> Iterator[range]:
    return (span[at : at + _ITEMS_PER_READ] for span in spans for at in range(0, len(span), _ITEMS_PER_READ))


def _is_quick(items: list[Item]) -> bool:
    size = sum(len(item.source.data) for item in items if item.source)
    return len(items) <= _QUICK_ITEMS and size <= _QUICK_BYTES


def _fill(page: Page, items: list[Item], wish: Wish, agreement: Agreement, alone: bool) -> None:
    for item in items:
        encoded, size = _named_record(item, wish, agreement, alone)
        if page.records and page.size + size > agreement.message_size:
            page.status = PresentStatus.MESSAGE_FULL
            return
        page.records.append(encoded)
        page.size += size
        page.next_position += 1


def _named_record(item: Item, wish: Wish, agreement: Agreement, alone: bool) -> tuple[bytes, int]:
    """The record or a diagnostic in its place, and the size that counts towards the message's."""
    database = item.collection.encode()
    try:
        if isinstance(item, Surrogate):
            if isinstance(item.error, AccessDenied):
                raise Refusal(Bib1.ACCESS_DENIED, item.collection)
            raise Refusal(Bib1.ERROR_IN_PRESENTING, f"{item.collection}: {item.error}")
        if item.deleted:
            raise Refusal(Bib1.RECORD_DELETED, item.id)
        record = wish.record(item)
        size = len(record.octets or record.value or b"")
        if size > agreement.record_size:
            raise Refusal(Bib1.RECORD_EXCEEDS_RECORD_SIZE, size)
        if size > agreement.message_size and not alone:
            raise Refusal(Bib1.RECORD_EXCEEDS_MESSAGE_SIZE, size)
        return encode_record(database, record), size
    except Refusal as error:
        # Its traceback would make a cycle that keeps the result set, and so its targets' searches, alive.
        refusal = error.with_traceback(None)
    except BrokenRecord as error:
        refusal = Refusal(Bib1.NOT_IN_THIS_SYNTAX, f"{item.id}: {error}")
    except Exception:
        logger.exception("writing %s failed", item.id)
        refusal = Refusal(Bib1.ERROR_IN_PRESENTING, item.id)
    content = RecordOrDiagnostic(diagnostic=agreement.diagnostic(refusal))
    encoded = encode_part(NamedRecord(content, database))
    return encoded, len(encoded)
