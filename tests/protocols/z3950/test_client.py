"""The client against our own server, and against made-up targets that are old, strict, broken or rude."""

import asyncio
import ssl
from contextlib import asynccontextmanager
from dataclasses import astuple

import msgspec
import pytest
import trustme

from core.errors import BadValue, GatewayError, Unavailable, UnsupportedQuery
from core.footprints import Box
from core.library import Library
from core.listing import Scan, SortBy, SortKey
from core.query import SpatialConstraint, TextConstraint
from core.search import Search
from crosswalks.marc import marc8
from gateway.remote.z3950 import Z3950TargetSettings
from protocols.z3950 import ber, codec, oids, rpn
from protocols.z3950 import messages as m
from protocols.z3950.client.address import Address
from tests.crosswalks.marc.made_up import record, with_title_bytes
from tests.protocols.z3950.client import BOUNDS, indefinite, listening
from tests.targets import SURROUNDINGS, all_records, ids, settings_of, target_at, title

SEARCH = Search(title("map"))
HANG_UP = object()


def diagnostic(number, text=b""):
    return m.Diagnostic(oids.BIB_1_DIAGNOSTICS, number, ascii=text)


def refused(number, text=b""):
    return m.SearchResponse(0, 0, 0, False, 3, diagnostic=diagnostic(number, text))


def named(content):
    if isinstance(content, int):
        return codec.encode_part(m.NamedRecord(m.RecordOrDiagnostic(diagnostic=diagnostic(content))))
    return codec.encode_record(b"Default", m.External(oids.MARC_21, octets=content))


class Mock:
    """`answer` may give a message, bytes or HANG_UP in place of the proper response."""

    def __init__(self, answer=lambda request: None, records=None, hits=None, most=100, options=(0, 1, 14)):
        self.records = records or [record(number=f"r{n}").as_marc() for n in range(1, 26)]
        self.hits = len(self.records) if hits is None else hits
        self.answer, self.most, self.options = answer, most, options
        self.requests, self.writers, self.wrap = [], [], bytes

    def seen(self, kind):
        return [each for each in self.requests if isinstance(each, kind)]

    def terms(self):
        return [step.term.octets for step in rpn.read_query(self.seen(m.SearchRequest)[-1].query).steps]

    def proper(self, request, sets):
        if isinstance(request, m.InitRequest):
            return m.InitResponse(request.versions, m.bits(set(self.options)), 9_000, 9_000, accepted=True)
        if isinstance(request, m.SearchRequest):
            sets.add(request.set_name)
            page = [named(each) for each in self.records[: min(request.medium_set_count, self.most)]]
            return m.SearchResponse(self.hits, len(page), 1, True, records=page or None)
        if not isinstance(request, m.PresentRequest):
            return HANG_UP
        if request.set_name not in sets or request.start + request.count - 1 > len(self.records):
            return m.PresentResponse(0, 0, 5, diagnostic=diagnostic(13 if request.set_name in sets else 30))
        page = self.records[request.start - 1 :][: min(request.count, self.most)]
        return m.PresentResponse(len(page), 0, 0, [named(each) for each in page])

    async def serve(self, reader, writer):
        self.writers.append(writer)
        frames, self.sets = ber.FrameReader(BOUNDS), (sets := set())
        try:
            while data := await reader.read(1 << 16):
                frames.feed(data)
                if frame := frames.next_frame():
                    self.requests.append(request := codec.decode(frame, BOUNDS))
                    reply = self.answer(request)
                    reply = self.proper(request, sets) if reply is None else reply
                    if reply is HANG_UP:
                        break
                    writer.write(reply if isinstance(reply, bytes) else self.wrap(codec.encode(reply)))
        except ConnectionError:
            pass
        writer.close()

    @asynccontextmanager
    async def running(self, tls=None):
        async with await asyncio.start_server(self.serve, "127.0.0.1", 0, ssl=tls) as server:
            try:
                yield f"{'ssl:' if tls else ''}127.0.0.1:{server.sockets[0].getsockname()[1]}"
            finally:
                for writer in self.writers:
                    if not writer.is_closing():
                        writer.transport.abort()

    @asynccontextmanager
    async def target(self, **keys):
        async with self.running() as url, target_at(url, **keys) as target:
            yield target


def on(kind, reply):
    return lambda request: reply if isinstance(request, kind) else None


EVERY_ID = [f"r{n}" for n in range(1, 26)]


