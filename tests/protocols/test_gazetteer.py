"""The gazetteer protocol, on made-up entries and on the built-in ones."""

import pytest

from gateway.applications import http_application
from gateway.config import Config
from gateway.site import site_over
from tests.guards import basic, guarded_site
from tests.places import GNIS_HEADER, ask, at, found, load_places, named, query, region, service

DOWNLOAD = service("<download-request><report-format>extended</report-format></download-request>")


@pytest.fixture
async def built_in(store, aiohttp_client):
    return await aiohttp_client(http_application(site_over(store, Config()), 0))


@pytest.fixture
async def client(store, tmp_path, built_in):
    load_places(store, tmp_path)
    return built_in


async def test_what_gvsig_does(client):
    """It goes by prefixes, follows the first thesaurus at once, and nests its alternatives in pairs."""
    root = await ask(client, service("<get-capabilities-request/>"))
    href = at(root, "//g:thesauri/g:thesaurus")[0].get("{http://www.w3.org/1999/xlink}href")
    assert root.prefix is None and href == str(client.make_url("/thesaurus/feature-types"))
    terms = await client.get("/thesaurus/feature-types/get-narrower?starting-term=&max-levels=-1&format=term")
    assert "populated places" in await terms.text()
    asked = named("zürichberg", "contains-phrase")
    for number in range(100):
        asked = f"<or>{asked}{named(f'form{number}', 'contains-phrase')}</or>"
    root = await ask(client, query(asked).encode("latin-1"))
    assert at(root, "//g:bounding-box/gml:coord[1]/*[starts-with(name(), 'gml:')]/text()") == [
        "8.57",
        "47.39",
    ]


async def test_an_extended_report_has_the_source_of_each_part(client):
    root = await ask(client, query('<identifier-query identifier="1"/>', "extended"))
    assert [(each.text, *each.attrib.values()) for each in at(root, "//g:name")] == [
        ("Quillton", "true", "current", "csv:name"),
        ("Federstadt", "false", "current", "de", "csv:name-de"),
        ("Port Quill", "false", "former", "csv:former-names"),
    ]
    assert at(root, "//g:relationship/@target-name") == ["Greene County", "Ohio", "United States"]
    assert at(root, "//g:code[@scheme='POST']/text()") == ["45001"]
    assert at(root, "//g:measure[@name='population']/text()") == ["5200"]


@pytest.mark.parametrize(
    ("pattern", "ids"),
    [
        ("quill*", "123"),
        ("*quillton", "124"),
        ("q*k", "3"),
        ("quill?on", "12"),
        ("*ll*ee*", "3"),
        ("*", "12345"),
        ("quill", ""),
    ],
)
async def test_a_pattern_covers_a_whole_name(client, pattern, ids):
    assert await found(client, named(pattern, "matches-pattern")) == set(ids)


@pytest.mark.parametrize(
    ("asked", "code", "words"),
    [
        ('<nam-query text="x"/>', "invalid-query", "name-query"),
        (named("x", "sounds-like"), "invalid-query", "contains-phrase"),
        (named("?!"), "invalid-query", "no words"),
        (f"<and-not>{named('x')}</and-not>", "invalid-query", "exactly two"),
        ("<and/>", "invalid-query", "one or more"),
        (region("within", "1,2 3"), "invalid-query", "pairs"),
        (region("within", "nan,2 3,4"), "invalid-query", "finite"),
        (region("within", "1,2 3,95"), "invalid-query", "latitude"),
        (region("within", "<other-region/>"), "unsupported-query", "other-region"),
        (region("within", "<identifier>99</identifier>"), "unknown-identifier", "99"),
        ('<relationship-query relation="part of" target-identifier="99"/>', "unknown-identifier", "99"),
        (
            '<class-query thesaurus="ADL Feature Type Thesaurus" term="streamz"/>',
            "invalid-query",
            "did you mean",
        ),
        ('<class-query thesaurus="Mine" term="streams"/>', "unsupported-query", "Mine"),
        (f"<or>{named('x') * 2001}</or>", "limit-exceeded", "query_constraints"),
    ],
    ids=lambda each: each[:30],
)
async def test_a_faulty_query_is_an_error_and_never_no_hits(client, asked, code, words):
    root = await ask(client, query(asked))
    assert at(root, "//g:error/g:code/text()") == [code] and not at(root, "//g:standard-reports")
    assert words in at(root, "//g:description")[0].text


