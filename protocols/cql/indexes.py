"""The context sets and their indexes: what each one searches. Explain and the manual are made from these."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from core.buckets import CORE_TYPES, Bucket, BucketType, bucket_name
from core.errors import suggestion
from core.identifiers import ISBN, ISSN, LCCN, LOCAL, OCLC
from core.listing import SortBy
from core.values import Role
from protocols.cql.errors import CqlError, Fault
from protocols.cql.syntax import Prefixes
from protocols.term_kinds import KIND_OF_TYPE, Kind

# A name without a prefix is looked for in these, in order. Nobody has registered the last two.
CONTEXT_SETS = {
    "dc": "info:srw/cql-context-set/1/dc-v1.1",
    "cql": "info:srw/cql-context-set/1/cql-v1.2",
    "bath": "http://zing.z3950.org/cql/bath/2.0/",
    "rec": "info:srw/cql-context-set/2/rec-1.1",
    "sort": "info:srw/cql-context-set/1/sort-v1.0",
    "adl": "urn:x-adl-gateway:cql:adl",
    "geo": "urn:x-adl-gateway:cql:geo",
}
_SETS_BY_PREFIX = {name: name for name in CONTEXT_SETS} | {"srw": "cql", "gils": "geo"}
_SETS_BY_IDENTIFIER = {identifier.rstrip("/"): name for name, identifier in CONTEXT_SETS.items()} | {
    "info:srw/cql-context-set/1/cql-v1.1": "cql",
    "info:srw/cql-context-set/1/cql-v2.0": "cql",
    "info:srw/cql-context-set/2/rec-1.0": "rec",
    "info:srw/cql-context-set/14/gils-v1.0": "geo",
    "http://purl.org/dc/elements/1.1": "dc",
}


@dataclass(frozen=True)
class Index:
    # The name and then its synonyms, with spaces between.
    spellings: str
    title: str
    kind: Kind
    bucket: str = ""
    roles: frozenset[str] = frozenset()
    fields: frozenset[str] = frozenset()
    namespace: str = ""
    sort: SortBy | None = None

    @property
    def names(self) -> list[str]:
        return self.spellings.split()

    @property
    def name(self) -> str:
        return self.names[0]


def _only(*names: str) -> frozenset[str]:
    return frozenset(names)


NAMED_PLACE = "geo.namedPlace"
_TITLES, _NAMES, _TERMS = Bucket.TITLES, Bucket.ORIGINATORS, Bucket.ASSIGNED_TERMS
_TEXT, _DATES, _IDS = Bucket.SUBJECT_TEXT, Bucket.DATES, Bucket.IDENTIFIERS

# fmt: off
STANDARD_INDEXES = (
    Index("cql.serverChoice cql.anywhere cql.anyIndexes cql.allIndexes cql.keywords bath.any", "Any text",
          Kind.TEXT, Bucket.ANY_TEXT),
    Index("cql.allRecords", "Every record", Kind.EVERYTHING),
    Index("cql.resultSetId", "An earlier result set", Kind.RESULT_SET),
    Index("dc.title bath.title", "Title", Kind.TEXT, _TITLES, sort=SortBy.TITLE),
    Index("dc.creator dc.author dc.contributor bath.name bath.author", "Author",
          Kind.NAME, _NAMES, Role.AUTHORS, sort=SortBy.AUTHOR),
    Index("dc.publisher", "Publisher", Kind.NAME, _NAMES, _only(Role.PUBLISHER)),
    Index("dc.subject bath.subject", "Subject", Kind.TEXT, _TERMS),
    Index("dc.description", "Description", Kind.TEXT, _TEXT, _only(Role.ABSTRACT, Role.PURPOSE, Role.NOTE)),
    Index("dc.date geo.publicationDate", "Date of publication",
          Kind.DATE, _DATES, _only(Role.PUBLISHED), sort=SortBy.DATE),
    Index("dc.type dc.resourceType", "Type", Kind.CATEGORY, Bucket.TYPES),
    Index("dc.format", "Format or type of material", Kind.MATERIAL, Bucket.FORMATS),
    Index("dc.identifier bath.standardIdentifier", "Any identifier", Kind.IDENTIFIER, _IDS),
    Index("dc.language", "Language", Kind.LANGUAGE, Bucket.LANGUAGES),
    Index("dc.relation", "The record that this is part of", Kind.RELATED_ITEM, Bucket.RELATIONS),
    Index("bath.keyTitle", "Key title", Kind.TEXT, _TITLES, fields=_only("marc:222")),
    Index("bath.uniformTitle", "Uniform title",
          Kind.TEXT, _TITLES, fields=_only("marc:130", "marc:240", "marc:730")),
    Index("bath.seriesTitle", "Series", Kind.TEXT, _TITLES, _only(Role.SERIES)),
    # A name whose kind the record does not say may be of either.
    Index("bath.personalName", "Personal name", Kind.NAME, _NAMES, _only(Role.PERSON, Role.CREATOR)),
    Index("bath.corporateName", "Corporate name", Kind.NAME, _NAMES, _only(Role.ORGANIZATION, Role.CREATOR)),
    Index("bath.conferenceName", "Conference name", Kind.NAME, _NAMES, _only(Role.MEETING)),
    Index("bath.topicalSubject", "Topic", Kind.TEXT, _TERMS, _only(Role.TOPIC)),
    Index("bath.geographicName dc.coverage geo.place geo.placeKeyword", "Place name",
          Kind.TEXT, _TERMS, _only(Role.PLACE)),
    Index("bath.genreForm", "Genre or form", Kind.TEXT, _TERMS, _only(Role.GENRE)),
    Index("bath.notes", "Notes", Kind.TEXT, _TEXT, _only(Role.NOTE, Role.ABSTRACT, Role.LANGUAGE)),
    Index("bath.isbn", "ISBN", Kind.IDENTIFIER, _IDS, namespace=ISBN),
    Index("bath.issn", "ISSN", Kind.IDENTIFIER, _IDS, namespace=ISSN),
    Index("bath.lccn", "LC control number", Kind.IDENTIFIER, _IDS, namespace=LCCN),
    Index("bath.lcCallNumber", "LC call number", Kind.IDENTIFIER, _IDS, namespace="LCC"),
    Index("bath.deweyClassification", "Dewey number", Kind.IDENTIFIER, _IDS, namespace="DDC"),
    Index("adl.oclc", "OCLC number", Kind.IDENTIFIER, _IDS, namespace=OCLC),
    Index("rec.id rec.identifier", "Record number", Kind.RECORD, _IDS, namespace=LOCAL),
    Index("rec.collectionName", "Collection", Kind.COLLECTION),
    Index("geo.bounds", "Footprint", Kind.REGION, Bucket.LOCATIONS),
    Index(NAMED_PLACE, "Footprint, by the name of a place", Kind.PLACE, Bucket.LOCATIONS),
    Index("geo.timePeriod", "Time period of the content", Kind.DATE, _DATES, _only(Role.CONTENT)),
    Index("geo.begdate", "Beginning of that period", Kind.FIRST_DATE, _DATES, _only(Role.CONTENT)),
    Index("geo.enddate", "End of that period", Kind.LAST_DATE, _DATES, _only(Role.CONTENT)),
    Index("geo.themeKeyword", "Theme", Kind.TEXT, _TERMS, _only(Role.TOPIC, Role.GENRE)),
    Index("geo.abstract", "Abstract", Kind.TEXT, _TEXT, _only(Role.ABSTRACT)),
    Index("geo.purpose", "Purpose", Kind.TEXT, _TEXT, _only(Role.PURPOSE)),
    Index("geo.scale", "Scale denominator", Kind.NUMBER, Bucket.SCALE),
)
# fmt: on
_STANDARD_BY_NAME = {name.lower(): index for index in STANDARD_INDEXES for name in index.names}

_BUCKET_SORTS = {_TITLES: SortBy.TITLE, _NAMES: SortBy.AUTHOR, _DATES: SortBy.DATE}


class Indexes:
    """The standard indexes, and one in the set `adl` for each bucket."""

    def __init__(self, buckets: Mapping[str, BucketType]) -> None:
        self._buckets = CORE_TYPES | dict(buckets)

    def __iter__(self) -> Iterator[Index]:
        """Those that can be searched, which leaves out any whose bucket no collection has."""
        searchable = {"", Bucket.ANY_TEXT, *self._buckets}
        yield from (index for index in STANDARD_INDEXES if index.bucket in searchable)
        yield from map(self._of_bucket, self._buckets)

    def find(self, written: str, prefixes: Prefixes) -> Index:
        context_set, name = qualified(written, prefixes)
        for each in (context_set,) if context_set else CONTEXT_SETS:
            if each == "adl" and (bucket := self._bucket_called(name)):
                return self._of_bucket(bucket)
            if index := _STANDARD_BY_NAME.get(f"{each}.{name}"):
                return index
        hint = suggestion(written[:100], (name for index in self for name in index.names))
        raise CqlError(Fault.INDEX, f"there is no index {written!r}{hint}", written)

    def _bucket_called(self, name: str) -> str:
        if bucket_name(name) in self._buckets:
            return bucket_name(name)
        return next((bucket for bucket in self._buckets if index_name(bucket).lower() == name), "")

    def _of_bucket(self, bucket: str) -> Index:
        kind, sort = KIND_OF_TYPE[self._buckets[bucket]], _BUCKET_SORTS.get(bucket)
        return Index(f"adl.{index_name(bucket)}", f"The bucket {bucket}", kind, bucket, sort=sort)


def qualified(written: str, prefixes: Prefixes) -> tuple[str, str]:
    """The context set of a name, or "" if it has none, and the rest of the name in lower case."""
    prefix, dot, name = written.lower().partition(".")
    if not dot:
        prefix, name = "", prefix
    if prefix in prefixes:
        identifier = prefixes[prefix]
        if context_set := _SETS_BY_IDENTIFIER.get(identifier.rstrip("/")):
            return context_set, name
        raise CqlError(Fault.CONTEXT_SET, f"the context set {identifier!r} is not supported", identifier)
    if prefix and prefix not in _SETS_BY_PREFIX:
        message = f"{prefix!r} in {written!r} is not one of the context sets {', '.join(CONTEXT_SETS)}"
        raise CqlError(Fault.CONTEXT_SET, message, prefix)
    return _SETS_BY_PREFIX.get(prefix, ""), name


def base_name(written: str, prefixes: Prefixes) -> str:
    """The name of a relation or modifier. These do not clash, so any of our sets may qualify one."""
    try:
        return qualified(written, prefixes)[1] if "." in written else written.lower()
    except CqlError:
        return written.lower()


def index_name(bucket: str) -> str:
    """The bucket's name as one word of CQL."""
    return "-".join(bucket.removeprefix("adl:").translate(dict.fromkeys(b'()=<>"/', " ")).split())
