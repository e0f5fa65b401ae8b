"""The ways in which an access point, be it a use attribute or a CQL index, reads its terms."""

from enum import StrEnum

from core.buckets import BucketType
from protocols.search_terms import Days


class Kind(StrEnum):
    """The values are the manual's words. No protocol has all of them."""

    TEXT = "text"
    KEYWORD = "text or identifier"
    NAME = "name"
    IDENTIFIER = "identifier"
    RECORD = "record"
    ITEM = "item identifier"
    RELATED_ITEM = "related item"
    LANGUAGE = "language"
    CATEGORY = "category"
    MATERIAL = "material"
    NUMBER = "number"
    DATE = "date"
    FIRST_DATE = "first date"
    LAST_DATE = "last date"
    REGION = "region"
    PLACE = "place"
    WEST = "west edge"
    EAST = "east edge"
    NORTH = "north edge"
    SOUTH = "south edge"
    COLLECTION = "collection"
    EVERYTHING = "everything"
    RESULT_SET = "result set"


# For an access point that is a whole bucket.
KIND_OF_TYPE = {
    BucketType.TEXTUAL: Kind.TEXT,
    BucketType.IDENTIFICATION: Kind.IDENTIFIER,
    BucketType.HIERARCHICAL: Kind.CATEGORY,
    BucketType.TEMPORAL: Kind.DATE,
    BucketType.SPATIAL: Kind.REGION,
    BucketType.NUMERIC: Kind.NUMBER,
    BucketType.RELATIONAL: Kind.RELATED_ITEM,
}
# The kinds that compare only one day of a record.
ONE_DAY = {Kind.FIRST_DATE: Days.FIRST, Kind.LAST_DATE: Days.LAST}
WORD_KINDS = frozenset({Kind.TEXT, Kind.NAME})
