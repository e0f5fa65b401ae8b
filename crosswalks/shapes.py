"""Footprints to and from WKT, Solr's ENVELOPE and GeoJSON geometry."""

import re
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any

from core.errors import BadValue
from core.footprints import Box, Footprint, Polygon, Polyline, Ring, outline, unwrapped
from crosswalks.coordinates import record_box
from crosswalks.jsontools import JsonObject, parse_json
from crosswalks.records import BrokenRecord
from crosswalks.rules import Warn

_ENVELOPE = re.compile(r"ENVELOPE\s*\(([^()]*)\)", re.IGNORECASE)
_WKT = re.compile(
    r"(?:SRID=\d+\s*;\s*)?((?:MULTI)?(?:POINT|LINESTRING|POLYGON)|GEOMETRYCOLLECTION)\s*+[ZM]*\s*(\(|EMPTY)",
    re.IGNORECASE,
)
_MOST_COLLECTIONS = 32
# A shape drawn across 180° without a cut is believed if it is then no wider than this.
_WIDEST_UNCUT_CROSSING = 90


def is_shape(text: str) -> bool:
    """Whether the text sets out to be something that `footprints_from_text` reads."""
    text = text.lstrip()
    return bool(text.startswith("{") or _WKT.match(text) or text[:8].upper() == "ENVELOPE")


def footprints_from_text(text: str, warn: Warn) -> list[Footprint]:
    """Read WKT, `ENVELOPE(west, east, north, south)` or a GeoJSON geometry. Raises `BadValue`."""
    text = text.strip()
    if not text:
        return []
    if found := _ENVELOPE.fullmatch(text):
        edges = found[1].replace(",", " ").split()
        if len(edges) != 4:
            raise BadValue("an ENVELOPE needs four numbers: west, east, north, south", text)
        west, east, north, south = edges
        return [record_box(west, south, east, north, warn)]
    if text.startswith("{"):
        try:
            return footprints_from_geojson(parse_json(text.encode()), warn)
        except BrokenRecord as error:
            raise BadValue(str(error), text) from error
    if not (found := _WKT.match(text)) or text.upper().count("COLLECTION") > _MOST_COLLECTIONS:
        raise BadValue("it is not WKT, an ENVELOPE or a GeoJSON geometry", text)

    import shapely

    try:
        parsed = shapely.from_wkt(text[found.start(1) :], on_invalid="fix")
        if parsed is None:
            shapely.from_wkt(text[found.start(1) :])
    except shapely.errors.GEOSException as error:
        raise BadValue(f"it is not valid WKT: {' '.join(str(error).split())}", text) from error
    return footprints_from_geojson(parsed.__geo_interface__, warn)


def footprints_from_geojson(geometry: object, warn: Warn) -> list[Footprint]:
    """Read a GeoJSON geometry; null has no footprint. Raises `BadValue`."""
    try:
        return _rejoined(list(_footprints(geometry, warn)))
    except (TypeError, ValueError, LookupError, AttributeError, OverflowError, RecursionError) as error:
        raise BadValue("the geometry does not have the coordinates that its type calls for") from error


def _footprints(geometry: Any, warn: Warn) -> Iterator[Footprint]:
    if geometry is None:
        return
    kind = geometry["type"].strip().lower()
    if kind == "geometrycollection":
        for member in geometry["geometries"]:
            yield from _footprints(member, warn)
        return
    if kind.removeprefix("multi") not in ("point", "linestring", "polygon"):
        raise BadValue(f"{geometry['type']!r} is not a type of geometry")
    for part in filter(None, geometry["coordinates"] if "multi" in kind else [geometry["coordinates"]]):
        if kind.endswith("point"):
            yield record_box(part[0], part[1], part[0], part[1], warn)
        elif kind.endswith("linestring"):
            yield _line(_path(part, closed=False))
        else:
            yield _area([_path(ring, closed=True) for ring in part])


def _path(positions: Sequence[Sequence[float]], closed: bool) -> Ring:
    path = tuple((float(position[0]), float(position[1])) for position in positions)
    longitudes = {longitude for longitude, _ in path}
    # Two longitudes make a box, which may well span the world from -179 to 179.
    if max(longitudes) - min(longitudes) > 180 and not (closed and len(longitudes) == 2):
        short_way = unwrapped(path)
        if max(short_way)[0] - min(short_way)[0] <= _WIDEST_UNCUT_CROSSING:
            return short_way
    return path


