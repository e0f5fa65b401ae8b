"""Any item as an Aardvark record."""

import re
from datetime import UTC, datetime

import msgspec

from core.buckets import Bucket
from core.dates import DateRange
from core.footprints import Box, envelope
from core.identifiers import LOCAL, Identifier
from core.items import Item
from core.values import Role
from core.vocabularies import OBJECT_TYPES, Term
from crosswalks.flat import iso_text, parent_ids
from crosswalks.jsontools import JsonObject, strict_json
from crosswalks.opengeometadata.references import FIELD, references_for
from crosswalks.shapes import decimal, envelope_text, wkt

# Our nearest term above an item's type, to the schema's seven classes.
_CLASSES = {
    "aerial photographs": "Imagery",
    "remote-sensing images": "Imagery",
    "cartographic works": "Maps",
    "data sets": "Datasets",
    "collections": "Collections",
    "services": "Web services",
    "interactive resources": "Websites",
}
_RESTRICTED = re.compile(
    r"^restricted\b|(?<!no )(?<!not )\brestricted(?:access| access| to\b)"
    r"|\baccess (?:is )?(?:restricted|limited)|\blicen[cs]e ?holders only|(?:closed|embargoed) ?access",
    re.IGNORECASE,
)
_MOST_INDEX_YEARS = 200


def aardvark_line(item: Item) -> bytes:
    if item.source and item.source.format == "aardvark":
        return strict_json(item.source.data) + b"\n"
    return msgspec.json.encode({name: value for name, value in _record(item).items() if value}) + b"\n"


def _record(item: Item) -> JsonObject:
    types = [term.text for term in item.data(Bucket.TYPES, Term)]
    classes = [_CLASSES[each] for term in types for each in OBJECT_TYPES.lineage(term) if each in _CLASSES]
    rights = item.data(Bucket.SUBJECT_TEXT, str, Role.RIGHTS)
    publishers = item.data(Bucket.ORIGINATORS, str, Role.PUBLISHER)
    places = item.data(Bucket.ASSIGNED_TERMS, str, Role.PLACE)
    placed = set(places)
    formats = [term.text for term in item.data(Bucket.FORMATS, Term)]
    references = references_for(item.links)
    modified = datetime.fromtimestamp(item.datestamp, UTC) if item.datestamp else datetime.now(UTC)
    return {
        "id": item.local_id,
        "dct_title_s": item.title or item.local_id,
        "dct_alternative_sm": [title for title in item.data(Bucket.TITLES, str) if title != item.title],
        "dct_description_sm": item.data(Bucket.SUBJECT_TEXT, str, Role.ABSTRACT, Role.PURPOSE, Role.NOTE, ""),
        "dct_language_sm": [code.text for code in item.data(Bucket.LANGUAGES, Identifier)],
        "dct_creator_sm": item.data(Bucket.ORIGINATORS, str, *Role.AUTHORS, ""),
        "dct_publisher_sm": publishers,
        "gbl_resourceClass_sm": list(dict.fromkeys(classes)) or ["Other"],
        "gbl_resourceType_sm": [term.capitalize() for term in types if len(OBJECT_TYPES.lineage(term)) > 1],
        "dct_subject_sm": [term for term in item.data(Bucket.ASSIGNED_TERMS, str) if term not in placed],
        "dct_spatial_sm": places,
        **_time(item),
        **_place(item),
        "dct_isPartOf_sm": parent_ids(item),
        "dct_rights_sm": [text for text in rights if text not in ("Public", "Restricted")],
        "dct_accessRights_s": "Restricted" if any(map(_RESTRICTED.search, rights)) else "Public",
        "dct_format_s": next((name for name in formats if name not in ("online", "offline")), ""),
        FIELD: msgspec.json.encode(references).decode() if references else "",
        "dct_identifier_sm": [
            each.text for each in item.data(Bucket.IDENTIFIERS, Identifier) if each.namespace != LOCAL
        ],
        "gbl_mdModified_dt": modified.strftime("%Y-%m-%dT%H:%M:%SZ"),
        "gbl_mdVersion_s": "Aardvark",
    }


def _place(item: Item) -> JsonObject:
    if not (footprints := item.footprints):
        return {}
    box = envelope(footprints)
    plain = len(footprints) == 1 and isinstance(footprints[0], Box) and not box.crosses_180
    middle = (box.west + box.width / 2 + 180) % 360 - 180
    return {
        "locn_geometry": envelope_text(box) if plain else wkt(footprints),
        "dcat_bbox": envelope_text(box),
        "dcat_centroid": f"{decimal(round((box.south + box.north) / 2, 6))},{decimal(round(middle, 6))}",
    }


def _time(item: Item) -> JsonObject:
    issued = item.data(Bucket.DATES, DateRange, Role.PUBLISHED)[:1]
    content = item.data(Bucket.DATES, DateRange, Role.CONTENT)
    # The schema has one date of issue, so any others stand with the dates of the content.
    only_issued = set(issued) - set(content)
    temporal = [dates for dates in item.dates if dates not in only_issued]
    years: set[int] = set()
    for dates in temporal or [each for each in issued if str(each).isdigit()]:
        ends = [end.year for end in (dates.begin, dates.end) if end]
        years.update(range(ends[0], ends[-1] + 1) if ends[-1] - ends[0] < _MOST_INDEX_YEARS else ends)
    return {
        "dct_temporal_sm": [iso_text(dates) for dates in temporal],
        "dct_issued_s": iso_text(issued[0]) if issued else "",
        "gbl_indexYear_im": sorted(years),
        "gbl_dateRange_drsim": [
            f"[{dates.begin.year if dates.begin else '*'} TO {dates.end.year if dates.end else '*'}]"
            for dates in temporal
        ],
    }
