"""A record in any syntax that a target may answer in, as something that a crosswalk reads."""

import re
from collections.abc import Iterable, Iterator
from hashlib import sha256

from lxml import etree

from core.errors import GatewayError
from crosswalks.arrivals import Arrival
from crosswalks.marc.charsets import decode_text, is_marc_only
from crosswalks.records import BrokenRecord
from crosswalks.xmltools import Element, legal, serialise
from protocols.outgoing.wrappers import as_catalogued
from protocols.z3950 import ber, oids
from protocols.z3950.client.replies import GENERAL_STRING, Member, Record, read_external

UNIMARC = ber.oid("1.2.840.10003.5.1")
SYNTAXES = {
    "marc21": oids.MARC_21,
    "xml": oids.TEXT_XML,
    "opac": oids.OPAC,
    "grs-1": oids.GRS_1,
    "sutrs": oids.SUTRS,
    "unimarc": UNIMARC,
}
_SYNONYMS = {"usmarc": "marc21", "marc": "marc21", "marcxml": "xml", "text/xml": "xml", "grs1": "grs-1"}

_DC = "http://purl.org/dc/elements/1.1/"
_OAI_DC = "http://www.openarchives.org/OAI/2.0/oai_dc/"
_TAG_SET_M, _TAG_SET_G, _LOCAL_NUMBER, _WELL_KNOWN = 1, 2, 14, 19
_TAG_SET_G_LABELS = {
    1: "title", 2: "author", 4: "date", 5: "identifier", 6: "abstract", 8: "date", 17: "description",
    20: "language", 21: "subject", 22: "type", 28: "identifier", 31: "publisher", 32: "contributor",
}  # fmt: skip
_LABELS = {
    label: element
    for element, labels in {
        "title": "title",
        "creator": "creator author authors originator",
        "contributor": "contributor",
        "publisher": "publisher imprint",
        "date": "date year publication-date date-of-publication",
        "subject": "subject subjects keywords theme-keyword",
        "coverage": "coverage place-keyword",
        "description": "description abstract summary note notes",
        "identifier": "identifier isbn issn url online-linkage",
        "language": "language",
        "type": "type",
    }.items()
    for label in labels.split()
}
_LABELLED = re.compile(r"^\s*([A-Za-z][\w ()-]{1,40}?)\s*:[ \t]*(.*)$")
_MARC_LINE = re.compile(r"(\d{3}) (?:(?<=00\d )(.*)|(..) ?(\$.*))")
_LEADER = re.compile(r"\d{5}[a-z ]{2}.{17}")
_XML_NAME = re.compile(r"[A-Za-z_][\w.-]*", re.ASCII)


def syntax_named(name: str) -> bytes | None:
    """By its name or its object identifier."""
    key = re.sub(r"[ _]", "", name.lower()).replace("marc-21", "marc21")
    if re.fullmatch(r"[0-2](\.[0-9]{1,9}){2,15}", key):
        return ber.oid(key)
    return SYNTAXES.get(_SYNONYMS.get(key, key))


def arrival_of(record: Record, encoding: str, *, has_mapping: bool) -> Arrival | GatewayError:
    """The syntax that came decides, since targets answer in their own when they lack the one asked for."""
    try:
        if record.syntax == oids.OPAC and record.content.is_constructed:
            if not (bibliographic := record.content.by_tag.get(1)):
                return BrokenRecord("the OPAC record has holdings only")
            record = read_external(bibliographic)
        if record.syntax == oids.GRS_1:
            return _from_grs(record.content, encoding, has_mapping)
    except ber.ProtocolError as error:
        return BrokenRecord(f"the record cannot be read: {error}")
    data = record.content.octets
    if record.syntax == UNIMARC and not has_mapping:
        return BrokenRecord("the record is UNIMARC, which is read only with a mapping file")
    if data[:5].isdigit() and b"\x1e" in data:
        return Arrival(data, "marc", encoding)
    if data.lstrip(b"\xef\xbb\xbf \r\n\t").startswith(b"<"):
        return Arrival(as_catalogued(data), encoding="" if is_marc_only(encoding) else encoding)
    if record.syntax == oids.SUTRS:
        return _from_text("\n".join(decode_text(line, encoding) for line in data.splitlines()))
    return Arrival(data, encoding=encoding)


