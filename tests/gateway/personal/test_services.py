import gzip
import threading
from importlib.resources import files

import pytest
from aiohttp import FormData
from lxml import etree

from core.access import OPERATOR
from core.embedded.store import EmbeddedStore
from core.query import Everything
from core.saved_results import SavedResults
from core.search import Search
from crosswalks.formats import writer_for
from gateway.applications import http_application
from gateway.personal import writing
from gateway.personal.collections import PersonalCollections
from gateway.personal.names import name_space
from tests.core.test_shared_results import Far
from tests.guards import basic, caller, guarded_site
from tests.samples import SAMPLES, load_files
from tests.stores import delete, found, made_up, put

GRAMMAR = etree.DTD(str(files("protocols.adl") / "grammars" / "ADL-personal.dtd"))
TRIPS = "user.ann_staff.trips"
SHEET = "id,title,date\na,Walks near Šumperk,1998\nb,Harbour sketch,2001\n"
RULES = """
[collections.licensed]
allow = "staff"
[limits]
personal_collections = 2
personal_items = 12
saved_results = 2
request_bytes = 50_000
"""


class Desk:
    def __init__(self, client, site):
        self.client, self.site = client, site

    async def post(self, service, user="ann", status=200, headers=None, file=None, **fields):
        data = [
            (key, each)
            for key, value in fields.items()
            for each in (value if isinstance(value, list) else [value])
        ]
        if file is not None:
            data = FormData(data, quote_fields=False)
            data.add_field("metadata", file, filename="../my records.dat")
        headers = (basic(user) if user else {}) | (headers or {})
        response = await self.client.post(f"/adl/personal/{service}", data=data, headers=headers)
        assert response.status == status, await response.text()
        if response.content_type != "text/xml":
            return (await response.text()).strip()
        GRAMMAR.assertValid(root := etree.fromstring(await response.read()))
        return root[0] if len(root) == 1 and service != "list" else root

    async def change(self, service, **fields):
        return await self.post(service, collection="trips", **fields)

    async def seen_by(self, user=""):
        return sorted(
            each for each in await found(self.site.library, Everything(), caller(user)) if "trips" in each
        )

    async def text(self, path, user="", **parameters):
        return await (
            await self.client.get(path, params=parameters, headers=basic(user) if user else {})
        ).text()

    async def search(self, collection, words, user="ann"):
        query = (
            f"<ADL-query><collections><collection>{collection}</collection></collections><textual-constraint>"
            f"<bucket>titles</bucket><operator>contains-any-words</operator><text>{words}</text>"
            "</textual-constraint></ADL-query>"
        )
        return (await self.text("/adl/query", user, query=query)).strip()

    async def hits(self, key):
        page = await self.text("/adl/results", "ann", id=key, op="multiget", to="99", **{"from": "0"})
        return etree.fromstring(page.encode()).xpath("ADL-result/identifier/text()")


@pytest.fixture
async def desk(aiohttp_client, store, tmp_path):
    load_files(store, "maps", SAMPLES / "maps.xml")
    load_files(store, "licensed", SAMPLES / "datasets.xml")
    site = guarded_site(store, tmp_path, RULES)
    made = Desk(await aiohttp_client(http_application(site, 0)), site)
    assert (await made.change("create", title="Field trips")).get("name") == TRIPS
    return made


async def licensed_item(desk):
    return (await found(desk.site.library, Everything(), collections=("licensed",)))[0]


async def test_a_collection_from_creation_to_deletion(desk):
    added = await desk.change("add", file=SHEET.encode("utf-16"))
    assert added.xpath("identifier/text()") == await desk.seen_by("ann") == [f"{TRIPS}:a", f"{TRIPS}:b"]
    assert (await desk.change("add", metadata=SHEET)).get("added") == "0"
    edited = await desk.change("edit", id=f"{TRIPS}:b", metadata="id,title\nz,Harbour in fog\n")
    assert edited.get("changed") == "1"
    assert (await desk.site.library.item(caller("ann"), f"{TRIPS}:b")).title == "Harbour in fog"
    assert "no item" in await desk.change("remove", id=["a", "nowhere"], status=400)
    assert (await desk.change("remove", id="a")).get("deleted") == "1"
    await desk.change("update", description="Spring term")
    [listed] = await desk.post("list")
    assert (listed.get("items"), [each.text for each in listed]) == ("1", ["Field trips", "Spring term"])
    assert (await desk.change("delete")).get("deleted") == "1"
    assert len(await desk.post("list")) == 0
    assert "you have no collection" in await desk.change("add", metadata=SHEET, status=400)
    assert (await desk.change("create")).get("items") == "0"


