"""The thesaurus protocol, and a site's own vocabulary from its file to every protocol."""

from io import StringIO

import pytest
from lxml import etree

from core import vocabularies
from core.access import OPERATOR
from core.listing import Facet
from core.query import Everything
from core.search import Search
from core.vocabularies import FEATURE_TYPES, OBJECT_TYPES
from crosswalks.formats import ReadOptions
from crosswalks.mapping import load_mapping
from crosswalks.reading import read_paths
from gateway.applications import http_application
from gateway.config import ConfigError, read_config
from gateway.loading.workers import Workers
from gateway.site import site_over
from tests.crosswalks.test_vocabulary_files import TURTLE
from tests.protocols.adl.asking import constraint, document, found, xml
from tests.protocols.sdlip.asking import request
from tests.protocols.z3950.client import init_request, listening, term
from tests.repositories import store_records

CONFIG = """
[vocabularies.forms]
file = "forms.ttl"
aliases = ["landform"]
[z3950.use.9000]
bucket = "landform"
type = "hierarchical"
"""
MAPPING = """
extends = false
id.column = "id"
buckets.landform.type = "hierarchical"
fields = [{bucket = "titles", column = "id"}, {bucket = "landform", column = "form"}]
"""
FORMS = ["Fiords", "urn:forms:fjord", "Küsten", "dunes"]


@pytest.fixture(autouse=True)
def own_vocabularies(monkeypatch):
    monkeypatch.setattr(vocabularies, "_by_name", dict(vocabularies._by_name))


def configured(store, folder, turtle=TURTLE, text=CONFIG):
    (folder / "forms.ttl").write_text(turtle, "utf-8")
    (folder / "gateway.toml").write_text(text)
    return site_over(store, read_config(folder / "gateway.toml"))


@pytest.fixture
def site(store, tmp_path):
    return configured(store, tmp_path)


@pytest.fixture
async def client(site, aiohttp_client):
    return await aiohttp_client(http_application(site, 0))


@pytest.fixture
async def ask(client):
    grammar = etree.DTD(StringIO(await (await client.get("/thesaurus/thesaurus.dtd")).text()))

    async def asking(address, path, status=200):
        reply = await client.get(f"/thesaurus/{address}")
        grammar.assertValid(root := etree.fromstring(await reply.read()))
        assert reply.status == status
        for each in root.iter():
            each.tag = etree.QName(each).localname
        return root.xpath(path)

    return asking


async def test_the_call_that_gvsig_makes(ask):
    call = "get-narrower?starting-term=&max-levels=-1&format=term"
    assert await ask(f"feature-types/{call}", "hierarchy/node/node/term/text()") == FEATURE_TYPES.top_terms
    assert await ask(f"feature-types//{call}", "hierarchy/node//node/term/text()") == FEATURE_TYPES.terms


async def test_hierarchies(ask):
    terms = "//term/text()"
    above = await ask("ADL Feature Type Thesaurus/get-broader?starting-term=Ditches&max-levels=1", terms)
    assert above == ["canals", "hydrographic structures"]
    assert await ask("feature-types/get-narrower?starting-term=lakes&max-levels=0", terms) == ["lakes"]
    assert await ask("forms/get-narrower", "//node[@id = //noderef/@ref]/term/text()") == ["fjords"]
    described = "forms/get-broader?starting-term=fjords&format=term-description"
    assert await ask(described, "hierarchy/node/term-description/*//text()") == [
        *("fjords", "Drowned valleys", "glacial forms", "coasts", "Fjorde", "fiords", "glacial forms")
    ]


async def test_lists(ask):
    terms = "list/term/text()"
    assert await ask("", "//name/text()") == ["Object Types", "Object Formats", "Feature Types", "forms"]
    assert await ask("landform", "properties/name/text()") == ["forms"]
    assert await ask("forms/download", terms) == ["coasts", "fjords", "glacial forms"]
    assert len(await ask("forms/download?include-nonpreferred=true", "list/term[@preferred='false']")) == 4
    assert set(await ask("object-types/download?format=term-description", "list/*/term/text()")) == set(
        OBJECT_TYPES.terms
    )
    for arguments, expected in [
        ("text=LAKES&operator=equals", ["lakes"]),
        ("text=lakes salt", ["salt lakes"]),
        ("text=isthmuses oases&operator=contains-any-words", ["isthmuses", "oases"]),
        ("text=isthm", []),
        ("text=isthm&fuzzy=true", ["isthmuses"]),
        ("text=ithsmuses&fuzzy=true&operator=equals", ["isthmuses"]),
    ]:
        assert await ask(f"feature-types/query?{arguments}", terms) == expected
    instead = await ask(
        "feature-types/query?text=ditches&format=term-description", "//use-instead/term/text()"
    )
    assert instead == ["canals"]


