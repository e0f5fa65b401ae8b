"""BER framing, the codec, and a server's session."""

from collections.abc import Callable, Iterable
from contextlib import suppress

from core.access import Caller
from fuzz import library
from fuzz.target import Target, pieces
from protocols.z3950 import ber, codec, oids
from protocols.z3950 import messages as m
from protocols.z3950.ber import ProtocolError
from protocols.z3950.session import Session
from protocols.z3950.settings import Z3950Settings
from protocols.z3950.uses import Uses
from tests.protocols.z3950.client import (
    AND,
    NOT,
    OR,
    attributed,
    indefinite,
    init_request,
    joined,
    rpn,
    search_request,
    term,
)

BOUNDS = ber.Bounds(size=65_536, depth=200, elements=5_000)
_USES = Uses({})


def frames(chunks: Iterable[bytes]) -> list[bytes | str]:
    """The messages in a stream, and the error that ends it."""
    reader, found = ber.FrameReader(BOUNDS), list[bytes | str]()
    try:
        for chunk in chunks:
            reader.feed(chunk)
            found += iter(reader.next_frame, None)
    except ProtocolError as error:
        found.append(str(error))
    return found


def _or_none(decode: Callable[[], m.Message]) -> m.Message | None:
    with suppress(ProtocolError):
        return decode()
    return None


def framing(data: bytes) -> None:
    whole = frames([data])
    for chunks in pieces(data):
        assert frames(chunks) == whole, "the messages depend on how the bytes arrive"
    for frame in whole:
        if isinstance(frame, bytes):
            _check_frame(frame)


def _check_frame(frame: bytes) -> None:
    fast = _or_none(lambda: codec.decode(frame, BOUNDS))
    try:
        definite = ber.with_definite_lengths(frame, BOUNDS)
    except ProtocolError:
        return
    assert ber.with_definite_lengths(definite, BOUNDS) == definite, "lengths change a second time"
    plain = _or_none(lambda: codec.decode_generally(definite))
    if definite == frame and plain:
        assert fast == plain, "the short cut decodes another message"


def session(data: bytes) -> None:
    async def converse() -> None:
        served = Session(library.site().library, Z3950Settings(), _USES, Caller("z3950", library.PROXY))
        await served.answer(init_request())
        for frame in frames([data]):
            if isinstance(frame, str) or served.is_over:
                return
            try:
                response = await served.answer(codec.decode(frame, BOUNDS))
            except ProtocolError:
                return
            if response:
                written = codec.encode(response)
                assert written == codec.encode_generally(response), "the short cut writes other bytes"

    library.finish(converse())


def _conversations() -> Iterable[list[m.Message]]:
    near = codec.encode_part(m.Operator(proximity=m.Proximity(3, True, 2, ("known", 2))))
    earlier = codec.encode_part(m.Operand(set_name=b"1"))
    title = m.SortAttributes(oids.BIB_1, attributed("", use=4).attributes)
    elements = [codec.encode_part(each) for each in (m.SortElement(b"date"), m.SortElement(attributes=title))]
    keys = tuple(m.SortSpecification(ber.element(b"\xa1", each), 0, 1) for each in elements)
    unicode = codec.encode_part(m.UnicodeCharset(oids.UTF_8))
    proposal = m.External(oids.CHARSET_NEGOTIATION, codec.encode_part(m.CharsetProposal((unicode,), True)))
    cql = m.ExternalQuery(oids.CQL, ber.element(b"\x1b", b"dc.title = santa sortBy dc.date"))
    named = codec.encode_part(m.Attribute(1, complex=m.ComplexValue((("name", b"title"),)), set=oids.GILS))
    brief = m.ElementSets(b"B")
    yield [init_request(credentials=m.Credentials(b"ann/secret"), notes=(m.Note(external=proposal),))]
    yield [init_request((0, 1), 900, 2_000), search_request(sizes=(9, 10, 1), reference=b"r"), m.Close(0)]
    for tree in (
        term("santa barb", use=4, structure=1, truncation=1, position=1),
        joined(
            AND, term("1950", use=31, relation=4), joined(OR, term("maps", use=1031), term("eng", use=54))
        ),
        joined(NOT, term("0-607-61992-9", use=7), term("24000", use=1024, relation=2)),
        joined(near, term("santa"), term("b#a", truncation=101)),
        codec.encode_part(m.Operand(m.AttributedTerm((named,), number=1950))),
    ):
        yield [search_request(tree)]
    for tree in (term("35 -121 34 -119", use=2060, relation=7), term("-119.5", use=2038, relation=4)):
        yield [search_request(query=rpn(tree, oids.GEO), databases=(b"maps", b"datasets"))]
    yield [search_request(query=codec.encode_part(cql))]
    yield [search_request(), search_request(joined(AND, earlier, term("goleta")), b"2")]
    for syntax in (oids.MARC_21, oids.SUTRS, oids.OPAC, oids.GRS_1, oids.TEXT_XML, oids.HTML):
        yield [search_request(), m.PresentRequest(b"1", 1, 1, (m.Range(3, 1),), brief, syntax=syntax)]
    composition = m.Composition(True, m.Specification(oids.GEO_SCHEMA, elements=brief))
    yield [search_request(), m.PresentRequest(b"1", 2, 1, composition=composition)]
    yield [m.ScanRequest((b"maps",), attributed("santa", use=4), 5, oids.BIB_1, position=2)]
    yield [search_request(), m.SortRequest((b"1",), b"2", keys), m.DeleteRequest(0, (b"1", b"3"))]


def in_both_forms(streams: Iterable[bytes]) -> list[bytes]:
    """Bytes can be put into an element of indefinite length without spoiling those around it."""
    return [each for stream in streams for each in (stream, indefinite(stream))]


_SEEDS = in_both_forms(b"".join(map(codec.encode, each)) for each in _conversations())

TARGETS = [
    Target("ber", framing, _SEEDS, ["protocols.z3950.ber", "protocols.z3950.codec"]),
    Target("z3950-session", session, _SEEDS, ["protocols.z3950", "protocols.search_terms"]),
]