async def test_it_is_private_until_it_is_published(desk, store):
    await desk.change("add", metadata=SHEET)
    harvest = {"verb": "ListIdentifiers", "metadataPrefix": "oai_dc"}

    async def sightings(user):
        pages = [
            await desk.text("/oai", user, **harvest),
            await desk.text("/adl/configuration", user),
            await desk.text(
                "/sru",
                user,
                query="harbour and sketch",
                version="1.2",
                operation="searchRetrieve",
                maximumRecords="9",
            ),
        ]
        return [
            bool(await desk.seen_by(user)),
            TRIPS in pages[0],
            TRIPS in pages[1],
            "Harbour sketch" in pages[2],
        ]

    assert await sightings("") == await sightings("bob") == [False] * 4
    before = store.moment().last_change
    assert (await desk.change("update", published="true")).get("published") == "true"
    assert await sightings("") == [True] * 4
    assert store.item(TRIPS, "a").change > before
    await desk.change("update", published="false")
    assert await sightings("") == [False] * 4
    await desk.change("delete")
    assert await sightings("") == [False] * 4


async def test_only_the_owner_changes_it(desk):
    await desk.change("update", published="true")
    await desk.post("list", user="", status=401)
    for service in ("update", "delete", "add", "remove", "import"):
        await desk.post(service, "bob", 400, collection=TRIPS, metadata=SHEET, id="maps:sample001")
    assert len(await desk.post("list", "bob")) == 0
    # Neither a guarded collection's name nor another user's is in the way.
    for name in ("licensed", "trips"):
        assert (await desk.post("create", "bob", collection=name)).get("name") == f"user.bob_staff.{name}"
    assert "in use" in await desk.post("create", collection="TRIPS", status=400)
    assert "cannot name" in await desk.post("create", collection="a b", status=400)


def test_no_two_users_share_a_name_space():
    users = ["ann@staff", "Ann@staff", "ann_staff", "a.n@staff", "a-n@staff", "ån@staff", "x" * 90, "x" * 91]
    spaces = {name_space(each).lower() for each in users}
    assert len(spaces) == len(users)
    assert all(each.count(".") == 2 and len(each) <= 32 for each in spaces)


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Sec-Fetch-Site": "cross-site"}, 403),
        ({"Sec-Fetch-Site": "same-site"}, 403),
        ({"Origin": "https://elsewhere.example"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "same-origin"}, 200),
    ],
)
async def test_other_sites_cannot_post(desk, headers, status):
    await desk.change("delete", headers=headers, status=status)
    assert len(await desk.post("list", headers={"Origin": str(desk.client.make_url("").origin())})) == (
        status == 403
    )


async def test_binary_and_packed_uploads_keep_their_bytes(desk):
    marc = writer_for("marc").record(await desk.site.library.item(OPERATOR, "maps:sample001"))
    [identifier] = (await desk.change("add", file=gzip.compress(marc))).xpath("identifier/text()")
    assert (await desk.site.library.item(OPERATOR, identifier)).source.data == marc


async def test_bad_uploads_are_named_and_change_nothing(desk):
    for fields, message in (
        ({"file": b"\x89PNG\0\0"}, "my_records.dat: the format is not recognised"),
        ({"metadata": str(SAMPLES / "maps.xml")}, "upload: "),
        ({"metadata": SHEET, "format": "cvs"}, "'cvs' is not a format"),
        ({"file": b"x", "encoding": "klingon"}, "'klingon' is not a known encoding"),
        ({}, "the parameter metadata is missing"),
        ({"metadata": "id,title\n" + "".join(f"{n},Map\n" for n in range(13))}, "the number of records in"),
    ):
        assert (await desk.change("add", status=400, **fields)).startswith(message)
    assert "unpacked_bytes" in await desk.change(
        "add", file=gzip.compress(b"<a>" + b" " * 4_000_000), status=400
    )
    await desk.change("add", metadata="x" * 60_000, status=413)
    assert await desk.seen_by("ann") == []


async def test_limits(desk):
    await desk.change("add", file=(SAMPLES / "maps.xml").read_bytes())
    more = "id,title\n" + "".join(f"{n},Map\n" for n in range(5))
    assert "personal_items" in await desk.change("add", metadata=more, status=400)
    assert len(await desk.seen_by("ann")) == 8
    await desk.post("create", collection="second")
    assert "personal_collections" in await desk.post("create", collection="third", status=400)


