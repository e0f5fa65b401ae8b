"""The definition of the API. The server takes each resource's parameters from here."""

import re
from typing import NamedTuple

from core.library import Library
from core.version import VERSION
from protocols.records_api.links import CATALOG, GEOJSON, JSON, OPENAPI, SCHEMA, Addresses, Json
from protocols.records_api.queries import SORTABLES

DEFAULT_LIMIT, MOST_PLACES = 10, 100


class Resource(NamedTuple):
    path: str
    summary: str
    media_type: str
    # The members that a reply always has.
    members: tuple[str, ...]
    parameters: tuple[str, ...] = ()


_SEARCH = ("q", "bbox", "place", "datetime", "type", "ids", "externalIds", "sortby", "limit", "offset")
_COLLECTION = "/collections/{collectionId}"
RESOURCES = {
    "getLandingPage": Resource("/", "The landing page", JSON, ("links",)),
    "getConformance": Resource("/conformance", "The conformance classes", JSON, ("conformsTo",)),
    "getDefinition": Resource("/openapi", "This document", OPENAPI, ("openapi",)),
    "getCollections": Resource("/collections", "The collections", JSON, ("collections", "links")),
    "getCollection": Resource(_COLLECTION, "One collection", CATALOG, ("id", "links")),
    "getQueryables": Resource(f"{_COLLECTION}/queryables", "What can be searched", SCHEMA, ("properties",)),
    "getSortables": Resource(f"{_COLLECTION}/sortables", "What can be sorted by", SCHEMA, ("properties",)),
    "getRecords": Resource(
        f"{_COLLECTION}/items",
        "Search the records",
        GEOJSON,
        ("type", "features", "numberMatched", "numberReturned", "collections", "links"),
        _SEARCH,
    ),
    "getRecord": Resource(
        f"{_COLLECTION}/items/{{recordId}}", "One record", GEOJSON, ("type", "id", "properties", "links")
    ),
    "getPlaces": Resource(
        "/places", "Places whose names begin with a text", JSON, ("places",), ("q", "limit")
    ),
}

_TEXT: Json = {"type": "string"}
_TEXTS: Json = {"type": "array", "items": _TEXT}


def definition(library: Library, addresses: Addresses) -> Json:
    failure = {"type": "object", "required": ["code"], "properties": {"code": _TEXT, "description": _TEXT}}
    return {
        "openapi": "3.0.3",
        "info": {"title": library.identity.name, "version": VERSION},
        "servers": [{"url": addresses.api}],
        "paths": {each.path: {"get": _operation(name, each)} for name, each in RESOURCES.items()},
        "components": {
            "parameters": _parameters(library.limits.page_records),
            "responses": {
                "Failure": {"description": "What went wrong", "content": {JSON: {"schema": failure}}}
            },
        },
    }


def _operation(name: str, resource: Resource) -> Json:
    named = ("prefix", "places") if name == "getPlaces" else resource.parameters
    parameters = (*re.findall(r"{(\w+)}", resource.path), *named, "f")
    content = {resource.media_type: {"schema": {"type": "object", "required": resource.members}}}
    failure = {"$ref": "#/components/responses/Failure"}
    return {
        "operationId": name,
        "summary": resource.summary,
        "parameters": [{"$ref": f"#/components/parameters/{each}"} for each in parameters],
        "responses": {
            "200": {"description": resource.summary, "content": content},
            "302": {"description": "The web page that shows it, if HTML was asked for"},
            **dict.fromkeys(("400", "401", "403", "404", "500", "503"), failure),
        },
    }


def _parameters(most_records: int) -> Json:
    sizes = [{"minItems": count, "maxItems": count} for count in (4, 6)]
    box: Json = {"type": "array", "oneOf": sizes, "items": {"type": "number"}}
    key = {"type": "string", "pattern": f"^[+-]?({'|'.join(SORTABLES)})$"}
    limit: Json = {"type": "integer", "minimum": 1, "default": DEFAULT_LIMIT}
    in_query: dict[str, tuple[str, Json]] = {
        "f": ("The format", {"type": "string", "enum": ["json", "geojson", "html"]}),
        "q": ('Any of these terms. All the words of a term must occur; "quotes" make a phrase', _TEXTS),
        "bbox": ("West, south, east and north. West above east crosses 180 degrees", box),
        "place": ("The name or identifier of a place in the gazetteer", _TEXT),
        "datetime": ("A year, month, day or time, or two with a slash between; .. is an open end", _TEXT),
        "type": ("Any of these types, or a narrower one", _TEXTS),
        "ids": ("Any of these records", _TEXTS),
        "externalIds": ("Any of these identifiers, each with or without its scheme, as in ISBN:...", _TEXTS),
        "sortby": ("Without it, the best come first", {"type": "array", "minItems": 1, "items": key}),
        "limit": ("The most records on a page", limit | {"maximum": most_records}),
        "offset": ("How many records to skip", {"type": "integer", "minimum": 0, "default": 0}),
    }
    in_path = {
        "collectionId": "A name, several with commas between, or Default for all that are held here",
        "recordId": "collection:local-id, or the local id alone",
    }
    return {
        **{name: _in_query(name, *described) for name, described in in_query.items()},
        "prefix": _in_query("q", "The beginning of a name", _TEXT),
        "places": _in_query("limit", "The most places", limit | {"maximum": MOST_PLACES}),
        **{
            name: {"name": name, "in": "path", "required": True, "description": text, "schema": _TEXT}
            for name, text in in_path.items()
        },
    }


def _in_query(name: str, text: str, schema: Json) -> Json:
    return {
        "name": name,
        "in": "query",
        "description": text,
        "style": "form",
        "explode": False,
        "schema": schema,
    }
