import itertools
import json
import socket
import subprocess

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from protocols.z3950 import ber, codec, oids
from protocols.z3950 import messages as m
from protocols.z3950.diagnostics import Refusal
from protocols.z3950.rpn import _operand, as_pqf, read_query
from tests.outside import program
from tests.protocols.z3950.client import (
    AND,
    BOUNDS,
    OR,
    attributed,
    indefinite,
    init_request,
    joined,
    rpn,
    search_request,
    term,
)

DIAGNOSTIC = m.Diagnostic(oids.BIB_1_DIAGNOSTICS, 114, text=b"9999")
BY_TITLE = m.SortSpecification(codec.encode_part(m.SortElement(b"title")), 0, 1, ("nothing", None))
MESSAGES = [
    init_request(credentials=m.Credentials(account=m.Account(b"user", b"\0\0")), reference=b"r"),
    m.InitResponse(m.bits({0, 1}), m.bits({0, 14}), 2**31, 2**40, accepted=True, product_name=b"x"),
    search_request(joined(AND, term("x" * 300, use=4), term("Šumperk", use=21)), syntax=oids.MARC_21),
    m.SearchResponse(0, 1, 0, False, 3, diagnostic=DIAGNOSTIC),
    m.PresentRequest(b"1", 1, 10, (m.Range(20, 2),), m.ElementSets(b"F")),
    m.PresentResponse(1, 2, 0, [codec.encode_record(b"maps", m.External(oids.MARC_21, octets=bytes(200)))]),
    m.ScanRequest((b"maps",), attributed("a", use=4), 20, oids.BIB_1, position=0),
    m.ScanResponse(0, 1, 0, 1, m.ScanEntries([m.ScanTerm(b"a", b"A", 3)])),
    m.SortRequest((b"1",), b"2", (BY_TITLE,)),
    m.SortResponse(2, 3, [DIAGNOSTIC]),
    m.DeleteRequest(0, (b"1", b"2")),
    m.DeleteResponse(9, [m.DeleteStatus(b"1", 1)]),
    m.Close(0, b"bye"),
]
FRAMES = [(message, form(codec.encode(message))) for message in MESSAGES for form in (bytes, indefinite)]


def read(*packets, bounds=BOUNDS):
    reader, found = ber.FrameReader(bounds), []
    for packet in packets:
        reader.feed(packet)
        found += [codec.decode(frame, bounds) for frame in iter(reader.next_frame, None)]
    return found


def test_the_parsed_form_is_that_of_the_source():
    assert json.loads(codec.PARSED.read_text()) == json.loads(codec.parsed_source()), (
        "run: python -m protocols.z3950.codec"
    )


@pytest.mark.parametrize(("message", "frame"), FRAMES, ids=[type(each).__name__ for each, _ in FRAMES])
def test_a_message_survives_a_split_at_every_byte(message, frame):
    for cut in range(len(frame)):
        assert read(frame[:cut]) == []
        assert read(frame[:cut], frame[cut:]) == [message]


def test_several_messages_in_one_packet_or_a_byte_at_a_time():
    stream = b"".join(frame for _, frame in FRAMES)
    expected = [message for message, _ in FRAMES]
    assert read(stream) == expected
    assert read(*(stream[at : at + 1] for at in range(len(stream)))) == expected


def test_what_yaz_sends_survives_a_split_at_every_byte():
    pqf = '@attrset Bib-1 @or @attr 1=4 "' + "long " * 40 + '" @prox 1 3 0 2 k 2 @attr 1=title "b" @set "0"'
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.settimeout(30)
        commands = [f"connect 127.0.0.1:{listener.getsockname()[1]}", f"search {pqf}", "quit"]
        with subprocess.Popen([program("zoomsh"), *commands], stdout=subprocess.DEVNULL):
            peer, _ = listener.accept()
            with peer:
                stream = b""
                for count, answer in enumerate([MESSAGES[1], m.SearchResponse(0, 0, 0, True)], 1):
                    while len(read(stream)) < count:
                        stream += peer.recv(65_536) or pytest.fail("zoomsh hung up")
                    peer.sendall(codec.encode(answer))
    init, search = read(stream)
    assert b"\xb6\x80" in stream, "YAZ writes a long message with indefinite lengths"
    assert m.is_set(init.options, m.Option.NAMED_SETS)
    assert as_pqf(read_query(search.query), bytes.decode) == pqf
    for cut in range(len(stream)):
        assert read(stream[:cut], stream[cut:]) == [init, search]


@given(st.integers(0, 70_000), st.booleans(), st.binary(max_size=200))
def test_the_quick_record_writer_agrees_with_asn1tools(size, structured, database):
    data = bytes(size)
    record = (
        m.External(oids.SUTRS, ber.element(b"\x1b", data)) if structured else m.External(b"\1", None, data)
    )
    expected = codec.encode_part(m.NamedRecord(m.RecordOrDiagnostic(record), database))
    assert codec.encode_record(database, record) == expected


