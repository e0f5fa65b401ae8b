"""Record syntaxes and element sets: what a client asks for, and an item written so."""

import html
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

from core.items import Item
from crosswalks.formats import formats, writer_for
from crosswalks.xmltools import legal, serialise
from protocols.z3950 import ber, geo_records, oids
from protocols.z3950.codec import encode_part
from protocols.z3950.diagnostics import Bib1, Refusal
from protocols.z3950.messages import Composition, ElementSets, External, OpacRecord
from protocols.z3950.negotiation import MARC_8, Agreement

Write = Callable[[Item], External]

_XML = (oids.TEXT_XML, oids.APPLICATION_XML)
_SYNTAXES = (oids.MARC_21, oids.OPAC, oids.SUTRS, oids.HTML, oids.GRS_1, *_XML)
# Evergreen's FI is "full with items".
_FULL = ("", "f", "fi", "full")
_MARC_FORMATS = ("marc", "marcxml", "marcjson", "mrk")
_FORMAT_ALIASES = {
    "marc": "marcxml",
    "marc21": "marcxml",
    "usmarc": "marcxml",
    "info:srw/schema/1/marcxml-v1.1": "marcxml",
    "dc": "oai_dc",
    "info:srw/schema/1/dc-v1.1": "oai_dc",
    "info:srw/schema/1/mods-v3": "mods",
    "iso": "iso19139",
}
_GENERAL_STRING = b"\x1b"


@dataclass(frozen=True)
class Wish:
    """How a client wants its records."""

    usual: Write
    by_collection: dict[str, Write]

    @classmethod
    def of(
        cls,
        syntax: bytes | None,
        elements: ElementSets | None,
        composition: Composition | None,
        agreement: Agreement,
        *,
        geo: bool,
    ) -> "Wish":
        name = elements.name or b"" if elements else b""
        is_plain = not (composition or (elements and elements.by_database)) and name in (b"", b"F", b"f")
        if is_plain and syntax == oids.MARC_21:
            return _whole_marc(agreement.marc_encoding)
        if composition:
            syntax, name, geo = _composed(composition, syntax, agreement, geo)
        syntax = syntax or (oids.HTML if geo else oids.MARC_21)
        if syntax not in _SYNTAXES:
            raise Refusal(Bib1.RECORD_SYNTAX, ber.dotted(syntax))
        writer = partial(_writer, syntax, agreement, geo)
        specific = elements.by_database if elements else ()
        by_collection = {agreement.decode(each.database).lower(): writer(each.name) for each in specific}
        return cls(by_collection.get("default") or writer(name), by_collection)

    def record(self, item: Item) -> External:
        """Raises `BrokenRecord`."""
        if self.by_collection:
            return self.by_collection.get(item.collection.lower(), self.usual)(item)
        return self.usual(item)


@cache
def _whole_marc(encoding: str) -> Wish:
    """What nearly every catalogue asks for."""
    write = writer_for("marc").record
    return Wish(
        partial(_marc, encoding)
        if encoding == MARC_8
        else lambda item: External(oids.MARC_21, None, write(item)),
        {},
    )


def _composed(
    composition: Composition, syntax: bytes | None, agreement: Agreement, geo: bool
) -> tuple[bytes | None, bytes, bool]:
    """The syntax, the element set or format, and whether the GEO schema applies."""
    if composition.by_database:
        raise Refusal(Bib1.COMPOSITION, "a specification for each database")
    wanted = composition.syntaxes or ((syntax,) if syntax else ())
    syntax = next((each for each in wanted if each in _SYNTAXES), None)
    if wanted and not syntax and not composition.any_syntax:
        raise Refusal(Bib1.RECORD_SYNTAX, ber.dotted(wanted[0]))
    if not (given := composition.specification):
        return syntax, b"", geo
    if given.elements and given.elements.name is None:
        raise Refusal(Bib1.COMPOSITION, "an element specification that is not a name")
    name = given.elements.name or b"" if given.elements else b""
    if given.schema_oid not in (None, oids.GEO_SCHEMA):
        raise Refusal(Bib1.UNKNOWN_SCHEMA, ber.dotted(given.schema_oid or b""))
    if not given.schema_name:
        return syntax, name, geo or bool(given.schema_oid)
    schema = agreement.decode(given.schema_name)
    if schema.lower() not in _xml_formats():
        raise Refusal(Bib1.UNKNOWN_SCHEMA, schema)
    if schema.lower() == "fgdc":
        return syntax or oids.TEXT_XML, name, True
    return syntax or oids.TEXT_XML, given.schema_name, geo


