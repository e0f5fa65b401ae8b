"""From the parameters of an address to a search, with a message for each that cannot be used."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

from core import query as tree
from core.access import Service, View
from core.buckets import COMMON_TYPES, CORE_TYPES, Bucket, BucketType
from core.collection import Collection
from core.dates import DateRange
from core.errors import BadValue, InvalidQuery, LimitExceeded, UnknownCollection
from core.footprints import Box, Footprint, Polygon, outline
from core.gazetteer import Place, UnknownPlace, resolve_place
from core.listing import SortBy, SortKey
from core.search import Search
from core.values import Role
from gateway.simple_query import SimpleQuery
from gateway.web import clauses, wording
from gateway.web.clauses import RELATIONS, Clause
from gateway.web.parameters import Parameters
from gateway.web.visits import Visit
from protocols import search_terms as terms

SORTS = {
    "": ("Best match", ()),
    "newest": ("Newest first", (SortKey(SortBy.DATE, descending=True),)),
    "oldest": ("Oldest first", (SortKey(SortBy.DATE),)),
    "title": ("Title", (SortKey(SortBy.TITLE),)),
}
# The parameters that take a term of a vocabulary, and those that take a whole heading.
_CATEGORIES = {"type": Bucket.TYPES, "format": Bucket.FORMATS, "feature": Bucket.FEATURE_TYPES}
_HEADINGS = {"originator": Bucket.ORIGINATORS, "subject": Bucket.ASSIGNED_TERMS, "series": Bucket.TITLES}
_KNOWN = {"q", "place", "bbox", "polygon", "relation", "from", "to", "collection", "parent", "sort", "page"}
_REGIONS = ("place", "bbox", "polygon")
_VERBS = {"overlaps": "Overlaps", "within": "Within", "covers": "Covers"}


class Limit(NamedTuple):
    """One thing that narrows a search, with the way to do without it."""

    label: str
    text: str
    lifted: Parameters


@dataclass
class Asked:
    parameters: Parameters
    # Those that the search goes to, and those that are searched each on its own beside it.
    collections: list[Collection] = field(default_factory=list)
    elsewhere: list[Collection] = field(default_factory=list)
    clauses: list[Clause] = field(default_factory=list)
    parts: list[tree.Query] = field(default_factory=list)
    limits: list[Limit] = field(default_factory=list)
    regions: list[Footprint] = field(default_factory=list)
    # Other places that the name may have meant.
    namesakes: tuple[Place, ...] = ()
    page: int = 1
    # By parameter.
    faults: dict[str, str] = field(default_factory=dict)

    @property
    def search(self) -> Search:
        return Search(
            tree.all_of(self.parts),
            tuple(each.name for each in self.collections),
            SORTS[self.parameters.get("sort")][1],
            as_written=f"/{self.parameters.without()}",
        )

    def sound_search(self) -> Search:
        """For a page that has no form to show the faults in."""
        for name, fault in self.faults.items():
            raise InvalidQuery(f"{name}: {fault}")
        return self.search


async def asked_in(visit: Visit, parameters: Parameters | None = None) -> Asked:
    reading = _Reading(visit, Asked(_tidied(visit.parameters if parameters is None else parameters)))
    await reading.read()
    return reading.asked


async def searchable_buckets(visit: Visit) -> dict[str, BucketType]:
    buckets = {Bucket.ANY_TEXT: BucketType.TEXTUAL}
    for collection in await visit.library.collections(visit.caller, Service.SEARCH):
        buckets |= collection.buckets
    buckets |= COMMON_TYPES | CORE_TYPES
    return {name: buckets[name] for name in sorted(buckets, key=wording.bucket_order)}


def _tidied(given: Parameters) -> Parameters:
    """One spelling for each state: `datetime` becomes `from` and `to`, and what has no effect goes."""
    used = {name for clause in clauses.clauses_in(given) for name in clause.names}
    used |= {*_KNOWN, *_CATEGORIES, *_HEADINGS}
    if given.get("relation") == "overlaps" or not any(map(given.get, _REGIONS)):
        used.remove("relation")
    pairs = []
    for name, value in given.pairs:
        if name == "datetime":
            begin, slash, end = (re.sub(r"(?<=\d)[Tt]\d.*|^\.\.$", "", each) for each in value.partition("/"))
            pairs += [("from", begin), ("to", end if slash else begin)]
        elif name == "collection":
            pairs += [(name, each) for each in value.split(",")]
        elif name in used:
            pairs.append((name, value))
    return Parameters(pairs)


def _whole(bucket: str) -> terms.Scope:
    return terms.Scope(bucket=bucket, fields=frozenset(), roles=frozenset())


class _Reading:
    def __init__(self, visit: Visit, asked: Asked) -> None:
        self.asked = asked
        self._visit = visit
        self._given = asked.parameters

    async def read(self) -> None:
        if words := self._given.get("q"):
            with self._field("q", "Words", words):
                self._add(SimpleQuery(words=words).tree())
        await self._read_regions()
        self._read_dates()
        await self._read_clauses()
        self._read_facets()
        await self._read_collections()
        if (sort := self._given.get("sort")) not in SORTS:
            self.asked.faults["sort"] = f"{sort!r} is not an order: use {', '.join(filter(None, SORTS))}"
        if re.fullmatch(r"[1-9][0-9]{0,8}", page := self._given.get("page") or "1"):
            self.asked.page = int(page)
        else:
            self.asked.faults["page"] = f"{page!r} is not the number of a page"

    @contextmanager
    def _field(self, name: str, label: str, text: str, lifted: Parameters | None = None) -> Iterator[None]:
        self.asked.limits.append(Limit(label, text, lifted or self._given.without(name)))
        try:
            yield
        except (BadValue, InvalidQuery, LimitExceeded, UnknownCollection) as error:
            self.asked.faults[name] = str(error)

    def _relabel(self, text: str) -> None:
        self.asked.limits[-1] = self.asked.limits[-1]._replace(text=text)

    def _add(self, query: tree.Query) -> None:
        tree.check_query(query, self._visit.library.limits)
        self.asked.parts.append(query)

    async def _read_regions(self) -> None:
        written = self._given.get("relation") or "overlaps"
        if written not in RELATIONS:
            self.asked.faults["relation"] = f"{written!r} is not a relation: use {', '.join(RELATIONS)}"
            written = "overlaps"
        relation, verb = RELATIONS[written], _VERBS[written]
        if name := self._given.get("place"):
            with self._field("place", verb, name):
                place = await self._place(name)
                self._relabel(place.display_name)
                self._add(place.constraint(relation))
                self.asked.regions += place.regions
        for parameter, reader in (("bbox", _box), ("polygon", _polygon)):
            if text := self._given.get(parameter):
                with self._field(parameter, verb, text):
                    region = reader(text)
                    query = terms.located(_whole(Bucket.LOCATIONS), region, relation)
                    await tree.check_query_aside(query, self._visit.library.limits)
                    self.asked.parts.append(query)
                    self._relabel(wording.in_words(region) if parameter == "bbox" else "the drawn polygon")
                    self.asked.regions.append(region)

    async def _place(self, name: str) -> Place:
        try:
            found = await resolve_place(self._visit.library, self._visit.caller, name)
        except UnknownPlace as error:
            self.asked.namesakes = error.suggestions
            raise UnknownPlace(name) from error
        self.asked.namesakes = found.others[:4] if found.is_ambiguous else ()
        return found.place

    def _read_dates(self) -> None:
        given = {name: text for name in ("from", "to") if (text := self._given.get(name))}
        if not given:
            return
        ends = {}
        for name, text in given.items():
            try:
                ends[name] = terms.period(text.zfill(4) if text.isdigit() else text)
            except BadValue:
                self.asked.faults[name] = "not a date like 1938 or 1938-01"
        with self._field("to", "Dates", " to ".join(given.values()), self._given.without("from", "to")):
            if len(ends) == len(given):
                begin = ends["from"].begin if "from" in ends else None
                dates = DateRange(begin, ends["to"].end if "to" in ends else None)
                self._relabel(wording.in_words(dates))
                self._add(tree.TemporalConstraint(bucket=Bucket.DATES, range=dates))

    async def _read_clauses(self) -> None:
        async def locate(name: str) -> Box:
            return (await resolve_place(self._visit.library, self._visit.caller, name)).place.region

        self.asked.clauses = lines = clauses.clauses_in(self._given)
        buckets = await searchable_buckets(self._visit) if lines else {}
        combined = None
        for line in lines:
            lifted = self._given.without(*line.names)
            with self._field(f"value{line.number}", line.label(line is lines[0]), line.value, lifted):
                query = await line.query(buckets, locate)
                tree.check_query(query, self._visit.library.limits)
                combined = line.joined(combined, query)
        if combined:
            self.asked.parts.append(combined)

    def _read_facets(self) -> None:
        for name, text in self._given.pairs:
            if name not in (*_CATEGORIES, *_HEADINGS, "parent"):
                continue
            label = "Part of" if name == "parent" else name.capitalize()
            with self._field(name, label, text, self._given.toggled(name, text)):
                if name in _CATEGORIES:
                    scope = _whole(_CATEGORIES[name])
                    self._add(tree.any_of(terms.in_category(scope, each.strip()) for each in text.split(",")))
                elif name == "parent":
                    self._add(terms.related_to(_whole(Bucket.RELATIONS), text))
                else:
                    phrase = tree.TextConstraint(
                        bucket=_HEADINGS[name],
                        roles=frozenset({Role.SERIES} if name == "series" else ()),
                        text=text,
                        operator=tree.TextOperator.PHRASE,
                        at_start=True,
                        # A number may follow the title of a series.
                        at_end=name != "series",
                    )
                    self._add(phrase)

    async def _read_collections(self) -> None:
        library, caller, asked = self._visit.library, self._visit.caller, self.asked
        if names := self._given.every("collection"):
            for name in names:
                with self._field("collection", "Collection", name, self._given.toggled("collection", name)):
                    found = await library.resolve(caller, [name], Service.SEARCH)
                    asked.collections += [each for each in found if each not in asked.collections]
                    self._relabel(", ".join(library.title(each.name) for each in found))
            return
        searchable = await library.collections(caller, Service.SEARCH)
        remote = [each for each in searchable if not each.is_local]
        local = (
            await library.resolve(caller, (), Service.SEARCH) if not remote or remote != searchable else []
        )
        # A private collection holds copies, which its owner would see twice.
        shared = [each for each in local if not each.owner or each.owner.is_published]
        readable = [each for each in shared if await self._visit.may(Service.READ, each.name, [View.SCAN])]
        asked.collections, asked.elsewhere = readable or shared, remote


def _numbers(text: str) -> list[float]:
    try:
        return [float(each) for each in re.split(r"[,\s]+", text.replace("−", "-"))]
    except ValueError:
        return []


def _box(text: str) -> Box:
    numbers = _numbers(text)
    if len(numbers) == 6:
        # OGC's box with heights.
        del numbers[5], numbers[2]
    if len(numbers) != 4:
        raise BadValue(f"{text[:80]!r} is not a box: give west, south, east and north in decimal degrees")
    return Box.wrapped(*numbers)


def _polygon(text: str) -> Box | Polygon:
    """Longitudes are taken as drawn, so one that crosses 180° runs on past it."""
    numbers = _numbers(text)
    if len(numbers) < 6 or len(numbers) % 2:
        raise BadValue(f"{text[:80]!r} is not a polygon: give three or more pairs of longitude and latitude")
    return outline(list(zip(numbers[::2], numbers[1::2], strict=True)))
