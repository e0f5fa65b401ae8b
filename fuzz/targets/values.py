"""Coordinates, shapes and dates, as records and search terms state them."""

import math
from contextlib import suppress

from core.errors import BadValue
from crosswalks import coordinates, coverage, date_text, notation, shapes
from crosswalks.marc import places
from fuzz.oracles import check_values, ignore
from fuzz.target import Target, encoded, of_text
from protocols import search_terms


def coordinate_text(text: str) -> None:
    boxes = coordinates.boxes_from_text(text, ignore)
    check_values(boxes)
    assert all(0 < scale < math.inf for scale in coordinates.scale_from_text(text))
    for read in (places.read_034, places.read_255):
        if finding := read("  " + text.replace("$", "\x1f")):
            check_values(finding.footprints)
    with suppress(BadValue):
        check_values(coverage.footprints_in(text, ignore))
    with suppress(BadValue):
        assert math.isfinite(coordinates.coordinate(text, "EW"))
    with suppress(BadValue):
        assert math.isfinite(search_terms.number(text, "scale"))


def shape_text(text: str) -> None:
    with suppress(BadValue):
        check_values([search_terms.region(text)])
    try:
        footprints = shapes.footprints_from_text(text, ignore)
    except BadValue:
        return
    check_values(footprints)
    with suppress(BadValue):
        check_values(shapes.footprints_from_text(shapes.wkt(footprints), ignore))


def dates(text: str) -> None:
    found = date_text.dates_from_text(text, ignore)
    check_values(found)
    assert date_text.only_dates(text) in (found, [])
    begin, _, end = text.partition("|")
    check_values(date_text.dates_between(begin, end, ignore, exact=True))
    check_values(coverage.coverage_dates(text, ignore))
    with suppress(BadValue):
        notation.plain_dates(text, "day-first", ignore)
    for truncated in (False, True):
        with suppress(BadValue):
            check_values([search_terms.period(text, truncated=truncated)])


_COORDINATES = encoded(
    "(W 79°30ʹ00ʺ--W 79°15ʹ/N 40°--N 39°45ʹ).",
    "$aScale [ca. 1:24,000]. Vertical scale 1:500 ;$c(E 170°--W 170° [i.e. W 171°]/S 10°--20°)",
    "$aa$b24000$dW0793000$eW079.2500$fN0400000$g+039.75$zMars",
    "$sN0400000$tW0790000$sN0410000$tW0780000$sN0400000$tW0770000",
    "79 deg 30 min 5 sec W to 78-15-00 W, 40,5° N",
    "O 10°--O 12°/С 50°--С 48°",
    "(-79.5 -- -79.25/40 -- 39.75)",
    "West: 79.5 East: 79 North: 40 South: 39",
    "westlimit=-119.9; southlimit=34.4; eastlimit=-119.72; northlimit=34.48; units=degrees",
    "Latitude: 34.4, lon=-119,7",
    "geo:34.4,-119.7;u=3",
    "-119.9, 34.4, -119.7, 34.5",
    "1 inch = approx. 2.5 miles; 1:2.5 million",
    "W0793000",
)
_SHAPES = encoded(
    "ENVELOPE(170, -170, 10, -10)",
    "35 -121 34 -119",
    "0,0 4,0 2,3 0,0",
    "SRID=4326;MULTIPOLYGON(((170 0, -170 0, -175 9, 170 0), (175 1, 176 1, 176 2, 175 1)))",
    "GEOMETRYCOLLECTION(POINT Z(1 2 3), LINESTRING(179 0, -179 1.5), MULTIPOINT EMPTY)",
    '{"type": "Polygon", "coordinates": [[[0, 0], [4, 0], [4, 3], [0, 3], [0, 0]]]}',
    '{"type": "GeometryCollection", "geometries": [{"type": "MultiPoint", "coordinates": [[1, 2.5]]}]}',
)
_DATES = encoded(
    "1950-02-03T04:05:06Z/1960",
    "[between 1850 and 1859?], c1901, 1923 [i.e. 1932]-",
    "3rd March 1950 to Sept. 5, 1951",
    "late 19th century; 1920s-30s; 18--; 195u",
    "500 B.C.-A.D. 20",
    "start=-0500; end=2001-02; scheme=W3C-DTF",
    "M.DCC.LXXVI",
    "1380 H.Sh. [2001]",
    "03/04/1954|19600102",
    "zwischen 1900 und 1910, not before 1950/51, 12000 BP",
    "1950年3月4日",
)

_COORDINATE_READERS = ["crosswalks.coordinates", "crosswalks.coverage", "crosswalks.marc.places"]
_DATE_READERS = ["crosswalks.date_text", "crosswalks.date_spellings", "crosswalks.notation", "core.dates"]
TARGETS = [
    Target("coordinates", of_text(coordinate_text), _COORDINATES, _COORDINATE_READERS),
    Target("shapes", of_text(shape_text), _SHAPES, ["crosswalks.shapes", "core.footprints"]),
    Target("dates", of_text(dates), _DATES, _DATE_READERS),
]