async def test_ways_to_send_a_request(client):
    asked = query(named("Quill Creek"))
    assert "Quill Creek" in await (await client.get("/gazetteer", params={"request": asked})).text()
    assert at(await ask(client, {"request": asked}), "//g:identifier/text()") == ["3"]
    assert at(
        await ask(client, f"<gazetteer-query>{named('Quill Creek')}</gazetteer-query>"), "//g:identifier"
    )
    for faulty in (asked[:-9], "", "<other/>", service("<add-entry-request/>"), asked.replace("1.2", "9")):
        assert at(await ask(client, faulty, 400), "g:error/g:code/text()") == ["invalid-request"]


async def test_an_entry_without_a_location_has_no_footprint(client, store, tmp_path):
    load_places(
        store, tmp_path, f"{GNIS_HEADER}\n9|A <b> & c|Summit|Ohio|39|Greene|057|||||0.0|0.0|0.0|0.0\n"
    )
    root = await ask(client, query('<code-query scheme="GNIS" code="9"/>'))
    assert at(root, "//g:name/text()") == ["A <b> & c"] and not at(root, "//g:footprint")
    assert -85 < float(at(root, "//g:bounding-box//gml:X")[0].text) < -83
    assert await found(client, region("overlaps", "-1,-1 1,1")) == set()


async def test_a_large_gazetteer_refuses_a_loose_pattern(client, monkeypatch):
    monkeypatch.setattr("protocols.gazetteer.queries._MOST_FOR_LOOSE", 4)
    for pattern in ("q*", "*n", "q? c*"):
        root = await ask(client, query(named(pattern, "matches-pattern")))
        assert "three letters in a row" in at(root, "//g:description")[0].text
    for pattern, ids in (("qui*k", "3"), ("*", "12345"), ("q", ""), ("北*", "")):
        assert await found(client, named(pattern, "matches-pattern")) == set(ids)


async def test_download_and_too_many_results(store, tmp_path, aiohttp_client):
    load_places(store, tmp_path)
    site = guarded_site(store, tmp_path, "[limits]\npage_records = 2")
    client = await aiohttp_client(http_application(site, 0))
    assert sorted(at(await ask(client, DOWNLOAD), "//g:identifier/text()")) == list("12345")
    root = await ask(client, query(named("*", "matches-pattern")))
    assert len(at(root, "//g:identifier")) == 2 and "5 entries match" in at(root, "//g:description")[0].text


async def test_guards(store, tmp_path, aiohttp_client):
    async def guarded(rule):
        site = guarded_site(store, tmp_path, f'[collections.gazetteer]\ntitle = "Secret"\n{rule}')
        return await aiohttp_client(http_application(site, 0))

    load_places(store, tmp_path)
    hidden = await guarded('allow = "staff"')
    assert await found(hidden, '<identifier-query identifier="3"/>') == set()
    assert "Secret" not in await (await hidden.get("/gazetteer")).text()
    assert await found(hidden, '<identifier-query identifier="3"/>', headers=basic("ann")) == {"3"}
    await ask(await guarded('allow.read = "staff"'), query(named("Quillton")), 401)
    kept = await guarded('allow.harvest = "campus"')
    await ask(kept, DOWNLOAD, 403, headers=basic("ann"))
    assert await found(kept, named("Quill Creek")) == {"3"}


async def test_with_nothing_loaded_the_built_in_places_answer(built_in):
    countries = '<class-query thesaurus="ADL Feature Type Thesaurus" term="countries"/>'
    assert await found(built_in, f"<and>{countries}{named('portugal', 'contains-phrase')}</and>") == {"PT"}
    assert await found(
        built_in, f"<and>{named('Lisboa')}{region('within', '<identifier>PT</identifier>')}</and>"
    ) == {"geonames-2267057"}
    in_delaware = '<relationship-query relation="part of" target-identifier="US.DE"/>'
    towns = '<class-query thesaurus="ADL Feature Type Thesaurus" term="populated places"/>'
    assert await found(built_in, f"<and-not>{in_delaware}{towns}</and-not>") == {
        "US.DE.001",
        "US.DE.003",
        "US.DE.005",
    }
