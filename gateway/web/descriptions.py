"""An item told in other ways: as a citation, as schema.org data, and as its source record for reading."""

import json

from lxml import etree

from core.buckets import Bucket
from core.dates import DateRange
from core.footprints import envelope
from core.identifiers import DOI, Identifier
from core.items import Item, Source
from core.values import LinkKind, Role
from core.vocabularies import OBJECT_TYPES, Term
from crosswalks.xmltools import Element
from gateway.web import wording
from gateway.web.cards import authors_of, title_of

_SCHEMA_TYPES = {
    "data sets": "Dataset",
    "cartographic works": "Map",
    "photographs": "Photograph",
    "images": "ImageObject",
    "books": "Book",
    "articles": "Article",
    "theses": "Thesis",
    "reports": "Report",
}
_MOST_AUTHORS, _LONGEST_SOURCE = 6, 200_000


def citation(item: Item, address: str) -> str:
    """Author, year, title, publisher and address, as data repositories give them."""
    authors = authors_of(item)
    names = "; ".join(authors[:_MOST_AUTHORS]) + (" et al." if len(authors) > _MOST_AUTHORS else "")
    dates = item.data(Bucket.DATES, DateRange, Role.PUBLISHED) or item.dates
    date = (dates[0].begin or dates[0].end) if dates else None
    when = f"({wording.year(date.year) if date else 'n.d.'})"
    lead = [f"{names} {when}", title_of(item)] if names else [f"{title_of(item)} {when}"]
    publishers = item.data(Bucket.ORIGINATORS, str, Role.PUBLISHER)[:1]
    dois = (each.text for each in item.data(Bucket.IDENTIFIERS, Identifier) if each.namespace == DOI)
    doi = next((f"https://doi.org/{text[text.index('10.') :]}" for text in dois if "10." in text), "")
    return " ".join([*(f"{part.rstrip('. ')}." for part in (*lead, *publishers)), doi or address])


def schema_org(item: Item, address: str) -> dict[str, object]:
    kinds = (term for each in item.data(Bucket.TYPES, Term) for term in OBJECT_TYPES.lineage(each.text))
    kind = next((_SCHEMA_TYPES[term] for term in kinds if term in _SCHEMA_TYPES), "CreativeWork")
    downloads = [
        link for link in item.links if link.kind is LinkKind.DOWNLOAD and wording.is_linkable(link.url)
    ]
    people = set(item.data(Bucket.ORIGINATORS, str, Role.PERSON))
    data: dict[str, object] = {
        "@context": "https://schema.org",
        "@type": kind,
        "name": title_of(item),
        "url": address,
        "identifier": item.id,
        "description": " ".join(item.data(Bucket.SUBJECT_TEXT, str, Role.ABSTRACT))[:5_000],
        "creator": [_agent(name, people) for name in authors_of(item)],
        "publisher": [_agent(name, people) for name in item.data(Bucket.ORIGINATORS, str, Role.PUBLISHER)],
        "keywords": item.data(Bucket.ASSIGNED_TERMS, str),
        "datePublished": next(
            (str(each.begin) for each in item.data(Bucket.DATES, DateRange, Role.PUBLISHED) if each.begin), ""
        ),
        "temporalCoverage": [str(each) for each in item.data(Bucket.DATES, DateRange, Role.CONTENT)],
        "distribution" if kind == "Dataset" else "encoding": [
            {"@type": "DataDownload", "contentUrl": link.url} for link in downloads
        ],
    }
    if item.footprints:
        box = envelope(item.footprints)
        corners = f"{box.south} {box.west} {box.north} {box.east}"
        data["spatialCoverage"] = {"@type": "Place", "geo": {"@type": "GeoShape", "box": corners}}
    return {key: value for key, value in data.items() if value}


def _agent(name: str, people: set[str]) -> dict[str, str]:
    return {"@type": "Person" if name in people else "Organization", "name": name}


def source_text(source: Source) -> str:
    from crosswalks.full_report import parsed
    from crosswalks.marc import mnemonic
    from crosswalks.marc.record import MarcRecord

    record = parsed(source)
    if isinstance(record, MarcRecord):
        text = mnemonic.serialise(record).decode()
    elif isinstance(record, Element):
        etree.indent(record)
        text = etree.tostring(record, encoding="unicode")
    elif isinstance(record, dict):
        text = json.dumps(record, indent=2, ensure_ascii=False, default=str)
    else:
        text = source.data.decode(errors="replace")
    if len(text) > _LONGEST_SOURCE:
        return f"{text[:_LONGEST_SOURCE]}\n\n… The rest is in the download."
    return text.strip()