@pytest.mark.parametrize(
    ("written", "read"),
    [
        ("z3950://catalog.example.org:210/Default", ("catalog.example.org", 210, ("Default",), False)),
        ("Z39.50s://example.org/a+b?docid;esn=F", ("example.org", 210, ("a", "b"), False)),
        ("tcp:example.org:7090/voyager/", ("example.org", 7090, ("voyager",), False)),
        (" example.org:7090/my%20books ", ("example.org", 7090, ("my books",), False)),
        ("ssl:u:p@ss/w@[::1]:2100", ("::1", 2100, ("Default",), True)),
    ],
)
def test_addresses(written, read):
    address = Address.parse(written)
    assert astuple(address)[:4] == astuple(Address.parse(str(address)))[:4] == read


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"url": "ftp://user:hunter22@example.org/x"}, "not of the form"),
        ({"url": "example.org:99999"}, "not of the form"),
        ({"attributes": {"titel": 4}}, "did you mean 'title'"),
        ({"attributes": {"title": "four"}}, "not a list of attributes"),
        ({"syntax": "pdf"}, "the syntaxes are"),
        ({"query_encoding": "klingon"}, "not a known encoding"),
    ],
)
def test_bad_settings_name_their_fault(keys, message):
    with pytest.raises((BadValue, msgspec.ValidationError), match=message) as raised:
        settings_of(**{"url": "example.org"} | keys)
    assert "hunter22" not in str(raised.value)


async def test_the_first_records_come_with_the_search_and_the_connection_is_kept():
    async with (mock := Mock()).target() as target:
        for _ in range(12):
            assert len(await (await target.search(SEARCH)).records(0, 10)) == 10
    assert (len(mock.seen(m.InitRequest)), len(mock.seen(m.PresentRequest))) == (1, 0)
    assert len({each.set_name for each in mock.seen(m.SearchRequest)}) == 8


async def test_records_are_not_asked_for_while_only_counts_are_read():
    async with (mock := Mock()).target() as target:
        cursors = [await target.search(SEARCH) for _ in range(7)]
        assert len(await cursors[-1].records(0, 10)) == 10
        await target.search(SEARCH)
    assert [each.medium_set_count for each in mock.seen(m.SearchRequest)] == [10] * 5 + [0, 0, 10]


@pytest.mark.parametrize("wrap", [bytes, indefinite])
async def test_partial_presents_add_up(wrap):
    mock = Mock(most=3)
    mock.wrap = wrap
    async with mock.target() as target:
        assert await ids(target, SEARCH.query) == EVERY_ID


async def test_a_record_that_cannot_be_had_keeps_its_place():
    mock = Mock(records=[record(number="a").as_marc(), 14, b"00005rubbish", record(number="d").as_marc()])
    async with mock.target(piggyback=False) as target:
        first, second, third, fourth = await all_records(await target.search(SEARCH))
    assert (first.id, fourth.id) == ("union:a", "union:d")
    assert "diagnostic 14" in str(second) and isinstance(third, GatewayError)


async def test_a_false_count_ends_where_the_records_do():
    async with Mock(hits=2**40).target() as target:
        assert await ids(target, SEARCH.query) == EVERY_ID


@pytest.mark.parametrize(
    ("succeeded", "set_status", "is_lower_bound"),
    [(True, None, False), (True, 1, True), (True, 2, True), (True, 4, True), (False, 1, True)],
)
async def test_a_partial_or_estimated_count_does_not_pass_for_exact(succeeded, set_status, is_lower_bound):
    async with Mock(on(m.SearchRequest, m.SearchResponse(7, 0, 1, succeeded, set_status))).target() as target:
        cursor = await target.search(SEARCH)
    assert (cursor.total, cursor.is_lower_bound) == (7, is_lower_bound)


async def test_a_set_that_a_failed_sort_has_emptied_is_made_again():
    def answer(request):
        if isinstance(request, m.SortRequest):
            return m.SortResponse(2, set_status=1)
        if isinstance(request, m.PresentRequest) and len(mock.seen(m.SearchRequest)) == 1:
            return m.PresentResponse(0, 0, 5, diagnostic=diagnostic(13))
        return None

    async with (mock := Mock(answer, options=(0, 1, 8, 14))).target() as target:
        assert await ids(target, SEARCH.query, (SortKey(SortBy.TITLE),)) == EVERY_ID


@pytest.mark.parametrize("loss", ["set", "connection", "close", "close when asked"])
async def test_a_cursor_outlives_what_the_target_drops(loss):
    async with (mock := Mock()).target() as target:
        cursor = await target.search(SEARCH)
        if loss == "set":
            mock.sets.clear()
        elif loss == "connection":
            mock.writers[0].transport.abort()
        elif loss == "close":
            mock.writers[0].write(codec.encode(m.Close(7)))
            await asyncio.sleep(0.01)
        else:
            replies = iter([m.Close(7)])
            mock.answer = lambda request: next(replies, None)
        assert [each.local_id for each in await cursor.records(20, 2)] == ["r21", "r22"]
    assert len(mock.seen(m.SearchRequest)) == 2


