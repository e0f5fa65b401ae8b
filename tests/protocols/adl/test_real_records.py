"""The first records of every real set: xmllint and lxml check their reports against the served grammars."""

import subprocess
from collections import defaultdict
from itertools import islice

import pytest

from core.access import OPERATOR
from core.buckets import Bucket
from core.embedded.store import EmbeddedStore
from core.footprints import Box
from core.library import Library
from core.query import SpatialConstraint
from crosswalks.formats import ReadOptions
from crosswalks.mapper import map_entry
from crosswalks.reading import read_paths
from crosswalks.records import MappedRecord
from crosswalks.xmltools import serialise
from protocols.adl.item_reports import report
from tests.outside import program, shared
from tests.protocols.adl.asking import application, box, checked, constraint, document, place, start, xml
from tests.stores import found, put

FOLDERS = ("marc", "fgdc", "iso19139", "mods", "aardvark", "oai")
SAMPLE = 8


@pytest.fixture(scope="module")
def items():
    sampled = []
    for number, path in enumerate(
        path for name in FOLDERS for path in sorted(shared(f"data/{name}").iterdir())
    ):
        mapped = map(map_entry, read_paths([path], ReadOptions(), lambda error: None))
        records = list(islice((each for each in mapped if isinstance(each, MappedRecord)), SAMPLE))
        assert records, path
        sampled += [each.as_item("real") for each in records]
        for item in sampled[-len(records) :]:
            item.local_id = f"{number}/{item.local_id}"
    return list({item.id: item for item in sampled}.values())


@pytest.fixture(scope="module")
def loaded(tmp_path_factory, items):
    opened = EmbeddedStore(tmp_path_factory.mktemp("real") / "store")
    put(opened, *items)
    yield opened
    opened.close()


async def test_every_document_is_valid(aiohttp_client, loaded, items, tmp_path):
    xmllint = program("xmllint")
    client = await aiohttp_client(application(Library(loaded)))
    words = constraint("textual", "subject-related-text", "contains-any-words", "<text>the of and</text>")
    key = await start(
        client, document(f"<or>{place('overlaps', box(-180, -90, 180, 90))}{words}</or>", ["real"])
    )
    views = "bucket,browse,access,scan"
    documents = [
        await xml(client, "configuration"),
        await xml(client, "collection", collection="real"),
        await xml(client, "identifiers", collection="real"),
        await xml(client, "metadata", id=items[0].id, view="view-list"),
        await xml(client, "results", id=key, op="wait"),
        await xml(client, "results", id=key, op="get-query"),
        await xml(client, "results", id=key, op="get", index=0),
        await xml(client, "results", id=key, op="multiget", to=1_000, views=views, **{"from": 0}),
    ]
    for item in items:
        documents += [checked(report(item, view)) for view in (*views.split(","), "full")]
        # The source record, and not the bucket values that stand in for one.
        assert documents[-1].xpath("//pair") and not documents[-1].xpath("group[starts-with(@name, 'adl:')]")
    files = defaultdict(list)
    for number, root in enumerate(documents):
        files[root.tag].append(f"{number}.xml")
        (tmp_path / f"{number}.xml").write_bytes(serialise(root))
    assert len(files) == 13
    for name, paths in files.items():
        (tmp_path / "served.dtd").write_bytes(await (await client.get(f"/adl/grammars/{name}.dtd")).read())
        command = [xmllint, "--nonet", "--noout", "--dtdvalid", "served.dtd", *paths]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=60)
        assert (done.returncode, done.stderr) == (0, ""), name


async def test_the_histogram_counts_what_a_search_finds(loaded):
    library = Library(loaded)
    places = (await library.statistics(OPERATOR, "real")).places
    for edges in [
        (-180, -90, 180, 90),
        (-80, 37, -75, 43),
        (170, -60, -100, 60),
        (-70, 0, -80, 80),
        (0, 0, 1, 1),
    ]:
        hits = await found(library, SpatialConstraint(bucket=Bucket.LOCATIONS, region=Box(*edges)))
        assert places.count(Box(*edges)) == len(hits) > 0
