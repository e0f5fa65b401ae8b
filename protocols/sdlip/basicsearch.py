"""`DAV:basicsearch` as a bucket query, in the spellings of the 1999 draft and of RFC 5323."""

import re
from dataclasses import replace
from string import ascii_lowercase

from core import query as tree
from core.buckets import CORE_BUCKETS, Bucket, BucketType, bucket_name
from core.errors import InvalidQuery, UnsupportedQuery
from core.limits import Limits
from core.listing import SortKey
from core.vocabularies import vocabulary_named
from crosswalks.xmltools import Element, chained, local_name, text_of
from protocols import search_terms
from protocols.sdlip.errors import Code, SdlipError
from protocols.sdlip.names import G
from protocols.sdlip.properties import PROPERTIES, Property

_COMPARISONS = {
    "eq": tree.Comparison.EQUAL,
    "lt": tree.Comparison.LESS,
    "lte": tree.Comparison.AT_MOST,
    "gt": tree.Comparison.GREATER,
    "gte": tree.Comparison.AT_LEAST,
}
_PRESENCE = ("isdefined", "is-defined")


def read_where(where: Element | None, limits: Limits) -> tree.Query:
    return tree.Everything() if where is None else _condition(_only_child(where), True, limits, 1)


def read_order(orderby: Element | None) -> tuple[SortKey, ...]:
    keys: list[SortKey] = []
    for order in () if orderby is None else orderby:
        descending = order.find("{*}descending") is not None
        if order.find("{*}score") is not None:
            if keys or order.find("{*}ascending") is not None:
                raise UnsupportedQuery("score can only come first, and descending")
            break
        name, wanted = _property(order)
        if wanted.sort is None:
            raise UnsupportedQuery(f"results cannot be ordered by {name}; title, creator and date can")
        keys.append(SortKey(wanted.sort, descending))
    return tuple(keys)


def _condition(element: Element, truth: bool, limits: Limits, depth: int) -> tree.Query:
    """The items for which the condition has this truth value.

    There are three: a comparison with a property that an item lacks is neither true nor false.
    """
    limits.check("query_depth", depth, "the query's nesting")
    name = local_name(element)
    if name == "not":
        return _condition(_only_child(element), not truth, limits, depth + 1)
    if name in ("and", "or"):
        if not len(element):
            raise InvalidQuery(f"<{name}> has no operands")
        operands = [_condition(child, truth, limits, depth + 1) for child in chained(element)]
        return tree.all_of(operands) if (name == "and") == truth else tree.any_of(operands)
    decidable: tree.Query = tree.Everything()
    holds: tree.Query
    if name == "contains":
        words = tree.TextConstraint(bucket=Bucket.ANY_TEXT, text=text_of(element))
        holds = search_terms.or_identifier(words, words.text, truncated=False)
    elif name in ("iscollection", "is-collection"):
        holds = tree.any_of(())
    elif name in _PRESENCE:
        holds = _defined(_property(element)[1])
    elif name == "eq" and element.find(f"{{*}}prop/{G}item") is not None:
        holds = tree.HasId(text_of(element.find("{*}literal")))
    elif name in (*_COMPARISONS, "like"):
        holds = _comparison(element)
        decidable = decidable if truth else _defined(_property(element)[1])
    else:
        raise UnsupportedQuery(f"the operator <{name}> is not supported", name)
    return holds if truth else tree.but_not(decidable, holds)


def _comparison(element: Element) -> tree.Query:
    operator, (name, wanted) = local_name(element), _property(element)
    if element.get("casesensitive") == "1" or element.get("caseless") == "no":
        raise UnsupportedQuery("letter case never counts in a search here")
    literal = next(element.iterchildren("{*}literal", "{*}typed-literal"), None)
    if literal is None:
        raise InvalidQuery(f"<{operator}> lacks <literal>")
    text, definition = text_of(literal), CORE_BUCKETS.get(wanted.bucket)
    kind = wanted.kind
    if kind is BucketType.NUMERIC and operator != "like":
        number = search_terms.number(text, wanted.bucket)
        return tree.NumericConstraint(**wanted.scope, number=number, comparison=_COMPARISONS[operator])
    if kind is BucketType.TEMPORAL and operator != "like":
        return search_terms.dates_compared(wanted.scope, _COMPARISONS[operator], search_terms.period(text))
    if kind is BucketType.TEXTUAL and operator == "like":
        return _like(wanted, text)
    if operator != "eq" or kind in (BucketType.SPATIAL, BucketType.RELATIONAL):
        raise UnsupportedQuery(f"<{operator}> cannot be used on {name}", operator)
    if definition and definition.vocabulary:
        return search_terms.in_category(wanted.scope, text)
    if kind is BucketType.HIERARCHICAL:
        vocabulary = vocabulary_named(wanted.bucket)
        return tree.HierarchicalConstraint(**wanted.scope, term=text, vocabulary=vocabulary)
    if wanted.bucket == Bucket.LANGUAGES:
        return search_terms.in_language(wanted.scope, text)
    if kind is BucketType.IDENTIFICATION:
        return search_terms.identified(wanted.scope, text)
    return tree.TextConstraint(**wanted.scope, text=text)


