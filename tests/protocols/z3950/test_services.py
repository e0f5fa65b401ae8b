import logging
from unittest.mock import AsyncMock

import msgspec
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from core.access import Service
from core.buckets import Bucket
from core.collection import Collection
from core.errors import BadValue, Unavailable
from core.items import Item, Source
from core.library import Library
from core.limits import Limits
from core.values import Description, Quantity, Value
from protocols.z3950 import ber, codec, oids
from protocols.z3950 import messages as m
from protocols.z3950.attributes import Rel, Structure, Trunc
from protocols.z3950.messages import PresentStatus
from protocols.z3950.settings import UseSettings, Z3950Settings
from protocols.z3950.uses import STANDARD_USES
from tests.protocols.z3950.client import (
    AND,
    OR,
    attributed,
    contents,
    init_request,
    joined,
    listening,
    rpn,
    term,
)
from tests.stores import delete, made_up, put

BOOKS = (b"books",)


def earlier(name):
    return codec.encode_part(m.Operand(set_name=name))


def refused(response):
    return response.diagnostic.number, response.diagnostic.text


def proposing(*charsets, for_records=True):
    proposal = codec.encode_part(m.CharsetProposal(charsets, for_records))
    return (m.Note(b"unrelated"), m.Note(external=m.External(oids.CHARSET_NEGOTIATION, proposal)))


def private(name):
    return codec.encode_part(m.PrivateCharset(m.External(b"\1", octets=name)))


UTF_8 = codec.encode_part(m.UnicodeCharset(oids.UTF_8))
UTF_16 = codec.encode_part(m.UnicodeCharset(ber.oid("1.0.10646.1.0.5")))
ISO_2022 = b"\xa1\x02\xa1\x00"


@pytest.mark.parametrize(
    ("asked", "agreed"),
    [
        ((1 << 26, 1 << 26), (4 << 20, 32 << 20)),
        ((5_000, 100), (5_000, 5_000)),
        ((0, -1), (4 << 20, 32 << 20)),
    ],
)
async def test_sizes_are_negotiated(port, asked, agreed):
    response = await (await port.connect()).ask(init_request(message_size=asked[0], record_size=asked[1]))
    assert (response.message_size, response.record_size) == agreed
    assert {bit for bit in range(24) if m.is_set(response.options, bit)} == set(m.Option)


async def test_versions(port):
    old = await port.open(versions=(0, 1))
    diagnostic = (await old.search(databases=["Šumperk\n!".encode()])).diagnostic
    assert (diagnostic.number, diagnostic.ascii, diagnostic.text) == (235, b"?umperk !", None)
    future = await port.connect()
    assert (await future.ask(init_request(versions=(5,)))).accepted is False
    assert await future.receive() is None


@pytest.mark.parametrize(
    ("proposed", "chosen", "text", "marc_8"),
    [
        ((UTF_16, ISO_2022, UTF_8), UTF_8, "Šumperk".encode(), False),
        ((private(b"MARC-8"), UTF_8), private(b"MARC-8"), b"\xe9Sumperk", True),
        ((private(b"windows-1250"),), private(b"windows-1250"), b"\x8aumperk", False),
        ((private(b"ISO-8859-2"),), private(b"ISO-8859-2"), b"\xa9umperk", False),
        ((UTF_16, private(b"punycode"), private(b"utf-7")), b"\x84\x00", "Šumperk".encode(), False),
    ],
)
async def test_character_sets_are_negotiated(port, proposed, chosen, text, marc_8):
    client = await port.connect()
    [note] = (await client.ask(init_request(notes=proposing(*proposed)))).notes
    assert codec.decode_part(m.CharsetResponse, note.external.value).charset == chosen
    assert (await client.search(term(text))).hits == 1
    [record] = contents(await client.present())
    assert record[9:10] == (b" " if marc_8 else b"a")
    assert (b"\xe9Sumperk" if marc_8 else "Šumperk".encode()) in record


async def test_a_proposal_without_character_sets_is_answered_without_one(port):
    [note] = (await (await port.connect()).ask(init_request(notes=proposing(for_records=None)))).notes
    assert codec.decode_part(m.CharsetResponse, note.external.value) == m.CharsetResponse()


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1"])
async def test_without_negotiation_utf_8_and_latin_1_both_work(client, encoding):
    assert (await client.search(term("orléans".encode(encoding)))).hits == 2


