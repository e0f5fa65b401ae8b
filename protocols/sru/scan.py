"""The operation scan."""

import asyncio
from dataclasses import replace
from functools import partial

from core.buckets import Bucket
from core.identifiers import identifier_key
from core.limits import Limits
from core.listing import Scan
from core.words import heading
from protocols.cql.clauses import resolve
from protocols.cql.errors import Fault
from protocols.cql.indexes import Index, Indexes
from protocols.cql.syntax import Clause, parse
from protocols.cql.terms import unescaped
from protocols.sru.diagnostics import Problem, SruError
from protocols.sru.query_types import cql_text
from protocols.sru.requests import Request
from protocols.sru.responses import ScanResponse, ScanTerm
from protocols.sru.target import Target
from protocols.term_kinds import WORD_KINDS, Kind

DEFAULT_TERMS = 20

_IDENTIFIERS = frozenset({Kind.IDENTIFIER, Kind.LANGUAGE, Kind.RECORD})
_WHERE = {(True, True): "only", (True, False): "first", (False, True): "last"}


def can_scan(index: Index) -> bool:
    return index.kind in WORD_KINDS | _IDENTIFIERS


async def scan(target: Target, request: Request) -> ScanResponse:
    limits = target.library.limits
    read = partial(_read_clause, request, target.indexes, limits)
    wanted, start_key = await asyncio.to_thread(read) if request.is_large else read()
    count = request.number("maximumTerms", min(DEFAULT_TERMS, limits.page_records), least=1)
    position = request.number("responsePosition", 1, least=None)
    if count > limits.page_records:
        message = f"maximumTerms is {count}, above the limit of {limits.page_records:,} (limits.page_records)"
        raise SruError(Problem.TOO_MANY_TERMS, message, str(limits.page_records))
    if not 0 <= position <= count + 1:
        message = f"responsePosition is {position}, but must be from 0 to {count + 1}"
        raise SruError(Problem.SCAN_POSITION, message, str(position))

    # At position 0 the start term stands just before the list, so one more is read, if the limit lets it.
    before = max(position - 1, 0)
    after = min(count - position + 1, limits.page_records)
    wanted = replace(wanted, collections=target.names, before=before, after=after)
    found = await target.library.scan(target.caller, wanted)
    terms = [*found.before, *found.after]
    reaches_first = len(found.before) < before or not start_key
    reaches_last = len(found.after) < after
    listed = [
        ScanTerm(term, _WHERE.get((reaches_first and n == 0, reaches_last and n == len(terms) - 1), ""))
        for n, term in enumerate(terms)
        if position or term.term != start_key
    ]
    return ScanResponse(listed[:count])


def _read_clause(request: Request, indexes: Indexes, limits: Limits) -> tuple[Scan, str]:
    """What to scan, and the start term as it sorts."""
    text = cql_text(request, "scanClause", indexes, limits)
    parsed = parse(text, limits)
    clause = parsed.postfix[-1]
    if parsed.sort or not isinstance(clause, Clause):
        raise SruError(Fault.SYNTAX, "scanClause must be one index, relation and term", text)
    condition = resolve(clause, indexes)
    index = condition.index
    if not can_scan(index):
        raise SruError(Fault.INDEX, f"{clause.index} can be searched, but not scanned", clause.index)
    if condition.relation == "<>":
        raise SruError(Fault.RELATION, "a scan cannot start at every term but one", clause.relation)
    headings = condition.relation == "==" or condition.term.startswith("^")
    if headings and index.bucket == Bucket.SUBJECT_TEXT and index.roles:
        message = f"{clause.index} has no headings; scan its words with ="
        raise SruError(Fault.RELATION_FOR_INDEX, message, f"{clause.index} {clause.relation}")
    start = unescaped(condition.term.strip("^*"))
    namespace = condition.modifiers.get("namespace", index.namespace)
    wanted = Scan(**condition.scope, headings=headings, namespace=namespace, start=start)
    return wanted, heading(start) if index.kind in WORD_KINDS else identifier_key(start, namespace)
