"""Any item as ISO 19139. A mandatory element that the item cannot fill has a `nilReason`."""

import time
from hashlib import blake2b

from core.buckets import Bucket
from core.dates import DateRange
from core.identifiers import LOCAL, Identifier
from core.items import Item
from core.values import Link, LinkKind, Quantity, Role
from core.vocabularies import OBJECT_FORMATS, OBJECT_TYPES, Term
from crosswalks.flat import parent_ids
from crosswalks.iso19139.reader import GMD, PUBLICATION_EXTENT
from crosswalks.shapes import decimal
from crosswalks.xml_building import (
    Builder,
    any_uri,
    bounding_boxes,
    in_role,
    labelled,
    not_in_role,
    published_and_content,
    texts,
)
from crosswalks.xml_mending import USUAL_PREFIXES
from crosswalks.xmltools import XSI, Element, serialise, source_element

SCHEMA = "http://schemas.opengis.net/iso/19139/20070417/gmd/gmd.xsd"

_CODE_LISTS = "http://standards.iso.org/iso/19139/resources/gmxCodelists.xml#"
_PRESENTATION_FORMS = {
    "cartographic works": "map",
    "images": "image",
    "texts": "document",
    "tables": "table",
    "moving images": "video",
}
_REPRESENTATIONS = {"vector data": "vector", "raster data": "grid"}
_EDGES = {
    "west": "westBoundLongitude",
    "east": "eastBoundLongitude",
    "south": "southBoundLatitude",
    "north": "northBoundLatitude",
}
_add = Builder(GMD, gco=USUAL_PREFIXES["gco"], gml=USUAL_PREFIXES["gml"], xsi=XSI)


def record(item: Item) -> bytes:
    if item.source and item.source.format == "iso19139":
        return source_element(item.source)
    kinds = {each for term in item.data(Bucket.TYPES, Term) for each in OBJECT_TYPES.lineage(term.text)}
    root = _add.root("MD_Metadata")
    root.set(_add.tag("xsi:schemaLocation"), f"{GMD} {SCHEMA}")
    _text(root, "fileIdentifier", item.local_id)
    _code(root, "characterSet", "MD_CharacterSetCode", "utf8")
    for identifier in parent_ids(item)[:1]:
        _text(root, "parentIdentifier", identifier)
    geographic = item.footprints or kinds & {"cartographic works", "geospatial data"}
    _code(root, "hierarchyLevel", "MD_ScopeCode", "dataset" if geographic else "nonGeographicDataset")
    _unknown(root, "contact")
    _add(root, "dateStamp/gco:Date", time.strftime("%Y-%m-%d", time.gmtime(item.datestamp or None)))
    _text(root, "metadataStandardName", "ISO 19115:2003/19139")
    _identification(_add(root, "identificationInfo/MD_DataIdentification"), item, kinds)
    _distribution(root, item)
    return serialise(root)


def _unknown(parent: Element, path: str) -> None:
    _add(parent, path).set(_add.tag("gco:nilReason"), "unknown")


def _text(parent: Element, path: str, text: str, *, mandatory: bool = False) -> None:
    if text:
        _add(parent, f"{path}/gco:CharacterString", text)
    elif mandatory:
        _unknown(parent, path)


def _code(parent: Element, path: str, code_list: str, code: str) -> None:
    _add(parent, f"{path}/{code_list}", code, codeList=_CODE_LISTS + code_list, codeListValue=code)


def _identification(about: Element, item: Item, kinds: set[str]) -> None:
    published, content = published_and_content(item)
    # A citation holds single dates only.
    single = [each for each in published if each.begin and each.begin == each.end and each.begin.year > 0]
    notes, assigned = texts(item, Bucket.SUBJECT_TEXT), texts(item, Bucket.ASSIGNED_TERMS)
    _citation(_add(about, "citation/CI_Citation"), item, single, kinds)
    _text(about, "abstract", "\n\n".join(in_role(notes, Role.ABSTRACT)), mandatory=True)
    _text(about, "purpose", "\n\n".join(in_role(notes, Role.PURPOSE)))
    for image in (link for link in item.links if link.kind is LinkKind.THUMBNAIL):
        overview = _add(about, "graphicOverview/MD_BrowseGraphic")
        for name, text in (
            ("fileName", image.url),
            ("fileDescription", image.title),
            ("fileType", image.format),
        ):
            _text(overview, name, text)
    for kind, words in (
        ("theme", not_in_role(assigned, Role.PLACE)),
        ("place", in_role(assigned, Role.PLACE)),
    ):
        if words:
            keywords = _add(about, "descriptiveKeywords/MD_Keywords")
            for word in words:
                _text(keywords, "keyword", word)
            _code(keywords, "type", "MD_KeywordTypeCode", kind)
    for statement in in_role(notes, Role.RIGHTS):
        _text(about, "resourceConstraints/MD_Constraints/useLimitation", statement)
    for code in (code for kind, code in _REPRESENTATIONS.items() if kind in kinds):
        _code(about, "spatialRepresentationType", "MD_SpatialRepresentationTypeCode", code)
    for scale in item.data(Bucket.SCALE, Quantity):
        fraction = _add(about, "spatialResolution/MD_Resolution/equivalentScale/MD_RepresentativeFraction")
        _add(fraction, "denominator/gco:Integer", f"{scale.number:.0f}")
    for language in [each.text for each in item.data(Bucket.LANGUAGES, Identifier)] or [""]:
        _text(about, "language", language, mandatory=True)
    cited = set(single)
    _extents(about, item, content, [each for each in published if each not in cited])
    others = not_in_role(notes, Role.ABSTRACT, Role.PURPOSE, Role.RIGHTS)
    _text(about, "supplementalInformation", "\n\n".join(others))


