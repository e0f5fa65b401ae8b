"""The documents that describe the service and its collections."""

from core.footprints import Box, envelope
from core.items import DEFAULT_DATABASE
from core.library import Library
from core.statistics import Statistics
from core.statistics.histograms import FIRST_YEAR, LAST_YEAR
from core.vocabularies import OBJECT_TYPES
from protocols.records_api.links import CATALOG, GEOJSON, HTML, JSON, OPENAPI, SCHEMA, Addresses, Json, link
from protocols.records_api.queries import SORTABLES

CONFORMANCE = [
    f"http://www.opengis.net/spec/ogcapi-records-1/1.0/conf/{name}"
    for name in ("record-core", "record-collection", "sorting", "json", "oas30")
]
_RELATION = "http://www.opengis.net/def/rel/ogc/1.0/"
_CRS84 = "http://www.opengis.net/def/crs/OGC/1.3/CRS84"
_EVERYTHING = "Every collection that is held here"


def landing_page(library: Library, addresses: Addresses) -> Json:
    api, everything = addresses.api, addresses.collection(DEFAULT_DATABASE)
    return {
        "title": library.identity.name,
        "description": "Search this library's records by words, place and time.",
        "links": [
            link("self", JSON, api, "This document"),
            link("alternate", HTML, f"{addresses.site}/", "The search page"),
            link("service-desc", OPENAPI, f"{api}/openapi", "The definition of this API"),
            link("conformance", JSON, f"{api}/conformance", "Conformance classes"),
            link("data", JSON, f"{api}/collections", "The collections"),
            link(f"{_RELATION}ogc-catalog", CATALOG, everything, _EVERYTHING),
            link("search", GEOJSON, f"{everything}/items", "Search the records"),
        ],
    }


def catalog(library: Library, addresses: Addresses, names: list[str], describable: set[str]) -> Json:
    """Of one collection, or of several that are searched together."""
    name = ",".join(names)
    address = addresses.collection(name)
    titles = ", ".join(
        library.identity.name if each == DEFAULT_DATABASE else library.title(each) for each in names
    )
    description = library.about(name).description if name in describable else ""
    return {
        "id": name,
        "type": "Collection",
        "itemType": "record",
        "title": titles,
        "description": _EVERYTHING if name == DEFAULT_DATABASE else description or titles,
        "crs": [_CRS84],
        "links": [
            link("self", CATALOG, address, "This collection"),
            link("alternate", HTML, f"{address}?f=html", "This collection as a page"),
            link("root", JSON, addresses.api, "The landing page"),
            link("items", GEOJSON, f"{address}/items", "Its records"),
            link(f"{_RELATION}queryables", SCHEMA, f"{address}/queryables", "What can be searched"),
            link(f"{_RELATION}sortables", SCHEMA, f"{address}/sortables", "What can be sorted by"),
        ],
    }


def extent(statistics: Statistics) -> Json:
    """In whole degrees and years, as the histograms have them."""
    found: Json = {}
    cells = statistics.places.cells()
    if rows := [number - 90 for number, row in enumerate(cells) if any(row)]:
        columns = (number - 180 for number, column in enumerate(zip(*cells, strict=True)) if any(column))
        box = envelope(Box(west, rows[0], west + 1, rows[-1] + 1) for west in columns)
        found["spatial"] = {"bbox": [[box.west, box.south, box.east, box.north]], "crs": _CRS84}
    if years := statistics.dates.years():
        # A histogram's first and last years also hold the ranges that go on beyond them.
        begin = f"{min(years):04d}-01-01T00:00:00Z" if min(years) > FIRST_YEAR else None
        end = f"{max(years):04d}-12-31T23:59:59Z" if max(years) < LAST_YEAR else None
        found["temporal"] = {"interval": [[begin, end]]}
    return found


def sortables(address: str) -> Json:
    return _schema(address, {name: {"title": name.capitalize(), "type": "string"} for name in SORTABLES})


def queryables(address: str) -> Json:
    """Each is searched by the parameter of its name."""
    return _schema(
        address,
        {
            "type": {"title": "Type", "type": "string", "enum": OBJECT_TYPES.terms},
            "externalIds": {"title": "External identifiers", "type": "string"},
        },
    )


def _schema(address: str, properties: Json) -> Json:
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "$id": address,
        "type": "object",
        "properties": properties,
        "additionalProperties": False,
    }
