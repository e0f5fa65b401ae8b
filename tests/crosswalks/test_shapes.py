import pytest
import shapely

from core.errors import BadValue
from core.footprints import Box, Polygon, Polyline
from crosswalks.shapes import footprints_from_geojson, footprints_from_text, geojson_geometry, wkt

TRIANGLE = Polygon(((0, 0), (4, 0), (0, 3)))


def read(text):
    return footprints_from_text(text, lambda kind: None)


@pytest.mark.parametrize(
    ("text", "footprints"),
    [
        ("ENVELOPE(-120, -119, 35, 34)", [Box(-120, 34, -119, 35)]),
        ("envelope (170,-64,72\r,17)", [Box(170, 17, -64, 72)]),
        ("SRID=4326;POINT Z (-70.5 41.5 12)", [Box.point(-70.5, 41.5)]),
        ("POLYGON((1 2, 3 2, 3 4, 1 4, 1 2))", [Box(1, 2, 3, 4)]),
        ("POLYGON((0 0, 4 0, 0 3))", [TRIANGLE]),
        ("LINESTRING(1 1, 2 3)", [Polyline(((1, 1), (2, 3)))]),
        ("LINESTRING(179 1, -179 3)", [Polyline(((179, 1), (181, 3)))]),
        ("POLYGON((-179 -5, 179 -5, 179 5, -179 5, -179 -5))", [Box(-179, -5, 179, 5)]),
        (
            "MULTIPOLYGON(((170 1,180 1,180 2,170 2,170 1)),((-180 1,-160 1,-160 2,-180 2,-180 1)))",
            [Box(170, 1, -160, 2)],
        ),
        ("GEOMETRYCOLLECTION(POINT(1 2), POLYGON((0 0, 4 0, 0 3, 0 0)))", [Box.point(1, 2), TRIANGLE]),
        ('{"type": "Point", "coordinates": [1, 2]}', [Box.point(1, 2)]),
        ("POINT EMPTY", []),
    ],
)
def test_shapes_are_read(text, footprints):
    assert read(text) == footprints


@pytest.mark.parametrize(
    "text",
    [
        "ENVELOPE(1, 2, 3)",
        "POINT(1)",
        "POINT(nan nan) x",
        "POLYGON((500000 10, 500100 10, 500100 20, 500000 20, 500000 10))",
        "POINT(500000 4000000)",
        '{"type": "Circle", "coordinates": [1, 2]}',
        '{"type": "Polygon", "coordinates": [1, 2]}',
        '{"type": "Point"',
        "Ohio",
    ],
)
def test_a_bad_shape_is_a_bad_value(text):
    with pytest.raises(BadValue):
        read(text)


def test_endless_spaces_after_the_type_are_refused():
    """A pattern that tried each split of them would not end."""
    with pytest.raises(BadValue):
        read("POINT" + " " * 2_000_000 + "1")


def test_rings_are_wound_as_rfc_7946_asks():
    holed = Polygon(((0, 0), (0, 9), (9, 8), (9, 0)), (((1, 1), (2, 1), (1, 2)),))
    drawn = shapely.geometry.shape(geojson_geometry([holed]))
    assert drawn.exterior.is_ccw
    assert not drawn.interiors[0].is_ccw


def test_a_polygon_across_180_is_cut_there():
    crossing = Polygon(((170, 0), (190, 0), (180, 10)))
    drawn = shapely.from_wkt(wkt([crossing]))
    assert (drawn.geom_type, drawn.area, drawn.bounds) == ("MultiPolygon", 100, (-180, 0, 180, 10))
    assert len(footprints_from_geojson(geojson_geometry([crossing]), print)) == 2
