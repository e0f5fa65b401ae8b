"""The ADL full report: a source record of any format, as nested groups of names and values."""

import msgspec
from lxml import etree

from core.errors import GatewayError
from core.items import Item, Source
from crosswalks.formats import field_name, formats
from crosswalks.jsontools import parse_json, texts_in
from crosswalks.marc.record import MarcRecord, is_control, subfields
from crosswalks.rules import Draft
from crosswalks.spreadsheets import rows
from crosswalks.summary import summary
from crosswalks.xmltools import Element, add, legal, local_name, namespace_of, parse_record, text_of

_MARC_DEFINITION = "https://www.loc.gov/marc/bibliographic/bd{}.html"
# XML parsers refuse a document that is nested much deeper.
_DEEPEST = 100


def full_report(item: Item) -> Element:
    root = etree.Element("ADL-full-report")
    add(root, "identifier", item.id)
    record = None
    if item.source:
        root.set("format", legal(item.source.format))
        record = parsed(item.source)
    if isinstance(record, MarcRecord):
        _add_marc(root, record)
    elif isinstance(record, Element):
        _add_xml(root, record, 0)
    elif isinstance(record, dict):
        for name, member in record.items():
            _add_json(root, name, member, 0)
    else:
        _add_values(root, item)
    return root


def parsed(source: Source) -> object:
    """None for a record whose syntax is not known."""
    known = formats().get(source.format)
    try:
        if source.format == rows.NAME:
            return rows.row_in(source).cells
        if known and known.reader:
            record = known.reader.parse(source, Draft())
            if isinstance(record, MarcRecord | Element | dict):
                return record
        if source.data.lstrip().startswith(b"{"):
            return parse_json(source.data)
        return parse_record(source, lambda kind: None)
    except GatewayError:
        return None


def _named(parent: Element, tag: str, name: str, definition: str = "") -> Element:
    element = etree.SubElement(parent, tag, name=legal(name))
    if definition:
        element.set("definition", legal(definition))
    return element


def _add_pair(parent: Element, name: str, value: str, definition: str = "") -> None:
    if value.strip():
        add(_named(parent, "pair", name, definition), "value", value)


def _drop_if_empty(parent: Element, group: Element) -> None:
    if not len(group):
        parent.remove(group)


def _add_marc(root: Element, record: MarcRecord) -> None:
    _add_pair(root, "leader", record.leader, _MARC_DEFINITION.format("leader"))
    for tag, text in record.fields:
        # Tags with a 9 are mostly for local use, and have no page of their own.
        is_standard = tag.isascii() and tag.isdigit() and ("9" not in tag or tag == "490")
        definition = _MARC_DEFINITION.format(tag) if is_standard else ""
        if is_control(tag):
            _add_pair(root, tag, text, definition)
            continue
        group = _named(root, "group", tag, definition)
        for name, value in (("ind1", text[:1]), ("ind2", text[1:2]), *subfields(text)):
            _add_pair(group, name, value)
        _drop_if_empty(root, group)


def _add_xml(parent: Element, element: Element, depth: int) -> None:
    name, namespace = local_name(element), namespace_of(element)
    children = list(element.iterchildren("{*}*"))
    if depth >= _DEEPEST or not (children or element.attrib):
        _add_pair(parent, name, text_of(element), namespace)
        return
    group = _named(parent, "group", name, namespace)
    for attribute, value in element.items():
        _add_pair(group, "@" + str(attribute).rpartition("}")[2], str(value))
    _add_pair(group, name, " ".join((element.text or "").split()))
    for child in children:
        _add_xml(group, child, depth + 1)
        _add_pair(group, name, " ".join((child.tail or "").split()))
    _drop_if_empty(parent, group)


def _add_json(parent: Element, name: str, member: object, depth: int) -> None:
    """A list repeats its name. A list inside a list, such as a pair of coordinates, is a group."""
    for each in member if isinstance(member, list) else [member]:
        if not isinstance(each, dict | list):
            _add_pair(parent, name, "".join(texts_in(each)))
        elif depth >= _DEEPEST:
            _add_pair(parent, name, "(nested too deeply)")
        else:
            group = _named(parent, "group", name)
            for inner_name, inner in each.items() if isinstance(each, dict) else [(name, each)]:
                _add_json(group, inner_name, inner, depth + 1)
            _drop_if_empty(parent, group)


def _add_values(root: Element, item: Item) -> None:
    """The bucket values stand in for a record that cannot be taken apart."""
    for bucket, entries in summary(item)["buckets"].items():
        group = _named(root, "group", bucket)
        for entry in entries:
            value = entry["value"]
            text = value if isinstance(value, str) else msgspec.json.encode(value).decode()
            _add_pair(group, field_name(entry["field"]), text)
        _drop_if_empty(root, group)
