"""A bucket query as the condition of a `DAV:basicsearch`, in the spelling of 1999, which all servers read."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import Enum, auto

from lxml import etree

from core import query as tree
from core.buckets import CORE_BUCKETS, Bucket
from core.errors import UnsupportedQuery
from core.listing import SortKey
from core.relations import Relation
from core.words import query_words
from crosswalks.xmltools import Element, add, legal
from protocols.sdlip.names import D, G
from protocols.sdlip.properties import PROPERTIES

# The properties that between them hold a whole bucket.
_SPREAD = {
    Bucket.ORIGINATORS: ("creator", "author", "contributor", "publisher"),
    Bucket.SUBJECT_TEXT: ("title", "subject", "description"),
}


class Dialect(Enum):
    # Another gateway, whose reading of each operator is known.
    GATEWAY = auto()
    # `eq` looks for words, as in Berkeley's server.
    SDLIP = auto()
    # `eq` compares whole values, as the standard has it.
    WEBDAV = auto()


@dataclass(frozen=True)
class BasicsearchWriter:
    dialect: Dialect
    # The searchable properties: by Dublin Core name in lower case, the tag as the target spells it.
    tags: Mapping[str, str]
    # What the target's item identifiers have before our local ids.
    id_prefix: str = ""

    def condition(self, query: tree.Query) -> Element:
        """Raises `UnsupportedQuery`."""
        is_gateway = self.dialect is Dialect.GATEWAY
        match query:
            case tree.And(operands):
                return _joined("and", map(self.condition, operands))
            case tree.Or(operands):
                return _joined("or", map(self.condition, operands))
            case tree.TextConstraint():
                return self._text(query)
            case tree.TemporalConstraint(relation=Relation.OVERLAPS):
                return self._dates(query)
            case tree.IdentifierConstraint(truncated=False, namespace=""):
                return self._in_any(query, "eq", query.identifier)
            case tree.HierarchicalConstraint(bucket=bucket, vocabulary=vocabulary) if (
                is_gateway and bucket in CORE_BUCKETS and CORE_BUCKETS[bucket].vocabulary is vocabulary
            ):
                return self._in_any(query, "eq", query.term)
            case tree.HasId(local_id) if is_gateway:
                return _comparison("eq", f"{G}item", self.id_prefix + local_id)
            case tree.HasId(local_id) if "identifier" in self.tags:
                # A record's local id is its first identifier.
                return _comparison("eq", self.tags["identifier"], local_id)
        raise _unsupported()

    def order(self, keys: Iterable[SortKey]) -> Element:
        orderby = etree.Element(f"{D}orderby")
        for key in keys:
            tags = [tag for name, tag in self.tags.items() if PROPERTIES[name].sort is key.by]
            if self.dialect is not Dialect.GATEWAY or not tags:
                raise _unsupported()
            order = add(orderby, f"{D}order")
            add(add(order, f"{D}prop"), tags[0])
            add(order, f"{D}descending" if key.descending else f"{D}ascending")
        return orderby

    def _text(self, text: tree.TextConstraint) -> Element:
        joiner = "or" if text.operator is tree.TextOperator.ANY_WORDS else "and"
        is_plain = text.truncation is tree.Truncation.NONE and not (text.at_start or text.at_end)
        words = [word for word in text.text.split() if _runs(word)]
        if text.operator is tree.TextOperator.ANY_WORDS and any(len(_runs(word)) > 1 for word in words):
            # A hyphen, say, parts two words, of which one is enough.
            words = ["".join(run.tokens) for run in text.runs]
        if not is_plain or (text.operator is tree.TextOperator.PHRASE and len(text.runs[0].tokens) > 1):
            if self.dialect is not Dialect.GATEWAY:
                raise _unsupported()
            return _joined(joiner, (self._in_any(text, "like", _pattern(run)) for run in text.runs))
        if (
            text.bucket == Bucket.ANY_TEXT
            and self.dialect is not Dialect.GATEWAY
            and not (text.fields or text.roles)
        ):
            return _joined(joiner, map(_contains, words))
        if self.dialect is Dialect.WEBDAV:
            escaped = ("".join("\\" * (c in "%_?\\") + c for c in word) for word in words)
            return _joined(joiner, (self._in_any(text, "like", f"%{word}%") for word in escaped))
        return _joined(joiner, (self._in_any(text, "eq", word) for word in words))

    def _dates(self, dates: tree.TemporalConstraint) -> Element:
        begin, end = dates.range.begin, dates.range.end
        if (begin == end and self.dialect is Dialect.SDLIP) or (
            begin and end and self.dialect is Dialect.GATEWAY
        ):
            return self._in_any(dates, "eq", str(dates.range))
        # Where dates are compared as text, 1990-05 is greater than 1990.
        last = end and (end.from_day_number(end.last_day) if self.dialect is Dialect.WEBDAV else end)
        ends = (("gte", begin), ("lte", last))
        return _joined("and", (self._in_any(dates, operator, str(day)) for operator, day in ends if day))

    def _in_any(self, constraint: tree.Constraint, operator: str, literal: str) -> Element:
        """The comparison, for each searchable property that holds the constraint's values."""
        if constraint.fields:
            raise _unsupported()
        if self.dialect is Dialect.GATEWAY and not constraint.roles:
            return _comparison(operator, f"{G}bucket", literal, name=constraint.bucket, type=constraint.type)
        scope = (constraint.bucket, constraint.roles)
        names = [name for name, each in PROPERTIES.items() if (each.bucket, each.roles) == scope]
        if not (names or constraint.roles):
            names += _SPREAD.get(constraint.bucket, ())
        return _joined("or", (_comparison(operator, self.tags[n], literal) for n in names if n in self.tags))


def _runs(word: str) -> list[tuple[str, ...]]:
    return list(query_words(word))


def _pattern(run: tree.TokenRun) -> str:
    """A gateway reads a space beside `%` as the end of a word."""
    text = " ".join(run.tokens)
    core, open_left, open_right = text.strip("*"), text.startswith("*"), text.endswith("*")
    if "*" in core or core != core.strip() or not core.strip("?"):
        raise _unsupported()
    if (open_left and run.at_start) or (open_right and run.at_end):
        raise _unsupported()
    left = "" if run.at_start else "%" if open_left else "% "
    right = "" if run.at_end else "%" if open_right else " %"
    return left + core + right


def _contains(word: str) -> Element:
    element = etree.Element(f"{D}contains")
    element.text = legal(word)
    return element


def _comparison(operator: str, tag: str, literal: str, **attributes: str) -> Element:
    element = etree.Element(D + operator)
    add(add(element, f"{D}prop"), tag, None, attributes)
    add(element, f"{D}literal", literal)
    return element


def _joined(operator: str, operands: Iterable[Element]) -> Element:
    listed = list(operands)
    if not listed:
        raise _unsupported()
    if len(listed) == 1:
        return listed[0]
    # In pairs, which a server that knows only binary operators reads too, and balanced, to stay shallow.
    element, middle = etree.Element(D + operator), len(listed) // 2
    element.extend([_joined(operator, listed[:middle]), _joined(operator, listed[middle:])])
    return element


def _unsupported() -> UnsupportedQuery:
    return UnsupportedQuery("the target's DAV:basicsearch cannot express this query")
