"""The query languages."""

from contextlib import suppress

from core.buckets import COMMON_TYPES, CORE_TYPES
from core.errors import BadValue, InvalidQuery, LimitExceeded, UnsupportedQuery
from crosswalks.xmltools import MalformedXml, child, parse_xml
from fuzz.oracles import LIMITS, check_query
from fuzz.target import Target, encoded, of_text
from protocols import cql
from protocols.adl.query import read_search
from protocols.cql.indexes import Indexes
from protocols.knf.query import read_query
from protocols.knf.syntax import parse
from protocols.sdlip import basicsearch, requests
from protocols.sdlip.errors import SdlipError
from protocols.sru import pqf as sru_pqf
from protocols.sru.diagnostics import SruError
from protocols.z3950.pqf import pqf_query
from protocols.z3950.uses import Uses

_REFUSALS = (BadValue, InvalidQuery, UnsupportedQuery, LimitExceeded)
_BUCKETS = COMMON_TYPES | CORE_TYPES
_USES, _INDEXES = Uses({}), Indexes(_BUCKETS)


def pqf(text: str) -> None:
    with suppress(*_REFUSALS):
        check_query(pqf_query(text, _USES, LIMITS))
    with suppress(SruError, *_REFUSALS):
        cql_query(sru_pqf.as_cql(text, _INDEXES, LIMITS))


def cql_query(text: str) -> None:
    with suppress(*_REFUSALS):
        check_query(cql.translate(text, _BUCKETS, collections=["maps"]).query)


def knf(text: str) -> None:
    with suppress(*_REFUSALS):
        check_query(read_query(parse(text, LIMITS), LIMITS))


def adl_query(data: bytes) -> None:
    with suppress(MalformedXml, *_REFUSALS):
        check_query(read_search(parse_xml(data), LIMITS).query)


def basic_search(data: bytes) -> None:
    with suppress(MalformedXml, SdlipError, *_REFUSALS):
        query = requests.read_search(parse_xml(data)).query
        basicsearch.read_order(child(query, "orderby"))
        check_query(basicsearch.read_where(child(query, "where"), LIMITS))


PQF = encoded(
    '@and @attr 1=4 @attr 4=1 @attr 5=1 "santa barb" @not @attr 1=1003 {coast survey} @set 1',
    "@or @attr 1=31 @attr 2=4 1950 @attr bib-1 1=30 @attr 2=104 1950/1960",
    '@attrset geo @attr 1=2060 @attr 2=7 @attr 4=201 "35 -121 34 -119"',
    "@attrset geo @and @attr 1=2038 @attr 2=4 -119.5 @attr 1=2072 @attr 2=14 19500102",
    "@prox 0 3 1 2 k 2 @attr 5=101 b#a @term string @attr 5=104 r?2d",
    "@or @attr 1=7 0-607-61992-9 @or @attr 1=54 eng @attr 1=1024 @attr 2=2 1:24,000",
    "@and @attr 1=1031 maps @attr 1=title @attr 3=1 @attr 6=3 @attr 5=102 go.*a",
)
CQL = encoded(
    '(dc.title all "santa barb*"'
    ' or dc.creator == "^coast survey") not rec.id = maps:1 sortBy dc.date/descending',
    '> x = "info:srw/cql-context-set/1/dc-v1.1" x.title =/unmasked/ignoreCase "a\\*b" and cql.allRecords = 1',
    'dc.date within "1950 1960" and adl.dates >= 1950-02-03 and geo.begdate < 1900',
    'geo.bounds within/partial/nwse "35 -121 34 -119" or geo.bounds encloses "POLYGON((0 0, 4 0, 2 3, 0 0))"',
    "santa prox/unit=word/distance<=3/ordered b?rbara",
    'bath.isbn any "0-607-61992-9 12*" and dc.language = eng and dc.type = maps and geo.scale <> 1:24,000',
)
KNF = encoded(
    "(and (type (is-a maps)) (date (and (on-or-after 1950 01 01) (on-or-before 1969-12))) ; a comment\n)",
    "(location (or (contains (rectangle (coord -121 33.5) (coord -119 35))) (overlaps (coord 1 2))))",
    "(location (overlaps (polygon (coord 170 0) (coord -170 0) (coord 175 9))))",
    '(and-not (identifier (matches 0607619929)) (not (originator (contains-phrase "coast \\"survey"))))',
    "(or (scale (less-than 24000)) (topical-text (contains-any-words santa barbara)))",
)