async def test_marc_8_can_be_configured_and_a_client_can_negotiate_it_away(catalogue):
    async with listening(Library(catalogue), marc_encoding="MARC-8") as port:
        for notes, leader_9 in [
            (None, b" "),
            (proposing(UTF_8, for_records=False), b" "),
            (proposing(UTF_8), b"a"),
        ]:
            client = await port.open(notes=notes)
            assert contents(await client.search(term("silt", use=62), sizes=(1, 2, 0)))[0][9:10] == leader_9


class StaffOnly:
    async def allows(self, caller, service, collection):
        is_staff = (caller.user, caller.password, caller.address) == ("staff", "a/b", "127.0.0.1")
        return is_staff or (collection == "books" and service in (Service.LIST, Service.SEARCH))


@pytest.mark.parametrize(
    "credentials", [m.Credentials(open=b"staff/a/b"), m.Credentials(account=m.Account(b"staff", b"a/b"))]
)
async def test_credentials_reach_the_policy(catalogue, credentials):
    async with listening(Library(catalogue, policy=StaffOnly())) as port:
        staff, anyone = await port.open(credentials=credentials), await port.open()
        assert (await staff.search()).hits == 7
        assert (await staff.present()).returned == 1
        assert refused(await anyone.search(databases=[b"datasets"])) == (235, b"datasets")
        assert (await anyone.search()).hits == 4
        assert refused(await anyone.present()) == (236, b"books")


@pytest.mark.parametrize(("versions", "notes"), [((0, 1), 0), ((0, 1, 2), 1)])
async def test_only_version_3_has_a_place_to_say_that_a_password_is_wrong(catalogue, versions, notes):
    library = Library(catalogue)
    library.takes_passwords, library.has_right_password = True, AsyncMock(return_value=False)
    async with listening(library) as port:
        request = init_request(versions, credentials=m.Credentials(open=b"staff/guess"))
        response = await (await port.connect()).ask(request)
    assert (response.accepted, len(response.notes or ())) == (True, notes)


@pytest.mark.parametrize(
    ("databases", "hits"), [([b"BOOKS"], 4), ([b"books", b"datasets", b"books"], 7), ([b""], 7), ([], 7)]
)
async def test_databases(client, databases, hits):
    assert (await client.search(databases=databases)).hits == hits


class Down(Collection):
    name = "remote"
    buckets = {}  # noqa: RUF012

    async def search(self, search):
        raise Unavailable("it does not answer", self.name)

    async def item(self, local_id):
        return None


async def test_a_database_that_cannot_answer_neither_fails_the_search_nor_passes_in_silence(catalogue):
    async with listening(Library(catalogue, others=[Down()])) as port:
        client = await port.open()
        response = await client.search(databases=[b"books", b"remote"])
        assert (response.succeeded, response.hits, response.set_status) == (True, 4, m.SetStatus.SUBSET)
        assert response.notes[0].text.startswith(b"remote was not searched: it does not")
        assert refused(await client.search(databases=[b"remote"])) == (2, b"remote: it does not answer")


async def test_a_set_brings_its_own_records_into_a_search_of_another_database(client):
    await client.search(term("deltas", use=4), b"a", BOOKS)
    response = await client.search(joined(OR, earlier(b"a"), term("", relation=103)), b"b", [b"datasets"])
    assert response.hits == 3 + 3
    assert (await client.search(joined(AND, earlier(b"b"), term("river")), b"b")).hits == 3