@cache
def _xml_formats() -> dict[str, str]:
    """By name, by namespace and by alias."""
    writers = {name: each.writer for name, each in formats().items() if each.writer}
    names = {name: name for name, writer in writers.items() if writer.media_type.endswith("xml")}
    spaces = {writers[name].namespace.lower(): name for name in names if writers[name].namespace}
    return spaces | names | _FORMAT_ALIASES


def _writer(syntax: bytes, agreement: Agreement, geo: bool, element_set: bytes) -> Write:
    written = agreement.decode(element_set).strip()
    name = "f" if written.lower() in _FULL else written.lower()
    if name not in geo_records.ELEMENT_SETS:
        named_format = _xml_formats().get(name)
        if named_format and syntax in _XML:
            return partial(_in_format, syntax, named_format)
        if named_format != "marcxml" or syntax not in (oids.MARC_21, oids.OPAC):
            raise Refusal(Bib1.UNKNOWN_ELEMENT_SET, written)
    if syntax in (oids.MARC_21, oids.OPAC):
        return partial(_marc if syntax == oids.MARC_21 else _opac, agreement.marc_encoding)
    if syntax in _XML and not geo and name in ("f", "b"):
        return partial(_in_format, syntax, "marcxml")
    if syntax in _XML:
        return partial(_in_format, syntax, "fgdc") if name == "f" else partial(_geo_xml, syntax, name)
    if syntax == oids.GRS_1:
        return partial(_grs, agreement, name)
    text = _as_catalogued if name == "f" and not geo else partial(_outline, name)
    return partial(_sutrs, agreement, text) if syntax == oids.SUTRS else partial(_html, text)


def _in_format(syntax: bytes, name: str, item: Item) -> External:
    return External(syntax, octets=writer_for(name).record(item))


def _marc(encoding: str, item: Item) -> External:
    record = writer_for("marc").record(item)
    if encoding == MARC_8:
        from crosswalks.marc import to_marc8

        record = to_marc8(record)
    return External(oids.MARC_21, octets=record)


def _opac(encoding: str, item: Item) -> External:
    return External(oids.OPAC, encode_part(OpacRecord(_marc(encoding, item), holdings=())))


def _geo_xml(syntax: bytes, element_set: str, item: Item) -> External:
    return External(syntax, octets=serialise(geo_records.entry(item, element_set)))


def _grs(agreement: Agreement, element_set: str, item: Item) -> External:
    return External(oids.GRS_1, geo_records.as_grs(geo_records.entry(item, element_set), agreement.encode))


def _outline(element_set: str, item: Item) -> str:
    return geo_records.as_outline(geo_records.entry(item, element_set))


def _as_catalogued(item: Item) -> str:
    from crosswalks.marc import as_text

    if item.source and item.source.format in _MARC_FORMATS:
        return as_text(writer_for("marc").record(item))
    return _outline("f", item)


def _sutrs(agreement: Agreement, text: Callable[[Item], str], item: Item) -> External:
    lines = [agreement.encode(line) for line in text(item).split("\n")]
    return External(oids.SUTRS, ber.element(_GENERAL_STRING, b"\n".join(lines)))


def _html(text: Callable[[Item], str], item: Item) -> External:
    title, body = (html.escape(legal(each), quote=False) for each in (item.title or item.id, text(item)))
    page = (
        f"<!DOCTYPE html>\n<html><head><title>{title}</title></head><body><pre>\n{body}</pre></body></html>\n"
    )
    # Character references read the same in whatever encoding the client assumes.
    return External(oids.HTML, octets=page.encode("ascii", "xmlcharrefreplace"))
