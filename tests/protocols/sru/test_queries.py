"""Each index and relation, against records with known answers."""

import pytest

from protocols.cql.indexes import STANDARD_INDEXES
from protocols.sru.pqf import USES
from tests.protocols.sru.catalogue import UNDATED as B1

ALL = f"m1 m2 s1 {B1}"

CLIENTS = {
    # Zotero
    "bath.ISBN=^0306406152": "m1",
    "bath.ISBN=^9780306406157": "m1",
    # MarcEdit's title, author, subject and record number, in the usual context sets
    'dc.title="harbor charts"': "m1",
    'bath.title="harbor charts"': "m1",
    'dc.author="Anonymous Cartographer"': "m2",
    'bath.author="lantern"': "m1",
    'bath.subject="tides"': "s1",
    'rec.id="m2"': "m2",
    # Koha
    'dc.title="harbor" and dc.creator="lantern"': "m1",
    'dc.title = "Maps: old, new"': "m2",
}
BATH = {
    "dc.creator = lantern": "m1",
    "dc.creator = lant*": "m1",
    'dc.creator == "Lantern Survey"': "m1",
    "dc.creator == lantern": "",
    'dc.creator = "^gull"': B1,
    'dc.creator = "^survey"': "",
    'dc.creator = "^gull soc*"': B1,
    "dc.title = harbor": f"m1 s1 {B1}",
    "dc.title = tid*": "s1",
    "dc.title == harbor": B1,
    'dc.title = "^harbor"': f"m1 {B1}",
    'dc.title = "^south har*"': "s1",
    "dc.subject = otter": "m1 m2",
    "dc.subject = harb*": f"m1 {B1}",
    'dc.subject == "Harbors--Maps"': f"m1 {B1}",
    'dc.subject = "^bay"': "",
    'dc.subject = "^otter hab*"': "m2",
    "cql.anywhere = gull": f"m1 m2 {B1}",
    "cql.anywhere = fath*": "m1 s1",
    "dc.identifier = 0306406152": f"m1 {B1}",
    "dc.identifier = 03785955": "s1",
    "dc.date = 1990": "m1",
    "dc.date = 1984": "",
    "dc.date < 1990": "s1",
    "dc.date <= 1990": "m1 s1",
    "dc.date >= 1990": "m1 m2",
    "dc.date > 1990": "m2",
    'dc.date within "1970 1995"': "m1 s1",
    "bath.keyTitle = tables": "s1",
    "bath.keyTitle = harbor": "",
    "dc.format = maps": "m1 m2",
    "dc.language = fre": "m2",
    "bath.name = gull": B1,
    "bath.personalName = cartographer": "m2",
    "bath.personalName = lantern": "",
    'bath.corporateName any "lantern harbor cartographer"': "m1",
    'bath.conferenceName any "lantern harbor"': "s1",
    'bath.uniformTitle any "atlas harbor"': "m2",
    "bath.issn = 0378-5955": "s1",
    "bath.issn = 0306406152": "",
    "rec.id = 0306406152": B1,
    "bath.geographicName = otter": "m1",
    "bath.notes = fathoms": "m1 s1",
    "bath.topicalSubject = otter": "m2",
    'bath.genreForm any "charts tides"': "m1",
}
OTHERS = {
    "harbor": f"m1 s1 {B1}",
    "sumperk": "m2",
    "TITLE = ŠUMPERK": "m2",
    "cql.allRecords = 1": ALL,
    "dc.publisher = lantern": "m2",
    "dc.description = fathoms": "m1 s1",
    "geo.abstract = fathoms": "s1",
    "geo.purpose = fathoms": "",
    'bath.seriesTitle any "coastal tides"': "m1",
    'dc.title = "south harbor"': "s1",
    'dc.title adj "harbor south"': "",
    'dc.title all "harbor south"': "m1 s1",
    'dc.title any "^south islands"': "m2 s1",
    'dc.title all "^harbor coast^"': "m1",
    'dc.title = "harbor^"': B1,
    'dc.title == "harbor*"': f"m1 {B1}",
    'dc.title exact "south harbor tides"': "s1",
    "dc.title <> harbor": "m1 m2 s1",
    "dc.title = *arbo?": f"m1 s1 {B1}",
    r'dc.title = "harb\*"': "",
    'dc.title =/unmasked "harbor?"': f"m1 s1 {B1}",
    "dc.title =/string harbor": B1,
    "dc.title =/cql.relevant/ignoreCase tides": "s1",
    "harbor not tides not charts": B1,
    "tides or islands and sumperk": "m2",
    "tides or (islands and sumperk)": "m2 s1",
    "dc.title = harbor prox dc.title = south": "s1",
    "dc.title = harbor prox/unit=word/distance<=4/ordered dc.title = south": "m1",
    "isbn = 978-1-86197-271-2": "m2",
    "bath.isbn = 978186*": "m2",
    'bath.isbn any "0306406152 1861972717"': "m1 m2",
    "bath.lccn = 90-1234": "m1",
    'bath.lcCallNumber = "G4362*"': "m1",
    "bath.deweyClassification = 912.794": "m1",
    "adl.oclc = 12345": "m1",
    "rec.identifier = charts:s1": "s1",
    "rec.collectionName = charts": ALL,
    "rec.collectionName = CHARTS": ALL,
    "rec.collectionName = photos": "",
    "dc.language = French": "m2",
    "dc.language <> en": "m2",
    'dc.type = "cartographic works"': "m1 m2",
    'dc.type = "nautical chart"': "m1",
    "dc.date = 1977-06-01": "s1",
    "dc.date = 19770601": "s1",
    "dc.date = 19*": "m1 s1",
    "dc.date = 199?": "m1",
    "dc.date = c1990.": "m1",
    "0-306-40615-2": f"m1 {B1}",
    'geo.themeKeyword any "nautical island"': "m1",
    "dc.date == 1977": "",
    "dc.date <> 1990": "m2 s1",
    'dc.date any "1990 2005"': "m1 m2",
    'dc.date = "1989-2005"': "m1 m2",
    'dc.date = "2000/.."': "m2",
    'dc.date encloses "1976 1978"': "s1",
    'dc.date within/partial "1978 1990"': "m1 s1",
    "geo.timePeriod = 1984": "m1 m2",
    "geo.timePeriod = 2005": "",
    "geo.begdate = 1984": "m2",
    "geo.begdate < 1984": "m1",
    "geo.begdate > 1980": "m2",
    "geo.enddate = 1985": "m1",
    "geo.enddate <= 1999": "m1",
    "geo.enddate > 1985": "m2",
    'geo.bounds within "35 -121 33 -119"': "m1",
    'geo.bounds within "34.2 -121 33 -119"': "",
    'geo.bounds within/partial/nwse "34.2 -121 33 -119"': "m1",
    'geo.bounds overlaps/wsen "-121,33,-119,34.2"': "m1",
    'geo.bounds encloses "-15 179 -16 -179"': "m2",
    'geo.bounds = "-15 185"': "m2",
    'geo.bounds notWithin "35 -121 33 -119"': "m2",
    'geo.bounds overlaps "33,-121 36,-121 33,-118 33,-121"': "m1",
    'geo.bounds overlaps "33,-121 34.6,-121 33,-119.4 33,-121"': "",
    "geo.scale = 1:24,000": "m1",
    'scale within "100000 500000"': "m2",
    "adl.originators = lantern": "m1 m2",
    "adl.originators =/role=publisher lantern": "m2",
    "adl.titles =/field=marc:490 coastal": "m1",
    "adl.titles =/field=marc:245 coastal": "",
    "adl.identifiers =/namespace=LOCAL 0306406152": B1,
    "adl.subject-related-text = tides": "s1",
    'adl.geographic-locations overlaps "35 -121 33 -119"': "m1",
    '> x = "info:srw/cql-context-set/1/dc-v1.1" x.title = tides': "s1",
    '> "http://zing.z3950.org/cql/bath/2.0/" issn = 0378-5955': "s1",
}
PHOTOS = {
    "adl.flight-notes = haze": "p1",
    "altitude > 500": "p1 p2",
    "adl.altitude >/unit=m 500": "p1",
    "adl.film = Colour": "p1",
    "adl.frame = c17": "p1",
    "adl.flown < 1939": "p1",
    'adl.nadir within "51 9 49 11"': "p1",
    "dc.relation = p2": "p1",
    "adl.relations = photos:p2": "p1",
    'adl.relations =/relation="sequel of" p2': "",
    "geo.purpose = planning": "p1",
}
PQF = {
    "harbor": f"m1 s1 {B1}",
    '@attr 1=4 "harbor south"': "m1 s1",
    '@attr 1=4 @attr 4=1 "south harbor"': "s1",
    '@attr 1=4 @attr 3=1 @attr 4=1 @attr 5=1 "south har"': "s1",
    "@attr 1=4 @attr 6=3 harbor": B1,
    "@attr 1=4 @attr 5=100 harb*": "",
    "@attr 1=7 @attr 5=1 978186": "m2",
    "@attr 1=31 @attr 2=4 @attr 4=4 1990": "m1 m2",
    "@attr 1=dc.publisher {lantern books}": "m2",
    "@attrset bib-1 @attr 1=4 @or tides @and harbor @attr 1=1003 lantern": "m1 s1",
    "@not @attr 1=1018 press otter": "",
    "@attr 1=4 @prox 0 4 1 2 k 2 harbor south": "m1",
    '@attr geo 1=2060 @attr 2=7 @attr 4=201 "35 -121 33 -119"': "m1",
    '@attr 1=_ALLRECORDS @attr 2=103 ""': ALL,
}


