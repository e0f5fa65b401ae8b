"""The use attributes: what each one searches. The manual's table is checked against this one."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from core.buckets import CORE_TYPES, Bucket, bucket_name
from core.identifiers import ISBN, ISSN, LCCN, LOCAL, OCLC, URI
from core.listing import SortBy
from core.values import Role
from protocols.search_terms import Scope
from protocols.term_kinds import KIND_OF_TYPE, Kind
from protocols.z3950.diagnostics import Bib1, Refusal
from protocols.z3950.settings import UseSettings


@dataclass(frozen=True)
class Use:
    # Numbers, and then the name by which a client may ask instead, with spaces between.
    keys: str
    kind: Kind
    bucket: str = ""
    roles: frozenset[str] = frozenset()
    fields: frozenset[str] = frozenset()
    # With none, an identifier is looked for in all.
    namespaces: tuple[str, ...] = ()
    sort: SortBy | None = None

    @cached_property
    def scope(self) -> Scope:
        return Scope(bucket=self.bucket, roles=self.roles, fields=self.fields)


def _only(*names: str) -> frozenset[str]:
    return frozenset(names)


_TITLES, _NAMES, _TERMS = Bucket.TITLES, Bucket.ORIGINATORS, Bucket.ASSIGNED_TERMS
_TEXT, _DATES, _IDS, _PLACES = Bucket.SUBJECT_TEXT, Bucket.DATES, Bucket.IDENTIFIERS, Bucket.LOCATIONS
_AUTHOR_TITLE = Role.AUTHORS | {Role.TITLE, Role.OTHER_TITLE, Role.SERIES}
_SUBJECT = _only(Role.TOPIC, Role.PLACE, Role.GENRE)
_CONTENT = _only(Role.CONTENT)

ANY, BOUNDS, LOCAL_NUMBER = "1016", "2060", "12"

# fmt: off
STANDARD_USES = (
    Use("1016 1017 1035 any", Kind.KEYWORD, Bucket.ANY_TEXT),
    Use("4 title", Kind.TEXT, _TITLES, sort=SortBy.TITLE),
    Use("5 title-series", Kind.TEXT, _TITLES, _only(Role.SERIES)),
    Use("6 title-uniform", Kind.TEXT, _TITLES, fields=_only("marc:130", "marc:240", "marc:730")),
    Use("33 title-key", Kind.TEXT, _TITLES, fields=_only("marc:222")),
    Use("1003 author", Kind.TEXT, _NAMES, Role.AUTHORS, sort=SortBy.AUTHOR),
    # A name whose kind the record does not say may be of either.
    Use("1 1004 personal-name", Kind.TEXT, _NAMES, _only(Role.PERSON, Role.CREATOR), sort=SortBy.AUTHOR),
    Use("2 1005 corporate-name", Kind.TEXT, _NAMES, _only(Role.ORGANIZATION, Role.CREATOR)),
    Use("3 1006 conference-name", Kind.TEXT, _NAMES, _only(Role.MEETING)),
    Use("1002 name", Kind.TEXT, _NAMES, Role.AUTHORS),
    Use("1018 publisher", Kind.TEXT, _NAMES, _only(Role.PUBLISHER)),
    Use("21 subject", Kind.TEXT, _TERMS),
    Use("1009 subject-name-personal", Kind.TEXT, _TERMS, fields=_only("marc:600")),
    Use("58 2042 2061 place", Kind.TEXT, _TERMS, _only(Role.PLACE)),
    Use("2002 theme", Kind.TEXT, _TERMS, _only(Role.TOPIC, Role.GENRE)),
    Use("62 abstract", Kind.TEXT, _TEXT, _only(Role.ABSTRACT)),
    Use("63 2050 note", Kind.TEXT, _TEXT, _only(Role.NOTE, Role.ABSTRACT, Role.LANGUAGE)),
    Use("2003 purpose", Kind.TEXT, _TEXT, _only(Role.PURPOSE)),
    Use("3108 progress", Kind.TEXT, Bucket.PROGRESS),
    Use("1000 author-title", Kind.TEXT, Bucket.ANY_TEXT, _AUTHOR_TITLE),
    Use("1036 author-title-subject", Kind.TEXT, Bucket.ANY_TEXT, _AUTHOR_TITLE | _SUBJECT),
    Use("7 isbn", Kind.IDENTIFIER, _IDS, namespaces=(ISBN,)),
    Use("8 issn", Kind.IDENTIFIER, _IDS, namespaces=(ISSN,)),
    Use("9 lccn", Kind.IDENTIFIER, _IDS, namespaces=(LCCN,)),
    Use("12 local-number", Kind.IDENTIFIER, _IDS, namespaces=(LOCAL,)),
    Use("1211 oclc-number", Kind.IDENTIFIER, _IDS, namespaces=(OCLC,)),
    Use("13 dewey", Kind.IDENTIFIER, _IDS, namespaces=("DDC",)),
    # Koha sends Dewey numbers as 16 too. They begin with a digit, which an LC call number never does.
    Use("16 call-number", Kind.IDENTIFIER, _IDS, namespaces=("LCC", "DDC")),
    Use("50 government-number", Kind.IDENTIFIER, _IDS, fields=_only("marc:086")),
    Use("1027 report-number", Kind.IDENTIFIER, _IDS, fields=_only("marc:027", "marc:088")),
    Use("2021 linkage", Kind.IDENTIFIER, _IDS, namespaces=(URI, "DOI")),
    Use("1007 identifier", Kind.IDENTIFIER, _IDS),
    Use("1032 doc-id", Kind.ITEM),
    Use("54 language", Kind.LANGUAGE, Bucket.LANGUAGES),
    Use("1001 1031 3805 type", Kind.CATEGORY, Bucket.TYPES),
    Use("1034 3608 format", Kind.CATEGORY, Bucket.FORMATS),
    Use("1024 scale", Kind.NUMBER, Bucket.SCALE),
    Use("3148 extent", Kind.NUMBER, Bucket.EXTENT),
    Use("30 date", Kind.DATE, _DATES, sort=SortBy.DATE),
    Use("31 date-of-publication", Kind.DATE, _DATES, _only(Role.PUBLISHED), sort=SortBy.DATE),
    Use("2062 3903 time-period", Kind.DATE, _DATES, _CONTENT),
    Use("2072 beginning-date", Kind.FIRST_DATE, _DATES, _CONTENT),
    Use("2073 ending-date", Kind.LAST_DATE, _DATES, _CONTENT),
    Use("2060 3111 bounding-coordinates", Kind.REGION, _PLACES),
    Use("2038 west", Kind.WEST, _PLACES),
    Use("2039 east", Kind.EAST, _PLACES),
    Use("2040 north", Kind.NORTH, _PLACES),
    Use("2041 south", Kind.SOUTH, _PLACES),
)
# fmt: on
# In GEO and GILS, 1005 is any originator.
_GEO_MEANINGS = {"1005": "1003"}


class Uses:
    """The standard table, with a site's additions and changes."""

    def __init__(self, own: Mapping[str, UseSettings]) -> None:
        standard = {key: use for use in STANDARD_USES for key in use.keys.split()}
        # Zebra's name for every record, which YAZ users send with relation 103.
        standard["_allrecords"] = standard[ANY]
        added = {key.lower(): _site_use(key, each, standard.get(key.lower())) for key, each in own.items()}
        self._bib_1 = standard | added
        self._geo = standard | {key: standard[meant] for key, meant in _GEO_MEANINGS.items()} | added

    def find(self, key: str, *, geo: bool) -> Use:
        """By number or name. The name of a core bucket will do too."""
        if use := (self._geo if geo else self._bib_1).get(key.lower()):
            return use
        if kind := CORE_TYPES.get(bucket := bucket_name(key)):
            return Use(key, KIND_OF_TYPE[kind], bucket)
        raise Refusal(Bib1.USE, key)


def _site_use(key: str, settings: UseSettings, replaced: Use | None) -> Use:
    return Use(
        key,
        KIND_OF_TYPE[settings.bucket_type],
        bucket_name(settings.bucket),
        frozenset(settings.roles),
        frozenset(settings.fields),
        (settings.namespace,) if settings.namespace else (),
        replaced.sort if replaced else None,
    )
