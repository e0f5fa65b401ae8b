"""The seven bucket types and the ten core buckets."""

from enum import StrEnum

from msgspec import Struct

from core.vocabularies import FEATURE_TYPES, OBJECT_FORMATS, OBJECT_TYPES, Vocabulary


class BucketType(StrEnum):
    SPATIAL = "spatial"
    TEMPORAL = "temporal"
    HIERARCHICAL = "hierarchical"
    TEXTUAL = "textual"
    IDENTIFICATION = "identification"
    NUMERIC = "numeric"
    RELATIONAL = "relational"


class Bucket:
    """The names of the core buckets. A collection may have others besides."""

    LOCATIONS = "adl:geographic-locations"
    DATES = "adl:dates"
    TYPES = "adl:types"
    FORMATS = "adl:formats"
    FEATURE_TYPES = "adl:feature-types"
    SUBJECT_TEXT = "adl:subject-related-text"
    TITLES = "adl:titles"
    ASSIGNED_TERMS = "adl:assigned-terms"
    ORIGINATORS = "adl:originators"
    IDENTIFIERS = "adl:identifiers"
    # Not ADL's, but so many formats fill them that every local collection has them.
    SCALE = "scale"
    LANGUAGES = "languages"
    RELATIONS = "relations"
    # For the GEO profile of Z39.50. The extent is not stored: see `core.values.extent_of`.
    PROGRESS = "progress"
    EXTENT = "extent"
    # For queries only: every core text bucket as one, which is what a bare keyword search means.
    ANY_TEXT = "any"


class BucketDefinition(Struct, frozen=True):
    type: BucketType
    # Buckets whose values a search of this one also sees.
    includes: tuple[str, ...] = ()
    vocabulary: Vocabulary | None = None


CORE_BUCKETS = {
    Bucket.LOCATIONS: BucketDefinition(BucketType.SPATIAL),
    Bucket.DATES: BucketDefinition(BucketType.TEMPORAL),
    Bucket.TYPES: BucketDefinition(BucketType.HIERARCHICAL, vocabulary=OBJECT_TYPES),
    Bucket.FORMATS: BucketDefinition(BucketType.HIERARCHICAL, vocabulary=OBJECT_FORMATS),
    Bucket.FEATURE_TYPES: BucketDefinition(BucketType.HIERARCHICAL, vocabulary=FEATURE_TYPES),
    Bucket.SUBJECT_TEXT: BucketDefinition(BucketType.TEXTUAL, (Bucket.TITLES, Bucket.ASSIGNED_TERMS)),
    Bucket.TITLES: BucketDefinition(BucketType.TEXTUAL),
    Bucket.ASSIGNED_TERMS: BucketDefinition(BucketType.TEXTUAL),
    Bucket.ORIGINATORS: BucketDefinition(BucketType.TEXTUAL),
    Bucket.IDENTIFIERS: BucketDefinition(BucketType.IDENTIFICATION),
}
CORE_TYPES = {name: definition.type for name, definition in CORE_BUCKETS.items()}
COMMON_TYPES = {
    Bucket.SCALE: BucketType.NUMERIC,
    Bucket.LANGUAGES: BucketType.IDENTIFICATION,
    Bucket.RELATIONS: BucketType.RELATIONAL,
    Bucket.PROGRESS: BucketType.TEXTUAL,
    Bucket.EXTENT: BucketType.NUMERIC,
}
TEXT_BUCKETS = tuple(name for name, kind in CORE_TYPES.items() if kind is BucketType.TEXTUAL)

_ALIASES = {
    alias: name
    for name in CORE_BUCKETS
    for spelling in (name, name.removeprefix("adl:"))
    for alias in (spelling, spelling.removesuffix("s"))
} | {"object-type": Bucket.TYPES, "object-types": Bucket.TYPES}


def bucket_name(written: str) -> str:
    """A core bucket's name for any of its spellings (bare, singular, spaced); other names as they are."""
    return _ALIASES.get(written) or _ALIASES.get(
        "-".join(written.lower().replace("_", " ").split()), written.strip()
    )


def searched_buckets(name: str) -> tuple[str, ...]:
    """The buckets whose values a constraint on `name` looks at."""
    if name == Bucket.ANY_TEXT:
        return TEXT_BUCKETS
    definition = CORE_BUCKETS.get(name)
    return (name, *definition.includes) if definition else (name,)
