"""A MARC 21 bibliographic record for an item that came in another format."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import NamedTuple

from core.buckets import Bucket
from core.identifiers import DOI, ISBN, ISSN, LCCN, LOCAL, OCLC, URI, Identifier
from core.items import Item
from core.values import Link, LinkKind, Relationship, Role
from core.vocabularies import OBJECT_FORMATS, OBJECT_TYPES, Term, Vocabulary
from crosswalks.converts import PART_OF
from crosswalks.marc.clean import DDC, LCC, SUDOC
from crosswalks.marc.compose_coverage import date_code, date_fields, imprint_date, place_fields
from crosswalks.marc.links import LABELS
from crosswalks.marc.record import Field, MarcRecord, data_field, plain


class _Material(NamedTuple):
    # Leader/06, and RDA's content type with its code.
    kind: str
    content: str
    code: str


_TEXT = _Material("a", "text", "txt")
_MAP = _Material("e", "cartographic image", "cri")
# The first that the item is, or is a kind of.
_MATERIALS = {
    "globes": _Material("e", "cartographic three-dimensional form", "crf"),
    "cartographic works": _MAP,
    "geospatial data": _Material("e", "cartographic dataset", "crd"),
    "remote-sensing images": _MAP,
    "aerial photographs": _MAP,
    "texts": _TEXT,
    "images": _Material("k", "still image", "sti"),
    "moving images": _Material("g", "two-dimensional moving image", "tdi"),
    "sound recordings": _Material("i", "sounds", "snd"),
    "scores": _Material("c", "notated music", "ntm"),
    "data sets": _Material("m", "computer dataset", "cod"),
    "software": _Material("m", "computer program", "cop"),
    "services": _Material("m", "other", "xxx"),
    "interactive resources": _Material("m", "other", "xxx"),
    "physical objects": _Material("r", "three-dimensional form", "tdf"),
    "collections": _Material("p", "other", "xxx"),
}
_FILE_CODES = {"data sets": "a", "software": "b", "interactive resources": "i", "services": "j"}
# Tag, indicators and a pattern for $a.
_IDENTIFIER_FIELDS = {
    ISBN: ("020", "  ", "{}"),
    ISSN: ("022", "  ", "{}"),
    OCLC: ("035", "  ", "(OCoLC){}"),
    LCC: ("050", " 4", "{}"),
    DDC: ("082", "04", "{}"),
    SUDOC: ("086", "0 ", "{}"),
}
_TEXT_TAGS = {
    Role.ABSTRACT: "520",
    Role.PURPOSE: "520",
    Role.RIGHTS: "540",
    Role.LANGUAGE: "546",
}
# The second indicator of 856: the resource itself, a version of it, or something related.
_LINK_RELATIONSHIPS = {
    LinkKind.DOWNLOAD: "0",
    LinkKind.IMAGE: "1",
    LinkKind.SERVICE: "1",
    LinkKind.THUMBNAIL: "2",
}
_ARTICLES = {
    "eng": "the |an? ",
    "fre": "les? |la |l['’]|une? ",
    "ger": "der |die |das |eine? ",
    "spa": "el |las? |los |una? ",
    "ita": "il |l[aeo] |gli |l['’]|una? ",
}
_BODY = re.compile(
    r"(?i)\b(?:universit|college|institut|librar|survey|department|dept|bureau|agenc|office|service|commission"
    r"|council|cent(?:er|re)\b|compan|corporat|societ|associat|ministr|administrat|program|project|laborator"
    r"|division|authority|committee|foundation|museum|county|city of|state of|united states"
    r"|(?:inc|ltd|llc|firm)\b)"
)
_INVERTED_NAME = re.compile(r"[^\W\d][\w'’\- ]{1,30}, [^\W\d][^,]{0,30}(?:, [\d\-?. abcd]+)?")
_NAME_TAGS = {Role.PERSON: "00", Role.ORGANIZATION: "10", Role.MEETING: "11"}


def compose(item: Item) -> MarcRecord:
    types = _with_broader(item, Bucket.TYPES, OBJECT_TYPES)
    formats = _with_broader(item, Bucket.FORMATS, OBJECT_FORMATS)
    unstated = _MAP if item.footprints and not types else _TEXT
    material = next((each for name, each in _MATERIALS.items() if name in types), unstated)
    online = "online" in formats or (not formats and bool(item.links or material.code in ("crd", "cod")))
    languages = [
        each.text for each in item.data(Bucket.LANGUAGES, Identifier) if re.fullmatch("[a-z]{3}", each.text)
    ]
    changed = datetime.fromtimestamp(item.datestamp, UTC) if item.datestamp else datetime.now(UTC)
    form = "o" if online else "a" if "microform" in formats else " " if "paper" in formats else "|"
    language = languages[0] if languages else "und"
    fixed = f"{changed:%y%m%d}{date_code(item)}xx {_material_codes(material, types, form)}{language} d"

    names = list(_names(item))
    fields = [("001", plain(item.local_id)), ("008", fixed), data_field("040", "  ", b="eng", e="rda")]
    if item.datestamp:
        fields.append(("005", f"{changed:%Y%m%d%H%M%S}.0"))
    if len(languages) > 1:
        fields.append(("041", "  " + "".join(f"\x1fa{code}" for code in languages)))
    fields += names
    fields += _titles(item, any(tag < "200" for tag, _ in names), language)
    fields += _physical(item, material, types, formats, online)
    fields += place_fields(item, is_cartographic=material.kind == "e")
    for part in (_identifiers, _imprint, _notes, date_fields, _subjects, _hosts):
        fields += part(item)
    fields += map(_link, item.links)
    if item.source:
        fields.append(data_field("884", "  ", a=f"adl-gateway crosswalk from {item.source.format}"))

    level = "c" if "collections" in types else "m"
    # An abbreviated record, without ISBD's punctuation.
    leader = f"00000n{material.kind}{level} a22000003c 4500"
    return MarcRecord(leader, sorted(dict.fromkeys(fields), key=lambda field: field[0]))


def _with_broader(item: Item, bucket: str, vocabulary: Vocabulary) -> set[str]:
    return {name for term in item.data(bucket, Term) for name in vocabulary.lineage(term.text)}


def _material_codes(material: _Material, types: set[str], form: str) -> str:
    """008/18-34. A bar says that no attempt was made to code a position."""
    if material.kind == "e":
        shape = (
            "d"
            if "globes" in types
            else "e"
            if "atlases" in types
            else "a"
            if "maps" in types or not types
            else "z"
        )
        return f"|||||| {shape}  |{form} | ||"
    if material.kind in "gkr":
        return f"{'---' if material.kind == 'g' else 'nnn'} |     |{form}   ||"
    if material.kind == "m":
        file_code = next((code for name, code in _FILE_CODES.items() if name in types), "u")
        return f"    |{form if form == 'o' else '|'}  {file_code} |      "
    if material.kind == "p":
        return f"     {form}           "
    return f"|||||{form}|||||||| ||" if material.kind == "a" else f"|||||{form}|||||||| | "


def _names(item: Item) -> Iterator[Field]:
    """The first name whose kind is known is the main entry."""
    group, seen = "1", set()
    for value in item.values:
        name = value.data
        if (
            value.bucket != Bucket.ORIGINATORS
            or value.role == Role.PUBLISHER
            or not isinstance(name, str)
            or name in seen
        ):
            continue
        seen.add(name)
        kind = _NAME_TAGS.get(value.role) or (
            "10" if _BODY.search(name) else "00" if _INVERTED_NAME.fullmatch(name) else ""
        )
        if not kind:
            yield data_field("720", "  ", a=name)
        else:
            yield data_field(group + kind, "2 " if kind != "00" else "1 " if "," in name else "0 ", a=name)
        group = "7"


def _titles(item: Item, has_main_entry: bool, language: str) -> Iterator[Field]:
    title = item.title or "[Untitled]"
    article = re.match(rf"(?i)[\[\"“']?(?:{_ARTICLES.get(language, _ARTICLES['eng'])})(?=\S)", title)
    yield data_field("245", f"{int(has_main_entry)}{article.end() if article else 0}", a=title)
    series = set(item.data(Bucket.TITLES, str, Role.SERIES))
    for other in item.data(Bucket.TITLES, str):
        if other in series:
            yield data_field("490", "0 ", a=other)
        elif other != title:
            yield data_field("246", "3 ", a=other)


def _imprint(item: Item) -> Iterator[Field]:
    publishers = item.data(Bucket.ORIGINATORS, str, Role.PUBLISHER) or ["[publisher not identified]"]
    parts = [
        "a[Place of publication not identified]",
        *(f"b{plain(name)}" for name in publishers),
        f"c{imprint_date(item)}",
    ]
    yield "264", "\x1f".join([" 1", *parts])


def _physical(
    item: Item, material: _Material, types: set[str], formats: set[str], online: bool
) -> Iterator[Field]:
    yield data_field("336", "  ", a=material.content, b=material.code, _2="rdacontent")
    if material is _MAP and "maps" in types:
        yield "007", "aj |||||"
    if online:
        yield "007", "cr |||||||||||"
        extent, media, carrier = "1 online resource", ("computer", "c"), ("online resource", "cr")
    elif "paper" in formats:
        extent, carrier = (
            ("1 volume", ("volume", "nc")) if material.kind == "a" else ("1 sheet", ("sheet", "nb"))
        )
        media = ("unmediated", "n")
    else:
        extent, media, carrier = "1 item", ("unspecified", "z"), ("unspecified", "zu")
    yield data_field("300", "  ", a=extent)
    yield data_field("337", "  ", a=media[0], b=media[1], _2="rdamedia")
    yield data_field("338", "  ", a=carrier[0], b=carrier[1], _2="rdacarrier")
    for term in item.data(Bucket.FORMATS, Term):
        if "offline" not in (line := OBJECT_FORMATS.lineage(term.text)) and line != ["online"]:
            yield data_field("347", "  ", b=term.text)


def _identifiers(item: Item) -> Iterator[Field]:
    has_lccn = False
    for each in item.data(Bucket.IDENTIFIERS, Identifier):
        if each.namespace in _IDENTIFIER_FIELDS:
            tag, indicators, pattern = _IDENTIFIER_FIELDS[each.namespace]
            text = each.text.replace("-", "") if each.namespace == ISBN else each.text
            yield data_field(tag, indicators, a=pattern.format(text))
        elif each.namespace == LCCN and not has_lccn:
            has_lccn = True
            yield data_field("010", "  ", a=each.text)
        elif each.namespace in (DOI, URI):
            yield data_field("024", "7 ", a=each.text, _2=each.namespace.lower())
        elif each.namespace != LOCAL or each.text != item.local_id:
            yield data_field("024", "8 ", a=each.text, q="" if each.namespace == LOCAL else each.namespace)


def _notes(item: Item) -> Iterator[Field]:
    for value in item.values:
        if value.bucket == Bucket.SUBJECT_TEXT and isinstance(value.data, str):
            # The first indicator of 520 chooses the label that a catalogue shows; 8 is none.
            indicators = "8 " if value.role == Role.PURPOSE else "  "
            yield data_field(_TEXT_TAGS.get(value.role, "500"), indicators, a=value.data)


def _subjects(item: Item) -> Iterator[Field]:
    """The second indicator, 4, says that the source of the term is not specified."""
    written = set()
    for value in item.values:
        if value.bucket == Bucket.ASSIGNED_TERMS and isinstance(value.data, str):
            tag, text = {Role.PLACE: "651", Role.GENRE: "655"}.get(value.role, "650"), value.data
        elif value.bucket in (Bucket.TYPES, Bucket.FEATURE_TYPES) and isinstance(value.data, Term):
            tag, text = "655" if value.bucket == Bucket.TYPES else "650", value.data.text.capitalize()
        else:
            continue
        if (tag, text.casefold()) not in written:
            written.add((tag, text.casefold()))
            yield data_field(tag, " 4", a=text)


def _hosts(item: Item) -> Iterator[Field]:
    for each in item.data(Bucket.RELATIONS, Relationship):
        if each.relation == PART_OF:
            yield data_field("773", "0 ", w=each.target.partition(":")[2])


def _link(link: Link) -> Field:
    method = "1" if link.url.lower().startswith("ftp") else "4"
    indicators = method + _LINK_RELATIONSHIPS.get(link.kind, " ")
    return data_field(
        "856", indicators, _3=LABELS.get(link.kind, ""), q=link.format, u=link.url, y=link.title
    )