@settings(max_examples=600)
@given(st.sampled_from(FRAMES), st.lists(st.tuples(st.integers(0, 400), st.binary(max_size=3)), max_size=4))
def test_damaged_bytes_are_read_or_refused(sample, edits):
    frame = bytearray(sample[1])
    for at, replacement in edits:
        frame[at % len(frame) : at % len(frame) + 1] = replacement
    try:
        for message in read(bytes(frame)):
            assert isinstance(message, m.Message)
            if isinstance(message, m.SearchRequest) and not isinstance(
                query := read_query(message.query), bytes
            ):
                assert len(query.steps) % 2 == 1
    except (ber.ProtocolError, Refusal) as error:
        assert str(error)


@pytest.mark.parametrize(
    ("data", "complaint"),
    [
        (b"hello", "not a Z39.50 message"),
        (b"\xb4\x84\x7f\xff\xff\xff", "larger than 1,000 bytes"),
        (b"\xb4\x80\x04\x82\x10\x00", "larger than 1,000 bytes"),
        (b"\xb4\x80" + b"\xa1\x80" * 11, "nested more than 10 deep"),
        (b"\xb4\x80" + b"\x05\x00" * 101, "more than 100 elements"),
        (b"\xb4\xff", "length is too long"),
        (b"\xbf" + b"\xff" * 9, "tag is too long"),
        (b"\xb4\x80\x04\x80", "has no length"),
        (b"\xb4\x04\x04\x05\0\0", "longer than what holds it"),
        (b"\xb4\x03\x85\x01\x01", "init-request"),
        (b"\xbe\x00", "not supported"),
        (b"\xbf\x30\x10\x9f\x81\x53\x0c" + b"\x7f" * 12, "Close is not valid"),
    ],
)
def test_bad_ber_is_named_without_waiting_for_more(data, complaint):
    with pytest.raises(ber.ProtocolError, match=complaint):
        read(data, bounds=ber.Bounds(1_000, 10, 100))


@pytest.mark.parametrize(
    "tree",
    [b"", term("a") + term("b"), term("a") + term("b") + OR, ber.element(b"\xa1", term("a") + OR), OR],
    ids=["empty", "no operator", "no branch", "one operand", "operator alone"],
)
def test_a_query_that_is_not_one_tree_is_malformed(tree):
    with pytest.raises(Refusal) as refused:
        read_query(rpn(tree))
    assert refused.value.number == 108


@given(
    st.sampled_from(list(itertools.product((0, 1, 2), (0, 39)))), st.lists(st.integers(0, 2**32), max_size=9)
)
def test_object_identifiers_survive(start, rest):
    text = ".".join(map(str, (*start, *rest)))
    assert ber.dotted(ber.oid(text)) == text


def test_an_object_identifier_has_the_bytes_that_the_standard_gives():
    assert oids.MARC_21.hex() == "2a8648ce13050a"


@given(
    st.builds(
        m.SearchResponse,
        *[st.integers(0, 2**31 - 1)] * 3,
        st.booleans(),
        *[st.none() | st.integers(0, 5)] * 2,
        st.none()
        | st.lists(st.binary(max_size=300).map(lambda data: ber.element(b"\x04", data)), max_size=3),
        reference=st.none() | st.binary(max_size=200),
    )
)
def test_the_quick_search_response_is_the_one_that_asn1tools_writes(response):
    assert codec.encode(response) == codec.encode_generally(response)


@given(st.binary(max_size=20), st.text(max_size=20), st.none() | st.binary(max_size=5))
def test_the_quick_search_request_is_the_one_that_asn1tools_reads(name, text, reference):
    request = replace(search_request(term(text, use=4)), set_name=name, reference=reference)
    frame = codec.encode(request)
    assert codec._decode_search(frame) == codec.decode_generally(frame) == request


def _or_refused(read, encoded):
    try:
        return read(encoded)
    except (ber.ProtocolError, IndexError):
        return "refused"


@given(st.binary(max_size=140), st.integers(0, 9_999), st.integers(0, 200), st.integers(0, 255))
def test_the_quick_operand_is_the_one_that_asn1tools_reads_whatever_byte_is_changed(text, use, at, byte):
    encoded = bytearray(term(text, use=use, truncation=1))
    assert _operand(bytes(encoded)).term.octets == text
    encoded[at % len(encoded)] = byte
    plain = _or_refused(lambda data: codec.decode_part(m.Operand, data), bytes(encoded))
    assert _or_refused(_operand, bytes(encoded)) == plain