def _citation(citation: Element, item: Item, published: list[DateRange], kinds: set[str]) -> None:
    titles, title = texts(item, Bucket.TITLES), item.title
    _text(citation, "title", title, mandatory=True)
    for other in not_in_role(titles, Role.SERIES):
        if other != title:
            _text(citation, "alternateTitle", other)
    for dates in published:
        dated = _add(citation, "date/CI_Date")
        _add(dated, "date/gco:Date", str(dates).removeprefix("+"))
        _code(dated, "dateType", "CI_DateTypeCode", "publication")
    if not published:
        _unknown(citation, "date")
    for identifier in item.data(Bucket.IDENTIFIERS, Identifier):
        if identifier != Identifier(item.local_id, LOCAL):
            _text(citation, "identifier/MD_Identifier/code", labelled(identifier))
    publishers = item.data(Bucket.ORIGINATORS, str, Role.PUBLISHER)
    authors = [pair for pair in texts(item, Bucket.ORIGINATORS).items() if pair[1] != Role.PUBLISHER]
    for name, role in (*authors, *((name, Role.PUBLISHER) for name in publishers)):
        party = _add(citation, "citedResponsibleParty/CI_ResponsibleParty")
        _text(party, "individualName" if role == Role.PERSON else "organisationName", name)
        _code(party, "role", "CI_RoleCode", "publisher" if role == Role.PUBLISHER else "originator")
    offline = Term("paper", OBJECT_FORMATS.name) in item.data(Bucket.FORMATS, Term)
    for form in (form for kind, form in _PRESENTATION_FORMS.items() if kind in kinds):
        _code(
            citation,
            "presentationForm",
            "CI_PresentationFormCode",
            form + ("Hardcopy" if offline else "Digital"),
        )
    for series in in_role(titles, Role.SERIES)[:1]:
        _text(citation, "series/CI_Series/name", series)


def _extents(about: Element, item: Item, content: list[DateRange], published: list[DateRange]) -> None:
    # Unique in any file of records, as an XML ID must be.
    stem = "t" + blake2b(item.id.encode(errors="replace"), digest_size=8).hexdigest()
    if (boxes := bounding_boxes(item)) or content:
        extent = _add(about, "extent/EX_Extent")
        for box in boxes:
            bounding = _add(extent, "geographicElement/EX_GeographicBoundingBox")
            for side, name in _EDGES.items():
                _add(bounding, f"{name}/gco:Decimal", decimal(getattr(box, side)))
        _periods(extent, content, f"{stem}-c")
    if published:
        extent = _add(about, "extent/EX_Extent")
        _text(extent, "description", PUBLICATION_EXTENT)
        _periods(extent, published, f"{stem}-p")


def _periods(extent: Element, ranges: list[DateRange], stem: str) -> None:
    for number, dates in enumerate(ranges):
        period = _add(extent, "temporalElement/EX_TemporalExtent/extent/gml:TimePeriod")
        period.set(_add.tag("gml:id"), f"{stem}{number}")
        for name, date in (("gml:beginPosition", dates.begin), ("gml:endPosition", dates.end)):
            _add(period, name, str(date or ""), indeterminatePosition="" if date else "unknown")


def _distribution(root: Element, item: Item) -> None:
    formats = item.data(Bucket.FORMATS, Term)
    links = [link for link in item.links if link.kind is not LinkKind.THUMBNAIL]
    if not (formats or links):
        return
    distribution = _add(root, "distributionInfo/MD_Distribution")
    for term in formats:
        form = _add(distribution, "distributionFormat/MD_Format")
        _text(form, "name", term.text)
        _unknown(form, "version")
    if links:
        options = _add(distribution, "transferOptions/MD_DigitalTransferOptions")
        for link in links:
            _online(_add(options, "onLine/CI_OnlineResource"), link)


def _online(online: Element, link: Link) -> None:
    _add(online, "linkage/URL", any_uri(link.url))
    if link.kind is LinkKind.SERVICE:
        _text(online, "protocol", f"OGC:{link.format}" if link.format[:1] == "W" else link.format)
    _text(online, "name", link.title)
    function = "download" if link.kind in (LinkKind.DOWNLOAD, LinkKind.IMAGE) else "information"
    _code(online, "function", "CI_OnLineFunctionCode", function)
