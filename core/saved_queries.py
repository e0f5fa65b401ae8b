"""Queries and searches as text that can be stored, so that every process can apply them."""

from dataclasses import fields
from typing import Any, get_args

import msgspec

from core.query import And, AndNot, Everything, Or, Query, all_of
from core.search import Search
from core.vocabularies import cached_for_vocabularies, vocabulary_named

_NODES = {kind.__name__: kind for kind in get_args(Query)}


def stored_form(query: Query) -> str:
    """A list of the parts that must all hold. Equal queries give equal texts."""
    parts = query.operands if isinstance(query, And) else () if isinstance(query, Everything) else (query,)
    return _text([_named(part) for part in parts])


@cached_for_vocabularies
def query_from(text: str) -> Query:
    return all_of(_node(*part) for part in msgspec.json.decode(text))


def stored_search(search: Search) -> str:
    parts = {each.name: getattr(search, each.name) for each in fields(search)}
    return _text(parts | {"query": _named(search.query)})


def search_from(text: str) -> Search:
    parts = msgspec.json.decode(text)
    query = _node(*parts.pop("query"))
    known = (each for each in fields(Search) if each.name in parts)
    return Search(query, **{each.name: _converted(parts[each.name], each.type) for each in known})


def _named(query: Query) -> tuple[str, Any]:
    name = type(query).__name__
    match query:
        case And(operands) | Or(operands):
            return name, [_named(each) for each in operands]
        case AndNot(wanted, unwanted):
            return name, [_named(wanted), _named(unwanted)]
    return name, query


def _node(name: str, content: Any) -> Query:
    kind = _NODES[name]
    if kind not in (And, Or, AndNot):
        leaf: Query = _converted(content, kind)
        return leaf
    operands = tuple(_node(*each) for each in content)
    return AndNot(*operands) if kind is AndNot else And(operands) if kind is And else Or(operands)


def _text(parts: object) -> str:
    return msgspec.json.encode(parts, enc_hook=lambda vocabulary: vocabulary.name, order="sorted").decode()


def _converted(content: Any, kind: Any) -> Any:
    return msgspec.convert(content, kind, dec_hook=lambda _, named: vocabulary_named(named))
