import gzip
import io
import json

import numpy as np
import pytest
import shapely
from hypothesis import example, given, settings
from hypothesis import strategies as st
from lxml import etree
from PIL import Image, ImageColor

from core.buckets import Bucket
from core.footprints import Box, Polygon
from core.values import Value
from gateway.applications import http_application
from gateway.web.maps import drawing
from gateway.web.maps.specification import LAYERS, Format, Projection, Specification
from tests.guards import basic, guarded_site
from tests.stores import made_up, put

FIJI, TRIANGLE = Box(177, -19, -178, -16), Polygon(((0, 0), (20, 0), (0, 20)))
SHAPED = [each for each in Projection if each is not Projection.AUTO]


def opened(data):
    return Image.open(io.BytesIO(data))


def red(data):
    """Where a footprint's edge or dot is."""
    pixels = np.asarray(opened(data)).astype(int)
    return pixels[..., 0] - pixels[..., 2] > 70


def colour_at(wanted, longitude, latitude):
    [pixel] = drawing.frame_for(wanted).points(np.array([[longitude, latitude]], float))[1]
    return opened(drawing.image(wanted)).getpixel(tuple(pixel.astype(int).tolist()))


@pytest.mark.parametrize("projection", SHAPED)
@pytest.mark.parametrize(
    ("region", "land", "sea"),
    [
        (Box(-30, -10, 40, 40), (10, 22), (-25, 10)),
        (Box(150, 45, -140, 75), (-153, 66), (-178, 57)),
        (Box(-180, -90, 180, -50), (90, -78), (-120, -60)),
    ],
)
def test_land_and_sea_are_where_they_belong(projection, region, land, sea):
    wanted = Specification(region=region, width=240, projection=projection, layers=("land",))
    assert colour_at(wanted, *land) == ImageColor.getrgb(drawing.LAND)
    assert colour_at(wanted, *sea) == ImageColor.getrgb(drawing.SEA)


def test_a_footprint_is_drawn_at_its_coordinates_with_no_edge_at_180():
    wanted = Specification(region=Box(170, -25, -170, -15), width=200, footprints=(FIJI,))
    edges = red(drawing.image(wanted))
    assert edges.shape == (100, 200)
    assert np.flatnonzero(edges.any(axis=0))[[0, -1]] == pytest.approx([70, 120], abs=2)
    assert np.flatnonzero(edges.any(axis=1))[[0, -1]] == pytest.approx([10, 40], abs=2)
    assert not edges[15:35, 75:115].any()


def test_equal_earth_keeps_areas():
    frame = drawing.frame_for(
        Specification(region=Box(-180, -90, 180, 90), projection=Projection.EQUAL_EARTH)
    )
    # Both bands are a quarter of the sphere.
    bands = (shapely.box(-180, south, 180, north).segmentize(1) for south, north in ((0, 30), (30, 90)))
    low, high = (shapely.transform(band, frame.pixels).area for band in bands)
    assert low == pytest.approx(high, rel=1e-3)


longitudes = st.sampled_from([-180.0, 180.0, 0.0]) | st.floats(-180, 180)
latitudes = st.sampled_from([-90.0, 90.0, 0.0]) | st.floats(-90, 90)
boxes = st.builds(
    lambda w, e, a, b: Box(w, min(a, b), e, max(a, b)), longitudes, longitudes, latitudes, latitudes
)


@settings(max_examples=25)
@given(boxes)
@example(Box(-180, -90, 180, 90))
@example(Box.point(180, 90))
@example(Box(180, 0, -180, 5))
@example(Box(-180, -90, 180, -90))
def test_a_thumbnail_always_shows_its_footprint(box):
    data = drawing.image(Specification(width=80, height=60, footprints=(box,)))
    assert opened(data).size == (80, 60) and red(data).any()


@settings(max_examples=25)
@given(boxes, boxes, st.sampled_from(SHAPED), st.sampled_from([(16, 0), (0, 40), (90, 16)]))
def test_any_region_can_be_drawn(region, box, projection, size):
    wanted = Specification(
        region=region, footprints=(box,), projection=projection, width=size[0], height=size[1]
    )
    drawn = opened(drawing.image(wanted)).size
    assert all(asked in (0, side) for asked, side in zip(size, drawn, strict=True))


