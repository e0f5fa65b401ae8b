"""The Dublin Core properties that SDLIP clients search and fetch, as bucket values."""

from dataclasses import dataclass

from core.buckets import COMMON_TYPES, CORE_TYPES, Bucket, BucketType
from core.dates import DateRange
from core.identifiers import Identifier
from core.items import Item
from core.listing import SortBy
from core.values import Role
from core.vocabularies import Term
from protocols.search_terms import Scope


@dataclass(frozen=True)
class Property:
    bucket: str
    roles: frozenset[str] = frozenset()
    sort: SortBy | None = None
    # Dublin Core names that mean the same as another here are searched, and not listed twice.
    listed: bool = True
    # The type of a collection's own bucket.
    declared: BucketType = BucketType.TEXTUAL

    @property
    def kind(self) -> BucketType:
        return CORE_TYPES.get(self.bucket) or COMMON_TYPES.get(self.bucket) or self.declared

    @property
    def scope(self) -> Scope:
        return Scope(bucket=self.bucket, fields=frozenset(), roles=self.roles)

    def texts(self, item: Item) -> list[str]:
        found = (_as_text(data) for data in item.data(self.bucket, object, *self.roles))
        return list(dict.fromkeys(filter(None, found)))


PROPERTIES = {
    "title": Property(Bucket.TITLES, sort=SortBy.TITLE),
    "creator": Property(Bucket.ORIGINATORS, Role.AUTHORS, SortBy.AUTHOR),
    "contributor": Property(Bucket.ORIGINATORS, Role.AUTHORS, SortBy.AUTHOR, listed=False),
    "author": Property(Bucket.ORIGINATORS, Role.AUTHORS, SortBy.AUTHOR, listed=False),
    "subject": Property(Bucket.ASSIGNED_TERMS),
    "description": Property(Bucket.SUBJECT_TEXT, frozenset({Role.ABSTRACT, Role.PURPOSE, Role.NOTE})),
    "publisher": Property(Bucket.ORIGINATORS, frozenset({Role.PUBLISHER})),
    "date": Property(Bucket.DATES, sort=SortBy.DATE),
    "type": Property(Bucket.TYPES),
    "format": Property(Bucket.FORMATS),
    "identifier": Property(Bucket.IDENTIFIERS),
    "language": Property(Bucket.LANGUAGES),
    "coverage": Property(Bucket.ASSIGNED_TERMS, frozenset({Role.PLACE})),
}


def _as_text(data: object) -> str:
    if isinstance(data, Term | Identifier):
        return data.text
    return str(data) if isinstance(data, str | DateRange) else ""
