"""Access points: the searches that a catalogue may offer, under the names that the configuration uses."""

from collections.abc import Collection, Mapping
from enum import StrEnum
from typing import NamedTuple

from core.buckets import Bucket
from core.errors import BadValue, suggestion
from core.identifiers import ISBN, ISSN, LCCN, LOCAL, OCLC
from core.listing import SortBy
from core.query import BucketValues
from core.values import Role


class Ability(StrEnum):
    """What a target can do besides whole words joined by AND, OR and AND-NOT."""

    PHRASE = "phrase"
    TRUNCATION = "truncation"
    LEFT_TRUNCATION = "left-truncation"
    MASKS = "masks"
    FIRST_IN_FIELD = "first-in-field"
    WHOLE_FIELD = "whole-field"
    PROXIMITY = "proximity"
    RANGES = "ranges"
    POLYGONS = "polygons"


USUAL_ABILITIES = frozenset({Ability.PHRASE, Ability.TRUNCATION})


class Meaning(NamedTuple):
    bucket: str
    roles: frozenset[str] = frozenset()
    fields: frozenset[str] = frozenset()
    namespace: str = ""


def _in_roles(bucket: str, *roles: str) -> Meaning:
    return Meaning(bucket, frozenset(roles))


def _in_fields(bucket: str, *fields: str) -> Meaning:
    return Meaning(bucket, fields=frozenset(fields))


ALL_RECORDS, ITEM, LOCAL_NUMBER, FOOTPRINT = "all-records", "item", "local-number", "footprint"

MEANINGS = {
    "any": Meaning(Bucket.ANY_TEXT),
    "title": Meaning(Bucket.TITLES),
    "series": _in_roles(Bucket.TITLES, Role.SERIES),
    "uniform-title": _in_fields(Bucket.TITLES, "marc:130", "marc:240", "marc:730"),
    "key-title": _in_fields(Bucket.TITLES, "marc:222"),
    "originator": Meaning(Bucket.ORIGINATORS),
    "author": Meaning(Bucket.ORIGINATORS, Role.AUTHORS),
    "personal-name": _in_roles(Bucket.ORIGINATORS, Role.PERSON, Role.CREATOR),
    "corporate-name": _in_roles(Bucket.ORIGINATORS, Role.ORGANIZATION, Role.CREATOR),
    "conference-name": _in_roles(Bucket.ORIGINATORS, Role.MEETING),
    "publisher": _in_roles(Bucket.ORIGINATORS, Role.PUBLISHER),
    "subject": Meaning(Bucket.ASSIGNED_TERMS),
    "place": _in_roles(Bucket.ASSIGNED_TERMS, Role.PLACE),
    "theme": _in_roles(Bucket.ASSIGNED_TERMS, Role.TOPIC, Role.GENRE),
    "text": Meaning(Bucket.SUBJECT_TEXT),
    "abstract": _in_roles(Bucket.SUBJECT_TEXT, Role.ABSTRACT),
    "note": _in_roles(Bucket.SUBJECT_TEXT, Role.NOTE, Role.ABSTRACT, Role.LANGUAGE),
    "purpose": _in_roles(Bucket.SUBJECT_TEXT, Role.PURPOSE),
    "progress": Meaning(Bucket.PROGRESS),
    "identifier": Meaning(Bucket.IDENTIFIERS),
    "isbn": Meaning(Bucket.IDENTIFIERS, namespace=ISBN),
    "issn": Meaning(Bucket.IDENTIFIERS, namespace=ISSN),
    "lccn": Meaning(Bucket.IDENTIFIERS, namespace=LCCN),
    "oclc": Meaning(Bucket.IDENTIFIERS, namespace=OCLC),
    "dewey": Meaning(Bucket.IDENTIFIERS, namespace="DDC"),
    "call-number": Meaning(Bucket.IDENTIFIERS, namespace="LCC"),
    LOCAL_NUMBER: Meaning(Bucket.IDENTIFIERS, namespace=LOCAL),
    "language": Meaning(Bucket.LANGUAGES),
    "type": Meaning(Bucket.TYPES),
    "format": Meaning(Bucket.FORMATS),
    "feature-type": Meaning(Bucket.FEATURE_TYPES),
    "scale": Meaning(Bucket.SCALE),
    "extent": Meaning(Bucket.EXTENT),
    "date": Meaning(Bucket.DATES),
    "publication-date": _in_roles(Bucket.DATES, Role.PUBLISHED),
    "time-period": _in_roles(Bucket.DATES, Role.CONTENT),
    FOOTPRINT: Meaning(Bucket.LOCATIONS),
}
NAMES = (*MEANINGS, ALL_RECORDS)
# No wider index takes these in, so it is better to ask and be refused than to find nothing in silence.
ASSUMED = frozenset({"publisher", "abstract", "note", "oclc", "dewey", "call-number"})
SORTED_BY = {SortBy.TITLE: "title", SortBy.AUTHOR: "author", SortBy.DATE: "publication-date"}

_NAME_OF = {meaning: name for name, meaning in MEANINGS.items()}
# Where there is no one index: those that stand in for it together, and those that are added if there.
_PARTS = {
    "any": (("title", "author", "subject"), ("publisher", "abstract", "note")),
    "text": (("title", "subject"), ("abstract", "note", "purpose")),
    "originator": (("author",), ("publisher",)),
    "author": (("personal-name", "corporate-name"), ("conference-name",)),
    "identifier": (("isbn", "issn"), ("lccn", "oclc", LOCAL_NUMBER)),
}


def points_for(
    wanted: BucketValues, namespace: str, offered: Collection[str], assumed: Collection[str] = ()
) -> list[str]:
    """The access points that together search these values. Empty if there are none."""
    name = _NAME_OF.get(Meaning(wanted.bucket, wanted.roles, wanted.fields, namespace.upper()), "")
    if name in offered:
        return [name]
    needed, others = _PARTS.get(name, ((), ()))
    others = tuple(each for each in others if each not in assumed)
    return [each for each in needed + others if each in offered] if set(needed) <= set(offered) else []


def overridden(usual: Mapping[str, str], own: Mapping[str, str]) -> dict[str, str]:
    """An empty value takes an access point away."""
    return {name: value for name, value in {**usual, **own}.items() if value.strip()}


def check_names(names: Collection[str]) -> None:
    for name in names:
        if name not in NAMES:
            hint = suggestion(name.lower(), NAMES) or f"; they are {', '.join(NAMES)}"
            raise BadValue(f"{name!r} is not an access point{hint}", name)