@pytest.mark.parametrize(("query", "expected"), (CLIENTS | BATH | OTHERS).items())
async def test_query(sru, query, expected):
    assert sorted(await sru.found(query)) == sorted(expected.split())


@pytest.mark.parametrize(("query", "expected"), PHOTOS.items())
async def test_buckets_of_one_collection_are_indexes(sru, query, expected):
    assert sorted(await sru.found(query, "/sru/photos")) == expected.split()


@pytest.mark.parametrize(("query", "expected"), PQF.items())
async def test_pqf(sru, query, expected):
    assert sorted(await sru.found(query, queryType="pqf", version="2.0")) == sorted(expected.split())


def test_every_standard_index_has_a_known_answer():
    asked = " ".join(CLIENTS | BATH | OTHERS | PHOTOS)
    untested = [each.name for each in STANDARD_INDEXES if not any(name in asked for name in each.names)]
    # These two have tests of their own.
    assert untested == ["cql.resultSetId", "geo.namedPlace"]


async def test_every_use_attribute_leads_to_an_index(sru):
    for use in USES:
        reply = await sru.search(f'@attr 1={use} "1"', queryType="pqf")
        assert [number for number, _ in reply.diagnostics] in ([], [36]), use


async def test_search_terms_are_plain_words(sru):
    assert await sru.found('south "harbor" (tides?', queryType="searchTerms", version="2.0") == ["s1"]


@pytest.mark.parametrize("nested", [False, True])
async def test_500_ored_isbns(sru, nested):
    clauses = [f"bath.isbn = {9780000000000 + n}" for n in range(499)] + ["bath.isbn = 0306406152"]
    query = "(" * 500 + ") or ".join(clauses) + ")" if nested else " or ".join(clauses)
    response = await sru.http.post("/sru", data={"query": query})
    assert b"<zs:numberOfRecords>1<" in await response.read()