def _constraint(kind: str, bucket: str, operator: str, operand: str) -> str:
    inside = f"<bucket>{bucket}</bucket><operator>{operator}</operator>{operand}"
    return f"<{kind}-constraint>{inside}</{kind}-constraint>"


_VERTICES = "".join(
    f"<vertex><latitude>{y}</latitude><longitude>{x}</longitude></vertex>"
    for x, y in ((170, 0), (-170, 0), (175, 9))
)
_BOX = "<box><north>35</north><south>34</south><east>-119</east><west>-121</west></box>"
_TITLE = _constraint("textual", "adl:titles", "contains-phrase", '<field uri="marc:245"/><text>santa</text>')
ADL = [
    f"<ADL-query><collections><collection>maps</collection></collections>{inside}</ADL-query>".encode()
    for inside in (
        f"<and-not>{_TITLE}{_constraint('spatial', 'geographic-locations', 'within', _BOX)}</and-not>",
        f"{_TITLE}<ranking-method>date</ranking-method><maximum-results>5</maximum-results>",
        _constraint("spatial", "x", "overlaps", f"<polygon><vertices>{_VERTICES}</vertices></polygon>"),
        _constraint("temporal", "dates", "contains", "<range><begin>1950</begin><end>1960-02</end></range>"),
        _constraint("hierarchical", "types", "is-a", '<term vocabulary="">maps</term>'),
        _constraint(
            "identification", "identifiers", "matches", '<identifier namespace="ISBN">1</identifier>'
        ),
        _constraint("numeric", "scale", "&lt;", '<value unit="m">24000</value>'),
        _constraint("relational", "relations", "part of", "<target>maps:1</target>"),
    )
]
BASIC_SEARCH = [
    '<searchrequest xmlns="DAV:" xmlns:g="urn:x-adl-gateway:sdlip"><basicsearch><select><prop><Title/></prop>'
    f"</select><from><scope><href>maps</href></scope></from>{inside}</basicsearch></searchrequest>".encode()
    for inside in (
        "<where><or><contains>río</contains><not><isdefined><prop><Date/></prop></isdefined></not>"
        "</or></where>",
        "<where><like><prop><Title/></prop><literal>%san_a b\\%%</literal></like></where>",
        "<where><gte><prop><Date/></prop><literal>1950-02</literal></gte></where>",
        '<where><eq><prop><g:bucket name="scale" type="numeric"/></prop><literal>24000</literal>'
        "</eq></where>",
        "<orderby><order><prop><Date/></prop><descending/></order></orderby><limit><nresults>2"
        "</nresults></limit>",
    )
]

_TERMS = ["protocols.search_terms", "core.query", "core.words"]
_RPN = [
    f"protocols.z3950.{name}" for name in ("translation", "attributes", "words", "keys", "periods", "places")
]
TARGETS = [
    Target("pqf", of_text(pqf), PQF, ["protocols.z3950.pqf", "protocols.sru.pqf", *_RPN, *_TERMS]),
    Target("cql", of_text(cql_query), CQL, ["protocols.cql", *_TERMS]),
    Target("knf", of_text(knf), KNF, ["protocols.knf.syntax", "protocols.knf.query", *_TERMS]),
    Target("adl-query", adl_query, ADL, ["protocols.adl.query", "protocols.adl.query_writer", *_TERMS]),
    Target(
        "basicsearch",
        basic_search,
        BASIC_SEARCH,
        ["protocols.sdlip.basicsearch", "protocols.sdlip.requests", *_TERMS],
    ),
]