def _line(path: Ring) -> Footprint:
    line = Polyline(path if len(path) > 1 else path * 2)
    longitudes, latitudes = map(set, zip(*path, strict=True))
    return line.bounds if len(longitudes) == 1 or len(latitudes) == 1 else line


def _area(rings: list[Ring]) -> Footprint:
    if len(set(rings[0])) < 3:
        return _line(tuple(dict.fromkeys(rings[0])))
    # Checked as a polygon first, since a box would wrap a longitude in metres into range.
    Polygon(rings[0])
    return outline(rings[0], rings[1:])


def _rejoined(footprints: list[Footprint]) -> list[Footprint]:
    """Make one box of two in a row that are its halves on either side of 180°."""
    joined: list[Footprint] = []
    for each in footprints:
        whole = _joined(joined[-1], each) or _joined(each, joined[-1]) if joined else None
        if whole:
            joined.pop()
        joined.append(whole or each)
    return joined


def _joined(first: Footprint, second: Footprint) -> Box | None:
    if not (isinstance(first, Box) and isinstance(second, Box) and first.east == -second.west == 180):
        return None
    if (first.south, first.north) != (second.south, second.north) or second.east >= first.west:
        return None
    return Box(first.west, first.south, second.east, first.north)


def geojson_geometry(footprints: Sequence[Footprint]) -> JsonObject | None:
    """As RFC 7946 asks: cut at 180°, with outer rings counter-clockwise and holes clockwise."""
    parts = [part for footprint in footprints for part in _geometries(footprint)]
    kinds = {part["type"] for part in parts}
    if len(parts) <= 1:
        return parts[0] if parts else None
    if len(kinds) == 1:
        return {"type": "Multi" + kinds.pop(), "coordinates": [part["coordinates"] for part in parts]}
    return {"type": "GeometryCollection", "geometries": parts}


def _geometries(footprint: Footprint) -> Iterator[JsonObject]:
    if isinstance(footprint, Box):
        yield from map(_box_geometry, footprint.parts())
        return
    path = footprint.ring if isinstance(footprint, Polygon) else footprint.vertices
    if any(abs(longitude) > 180 for longitude, _ in path):
        import shapely

        from core.drawn_shapes import shape

        for piece in shapely.get_parts(shapely.get_parts(shapely.orient_polygons(shape(footprint)))):
            yield piece.__geo_interface__
    elif isinstance(footprint, Polygon):
        rings = [_wound(path, 1), *(_wound(hole, -1) for hole in footprint.holes)]
        yield {"type": "Polygon", "coordinates": rings}
    else:
        yield {"type": "LineString", "coordinates": path}


def _box_geometry(box: Box) -> JsonObject:
    west, south, east, north = box.west, box.south, box.east, box.north
    if box.is_point:
        return {"type": "Point", "coordinates": (west, south)}
    if west == east or south == north:
        return {"type": "LineString", "coordinates": [(west, south), (east, north)]}
    ring = [(west, south), (east, south), (east, north), (west, north), (west, south)]
    return {"type": "Polygon", "coordinates": [ring]}


def _wound(ring: Ring, turn: int) -> Ring:
    closed = (*ring, ring[0])
    area = sum(x0 * y1 - x1 * y0 for (x0, y0), (x1, y1) in zip(ring, closed[1:], strict=True))
    return closed if area * turn >= 0 else closed[::-1]


def wkt(footprints: Sequence[Footprint]) -> str:
    """Empty if there are no footprints."""
    geometry = geojson_geometry(footprints)
    return _wkt(geometry) if geometry else ""


def _wkt(geometry: JsonObject) -> str:
    if "geometries" in geometry:
        return f"GEOMETRYCOLLECTION({', '.join(map(_wkt, geometry['geometries']))})"
    coordinates = geometry["coordinates"]
    if geometry["type"] == "Point":
        coordinates = [coordinates]
    elif geometry["type"] == "MultiPoint":
        coordinates = [[point] for point in coordinates]
    return f"{geometry['type'].upper()}{_nested(coordinates)}"


def _nested(coordinates: Sequence[Any]) -> str:
    if isinstance(coordinates[0], int | float):
        return " ".join(map(decimal, coordinates))
    return f"({', '.join(map(_nested, coordinates))})"


def envelope_text(box: Box) -> str:
    return f"ENVELOPE({','.join(map(decimal, (box.west, box.east, box.north, box.south)))})"


def decimal(number: float) -> str:
    """The shortest spelling that reads back as the same number, and has no exponent."""
    text = repr(float(number) + 0.0)
    return format(Decimal(text), "f") if "e" in text else text.removesuffix(".0")
