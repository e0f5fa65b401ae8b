"""OWSLib's Records client against the real FGDC records of one library."""

import pytest
import shapely
from owslib.ogcapi.records import Records

from tests.outside import shared
from tests.processes import started

ITHACA = [-76.6, 42.4, -76.4, 42.5]


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    records = shared("data/fgdc/cornell.tar.gz")
    with started("serve", records, cwd=tmp_path_factory.mktemp("records")) as server:
        yield f"{server.url}/api"


def test_owslib_finds_its_way_and_searches(api):
    client = Records(api)
    assert client.api()["openapi"].startswith("3.0") and client.conformance()["conformsTo"]
    everything, name = client.records()
    assert client.collection(name)["extent"] and "type" in client.collection_queryables(name)["properties"]
    every = client.collection_items(everything, limit=1000)["features"]
    expected = {
        each["id"]
        for each in every
        if shapely.geometry.shape(each["geometry"]).intersects(shapely.box(*ITHACA))
    }
    pages = (
        client.collection_items(name, bbox=ITHACA, limit=20, offset=n) for n in range(0, len(expected), 20)
    )
    found = [each["id"] for page in pages for each in page["features"]]
    assert 20 < len(found) < len(every) and sorted(found) == sorted(expected)
    page = client.collection_items(name, q="agricultural", datetime_="2000/..", sortby=("title", "desc"))
    titles = [each["properties"]["title"] for each in page["features"]]
    assert titles[0] > titles[-1] and page["numberMatched"] < len(every)
    assert client.collection_item(name, page["features"][0]["id"])["properties"]["title"] == titles[0]
    with pytest.raises(RuntimeError, match="bbox"):
        client.collection_items(name, bbox=[1, 2, 3])


def test_owslib_searches_the_root_for_metasearch(api):
    page = Records(f"{api}/boxes").collection_items("Default", limit=10, offset=0, place="Ithaca, NY")
    assert [len(each["geometry"]["coordinates"][0]) for each in page["features"]] == [5] * 10