async def test_many_cursors_share_few_connections_without_named_sets(catalogue):
    async with listening(Library(catalogue)) as port:
        url = f"127.0.0.1:{port.number}/books"
        async with target_at(url, connections=2, piggyback=False) as target:
            words = ["deltas", "review", "environs", "great"] * 5
            expected = [await ids(target, title(word)) for word in words]
        async with target_at(url, connections=2, piggyback=False) as target:
            target.pool.most_sets = 1
            target.pool.close()
            cursors = await asyncio.gather(*(target.search(Search(title(word))) for word in words))
            pages = await asyncio.gather(*map(all_records, cursors))
    assert [[each.local_id for each in page] for page in pages] == expected and all(expected)


@pytest.mark.parametrize("options", [(0, 1), (0, 1, 14)])
async def test_a_target_with_one_result_set(options):
    def answer(request):
        return (
            refused(22) if isinstance(request, m.SearchRequest) and request.set_name != b"default" else None
        )

    async with Mock(answer, options=options).target(connections=1) as target:
        cursors = [await target.search(SEARCH) for _ in range(3)]
        assert [len(await all_records(each)) for each in cursors] == [25] * 3


async def test_a_target_with_one_seat_is_shared():
    mock = Mock(lambda request: HANG_UP if isinstance(request, m.InitRequest) and mock.writers[1:] else None)
    async with mock.target() as target:
        assert await asyncio.gather(*(ids(target, SEARCH.query) for _ in range(5))) == [EVERY_ID] * 5


async def test_an_old_target_gets_version_2_and_no_piggyback():
    def answer(request):
        if isinstance(request, m.InitRequest):
            return HANG_UP if request.notes else None
        return refused(1005) if isinstance(request, m.SearchRequest) and request.medium_set_count else None

    async with (mock := Mock(answer)).target(user="reader", password="secret") as target:
        assert await ids(target, SEARCH.query) == EVERY_ID
    first, second = mock.seen(m.InitRequest)
    assert first.credentials.account == m.Account(b"reader", b"secret")
    assert second.credentials.open == b"reader/secret" and not m.is_set(second.versions, 2)


async def test_refused_credentials_are_not_repeated():
    def answer(request):
        note = m.External(oids.BIB_1, codec.encode_part(diagnostic(1011, b"reader/hunter22 is wrong")))
        return m.InitResponse(request.versions, request.options, 1, 1, accepted=False, user_information=note)

    async with (mock := Mock(answer)).running() as url:
        settings = settings_of(f"z3950://reader:hunter22@{url}/x", authentication="open")
        target = settings.target("union", SURROUNDINGS)
        with pytest.raises(Unavailable, match=r"1011 \(bad user or password\)") as raised:
            await target.prepare()
    assert [each.credentials.open for each in mock.requests] == [b"reader/hunter22"]
    assert "hunter22" not in f"{raised.value} {settings} {settings.address} {target.access}"


@pytest.mark.parametrize("use", [6, 1004])
async def test_a_refusal_names_the_target_and_the_diagnostic(use):
    mock = Mock(on(m.SearchRequest, refused(114, b"%d" % use)))
    async with mock.target(attributes={"title": use}) as target:
        assert target.translation(SEARCH) == f'@attrset Bib-1 @attr 1={use} "map"'
        with pytest.raises(UnsupportedQuery, match=rf"union .* 114 \(unsupported use attribute\): {use}"):
            await target.search(SEARCH)


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        (b"", "no answer in 0.3 s"),
        (b"\xb7\x20\x97", "no answer"),
        (HANG_UP, "closed the connection"),
        (b"HTTP/1.1 400 Bad Request\r\n\r\n", "not a Z39.50 message"),
        (b"\xb7\x84\x7f\xff\xff\xff", "larger than"),
        (b"\xb7\x80" + b"\xa1\x80" * 500, "nested more than"),
        (b"\xb7\x03\x97\x05\x01", "cannot be read"),
        (b"\xb7\x00", "has no count"),
        (m.SearchResponse(-4, 0, 0, True), "the count is -4"),
        (m.SearchResponse(0, 0, 0, False), "no diagnostic"),
        (m.SearchResponse(0, 0, 0, True, diagnostic=diagnostic(2)), "diagnostic 2"),
        (m.DeleteResponse(0), "in place of a search response"),
        (m.Close(1, b"going\x1b down"), "reason 1: going down"),
    ],
)
async def test_a_rude_answer_costs_one_search(reply, message):
    async with (mock := Mock(on(m.SearchRequest, reply))).target(timeout=0.3) as target:
        with pytest.raises(Unavailable, match=message):
            await target.search(SEARCH)
        mock.answer = lambda request: None
        assert (await target.search(SEARCH)).total == 25