async def test_the_life_of_result_sets(catalogue):
    async with listening(Library(catalogue), result_sets=2) as port:
        client = await port.open()
        await client.search(name=b"a")
        await client.search(name=b"b")
        assert refused(await client.search(name=b"a", replace=False)) == (21, b"a")
        await client.present(name=b"a")
        await client.search(name=b"c")
        assert refused(await client.present(name=b"b")) == (27, b"b")
        assert refused(await client.search(earlier(b"z"))) == (30, b"z")
        assert refused(await (await port.open()).present(name=b"a")) == (30, b"a")
        response = await client.ask(m.DeleteRequest(0, (b"a", b"b", b"z")))
        assert (response.status, [each.status for each in response.statuses]) == (9, [0, 2, 1])
        await client.search(term("x", use=9999), b"c")
        assert refused(await client.present(name=b"c")) == (30, b"c")
        await client.search(name=b"d")
        assert (await client.ask(m.DeleteRequest(1))).status == 0
        assert refused(await client.present(name=b"d")) == (30, b"d")
        assert refused(await client.search(name=b"n" * 300))[0] == 128


@pytest.mark.parametrize(
    ("sizes", "returned"), [((7, 8, 0), 7), ((6, 8, 2), 2), ((6, 7, 2), 0), ((0, 9, 50), 7)]
)
async def test_records_come_with_the_search_by_the_size_of_the_set(client, sizes, returned):
    elements = {"small_set_elements": m.ElementSets(b"dc"), "medium_set_elements": m.ElementSets(b"mods")}
    response = await client.search(sizes=sizes, syntax=oids.TEXT_XML, **elements)
    assert len(contents(response)) == response.returned == returned
    assert response.next_position == (returned + 1) % 8
    assert all(each.startswith(b"<oai_dc" if sizes[0] == 7 else b"<mods") for each in contents(response))


async def test_records_that_cannot_come_with_the_search_leave_its_set(client):
    response = await client.search(sizes=(9, 10, 0), syntax=ber.oid("1.2.840.10003.5.1"))
    assert (response.succeeded, response.hits, response.present_status) == (True, 7, PresentStatus.FAILURE)
    assert refused(response) == (239, b"1.2.840.10003.5.1")
    assert (await client.present()).returned == 1


async def test_ranges(client):
    await client.search()
    every = contents(await client.present(1, 7))
    response = await client.present(2, 2, more_ranges=(m.Range(6, 1), m.Range(1, 1)))
    assert (contents(response), response.next_position) == ([every[at] for at in (1, 2, 5, 0)], 2)
    response = await client.present(6, 2**62)
    assert (contents(response), response.next_position) == (every[5:], 0)
    assert (await client.present(1, 0)).present_status == PresentStatus.SUCCESS
    for start, count, wrong in [(0, 1, b"0"), (8, 1, b"8"), (1, -1, b"-1")]:
        assert refused(await client.present(start, count)) == (13, wrong)


async def test_size_limits(store):
    sizes = [500, 500, 500, 3_000, 7_000, 500]
    notes = (Value(Bucket.SUBJECT_TEXT, "test:note", "x" * size) for size in sizes)
    put(store, *(made_up(f"maps:{n}", "Map", note) for n, note in enumerate(notes)))
    store.refresh()
    async with listening(Library(store)) as port:
        client = await port.open(message_size=2_400, record_size=5_000)
        await client.search()
        response = await client.present(1, 6)
        assert (response.returned, response.next_position) == (2, 3)
        assert response.present_status == PresentStatus.MESSAGE_FULL
        third, fourth, fifth, sixth = contents(await client.present(3, 4))
        assert (third.count(b"x" * 500), fourth, fifth, sixth.count(b"x" * 500)) == (1, 16, 17, 1)
        assert len(contents(await client.present(4, 1))[0]) > 3_000
        assert contents(await client.present(5, 1)) == [17]


async def test_a_scan_keeps_to_the_message_size(store):
    put(store, *(made_up(f"maps:{n}", f"Sheet {n:02} of a series with a long name") for n in range(40)))
    store.refresh()
    request = m.ScanRequest((b"maps",), attributed("sheet", use=4, structure=1), 30)
    async with listening(Library(store)) as port:
        whole = await (await port.open()).ask(request)
        part = await (await port.open(message_size=1_024)).ask(request)
    assert (whole.status, whole.returned, part.status) == (0, 30, 2)
    assert part.entries.terms == whole.entries.terms[: part.returned]
    assert 512 < len(codec.encode(part)) <= 1_024


