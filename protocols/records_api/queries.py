"""From the parameters of a search to the query tree."""

import re
from collections.abc import Iterator

from core import query as tree
from core.buckets import Bucket
from core.dates import DateRange
from core.errors import BadValue, InvalidQuery
from core.gazetteer import Place
from core.listing import SortBy, SortKey
from core.vocabularies import OBJECT_TYPES
from protocols.json_http import Arguments, box_of

SORTABLES = {"title": SortBy.TITLE, "date": SortBy.DATE, "creator": SortBy.AUTHOR}

_QUOTES = str.maketrans("“”", '""')
# Up to the next comma that is not between quotes.
_ALTERNATIVE = re.compile(r'(?:"[^"]*"?|[^",])+')
# The + of a time zone arrives as a space unless it was escaped.
_TIME = re.compile(
    r"(?<=\d{4}-\d\d-\d\d)[Tt ](?:[01]\d|2[0-3]):[0-5]\d(?::(?:[0-5]\d|60)(?:\.\d+)?)?"
    r"(?:[Zz]|[-+ ]\d\d:?\d\d)?(?=/|$)"
)
_SCHEME = re.compile(r"([A-Za-z][\w .-]*):(?!//)(.*)", re.DOTALL)


def query_of(arguments: Arguments, place: Place | None) -> tree.Query:
    parts = [place.constraint()] if place else []
    for name, translate in _TRANSLATIONS.items():
        if name in arguments:
            try:
                parts.append(translate(arguments))
            except (BadValue, InvalidQuery) as error:
                raise InvalidQuery(
                    str(error) if error.subject == name else f"{name}: {error}", name
                ) from None
    return tree.all_of(each for each in parts if each != tree.Everything())


def sort_keys(arguments: Arguments) -> tuple[SortKey, ...]:
    keys = []
    for written in arguments.listed("sortby"):
        if (by := SORTABLES.get(written.lstrip("+-").lower())) is None:
            raise InvalidQuery(f"sortby must name {', '.join(SORTABLES)}, not {written[:50]!r}", "sortby")
        keys.append(SortKey(by, descending=written.startswith("-")))
    return tuple(dict.fromkeys(keys))


def alternatives(arguments: Arguments) -> list[str]:
    texts = (text.translate(_QUOTES) for text in arguments.every("q"))
    return [each.strip() for text in texts for each in _ALTERNATIVE.findall(text) if each.strip()]


def days(arguments: Arguments) -> str:
    """`datetime` without times of day, which records do not have. Empty if both ends are open."""
    text = _TIME.sub("", arguments.text("datetime"))
    return "" if text in ("../..", "/..", "../") else text


def _words(arguments: Arguments) -> tree.Query:
    wanted = [tree.all_of(found) for each in alternatives(arguments) if (found := list(_texts(each)))]
    if not wanted:
        raise InvalidQuery("there are no words to search for")
    return tree.any_of(wanted)


def _texts(text: str) -> Iterator[tree.TextConstraint]:
    pieces = text.replace("?", " ").split('"')
    truncation = tree.Truncation.MASKED if "*" in text else tree.Truncation.NONE
    for number, words in enumerate([" ".join(pieces[::2]), *pieces[1::2]]):
        operator = tree.TextOperator.PHRASE if number else tree.TextOperator.ALL_WORDS
        found = tree.TextConstraint(
            bucket=Bucket.ANY_TEXT, text=words, operator=operator, truncation=truncation
        )
        if found.runs:
            yield found


def _box(arguments: Arguments) -> tree.Query:
    return tree.SpatialConstraint(bucket=Bucket.LOCATIONS, region=box_of(arguments.text("bbox"), "bbox"))


def _dates(arguments: Arguments) -> tree.Query:
    text = days(arguments)
    return (
        tree.TemporalConstraint(bucket=Bucket.DATES, range=DateRange.from_iso(text))
        if text
        else tree.Everything()
    )


def _types(arguments: Arguments) -> tree.Query:
    terms = (OBJECT_TYPES.term(each).text for each in _values(arguments, "type"))
    return tree.any_of(
        tree.HierarchicalConstraint(bucket=Bucket.TYPES, term=term, vocabulary=OBJECT_TYPES) for term in terms
    )


def _ids(arguments: Arguments) -> tree.Query:
    return tree.any_of(map(tree.HasId, _identifiers(arguments, "ids")))


def _external_ids(arguments: Arguments) -> tree.Query:
    """A colon may follow a scheme, or be part of the identifier, so both are tried."""
    wanted = []
    for text in _identifiers(arguments, "externalIds"):
        wanted.append(tree.IdentifierConstraint(bucket=Bucket.IDENTIFIERS, identifier=text))
        if found := _SCHEME.fullmatch(text):
            if not found[2]:
                raise InvalidQuery(f"{text[:50]!r} needs a value after its scheme")
            wanted.append(
                tree.IdentifierConstraint(bucket=Bucket.IDENTIFIERS, identifier=found[2], namespace=found[1])
            )
    return tree.any_of(wanted)


def _identifiers(arguments: Arguments, name: str) -> list[str]:
    """One identifier with a comma in it looks like a list of two."""
    listed = _values(arguments, name)
    return list(dict.fromkeys([*listed, *(each for each in arguments.every(name) if each.count(",") < 4)]))


def _values(arguments: Arguments, name: str) -> list[str]:
    if not (values := arguments.listed(name)):
        raise InvalidQuery("the list is empty")
    return values


_TRANSLATIONS = {
    "q": _words,
    "bbox": _box,
    "datetime": _dates,
    "type": _types,
    "ids": _ids,
    "externalIds": _external_ids,
}
