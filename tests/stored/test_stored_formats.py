"""Data that a release stored must open, whole, in every later one.

`format-1.sqlite.xz` holds the demo's and the air photo example's made-up records, less one deleted map.
`format-2.sqlite.xz` holds 40 made-up sheets, the last 20 compressed with a dictionary, less one deleted.
Never make one anew: add a file for each new format version.
"""

import lzma
from contextlib import closing
from pathlib import Path

from core import query as tree
from core.embedded.store import DATABASE_FILE, EmbeddedStore
from core.footprints import Box
from core.library import Library
from core.store import ChangeRange
from crosswalks.formats import writer_for
from tests.stores import found, made_up, put


def opened(version, folder):
    packed = Path(__file__).with_name(f"format-{version}.sqlite.xz")
    (folder / DATABASE_FILE).write_bytes(lzma.decompress(packed.read_bytes()))
    return closing(EmbeddedStore(folder))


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
