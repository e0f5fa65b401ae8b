"""The Scan service: a stretch of an index's words, headings or identifiers, with counts."""

from bisect import bisect
from itertools import accumulate

from core.listing import Scan
from protocols.term_kinds import Kind
from protocols.z3950 import oids
from protocols.z3950.attributes import (
    Condition,
    Rel,
    Structure,
    Trunc,
    Type,
    check_attribute_set,
    read_condition,
)
from protocols.z3950.context import Context
from protocols.z3950.diagnostics import Bib1, Refusal
from protocols.z3950.messages import ScanEntries, ScanRequest, ScanResponse, ScanTerm
from protocols.z3950.rpn import term_text
from protocols.z3950.statuses import chosen

_SUCCESS, _MESSAGE_FULL, _END_OF_LIST, _FAILURE = 0, 2, 5, 6
# The most that BER adds to the two strings of an entry.
_ENTRY_BYTES = 24
_SCANNED = (Kind.TEXT, Kind.KEYWORD, Kind.IDENTIFIER, Kind.LANGUAGE)
_HEADING_STRUCTURES = (Structure.PHRASE, Structure.KEY, Structure.NAME, Structure.STRING)


async def scan(context: Context, request: ScanRequest) -> ScanResponse:
    """Position 0 starts just after the term, 1 with it, and one more than the count ends just before it."""
    count, position = request.count, request.position
    most = context.library.limits.page_records - (not position)
    if request.step:
        raise Refusal(Bib1.SCAN_STEP, request.step)
    if count < 0:
        raise Refusal(Bib1.MALFORMED_SCAN, count)
    if count > most:
        raise Refusal(Bib1.TOO_MANY_SCAN_TERMS, most)
    if not 0 <= position <= count + 1:
        raise Refusal(Bib1.SCAN_POSITION, position)
    decode, encode = context.agreement.decode, context.agreement.encode
    attribute_set = check_attribute_set(request.attribute_set or oids.BIB_1)
    start = term_text(request.term, decode)
    condition = read_condition(start, request.term.attributes, attribute_set, context.uses, decode)
    before = max(position - 1, 0)
    after = count - before if position else count + 1
    wanted = _scan(condition, chosen(context.collections(request.databases))[0], before, after)
    found = await context.library.scan(context.caller, wanted)
    terms = found.before + found.after
    if not position:
        # Position 1 would hold the start term, or the term that stands where it would.
        terms = terms[1:]
    entries = [ScanTerm(encode(each.term), encode(each.display or each.term), each.items) for each in terms]
    status = _SUCCESS if len(entries) == count else _END_OF_LIST
    if (fitting := _fitting(entries, context.agreement.message_size)) < len(entries):
        entries, status = entries[:fitting], _MESSAGE_FULL
    return ScanResponse(
        status=status,
        returned=len(entries),
        step=0,
        position=len(found.before) + 1 if position else 0,
        entries=ScanEntries(entries) if entries else None,
    )


def failed(context: Context, refusal: Refusal) -> ScanResponse:
    return ScanResponse(_FAILURE, 0, entries=ScanEntries(diagnostics=[context.agreement.diagnostic(refusal)]))


def _fitting(entries: list[ScanTerm], room: int) -> int:
    """The first always goes, so that a client can move on."""
    sizes = accumulate(len(each.term) + len(each.display or b"") + _ENTRY_BYTES for each in entries)
    return max(bisect(list(sizes), room), 1)


def _scan(condition: Condition, collections: tuple[str, ...], before: int, after: int) -> Scan:
    use = condition.use
    if use.kind not in _SCANNED:
        raise Refusal(Bib1.SCAN_TERM_LIST, use.keys.split()[-1])
    condition.require(Type.RELATION, Rel.EQUAL, Rel.AT_LEAST)
    condition.require(Type.TRUNCATION, Trunc.NONE, Trunc.RIGHT)
    anchored = condition.first_in_field and not condition.structure
    return Scan(
        **use.scope,
        collections=collections,
        headings=condition.whole_field or anchored or condition.structure in _HEADING_STRUCTURES,
        namespace=use.namespaces[0] if use.namespaces else "",
        start=condition.term,
        before=before,
        after=after,
    )