async def test_a_long_range_stops_at_the_page_limit(store):
    put(store, *(made_up(f"maps:{n}", f"Map {n}") for n in range(260)))
    store.refresh()
    async with listening(Library(store, limits=Limits(page_records=200))) as port:
        client = await port.open()
        await client.search()
        response = await client.present(11, 1_000)
        assert (len(set(contents(response))), response.next_position) == (200, 211)
        assert response.present_status == PresentStatus.SERVER_LIMIT
        assert (await client.present(61, 200)).present_status == PresentStatus.SUCCESS


async def test_a_deleted_or_broken_record_gives_a_diagnostic_in_its_place(store):
    broken = Item("maps", "4", Source("marcxml", b"<record><leader>"), Description([]))
    put(store, *(made_up(f"maps:{n}", f"Map {n}") for n in (1, 2, 3)), broken, made_up("maps:5", "Map 5"))
    store.refresh()
    async with listening(Library(store)) as port:
        client = await port.open()
        await client.search()
        before = contents(await client.present(1, 5))
        delete(store, "maps:2")
        store.refresh()
        assert contents(await client.present(1, 5)) == [before[0], 1028, before[2], 238, before[4]]
        assert (await client.search()).hits == 4


async def test_element_sets_by_database_and_composition(client):
    await client.search()
    elements = m.ElementSets(by_database=(m.DatabaseElements(b"Books", b"mods"),))
    records = contents(await client.present(1, 7, elements=elements, syntax=oids.APPLICATION_XML))
    assert sorted(each[:5] for each in records) == [b"<mods"] * 4 + [b"<reco"] * 3
    brief = m.Specification(oids.GEO_SCHEMA, elements=m.ElementSets(b"B"))
    syntaxes = (ber.oid("1.2.3"), oids.TEXT_XML)
    [record] = contents(await client.present(composition=m.Composition(False, brief, syntaxes=syntaxes)))
    assert record.startswith(b"<metadata><idinfo><citation><citeinfo><title>")
    for composition, expected in [
        (m.Composition(False, syntaxes=syntaxes[:1]), (239, b"1.2.3")),
        (m.Composition(False, m.Specification(syntaxes[0])), (1066, b"1.2.3")),
        (m.Composition(False, m.Specification(schema_name=b"onix")), (1066, b"onix")),
    ]:
        assert refused(await client.present(composition=composition)) == expected
    assert refused(await client.present(composition=m.Composition(False, by_database=(b"\x30\0",))))[0] == 244


async def test_the_default_syntax_is_marc_but_html_after_a_geo_query(client):
    for attribute_set, start in [(oids.BIB_1, b"0"), (oids.GILS, b"0"), (oids.GEO, b"<!DOCTYPE html>")]:
        await client.search(query=rpn(term("environs"), attribute_set))
        [record] = contents(await client.present())
        assert record.startswith(start)
    assert b"Title: Orl&#233;ans &amp; &lt;environs&gt; river" in record


def with_attributes(*attributes):
    return rpn(
        codec.encode_part(m.Operand(m.AttributedTerm(tuple(map(codec.encode_part, attributes)), b"x")))
    )


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        (b"\xa0\x02\x05\x00", (107, b"0")),
        (b"\xbf\x66\x02\x04\x00", (107, b"102")),
        (codec.encode_part(m.ExternalQuery(ber.oid("1.2.3"), octets=b"x")), (107, b"1.2.3")),
        (rpn(codec.encode_part(m.Operand(restricted_set=()))), (245, b"")),
        (rpn(joined(codec.encode_part(m.Operator()), term("a"), term("b"))), (110, b"an unknown operator")),
        (with_attributes(m.Attribute(1, 4), m.Attribute(1, 21)), (123, b"1=4 1=21")),
        (
            with_attributes(m.Attribute(1, complex=m.ComplexValue((("number", 4), ("number", 5))))),
            (246, b"1"),
        ),
        (
            rpn(codec.encode_part(m.Operand(m.AttributedTerm(())))),
            (229, b"a term must be text, a number or a time"),
        ),
    ],
)
async def test_queries_that_pqf_cannot_spell(client, query, expected):
    assert refused(await client.search(query=query)) == expected