def test_svg_names_the_towns_nearby():
    wanted = Specification(footprints=(Box(-119.9, 34.3, -119.6, 34.5),), layers=LAYERS, format=Format.SVG)
    assert "Los Angeles" in etree.fromstring(drawing.image(wanted)).itertext()


@pytest.fixture
async def client(store, tmp_path, aiohttp_client):
    def at(identifier, footprint):
        return made_up(identifier, "Map", Value(Bucket.LOCATIONS, "test:place", footprint))

    put(
        store,
        at("maps:fiji", FIJI),
        made_up("maps:nowhere", "Map"),
        at("brief:1", TRIANGLE),
        at("blind:1", FIJI),
    )
    rules = (
        '[collections.brief]\nallow.bucket_report = "staff"\n[collections.blind]\nallow.scan_report = "staff"'
    )
    site = guarded_site(store, tmp_path, rules)
    await site.library.refresh()
    return await aiohttp_client(http_application(site, 0))


async def fetched(client, address, **options):
    reply = await client.get(address, **options)
    assert (reply.status, reply.content_type) == (200, "image/png"), await reply.read()
    return await reply.read()


async def test_an_item_is_drawn_as_its_box_would_be_and_is_the_default_image(client):
    drawn = await fetched(client, "/map?item=maps:fiji&width=160&height=120")
    assert red(drawn).any()
    assert drawn == await fetched(client, "/map?box=177,-19,-178,-16&width=160&height=120")
    assert drawn == await fetched(client, "/adl/thumbnail?id=maps:fiji")
    assert not red(await fetched(client, "/map?item=maps:nowhere&width=64")).any()
    assert red(await fetched(client, "/map?place=Ohio&width=64")).any()
    assert red(await fetched(client, "/map?collection=maps&width=400")).any()


async def test_a_map_shows_no_more_than_the_reports_would(client):
    exact = await fetched(client, "/map?item=brief:1&width=64", headers=basic("ann"))
    rough = await fetched(client, "/map?item=brief:1&width=64")
    assert exact != rough == await fetched(client, "/map?box=0,0,20,20&width=64")
    allowed = await client.get("/map?item=blind:1&width=64", headers=basic("ann"))
    assert allowed.headers["Cache-Control"] == "private, no-cache"
    held = {"If-None-Match": allowed.headers["ETag"]}
    assert (await client.get("/map?item=blind:1&width=64", headers=held | basic("ann"))).status == 304
    assert (await client.get("/map?item=blind:1&width=64", headers=held)).status == 401
    assert opened(await fetched(client, "/adl/thumbnail?id=blind:1")).mode == "L"


async def test_a_bad_parameter_is_named(client):
    for query in (
        "width=2049",
        "height=1",
        "bbox=1,2",
        "box=0,0,1,91",
        "projection=x",
        "layers=lnd",
        "zoom=3",
    ):
        reply = await client.get(f"/map?{query}")
        assert reply.status == 400 and query[:3] in (await reply.json())["description"]


async def test_outlines_are_small_and_cached(client):
    reply = await client.get("/map/outlines.json", auto_decompress=False)
    packed = await reply.read()
    layers = {
        each["id"]: shapely.geometry.shape(each["geometry"])
        for each in json.loads(gzip.decompress(packed))["features"]
    }
    assert len(packed) < 150_000 and list(layers) == ["land", "lakes", "states", "countries"]
    assert shapely.intersects_xy(shapely.get_parts(layers["lakes"]), -87.5, 47.5).any()
    assert (
        await client.get("/map/outlines.json", headers={"If-None-Match": reply.headers["ETag"]})
    ).status == 304
    finer = await client.get("/map/outlines.json?detail=high", headers={"Accept-Encoding": "identity"})
    assert finer.content_length > 2 * len(gzip.decompress(packed))
