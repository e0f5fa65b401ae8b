"""The four ways in which a mapping file points into a record."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import msgspec
from lxml import etree

from crosswalks.columns import column_key
from crosswalks.jsontools import texts_in
from crosswalks.mapping.spec import BadMapping
from crosswalks.xmltools import Element, local_name, text_of

SYNTAXES = ("column", "xpath", "marc", "json")

_LITERAL_OR_PREFIX = re.compile(r"""("[^"]*"|'[^']*')|(?<![\w.-])(?!xml:)([^\W\d][\w.-]*):(?!:)(?=[\w*])""")
_JSON_STEP = re.compile(
    r"""(?P<deep>\.\.)?(?:\.?(?P<name>[^.\[\]]+)|\[\s*(?:(?P<index>-?\d{1,9})|\*|(['"])(?P<quoted>.*?)\4"""
    r"""|\?\(?\s*@\.(?P<member>[^\s=]+)\s*==\s*(['"]?)(?P<equals>.*?)\7\s*\)?)\s*\])"""
)
_column_key = lru_cache(maxsize=4_096)(column_key)


@dataclass
class View:
    """A parsed record, and which kind of selector can read it."""

    syntax: str
    record: Any

    @cached_property
    def columns(self) -> dict[str, Iterable[str]]:
        return {_column_key(name): texts for name, texts in reversed(self.record.texts.items())}

    @cached_property
    def without_namespaces(self) -> Element:
        copy: Element = deepcopy(self.record)
        for element in copy.iter(etree.Element):
            element.tag = local_name(element)
            for name in [
                str(name) for name in element.attrib if "}" in str(name) and "/XML/1998/" not in str(name)
            ]:
                element.set(name.partition("}")[2], element.attrib.pop(name))
        return copy


Selector = Callable[[View], Iterable[str]]


def selector(syntax: str, written: str, namespaces: Mapping[str, str], whole_shapes: bool) -> Selector:
    """With `whole_shapes`, a JSON geometry or list of numbers comes as one text."""
    if not written.strip():
        raise BadMapping("it is empty")
    if syntax == "column":
        return lambda view: view.columns.get(_column_key(written), ())
    if syntax == "xpath":
        return _xpath(written, namespaces)
    if syntax == "json":
        return _json_path(written, whole_shapes)
    from crosswalks.marc import field_spec

    spec = field_spec(written)
    return lambda view: map(str, spec(view.record))


def _xpath(written: str, namespaces: Mapping[str, str]) -> Selector:
    """Unless the mapping declares namespaces, names match whatever their namespace."""
    expression = written if namespaces else _LITERAL_OR_PREFIX.sub(r"\1", written)
    for _, prefix in _LITERAL_OR_PREFIX.findall(expression):
        if prefix and prefix not in namespaces:
            raise BadMapping(f"the prefix {prefix!r} is not under [namespaces]", prefix)
    try:
        compiled = etree.XPath(expression, namespaces=dict(namespaces), smart_strings=False, regexp=False)
        compiled(etree.Element("record"))
    except (etree.XPathError, TypeError, ValueError) as error:
        raise BadMapping(f"{written!r} is not XPath 1.0: {error}", written) from None

    def select(view: View) -> Iterator[str]:
        try:
            found = compiled(view.record if namespaces else view.without_namespaces)
        except etree.XPathError as error:
            # A fault inside a predicate shows only in a record that gets that far.
            raise BadMapping(f"the mapping's {written!r} is not XPath 1.0: {error}", written) from None
        for each in found if isinstance(found, list) else [found]:
            if isinstance(each, Element):
                yield text_of(each)
            elif each == each:  # not NaN
                yield from texts_in(each)

    return select


def json_steps(written: str) -> list[re.Match[str]]:
    path = written.strip().removeprefix("$")
    steps = list(_JSON_STEP.finditer(path))
    if "".join(step[0] for step in steps) != path:
        raise BadMapping(f"{written!r} is not a JSON path such as $.creators[*].name", written)
    return steps


def member_name(step: re.Match[str]) -> str | None:
    return step["quoted"] if step["name"] in (None, "*") else step["name"]


def _json_path(written: str, whole_shapes: bool) -> Selector:
    steps = json_steps(written)

    def select(view: View) -> Iterator[str]:
        nodes = [view.record]
        for step in steps:
            if step["deep"]:
                nodes = [inner for node in nodes for inner in _objects_within(node)]
            nodes = [child for node in nodes for child in _children(node, step)]
        for node in nodes:
            yield from _shapes(node) if whole_shapes else texts_in(node)

    return select


def _children(node: Any, step: re.Match[str]) -> Iterable[Any]:
    members = node if isinstance(node, list) else [node]
    if (name := member_name(step)) is not None:
        return [each[name] for each in members if isinstance(each, dict) and name in each]
    if step["index"]:
        return members[int(step["index"]) :][:1] if -len(members) <= int(step["index"]) else []
    if step["member"]:
        return [
            each
            for each in members
            if isinstance(each, dict) and step["equals"] in texts_in(each.get(step["member"]))
        ]
    return node.values() if isinstance(node, dict) and step["name"] else members


def _objects_within(node: Any) -> Iterator[Any]:
    if isinstance(node, dict):
        yield node
    for child in node.values() if isinstance(node, dict) else node if isinstance(node, list) else ():
        yield from _objects_within(child)


def _shapes(node: Any) -> Iterator[str]:
    if isinstance(node, dict) or (isinstance(node, list) and node and isinstance(node[0], int | float)):
        yield msgspec.json.encode(node).decode()
    elif isinstance(node, list):
        for each in node:
            yield from _shapes(each)
    else:
        yield from texts_in(node)
