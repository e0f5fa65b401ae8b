import asyncio
import logging

from core.limits import Limits
from core.query_text import describe
from protocols.z3950.pqf import pqf_query
from protocols.z3950.uses import Uses
from tests.yaz import zoomsh

QUERIES = [
    "river",
    '"river deltas"',
    "{river deltas}",
    r'@attr 1=4 @attr 4=1 @attr 3=1 "the \"river\""',
    "@attr 1=4 @or river @attr 1=21 @attr 5=1 geol",
    "@not @and a b @or c @attr 1=1003 d",
    "@attr 1=title @attr 6=3 Šumperk",
    "@attr 1=7 0-306-40615-2",
    "@attr 1=31 @attr 2=4 @term numeric 1975",
    "@attr 5=101 riv#r",
    "@prox 0 3 1 2 k 2 river deltas",
    "@prox 1 1 0 3 known 2 river deltas",
    '@attrset Geo-attset @attr 1=2060 @attr 2=7 "40 -120 30 -110"',
    '@attr gils 1=2060 @attr 2=8 "40 -120 30 -110"',
    "@attrset bib-1 @attr 1=_ALLRECORDS @attr 2=103 x",
]


async def test_pqf_means_what_it_does_when_yaz_sends_it(port, caplog):
    caplog.set_level(logging.INFO, "protocols.queries")
    await asyncio.to_thread(zoomsh, f"127.0.0.1:{port.number}/books", *(f"search {each}" for each in QUERIES))
    served = [
        each.getMessage().partition(" -> ")[2] for each in caplog.records if each.name == "protocols.queries"
    ]
    assert served == [describe(pqf_query(each, Uses({}), Limits())) for each in QUERIES]
