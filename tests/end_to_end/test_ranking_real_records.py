import pytest

from core import query as tree
from core.access import OPERATOR
from core.buckets import Bucket
from core.embedded.store import EmbeddedStore
from core.footprints import Box, envelope
from core.library import Library
from core.search import Search
from tests.outside import shared
from tests.processes import run

STATES = {
    "Massachusetts": Box(-73.5, 41.2, -69.9, 42.9),
    "New York": Box(-79.8, 40.5, -71.8, 45.0),
}


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    data = tmp_path_factory.mktemp("ranked")
    for name in ("mit", "cornell"):
        run("load", name, shared(f"data/aardvark/{name}.gbl1.jsonl.gz"), "--data", data)
    store = EmbeddedStore(data)
    yield Library(store)
    store.close()


@pytest.mark.parametrize("state", STATES)
async def test_roads_over_a_state_put_its_data_above_national_and_world_data(library, state):
    region = STATES[state]
    roads = tree.TextConstraint(bucket=Bucket.ANY_TEXT, text="roads")
    there = tree.SpatialConstraint(bucket=Bucket.LOCATIONS, region=region)
    results = await library.search(OPERATOR, Search(tree.And((roads, there))))
    boxes = [envelope(item.footprints) for item in await library.read(OPERATOR, results, 0, results.size)]
    own = [
        at
        for at, box in enumerate(boxes)
        if region.west - 0.3 < box.west < box.east < region.east + 0.3
        and region.south - 0.3 < box.south < box.north < region.north + 0.3
        and box.width > 0.3
    ]
    wide = [at for at, box in enumerate(boxes) if box.width > 50]
    assert len(own) >= 3 and len(wide) >= 3
    assert max(own) < min(wide)
