"""A Z39.50 target as a source of records."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

from core.errors import GatewayError, Unavailable, UnsupportedQuery
from core.items import Item
from core.listing import Scan, ScanResult, SortKey, TermCount
from core.query import HasId, Query
from core.remote.target import Cursor, Target, can_express
from core.search import Search
from core.version import PRODUCT
from crosswalks.arrivals import Arrival, Arrivals
from crosswalks.marc.charsets import decode_text, encode_term
from crosswalks.records import BrokenRecord
from protocols.outgoing.points import ASSUMED, SORTED_BY, USUAL_ABILITIES, Ability, overridden
from protocols.outgoing.scans import around_start, scanned_point
from protocols.outgoing.terms import Form, Point, Term
from protocols.z3950 import oids
from protocols.z3950.client import queries, replies
from protocols.z3950.client.deferred import deferred_item
from protocols.z3950.client.records import arrival_of
from protocols.z3950.client.replies import UNEXPLAINED, Diagnostic, Page, Record, Reply, Welcome
from protocols.z3950.client.sessions import Access, Pool, Session
from protocols.z3950.codec import encode_part
from protocols.z3950.diagnostics import Bib1
from protocols.z3950.messages import (
    ElementSets,
    Option,
    PresentRequest,
    ScanRequest,
    SearchRequest,
    SortAttributes,
    SortElement,
    SortRequest,
    SortSpecification,
    is_set,
)

FIRST_RECORDS = 10
# After so many searches whose records nobody read, the next asks for the count alone.
MOST_UNREAD = 5

_MOST_COUNTED = 2**31 - 1
_IGNORE_CASE = 1
# The target's own trouble, or ours with its door. Any other diagnostic refuses the one query.
_FAILURES = {0, 1, 2, 14, 29, 100, 101, 109, 235, 236, *range(1010, 1024)}
_SET_IS_GONE = {Bib1.SET_DISCARDED, Bib1.NO_SUCH_SET}
_TOO_MANY_SETS = {22, 112, Bib1.SET_EXISTS, Bib1.ILLEGAL_SET_NAME}
# These concern some record of a page, or its size, so a smaller page may do.
_OF_A_PAGE = {12, 13, 14, 16, 17, 238, 1028}
_OF_PRESENTING = {*range(14, 18), 25, 26, 227, 238, 239, 1005, 1006}


@dataclass(frozen=True)
class Habits:
    """How a target wants to be asked, and how it answers."""

    attributes: Mapping[str, str] = field(default_factory=dict)
    abilities: frozenset[Ability] | None = None
    geo: bool = False
    syntax: bytes = oids.MARC_21
    element_set: str = "F"
    query_encoding: str = ""
    record_encoding: str = ""
    piggyback: bool = True
    has_mapping: bool = False


class Z3950Target(Target):
    def __init__(self, access: Access, habits: Habits, arrivals: Arrivals) -> None:
        self.access = access
        self.pool = Pool(access)
        self.buckets = arrivals.buckets
        self.welcome: Welcome | None = None
        self.searches_unread = 0
        self._arrivals = arrivals
        self.adopt(habits)

    @property
    def is_gateway(self) -> bool:
        return self.welcome is not None and self.welcome.product.partition(" ")[0] == PRODUCT

    def adopt(self, habits: Habits) -> None:
        self.habits = habits
        self.piggybacks = habits.piggyback
        self.elements = ElementSets(habits.element_set.encode()) if habits.element_set else None
        is_gateway = self.is_gateway
        usual = queries.GATEWAY_ATTRIBUTES if is_gateway else queries.USUAL_ATTRIBUTES
        abilities = frozenset(Ability) if is_gateway else USUAL_ABILITIES
        self.writer = queries.RpnWriter(
            overridden(usual | (queries.GEO_ATTRIBUTES if habits.geo else {}), habits.attributes),
            abilities if habits.abilities is None else habits.abilities,
            is_gateway,
            self.access.name,
            ASSUMED.difference(habits.attributes),
        )

    async def prepare(self) -> None:
        if self.welcome is None:
            self.welcome = await self.pool.run(_welcome)
            self.adopt(self.habits)

    def can_answer(self, query: Query) -> bool:
        return can_express(self.writer.write, query)

    def translation(self, search: Search) -> str:
        return self.writer.pqf(search.query)

    def encode(self, text: str) -> bytes:
        encoding = self.habits.query_encoding or "UTF-8"
        try:
            return encode_term(text, encoding)
        except UnicodeError:
            message = f"the term {text!r} cannot be written in its query encoding, {encoding}"
            raise UnsupportedQuery(f"{self.access.name}: {message}", text) from None

    @property
    def databases(self) -> tuple[bytes, ...]:
        return tuple(map(self.encode, self.access.address.databases))

    async def search(self, search: Search) -> "Z3950Cursor":
        query = queries.encode_query(self.writer.write(search.query, self.encode))
        cursor = Z3950Cursor(self, query, search.sort)
        await self.pool.run(cursor.begin)
        return cursor

    async def item(self, local_id: str) -> Item | None:
        try:
            cursor = await self.search(Search(HasId(local_id)))
        except UnsupportedQuery:
            return None
        try:
            found = await cursor.records(0, FIRST_RECORDS)
        finally:
            await cursor.close()
        return next((each for each in found if isinstance(each, Item) and each.local_id == local_id), None)

    async def scan(self, wanted: Scan) -> ScanResult:
        point = Point(scanned_point(wanted, self.writer.attributes, self.access.name))
        start = Term(point, wanted.start, Form.PHRASE if wanted.headings else Form.WORD)
        start = start._replace(at_start=wanted.headings, at_end=wanted.headings and self._has_whole_fields)
        term, count = self.writer.term(start, self.encode), wanted.before + wanted.after
        request = ScanRequest(self.databases, term, count, oids.BIB_1, position=wanted.before + 1)

        async def ask(session: Session) -> list[replies.Entry] | Diagnostic:
            if not is_set(session.welcome.options, Option.SCAN):
                raise UnsupportedQuery(f"{self.access.name} does not offer Scan", self.access.name)
            return replies.read_scan(await session.connection.exchange(request, Reply.SCAN))

        entries = await self.pool.run(ask)
        if isinstance(entries, Diagnostic):
            raise self.refusal("scan", entries)
        decode = partial(decode_text, encoding=self.habits.query_encoding)
        return around_start(wanted, (TermCount(decode(e.term), decode(e.display), e.hits) for e in entries))

    @property
    def _has_whole_fields(self) -> bool:
        return Ability.WHOLE_FIELD in self.writer.abilities

    def refusal(self, what: str, diagnostic: Diagnostic) -> GatewayError:
        kind = Unavailable if diagnostic.number in _FAILURES else UnsupportedQuery
        return kind(
            f"{self.access.name} refused the {what}: {self.access.message(diagnostic)}", self.access.name
        )

    def sort_specifications(self, keys: Sequence[SortKey]) -> tuple[SortSpecification, ...]:
        """Empty unless it has an attribute for each key."""
        if not all(SORTED_BY[key.by] in self.writer.attributes for key in keys):
            return ()
        terms = (self.writer.term(Term(Point(SORTED_BY[key.by]), ""), str.encode) for key in keys)
        elements = (SortElement(attributes=SortAttributes(oids.BIB_1, term.attributes)) for term in terms)
        return tuple(
            SortSpecification(encode_part(element), int(key.descending), _IGNORE_CASE)
            for element, key in zip(elements, keys, strict=True)
        )

    async def items(self, records: Sequence[Record | Diagnostic]) -> list[Item | GatewayError]:
        arrivals = [self._arrival(each) for each in records]
        ready = [self._deferred(each) for each in arrivals]
        others = iter(
            await self._arrivals.page([a for a, item in zip(arrivals, ready, strict=True) if not item])
        )
        return [item or next(others) for item in ready]

    def _deferred(self, arrival: Arrival | GatewayError) -> Item | None:
        if isinstance(arrival, GatewayError) or self.habits.has_mapping:
            return None
        return deferred_item(self.access.name, arrival)

    def _arrival(self, record: Record | Diagnostic) -> Arrival | GatewayError:
        if isinstance(record, Diagnostic):
            return BrokenRecord(self.access.message(record), self.access.name)
        return arrival_of(record, self.habits.record_encoding, has_mapping=self.habits.has_mapping)

    async def close(self) -> None:
        self.pool.close()


async def _welcome(session: Session) -> Welcome:
    return session.welcome


class Z3950Cursor(Cursor):
    """It owns no connection. Whichever session serves it searches again if it lacks the result set."""

    def __init__(self, target: Z3950Target, query: bytes, sort: Sequence[SortKey]) -> None:
        self._target = target
        self._query = query
        self._sort = target.sort_specifications(sort)
        self._first: list[Record | Diagnostic] = []
        self.total = 0

    async def begin(self, session: Session) -> None:
        target = self._target
        wants_records = target.piggybacks and not self._sort and target.searches_unread < MOST_UNREAD
        page = await self._search(session, FIRST_RECORDS if wants_records else 0)
        target.searches_unread += bool(page.hits)
        self.total, self.is_lower_bound = page.hits, not page.is_count_exact
        self._first = _until_asked_again(page.records[: min(page.hits, FIRST_RECORDS)], 0)
        self.is_sorted = await self._sorted(session)
        if not self.is_sorted:
            self._sort = ()

    async def _search(self, session: Session, piggybacked: int = 0) -> Page:
        target, name = self._target, session.free_name()
        request = SearchRequest(
            small_set_most=0,
            large_set_least=_MOST_COUNTED if piggybacked else 1,
            medium_set_count=piggybacked,
            replace=True,
            set_name=name,
            databases=target.databases,
            query=self._query,
            small_set_elements=target.elements if piggybacked else None,
            medium_set_elements=target.elements if piggybacked else None,
            syntax=target.habits.syntax if piggybacked else None,
        )
        page = replies.read_page(await session.connection.exchange(request, Reply.SEARCH))
        diagnostic = page.diagnostic or UNEXPLAINED
        # A count of none beside a diagnostic is a failure, whatever the status says.
        if page.is_subset or (page.succeeded and (page.hits or not page.diagnostic)):
            session.sets[self] = name
            return page
        if diagnostic.number in _TOO_MANY_SETS and name != b"default":
            session.most_sets = target.pool.most_sets = 1
            session.sets.clear()
            return await self._search(session, piggybacked)
        if piggybacked and diagnostic.number in _OF_PRESENTING:
            target.piggybacks = False
            return await self._search(session)
        raise target.refusal("search", diagnostic)

    async def _sorted(self, session: Session) -> bool:
        if not (self._sort and self.total and is_set(session.welcome.options, Option.SORT)):
            return False
        request = SortRequest((session.sets[self],), session.sets[self], self._sort)
        if replies.has_sorted(await session.connection.exchange(request, Reply.SORT)):
            return True
        # A sort that fails may leave its set empty, or in an order that the next search would not repeat.
        session.sets.pop(self, None)
        return False

    async def records(self, start: int, count: int) -> list[Item | GatewayError]:
        self._target.searches_unread = 0
        count = min(count, self.total - start)
        if count <= 0:
            return []
        found = self._first[start : start + count]
        if start + count >= len(self._first) > start:
            self._first = []
        return await self._target.items(
            found or await self._target.pool.run(partial(self._present, start, count), self)
        )

    async def _present(self, start: int, count: int, session: Session) -> list[Record | Diagnostic]:
        target, is_fresh = self._target, False
        while True:
            if self not in session.sets:
                is_fresh = True
                count = min(count, (await self._search(session)).hits - start)
                if count <= 0:
                    return []
                if self._sort and not await self._sorted(session):
                    raise Unavailable("it would not sort the hits again", target.access.name)
            name = session.sets[self] = session.sets.pop(self)
            request = PresentRequest(
                name, start + 1, count, elements=target.elements, syntax=target.habits.syntax
            )
            page = replies.read_page(await session.connection.exchange(request, Reply.PRESENT))
            # YAZ's servers report a lost set or a wrong position record by record.
            first = page.records[0] if page.records else page.diagnostic
            number = first.number if isinstance(first, Diagnostic) else None
            if number in _SET_IS_GONE and not is_fresh:
                session.sets.pop(self, None)
            elif count > 1 and (first is None or number == Bib1.RECORD_EXCEEDS_MESSAGE_SIZE):
                count = 1
            elif count > 1 and not page.records and number in _OF_A_PAGE:
                count //= 2
            elif first is None or number == Bib1.PRESENT_OUT_OF_RANGE:
                return []
            elif isinstance(first, Diagnostic) and not page.records:
                if number not in _OF_A_PAGE:
                    raise Unavailable(str(target.refusal("records", first)), target.access.name)
                return [first]
            else:
                return _until_asked_again(page.records[:count], 1)

    async def close(self) -> None:
        self._first = []
        self._target.pool.forget(self)


def _until_asked_again(records: list[Record | Diagnostic], kept: int) -> list[Record | Diagnostic]:
    """A record that is too large for a page may be had alone, and one out of range is no record."""
    for position, each in enumerate(records[kept:], kept):
        if isinstance(each, Diagnostic) and each.number in (
            Bib1.PRESENT_OUT_OF_RANGE,
            Bib1.RECORD_EXCEEDS_MESSAGE_SIZE,
        ):
            return records[:position]
    return records
