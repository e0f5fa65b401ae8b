"""From the parameters of `/map` to a specification, asking the library for what they name."""

from core.access import Caller, View
from core.errors import AccessDenied, InvalidQuery, UnsupportedQuery, suggestion
from core.footprints import Footprint, envelope
from core.gazetteer import resolve_place
from core.library import Library
from core.statistics import SpatialHistogram
from gateway.web.maps.specification import (
    LARGEST_SIDE,
    LAYERS,
    SMALLEST_SIDE,
    Format,
    Projection,
    Specification,
)
from protocols.json_http import Arguments, box_of

PARAMETERS = (
    "bbox",
    "width",
    "height",
    "projection",
    "layers",
    "item",
    "box",
    "place",
    "collection",
    "format",
)
_MOST_ITEMS = 100


async def specification(library: Library, caller: Caller, arguments: Arguments) -> Specification:
    bbox, identifiers = arguments.text("bbox"), arguments.every("item")
    if len(identifiers) > _MOST_ITEMS:
        raise InvalidQuery(f"a map can show at most {_MOST_ITEMS} items", "item")
    footprints: list[Footprint] = [box_of(each, "box") for each in arguments.every("box")]
    for identifier in dict.fromkeys(identifiers):
        footprints += await footprints_of(library, caller, identifier)
    if place := arguments.text("place"):
        footprints += (await resolve_place(library, caller, place)).place.regions
    collection = arguments.text("collection")
    return Specification(
        region=box_of(bbox, "bbox") if bbox else None,
        width=arguments.number("width", 0, SMALLEST_SIDE, LARGEST_SIDE),
        height=arguments.number("height", 0, SMALLEST_SIDE, LARGEST_SIDE),
        projection=Projection(arguments.choice("projection", list(Projection))),
        layers=_layers(arguments),
        footprints=tuple(footprints),
        coverage=await _coverage(library, caller, collection) if collection else None,
        format=Format(arguments.choice("format", list(Format))),
    )


async def footprints_of(library: Library, caller: Caller, identifier: str) -> list[Footprint]:
    """The bucket report has the footprints, and the scan report only the box around them."""
    try:
        return (await library.item(caller, identifier, [View.BUCKET])).footprints
    except AccessDenied:
        footprints = (await library.item(caller, identifier, [View.SCAN])).footprints
        return [envelope(footprints)] if footprints else []


def _layers(arguments: Arguments) -> tuple[str, ...] | None:
    names = {each.lower() for each in arguments.listed("layers")}
    for name in sorted(names.difference(LAYERS)):
        hint = suggestion(name, LAYERS) or f"; the layers are {', '.join(LAYERS)}"
        raise InvalidQuery(f"there is no layer {name[:50]!r}{hint}", "layers")
    return tuple(sorted(names)) or None


async def _coverage(library: Library, caller: Caller, name: str) -> SpatialHistogram:
    if statistics := await library.statistics(caller, name):
        return statistics.places
    raise UnsupportedQuery(f"{name} has no coverage map: it is only searched, and cannot be listed", name)