def _like(wanted: Property, pattern: str) -> tree.Query:
    """Each stretch between two `%` is a phrase that is open at those ends."""
    # What is escaped is punctuation, and so is `*`: between words, none of it counts.
    stretches = re.sub(r"\\[%_?\\]|\*", " ", pattern).replace("_", "?").split("%")
    phrases = []
    for at, stretch in enumerate(stretches):
        first, last = at == 0, at == len(stretches) - 1
        phrase = tree.TextConstraint(
            **wanted.scope,
            text=stretch,
            operator=tree.TextOperator.PHRASE,
            truncation=tree.Truncation.MASKED,
            at_start=first,
            at_end=last,
        )
        if phrase.runs or len(stretches) == 1:
            left = "" if first or stretch[:1].isspace() else "*"
            right = "" if last or stretch[-1:].isspace() else "*"
            phrases.append(replace(phrase, text=left + stretch + right))
    return tree.all_of(phrases) if phrases else _any_text(wanted)


def _defined(wanted: Property) -> tree.Query:
    definition = CORE_BUCKETS.get(wanted.bucket)
    if wanted.kind is BucketType.TEXTUAL:
        return _any_text(wanted)
    if wanted.kind is BucketType.TEMPORAL:
        return search_terms.any_date(wanted.scope)
    if definition and (vocabulary := definition.vocabulary):
        tops = (term for term in vocabulary.terms if vocabulary.lineage(term) == [term])
        return tree.any_of(
            tree.HierarchicalConstraint(bucket=wanted.bucket, term=t, vocabulary=vocabulary) for t in tops
        )
    if wanted.bucket == Bucket.LANGUAGES:
        return tree.any_of(
            tree.IdentifierConstraint(**wanted.scope, identifier=first, truncated=True)
            for first in ascii_lowercase
        )
    if wanted.kind is BucketType.NUMERIC:
        either = (tree.Comparison.LESS, tree.Comparison.AT_LEAST)
        return tree.any_of(tree.NumericConstraint(**wanted.scope, number=0, comparison=c) for c in either)
    if wanted.bucket != Bucket.IDENTIFIERS:
        raise UnsupportedQuery(f"whether an item has {wanted.bucket} cannot be tested", wanted.bucket)
    # Every item has an identifier.
    return tree.Everything()


def _any_text(wanted: Property) -> tree.Query:
    return tree.TextConstraint(**wanted.scope, text="*", truncation=tree.Truncation.MASKED)


def _property(parent: Element) -> tuple[str, Property]:
    prop = parent.find("{*}prop")
    if prop is None:
        raise InvalidQuery(f"<{local_name(parent)}> lacks <prop>")
    named = _only_child(prop)
    name = local_name(named)
    if named.tag == f"{G}bucket":
        bucket, kind = bucket_name(named.get("name", "")), named.get("type", BucketType.TEXTUAL)
        if not bucket or kind not in list(BucketType):
            raise InvalidQuery("<bucket> needs a name and a type, as getPropertyInfo lists them")
        return bucket, Property(bucket, declared=BucketType(kind))
    if name.lower() not in PROPERTIES:
        raise SdlipError(
            Code.INVALID_PROPERTY, f"{name} cannot be searched; these can: {', '.join(PROPERTIES)}"
        )
    return name, PROPERTIES[name.lower()]


def _only_child(element: Element) -> Element:
    if len(element) != 1:
        raise InvalidQuery(f"<{local_name(element)}> must hold one element, not {len(element)}")
    return element[0]
