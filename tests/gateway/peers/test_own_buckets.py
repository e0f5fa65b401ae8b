"""Buckets that only the far gateway has, and mapping files that only the near one has."""

from pathlib import Path

import pytest
from lxml import etree

from core.embedded.store import EmbeddedStore
from crosswalks.formats import ReadOptions
from crosswalks.mapping import load_mapping
from tests.gateway.peers.asking import found
from tests.protocols.adl.asking import checked
from tests.samples import load_files

PHOTOS = Path(__file__).parents[3] / "examples" / "air-photos"
KINDS = pytest.mark.parametrize(("kind", "path"), [("adl", "/adl/"), ("sdlip", "/sdlip")])
COLOUR = """<ADL-query><collections><collection>far</collection></collections><hierarchical-constraint>
<bucket>film</bucket><operator>is-a</operator><term>color</term></hierarchical-constraint></ADL-query>"""


@pytest.fixture(scope="module")
def photos(tmp_path_factory):
    store = EmbeddedStore(tmp_path_factory.mktemp("photos"))
    load_files(
        store,
        "photos",
        PHOTOS / "photos.csv",
        options=ReadOptions(mapping=load_mapping(PHOTOS / "mapping.toml")),
    )
    yield store
    store.close()


@KINDS
async def test_the_first_request_knows_them(gateway, photos, mounting, kind, path):
    far = await gateway(photos)
    reporting, by_adl, by_knf = [await mounting(kind, far.url(path), collection="photos") for _ in range(3)]
    report = await (await reporting.client.get("/adl/collection?collection=far")).read()
    assert checked(etree.fromstring(report)).xpath("//bucket[@name='film']/@type") == ["hierarchical"]

    key = await (await by_adl.client.get("/adl/query", params={"query": COLOUR})).text()
    status = await (await by_adl.client.get("/adl/results", params={"id": key, "op": "wait"})).read()
    total = etree.fromstring(status).findtext("total-result-count")
    assert 0 < int(total) < 8

    session = await (await by_knf.client.post("/knf/session", data="(get-session-id () x)")).text()
    call = f"(start-query {session.split()[1]} 10 (film (is-a color)) (collections far))"
    assert f"total: {total}\r\n" in await (await by_knf.client.post("/knf/query", data=call)).text()


@KINDS
async def test_a_mapping_file_reads_a_gateways_original_records(
    gateway, samples, mounting, tmp_path, kind, path
):
    (tmp_path / "own.toml").write_text('extends = "csv"\n[[fields]]\nbucket = "originators"\ncolumn = "id"')
    far = await gateway(samples)
    near = await mounting(kind, far.url(path), collection="sheets", mapping="own.toml")
    [sheet] = await found(near, "dc.title = 07")
    assert (sheet.id, sheet.title) == ("far:s07", "Sheet 07")
    assert [each.data for each in sheet.values if each.bucket == "adl:originators"] == ["s07"]


@KINDS
async def test_a_row_of_a_table_arrives_as_the_peer_holds_it(gateway, photos, mounting, kind, path):
    far = await gateway(photos)
    near = await mounting(kind, far.url(path), collection="photos")
    ours, theirs = await found(near, "dc.title = frame"), await found(far, "dc.title = frame", "photos")
    assert [(each.title, each.source.data) for each in ours] == [(it.title, it.source.data) for it in theirs]
    assert len(ours) == 7
