"""Data that a release stored must open, whole, in every later one.

`format-1.sqlite.xz` holds the demo's and the air photo example's made-up records, less one deleted map.
`format-2.sqlite.xz` holds 40 made-up sheets, the last 20 compressed with a dictionary, less one deleted.
`format-2-folder.tar.xz` is a whole data folder, with a little of all that commands and a server store.
Never make one anew: add a file for each new format version.
"""

import lzma
from contextlib import closing
from pathlib import Path

import pytest

from benchmarks.measuring import unpack
from core import query as tree
from core.access import OPERATOR
from core.embedded.store import DATABASE_FILE, EmbeddedStore
from core.findings import Severity
from core.footprints import Box
from core.library import Library
from core.saved_queries import query_from
from core.saved_results import SavedResults
from core.store import ChangeRange
from crosswalks.formats import writer_for
from crosswalks.records import RawRecord
from gateway import keeping
from gateway.config import Config
from gateway.harvesting.logbook import Logbook
from gateway.harvesting.state import State
from gateway.loading.preparing import prepare
from gateway.loading.remapping import mapping_for
from tests.guards import caller, guarded_site
from tests.stores import found, made_up, put


def unpacked(version, folder):
    packed = Path(__file__).with_name(f"format-{version}.sqlite.xz")
    (folder / DATABASE_FILE).write_bytes(lzma.decompress(packed.read_bytes()))
    return folder


def opened(version, folder):
    return closing(EmbeddedStore(unpacked(version, folder)))


def severities(folder):
    return {each.severity for each in keeping.verify(str(folder), Config(), lambda _: None)}


async def test_format_1(tmp_path):
    with opened(1, tmp_path) as store:
        counts = {row.name: store.counts(row).items for row in store.collection_rows()}
        assert counts == {"air": 8, "datasets": 3, "maps": 7, "photos": 3, "reports": 3}
        assert store.collection_row("air").state["mapping"]
        items = store.changes(ChangeRange(list(counts), 0, store.moment().last_change), 100)
        assert [item.id for item in items if item.deleted] == ["maps:sample008"]
        for item in items[:-1]:
            assert item.title
            assert all(writer_for(name).record(item) for name in ("marc", "oai_dc"))
        aleutians = store.item("maps", "sample005")
        assert b"from Attu to Unimak" in aleutians.source.data
        assert (aleutians.footprints, list(map(str, aleutians.dates))) == (
            [Box(172, 51, -163, 55.5)],
            ["1959"],
        )
        put(store, made_up("maps:new", "Aleutian harbours"))
        titled = tree.TextConstraint(bucket="titles", text="aleutian")
        assert sorted(await found(Library(store), titled)) == ["maps:new", "maps:sample005"]


async def test_format_2(tmp_path):
    with opened(2, tmp_path) as store:
        assert store.dictionary_of("sheets")
        items = store.changes(ChangeRange(["sheets"], 0, store.moment().last_change), 100)
        assert (len(items), [item.id for item in items if item.deleted]) == (40, ["sheets:sheet7"])
        for item in items[:-1]:
            assert item.title == f"Made-up sheet {item.local_id.removeprefix('sheet')}"
            assert item.title.encode() in item.source.data
            assert item.title.encode() in item.rendered("oai_dc")
            assert item.footprints == [Box(-80, 39, -79, 40)]
        assert await found(Library(store), tree.TextConstraint(bucket="titles", text="39")) == [
            "sheets:sheet39"
        ]


@pytest.mark.parametrize(("version", "items"), [(1, 24), (2, 39)])
def test_each_format_is_checked_and_backed_up_as_it_is(tmp_path, version, items):
    (data := tmp_path / "data").mkdir()
    before = (unpacked(version, data) / DATABASE_FILE).read_bytes()
    assert severities(data) == {Severity.NOTE}
    assert keeping.back_up(str(data), Config(), tmp_path / "copy", lambda _: None).items == items
    assert (data / DATABASE_FILE).read_bytes() == before


async def test_a_whole_folder_of_format_2(tmp_path):
    unpack(Path(__file__).with_name("format-2-folder.tar.xz"), data := tmp_path / "data")
    assert severities(data) == {Severity.NOTE}
    with closing(EmbeddedStore(data)) as store:
        site, trips, ann = guarded_site(store, tmp_path), "user.ann_staff.trips", caller("ann")
        library, moment = site.library, store.moment()
        counts = {row.name: store.counts(row).items for row in store.collection_rows()}
        assert counts == {"air": 8, "gazetteer": 1, "maps": 7, "mirror": 3, trips: 2}
        items = store.changes(ChangeRange(list(moment.collections), 0, moment.last_change), 100)
        assert {item.id for item in items if item.deleted} == {"maps:sample008", "gone:g1", "mirror:r0"}
        assert len(await found(library, tree.Everything(), OPERATOR, tuple(counts))) == 21

        # Its mapping still gives the stored values.
        frame = next(item for item in items if item.collection == "air" and item.source.format == "csv")
        [again] = prepare([RawRecord(frame.source, "", frame.local_id)], mapping_for(site, "air"))
        assert again.record.unpacked_description().values == frame.description.values

        former_name = tree.TextConstraint(bucket="titles", text="port quill")
        assert await found(library, former_name, OPERATOR, ("gazetteer",)) == ["gazetteer:1"]

        assert State.of(store.collection_row("mirror")).since == 1_717_243_212
        logbook = Logbook(store, "mirror")
        assert [run.counts["deleted"] for run in logbook.history()] == [1, 0]
        assert logbook.login(logbook.last_run().url) == ("reader", "made-up secret")
        assert store.sets_of(store.item("mirror", "r1")) == ["mirror:coast"]
        assert query_from(moment.saved_sets["alaska"]).text == "aleutian"
        assert store.sets_of(store.item("maps", "sample005")) == ["alaska"]

        assert library.about(trips).title == "Field trips"
        assert trips in [each.name for each in await library.collections(ann)]
        assert trips not in [each.name for each in await library.collections(caller("bob"))]
        saved = await SavedResults(library).open(ann, "Islands")
        assert [item.id for item in await library.read(ann, saved, 0, 10)] == ["maps:sample005"]

        assert site.peers.mounts()["coast-maps"].settings.collection == "maps"
        [member] = site.directory.members.values()
        assert (member.registration.name, len(member.poll.collections)) == ("Made-up partner", 5)