async def test_failures_name_their_cause(ask):
    for address, status, said in [
        ("feature-type/download", 404, "did you mean 'feature-types'"),
        ("forms/delete", 404, "allowed: get-properties"),
        ("forms/get-broader", 400, "starting-term is missing"),
        ("forms/get-narrower?starting-term=fjordz%00", 400, "did you mean"),
        ("forms/get-narrower?max-levels=all", 400, "whole number"),
        ("forms/download?format=extended", 400, "allowed: term"),
        ("forms/query?text=a&operator=matches-regexp", 400, "allowed: equals"),
        ("forms/query?text=...", 400, "words"),
    ]:
        assert said in await ask(address, "string(error/description)", status)


async def test_a_sites_vocabulary_from_the_mapping_to_every_protocol(site, client, store, tmp_path):
    (tmp_path / "mapping.toml").write_text(MAPPING)
    (tmp_path / "r.csv").write_text(
        "id,form\n" + "".join(f"r{n},{each}\n" for n, each in enumerate(FORMS)), "utf-8"
    )
    mapping = load_mapping(tmp_path / "mapping.toml")
    with Workers(mapping, store.indexer) as workers:
        mapped = workers.submit(
            list(read_paths([tmp_path / "r.csv"], ReadOptions(mapping=mapping), print))
        ).result()
    assert [len(each.notices) for each in mapped] == [0, 0, 0, 1]
    store_records(store, "maps", *(each.record for each in mapped))
    await site.library.refresh()

    ice = document(constraint("hierarchical", "landform", "is-a", "<term>Glazialformen</term>"))
    assert sorted(await found(client, ice)) == ["maps:r0", "maps:r1"]
    assert "numberOfRecords>3<" in await (await client.get("/sru?query=adl.landform%3Dcoasts")).text()
    session = (await (await client.post("/knf/session", data='(get-session-id () "x")')).text()).split()[-1]
    knf = await client.post("/knf/query", data=f"(start-query {session} 9 (landform (is-a coasts)))")
    assert (await knf.text()).count("maps:r") == 3
    bucket = '<g:bucket name="landform" type="hierarchical"/>'
    where = f"<d:eq><d:prop>{bucket}</d:prop><d:literal>coasts</d:literal></d:eq>"
    assert "maps:r1" in await (await client.post("/sdlip", data=request(where))).text()
    async with listening(site.library, use=site.config.z3950.use) as server:
        z3950 = await server.connect()
        await z3950.ask(init_request())
        assert (await z3950.search(term("coasts", use=9000))).hits == 3
    assert (await xml(client, "../discovery", query=ice)).xpath("collection/@estimate") == ["2"]

    async def counts(library):
        facets = await library.facets(
            OPERATOR, await library.search(OPERATOR, Search(Everything())), Facet(bucket="landform")
        )
        counted = (await library.statistics(OPERATOR, "maps")).buckets["landform"].terms["forms"]
        assert {each.display: each.items for each in facets} == counted
        return counted

    assert await counts(site.library) == {"coasts": 3, "fjords": 2, "glacial forms": 2}
    report = await xml(client, "collection", collection="maps")
    assert report.xpath("//vocabulary[@name='forms']//term[@name='fjords']/../@name") == ["glacial forms"]
    changed = configured(store, tmp_path, TURTLE.replace("s:broader :coast ;", ""))
    assert await counts(changed.library) == {"coasts": 1, "fjords": 2, "glacial forms": 2}


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ('[vocabularies.a]\nfile = "missing"', r"vocabularies\.a: .*missing: No such file"),
        ('[vocabularies.a]\nfiles = "forms.ttl"', "did you mean 'file'"),
        ('[vocabularies."a/b"]\nfile = "forms.ttl"', "a name is letters"),
        ('[vocabularies.feature-types]\nfile = "forms.ttl"', "already stands for 'Feature Types'"),
    ],
)
def test_bad_settings(store, tmp_path, text, said):
    with pytest.raises(ConfigError, match=said):
        configured(store, tmp_path, text=text)