async def test_any_damaged_response_is_a_failure_or_a_page():
    whole = codec.encode(m.SearchResponse(2, 2, 3, True, records=[named(14), named(b"x")]))
    outcomes = set()
    async with (mock := Mock()).target() as target:
        for at in range(2, len(whole)):
            for byte in (0x00, 0x1F, 0x80, 0xA1, 0xFF):
                mock.answer = on(m.SearchRequest, whole[:at] + bytes([byte]) + whole[at + 1 :])
                try:
                    outcomes.add(type(await (await target.search(SEARCH)).records(0, 2)))
                except GatewayError as error:
                    outcomes.add(type(error))
    assert outcomes == {list, Unavailable}


async def test_cancelling_closes_the_connection():
    async with (mock := Mock(on(m.SearchRequest, b""))).target() as target:
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(target.search(SEARCH), 0.05)
        await asyncio.wait_for(mock.writers[0].wait_closed(), 5)


@pytest.mark.parametrize(
    ("encoding", "sent"),
    [
        ("", "Šumperk".encode()),
        ("windows-1250", b"\x8aumperk"),
        ("MARC-8", b"\xe9Sumperk"),
        ("iso-5426", b"\xcfSumperk"),
    ],
)
async def test_terms_go_in_the_targets_encoding(encoding, sent):
    async with (mock := Mock()).target(query_encoding=encoding) as target:
        await target.search(Search(title("S\u030cumperk")))
        assert mock.terms() == [sent]
        if encoding:
            with pytest.raises(UnsupportedQuery, match=f"union: the term 'ქუთაისი' .* {encoding}"):
                await target.search(Search(title("ქუთაისი")))


def test_iso_5426_is_written_as_it_is_read():
    text = "Łódź Ærø façade Việt"
    assert marc8.decode_iso_5426(marc8.encode_iso_5426(text)) == text


@pytest.mark.parametrize(
    ("encoding", "written"), [("iso-5426", b"Mili\xc2c"), ("cp1250", b"Mili\xe6"), ("", b"Mili\xe2c")]
)
async def test_the_syntax_does_not_imply_the_character_set(encoding, written):
    async with Mock(records=[with_title_bytes(written)]).target(record_encoding=encoding) as target:
        [item] = await all_records(await target.search(SEARCH))
    assert item.title == "Milić"


async def test_probe_recognises_encodings_and_a_target_that_wants_a_structure():
    def answer(request):
        if isinstance(request, m.SearchRequest):
            written = rpn.as_pqf(rpn.read_query(request.query), lambda data: data.decode("latin-1"))
            if "1=4 " not in written or "@attr 4=" not in written:
                return refused(114)
            if not written.isascii() and "\xc2e" not in written:
                return m.SearchResponse(0, 0, 0, True)
        return None

    async with Mock(answer, [with_title_bytes(b"Plan de M\xc2exico")]).running() as url:
        table = (await Z3950TargetSettings.probe(url, SURROUNDINGS)).table
    assert (table["record_encoding"], table["query_encoding"]) == ("iso-5426", "iso-5426")
    assert (table["attributes"]["title"], table["attributes"]["author"]) == ("1=4 4=6", "")


async def test_tls_checks_the_certificate(tmp_path):
    authority, context = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    async with Mock().running(context) as url:
        async with target_at(url, ca_file=str(tmp_path / "ca.pem")) as target:
            assert await ids(target, SEARCH.query) == EVERY_ID
        with pytest.raises(Unavailable, match="TLS failed"):
            await settings_of(url).target("union", SURROUNDINGS).prepare()


@pytest.mark.parametrize("syntax", ["usmarc", "XML", "opac", "sutrs", "grs-1"])
async def test_our_own_server_is_read_in_each_syntax(port, syntax):
    async with target_at(f"127.0.0.1:{port.number}/books", syntax=syntax) as target:
        [item] = await all_records(await target.search(Search(title("Orléans"))))
    assert item.title == "Orléans & <environs> river deltas"
    assert item.footprints == [Box(1, 47, 2, 48)]


async def test_our_own_server_gives_geo_sort_scan_and_items(port):
    async with target_at(f"z3950://127.0.0.1:{port.number}/books+datasets") as target:
        box = SpatialConstraint(bucket="geographic-locations", region=Box(0, 0, 21, 50))
        assert await ids(target, box, (SortKey(SortBy.TITLE, True),)) == ["orleans", "medium", "small"]
        assert await ids(target, TextConstraint(bucket="any", text="Šumperk")) == ["deltas"]
        assert (await target.item("river")).title == "River deltas"
        assert await target.item("absent") is None
        before, after = await target.scan(Scan(bucket="titles", start="river", before=1, after=2))
    assert [(each.term, each.items) for each in before + after] == [
        ("review", 1),
        ("river", 3),
        ("riverside", 1),
    ]