async def test_sort_refusals(client):
    await client.search()
    title = m.SortSpecification(codec.encode_part(m.SortElement(b"title")), 0, 1)
    change = msgspec.structs.replace
    for inputs, keys, number in [
        ((), (title,), 208),
        ((b"1", b"1"), (title,), 230),
        ((b"9",), (title,), 30),
        ((b"1",), (), 207),
        ((b"1",), (title, title), 212),
        ((b"1",), (change(title, direction=3),), 214),
        ((b"1",), (change(title, letter_case=2),), 215),
        ((b"1",), (change(title, if_missing=("abort", None)),), 213),
        ((b"1",), (change(title, element=b"\xa2\0"),), 210),
        ((b"1",), (change(title, element=b"\xa1\2\xa1\0"),), 207),
    ]:
        response = await client.ask(m.SortRequest(inputs, b"2", keys))
        assert (response.status, response.diagnostics[0].number) == (2, number)
    before = contents(await client.present(1, 7))
    assert (await client.ask(m.SortRequest((b"1",), b"2", (title,)))).hits == 7
    assert contents(await client.present(1, 7)) == before != contents(await client.present(1, 7, b"2"))


async def test_a_site_can_add_and_change_use_attributes(store):
    put(
        store, made_up("maps:1", "Deep", Value("depth", "test:depth", Quantity(40))), made_up("maps:2", "Dry")
    )
    store.refresh()
    table = {"use": {"5001": {"bucket": "depth", "type": "numeric"}, "21": {"bucket": "titles"}}}
    async with listening(Library(store), use=msgspec.convert(table, Z3950Settings).use) as port:
        client = await port.open()
        assert (await client.search(term("30", use=5001, relation=5))).hits == 1
        assert (await client.search(term("dry", use=21))).hits == 1
    with pytest.raises(BadValue, match="textual, not numeric"):
        UseSettings("titles", "numeric")


async def test_queries_are_logged_as_pqf_beside_their_bucket_query(client, caplog):
    await client.search(term("unseen"))
    with caplog.at_level(logging.INFO, "protocols.queries"):
        await client.search(joined(AND, term('a "b"\n', use=4), term("1975", use=31)), databases=BOOKS)
        await client.search(term("x", use=9999))
        await client.search(term("x"), databases=[b"x"])
    assert caplog.messages == [
        r'Z39.50 127.0.0.1 "books" @attrset Bib-1 @and @attr 1=4 "a \"b\"\n" @attr 1=31 "1975" -> '
        r'(adl:titles contains-all-words "a \"b\"\n" and adl:dates[published] overlaps 1975)',
        'Z39.50 127.0.0.1 "Default" @attrset Bib-1 @attr 1=9999 "x" -> refused: "diagnostic 114: 9999"',
        'Z39.50 127.0.0.1 "x" @attrset Bib-1 "x" -> refused: "there is no collection \'x\'"',
    ]


ATTRIBUTES = st.fixed_dictionaries(
    {"use": st.sampled_from([int(use.keys.split()[0]) for use in STANDARD_USES])},
    optional={
        "relation": st.sampled_from(Rel),
        "position": st.integers(0, 3),
        "structure": st.sampled_from(Structure),
        "truncation": st.sampled_from(Trunc),
        "completeness": st.integers(0, 3),
    },
)
TERMS = (
    st.text("0123456789 -/.,*?#ae²٣", max_size=14)
    | st.text(max_size=5)
    | st.sampled_from(
        [
            "river",
            "1975",
            "19750231",
            "../1975",
            "nan",
            "1e999",
            "91 0 0 0",
            "1 1 2 2 1 1",
            "0 0 0 9 9 0 9 9",
            "map",
        ]
    )
)


@settings(max_examples=600, suppress_health_check=list(HealthCheck))
@given(text=TERMS, attributes=ATTRIBUTES)
async def test_any_combination_is_answered_or_gets_a_diagnostic_of_its_own(client, text, attributes):
    response = await client.search(term(text, **attributes))
    assert response.succeeded or response.diagnostic.number in (117, 118, 120, 125, 126)
    scanned = await client.ask(m.ScanRequest(BOOKS, attributed(text, **attributes), 3))
    assert scanned.status != 6 or scanned.entries.diagnostics[0].number in (117, 120, 232)