def _from_text(text: str) -> Arrival | GatewayError:
    """SUTRS has no structure, but it is mostly MARC line by line, or lines of `Label: value`."""
    lines = [line for line in text.splitlines() if line.strip()]
    if not lines:
        return BrokenRecord("the record is empty")
    fields = [found for line in lines if (found := _MARC_LINE.fullmatch(line))]
    if any(found[1] == "245" for found in fields):
        leader = lines[0] if _LEADER.fullmatch(lines[0]) else "00000nam a2200000 a 4500"
        written = [f"=LDR  {leader}"] + [
            f"={tag}  " + (control or indicators + re.sub(r" ?\$(\w) ", r"$\1", subfields))
            for tag, control, indicators, subfields in (found.groups("") for found in fields)
        ]
        return Arrival("\n".join(written).encode(), "mrk", "utf-8")
    labelled = [(found[1], found[2]) for line in lines if (found := _LABELLED.match(line))]
    first = next((line for line in lines if not line.rstrip().endswith(":")), lines[0])
    return _as_dublin_core(labelled, first, " ".join(text.split()))


def _as_dublin_core(
    labelled: Iterable[tuple[str, str]], title: str, whole: str, local_id: str = ""
) -> Arrival:
    root = etree.Element(f"{{{_OAI_DC}}}dc", nsmap={"oai_dc": _OAI_DC, "dc": _DC})
    named = ((_LABELS.get(re.sub(r"[ _]", "-", label.lower()), ""), text) for label, text in labelled)
    values = [(element, text) for element, text in named if element and text.strip()]
    if all(element != "title" for element, _ in values):
        values += [("title", title), ("description", whole)]
    for element, text in values:
        etree.SubElement(root, f"{{{_DC}}}{element}").text = legal(text.strip())
    return Arrival(serialise(root), "oai_dc", local_id=local_id or sha256(whole.encode()).hexdigest()[:16])


def _from_grs(content: Member, encoding: str, has_mapping: bool) -> Arrival | GatewayError:
    """As XML. FGDC's short names make it FGDC, and a mapping file may read any others."""
    root = etree.Element("metadata")
    _add_elements(root, content, encoding)
    local_id = root.findtext("local-number", "").strip()
    if has_mapping or root.find("idinfo") is not None:
        return Arrival(serialise(root), "" if has_mapping else "fgdc", local_id=local_id)
    labelled = [(str(each.tag), " ".join(_texts(each))) for each in root.iterdescendants()]
    if not (texts := list(_texts(root))):
        return BrokenRecord("the GRS-1 record has no text")
    return _as_dublin_core(labelled, texts[0], " ".join(texts), local_id)


def _texts(element: Element) -> Iterator[str]:
    return (each.text for each in element.iter() if each.text and each.text.strip())


def _add_elements(parent: Element, sequence: Member, encoding: str) -> None:
    for tagged in sequence.members:
        parts = tagged.by_tag
        tag, content = (next(parts[each].members, None) if each in parts else None for each in (2, 4))
        if tag is None or content is None:
            continue
        tag_set = parts[1].number if 1 in parts else 0
        is_own_text = tag_set == _TAG_SET_M and tag.tag == 2 and tag.number == _WELL_KNOWN
        element = parent if is_own_text else etree.SubElement(parent, _element_name(tag_set, tag))
        if content.tag == 6:
            for subtree in content.members:
                _add_elements(element, subtree, encoding)
        elif content.tag in (GENERAL_STRING, -4):
            element.text = legal(decode_text(content.octets, encoding))
        elif content.tag == -2:
            element.text = str(content.number)


def _element_name(tag_set: int, tag: Member) -> str:
    if tag.tag == 1:
        return tag.text if _XML_NAME.fullmatch(tag.text) else "element"
    if (tag_set, tag.number) == (_TAG_SET_M, _LOCAL_NUMBER):
        return "local-number"
    known = _TAG_SET_G_LABELS.get(tag.number) if tag_set == _TAG_SET_G else None
    return known or f"tag-{tag_set}-{tag.number}"
