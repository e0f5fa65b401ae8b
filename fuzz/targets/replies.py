"""What other servers answer, as the clients read it."""

from contextlib import suppress

from core.errors import GatewayError
from crosswalks.arrivals import Arrival, Arrivals
from crosswalks.records import Skipped
from fuzz.records import sample_as
from fuzz.target import Target, encoded
from fuzz.targets.files import OAI_PAGE
from fuzz.targets.z3950 import BOUNDS, frames, in_both_forms
from protocols.oai.responses import Response
from protocols.sru import client_replies as sru
from protocols.sru.client_explain import read_explain
from protocols.z3950 import ber, codec, oids
from protocols.z3950 import messages as m
from protocols.z3950.client import replies
from protocols.z3950.client.deferred import deferred_item
from protocols.z3950.client.records import arrival_of

_ARRIVALS = Arrivals("remote")


def _check_arrival(arrival: object) -> None:
    if isinstance(arrival, Arrival):
        item = _ARRIVALS.item(arrival)
        assert not (isinstance(item, GatewayError) and "crosswalk failed: " in str(item)), item
        deferred_item("remote", arrival)


def _read_records(reply: replies.Member) -> None:
    for record in replies.read_page(reply).records:
        if isinstance(record, replies.Record):
            _check_arrival(arrival_of(record, "", has_mapping=False))


def z3950_reply(data: bytes) -> None:
    for frame in frames([data]):
        for read in (replies.read_init, replies.read_close, replies.read_scan, _read_records):
            with suppress(ber.ProtocolError):
                if isinstance(frame, bytes):
                    read(next(replies.members(ber.with_definite_lengths(frame, BOUNDS))))


def oai_or_sru_reply(data: bytes) -> None:
    with suppress(GatewayError):
        Response(data).page("a page", lambda element, where: Skipped(where, ""))
    for read in (Response.identification, Response.formats, Response.sets):
        with suppress(GatewayError):
            read(Response(data))
    with suppress(sru.NotSru):
        root = sru.response_in(data)
        list(sru.read_terms(root))
        read_explain(root)
        for record in sru.read_page(root).records:
            _check_arrival(record)


def _messages() -> list[m.Message]:
    text = ber.element(b"\x1b", b"Title: Goleta\nAuthor: Example Survey\n")
    lines = ber.element(b"\x1b", b"001 a1\n245 10 $a Goleta $c made up\n")
    leaf = codec.encode_part(m.GrsElement(2, ("number", 1), m.GrsContent(b"Goleta")))
    branch = codec.encode_part(m.GrsElement(3, ("name", b"idinfo"), m.GrsContent(children=[leaf])))
    marc = m.External(oids.MARC_21, octets=sample_as("marc"))
    refusal = m.Diagnostic(oids.BIB_1_DIAGNOSTICS, 114, b"9999")
    records = [
        marc,
        m.External(oids.OPAC, codec.encode_part(m.OpacRecord(marc, ()))),
        m.External(oids.TEXT_XML, octets=sample_as("oai_dc")),
        *(m.External(oids.SUTRS, each) for each in (text, lines)),
        *(m.External(oids.GRS_1, ber.element(b"\x30", each)) for each in (leaf, branch)),
    ]
    return [
        m.InitResponse(m.bits({0, 1, 2}), m.bits({0, 1}), 1_000, 1_000, accepted=True, product_name=b"A"),
        m.SearchResponse(0, 1, 0, succeeded=False, set_status=3, diagnostic=refusal),
        m.ScanResponse(0, 1, entries=m.ScanEntries([m.ScanTerm(b"goleta", b"Goleta", 2)])),
        m.Close(7, b"idle"),
        *(m.PresentResponse(1, 2, 0, [codec.encode_record(b"maps", each)]) for each in records),
    ]


_XML_REPLIES = [
    OAI_PAGE,
    b"<searchRetrieveResponse><numberOfRecords>2</numberOfRecords><records><record><recordData>%b"
    b"</recordData>"
    b"<recordPosition>1</recordPosition></record></records><nextRecordPosition>2</nextRecordPosition>"
    b"</searchRetrieveResponse>" % sample_as("oai_dc").partition(b"?>")[2],
    *encoded(
        '<OAI-PMH><error code="badArgument">no</error></OAI-PMH>',
        "<OAI-PMH><Identify><granularity>YYYY-MM-DD</granularity></Identify></OAI-PMH>",
        "<scanResponse><terms><term><value>a</value><numberOfRecords>1</numberOfRecords></term></terms>"
        "<diagnostics><diagnostic><uri>info:srw/diagnostic/1/16</uri></diagnostic></diagnostics>"
        "</scanResponse>",
        '<explain><indexInfo><set name="dc" identifier="info:srw/cql-context-set/1/dc-v1.1"/><index><map>'
        '<name set="dc">title</name></map></index></indexInfo><schemaInfo><schema name="dc"/></schemaInfo>'
        '<configInfo><setting type="maximumRecords">50</setting></configInfo></explain>',
    ),
]

TARGETS = [
    Target(
        "z3950-replies",
        z3950_reply,
        in_both_forms(map(codec.encode, _messages())),
        ["protocols.z3950.client.replies", "protocols.z3950.client.records", "protocols.z3950.ber"],
    ),
    Target(
        "oai-sru-replies",
        oai_or_sru_reply,
        _XML_REPLIES,
        ["protocols.oai.responses", "protocols.sru.client_replies", "protocols.sru.client_explain"],
    ),
]