async def test_items_and_result_sets_are_imported(desk):
    library = desk.site.library
    first = await desk.change("import", id=["maps:sample001", "maps:sample002"])
    copy = await library.item(caller("ann"), first.findtext("identifier"))
    original = await library.item(OPERATOR, "maps:sample001")
    assert (copy.source, copy.values) == (original.source, original.values)
    assert (await desk.change("import", id="maps:sample001")).get("unchanged") == "1"
    key = await desk.search("maps", "santa islands")
    imported = await desk.change("import", results=key)
    assert len(imported.findall("identifier")) == len(await desk.hits(key)) > 2
    await desk.change("import", results=await desk.search("maps", "santa", "bob"), status=400)
    await desk.change("update", published="true")


async def test_guarded_items_cannot_be_published(desk):
    secret = await licensed_item(desk)
    copy = (await desk.change("import", id=secret)).findtext("identifier")
    assert "from licensed" in await desk.change("update", published="true", status=403)
    # Nor by way of another collection, even once that is gone.
    await desk.post("create", collection="second")
    await desk.post("import", collection="second", id=copy)
    await desk.change("remove", id=copy)
    await desk.change("update", published="true")
    await desk.post("update", collection="second", published="true", status=403)
    await desk.change("import", id=secret, status=403)
    tombstones = await desk.text("/oai", verb="ListIdentifiers", metadataPrefix="oai_dc", set=TRIPS)
    assert "deleted" in tombstones
    assert "licensed" not in tombstones
    assert secret.partition(":")[2] not in tombstones
    assert await desk.seen_by() == []


async def test_a_long_load_gets_a_clear_503(desk, store, monkeypatch):
    monkeypatch.setattr(writing, "PATIENCE_SECONDS", 0.1)
    loader, holding, done = EmbeddedStore(store.folder), threading.Event(), threading.Event()

    def load():
        with loader.writer():
            holding.set()
            done.wait(30)

    thread = threading.Thread(target=load)
    thread.start()
    holding.wait(30)
    try:
        assert "busy with a load" in await desk.change("add", metadata=SHEET, status=503)
        await desk.post("save-results", name="meanwhile", results=await desk.search("maps", "santa"))
    finally:
        done.set()
        thread.join()
        loader.close()
    assert (await desk.change("add", metadata=SHEET)).get("added") == "2"


async def test_a_saved_set_outlives_its_server(desk, store, tmp_path, aiohttp_client):
    key = await desk.search("maps", "santa islands")
    expected = await desk.hits(key)
    assert (await desk.post("save-results", name="Coast / isles", results=key)).get("size") == str(
        len(expected)
    )
    assert "already" in await desk.post("save-results", name="coast / ISLES", results=key, status=400)
    await desk.post("save-results", name="Coast / isles", results=key, replace="true")
    await desk.post("save-results", name="other", results=key)
    assert "saved_results" in await desk.post("save-results", name="third", results=key, status=400)
    put(store, made_up("maps:new", "Santa islands"))
    delete(store, expected[0])
    site = guarded_site(store, tmp_path, RULES)
    later = Desk(await aiohttp_client(http_application(site, 0)), site)
    assert (await later.post("list")).xpath("saved-result-set/@name") == ["Coast / isles", "other"]
    assert await later.hits(await later.post("open-results", name="coast / isles")) == expected
    await later.post("open-results", "bob", 400, name="other")
    await later.post("delete-results", name="other")
    assert "no saved result set" in await later.post("open-results", name="other", status=400)
    site = guarded_site(store, tmp_path, '[collections.maps]\nallow = "admins"')
    closed = Desk(await aiohttp_client(http_application(site, 0)), site)
    await closed.post("open-results", name="Coast / isles", status=403)


async def test_remote_items_are_imported_and_saved(store, tmp_path):
    far, ann = Far(), caller("ann")
    far.may_answer.set()
    site = guarded_site(store, tmp_path)
    site.library.configured = [far]
    personal, saved = PersonalCollections(site), SavedResults(site.library)
    await personal.create(ann, "trips")
    results = await site.library.search(ann, Search(Everything(), ("far",), maximum=60))
    assert (await personal.import_results(ann, "trips", results)).added == 60
    await saved.save(ann, "far away", results)
    reopened = await site.library.read(ann, await saved.open(ann, "far away"), 0, 100)
    assert [item.title for item in reopened] == [f"Roads of district {n}" for n in range(60)]
    assert far.searches == 1
