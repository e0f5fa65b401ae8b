"""The facets of SRU 2.0: which are asked for, and their terms."""

from dataclasses import dataclass

from core.buckets import Bucket
from core.listing import Facet, TermCount
from core.results import ResultSet
from protocols.cql.errors import Fault
from protocols.cql.indexes import Index, Indexes
from protocols.sru.diagnostics import Problem, SruError
from protocols.sru.requests import Request, whole_number
from protocols.sru.responses import FacetList
from protocols.sru.target import Target
from protocols.term_kinds import Kind

USUAL_FACETS = ("dc.subject", "dc.creator", "dc.type", "dc.format", "dc.language", "rec.collectionName")

_COUNTED = frozenset({Kind.TEXT, Kind.NAME, Kind.CATEGORY, Kind.MATERIAL, Kind.LANGUAGE, Kind.COLLECTION})
_ORDERS = {"recordcount": False, "occurrence": False, "alphanumeric": True}


@dataclass(frozen=True)
class WantedFacet:
    # As the client spelled it, since that is how it will look for the answer.
    name: str
    index: Index
    skip: int
    limit: int
    alphabetical: bool


def has_facet(index: Index) -> bool:
    """Free text has no headings to count, and each record has identifiers of its own."""
    if index.bucket in (Bucket.ANY_TEXT, Bucket.SUBJECT_TEXT):
        return False
    return index.kind in _COUNTED or (index.kind is Kind.IDENTIFIER and index.bucket != Bucket.IDENTIFIERS)


def wanted_facets(request: Request, indexes: Indexes, most_terms: int) -> list[WantedFacet]:
    limits, starts = _by_index(request, "facetLimit", -1), _by_index(request, "facetStart", 1)
    orders = {"": request.text("facetSort", "recordCount")} | request.qualified("facetSort")
    if "" in limits:
        general, present = limits.pop(""), {index.name for index in indexes}
        limits = {name: general for name in USUAL_FACETS if name in present} | limits
    wanted: dict[Index, WantedFacet] = {}
    for name, limit in limits.items():
        index = indexes.find(name, {})
        if not has_facet(index):
            raise SruError(Fault.INDEX, f"{name} can be searched, but has no facet", name)
        order = orders.get(name, orders[""])
        if order.lower() not in _ORDERS:
            message = f"facetSort must be recordCount or alphanumeric, not {order!r}"
            raise SruError(Problem.PARAMETER_VALUE, message, "facetSort")
        skip = min(starts.get(name, starts.get("", 1)) - 1, most_terms)
        # -1 asks for all.
        limit = min(most_terms if limit < 0 else limit, most_terms - skip)
        wanted[index] = WantedFacet(name, index, skip, limit, _ORDERS[order.lower()])
    return [each for each in wanted.values() if each.limit]


def _by_index(request: Request, name: str, least: int) -> dict[str, int]:
    """Read `10,20:dc.subject` and `name:dc.subject=20`. A number for no index in particular goes under ""."""
    entries = (entry.partition(":") for entry in request.text(name).split(",") if entry.strip())
    written = {index.strip(): number.strip() for number, _, index in entries} | request.qualified(name)
    return {index: whole_number(name, number, least) for index, number in written.items()}


async def count(target: Target, results: ResultSet, wanted: WantedFacet) -> FacetList:
    index, end = wanted.index, wanted.skip + wanted.limit
    if index.kind is Kind.COLLECTION:
        totals = {each.collection: each.total for each in results.outcomes if each.hits}
        terms = [TermCount(name.lower(), name, total) for name, total in totals.items() if total]
        terms.sort(key=lambda each: -each.items)
    else:
        facet = Facet(bucket=index.bucket, roles=index.roles, fields=index.fields, limit=end)
        terms = await target.library.facets(target.caller, results, facet)
    terms = terms[wanted.skip : end]
    return FacetList(wanted.name, index.title, sorted(terms) if wanted.alphabetical else terms)
