"""Recognising a file's format, cutting it into records, mending XML, and mapping files."""

import gzip
import tomllib
from contextlib import suppress

from crosswalks.encodings import decode
from crosswalks.mapping import BadMapping, load_mapping
from crosswalks.xml_mending import mended
from crosswalks.xmltools import MalformedXml, parse_xml
from fuzz import library
from fuzz.oracles import ignore
from fuzz.records import MNEMONIC, items_in, read_and_write, sample_as
from fuzz.target import Target, encoded, of_text


def mending(text: str) -> None:
    result = mended(text, ignore)
    try:
        sound = parse_xml(text.encode(), "utf-8")
    except MalformedXml:
        return
    after = parse_xml(result.encode(), "utf-8")
    assert list(after.itertext()) == list(sound.itertext()), "mending changes a sound document"


def _names_a_file(data: bytes) -> bool:
    with suppress(ValueError, RecursionError):
        parent = tomllib.loads(decode(data, ignore)).get("parent")
        return isinstance(parent, dict) and "file" in parent
    return False


def mapping_file(data: bytes) -> None:
    # The fuzzer must not choose which of this machine's files is read.
    if _names_a_file(data):
        return
    path = library.scratch() / "mapping.toml"
    path.write_bytes(data)
    try:
        mapping = load_mapping(path)
    except BadMapping:
        return
    for records in _MAPPED:
        list(items_in(records, mapping))


_TABLE = b'id,Title,Date,W,S,E,N,Film,Height\n1,<b>Goleta</b> #4,03041954,-120,34,-119,35,BW,"1,250"\n'
_LOCAL_XML = b'<photos><photo id="1"><label>Goleta</label></photo></photos>'
_LOCAL_JSON = b'{"items": [{"key": 1, "at": [1, 2], "people": [{"role": "pilot", "name": "A"}]}]}'
_MAPPED = (_TABLE, MNEMONIC, _LOCAL_XML, _LOCAL_JSON)
_MAPPINGS = encoded(
    'extends = "marc"\ndrop = ["marc:500"]\n[[fields]]\nbucket = "titles"\n'
    'marc = ["245ab", "651|*0|a", "008[35-37]"]\nclean = ["upper", { split = ";" }, { pad = 4 }]',
    'decimal = "."\n[id]\ncolumn = ["id", "Film"]\ntemplate = "{1}-{2}"\n[parent]\ncolumn = "id"\n'
    '[[fields]]\nbucket = "dates"\ncolumn = "Date"\nclean = [{ date = "%d%m%Y" }]\n'
    '[[fields]]\nbucket = "scale"\ncolumn = "Height"\nclean = [{ multiply = 0.3 }]',
    '[buckets.film]\ntype = "hierarchical"\nterms = "mono = BW; grey\\n  sepia"\n'
    '[[fields]]\nbucket = "film"\ncolumn = "Film"\nclean = [{ map = { BW = "mono" } }]\n'
    '[[links]]\ncolumn = "Title"'
    '\nclean = ["strip-html", { extract = "#(.)" }, { prefix = "https://a.example/" }]',
    '[[fields]]\nbucket = "geographic-locations"'
    '\ncolumn = { west = "W", south = "S", east = "E", north = "N" }',
    'records = "photos/photo"\nnamespaces = { a = "urn:a" }\nid = { xpath = "@id" }\n'
    '[[fields]]\nbucket = "titles"\nxpath = "concat(label[1], a:b)"',
    'records = "$.items[*]"\n[[fields]]\nbucket = "titles"\n'
    'json = ["$.people[?(@.role == \'pilot\')].name", "$..key", "at[0]"]',
)
_DC = (
    '<oai_dc:dc xmlns:oai_dc="http://www.openarchives.org/OAI/2.0/oai_dc/" '
    'xmlns:dc="http://purl.org/dc/elements/1.1/"><dc:title>Río &amp; bay</dc:title></oai_dc:dc>'
)
OAI_PAGE = (
    '<?xml version="1.0" encoding="UTF-8"?><OAI-PMH xmlns="http://www.openarchives.org/OAI/2.0/">'
    "<responseDate>2001-02-03T04:05:06Z</responseDate><ListRecords><record><header>"
    "<identifier>oai:a:1</identifier>"
    f"<datestamp>2001-02-03</datestamp><setSpec>a</setSpec></header><metadata>{_DC}</metadata></record>"
    '<record><header status="deleted"><identifier>oai:a:2</identifier></header></record>'
    '<resumptionToken completeListSize="9">t</resumptionToken></ListRecords></OAI-PMH>'
).encode()
_DAMAGED_XML = encoded(
    '<?xml version="1.0"?><!DOCTYPE a [<!ENTITY e "x">]><a b="&e;">&#233;<![CDATA[ & < ]]><!-- '
    "& --><?p q?></a>",
    "Warning: junk\n<dc:a xlink:href='x'>R&D &eacute; 1 < 2 &#1;\x0b</dc:a> junk",
    _DC,
)
_XML = [
    *map(sample_as, ("marcxml", "oai_dc", "mods", "fgdc", "iso19139", "adl_buckets")),
    OAI_PAGE,
    _DC.encode("utf-16"),
    *_DAMAGED_XML[:2],
    *encoded(
        '<resource xmlns="http://datacite.org/schema/kernel-4"><titles><title>A</title></titles><dates>'
        '<date dateType="Collected">1950/1960</date></dates><geoLocations><geoLocation><geoLocationBox>'
        "34 -120 35 -119</geoLocationBox></geoLocation></geoLocations></resource>",
        '<lom xmlns="http://ltsc.ieee.org/xsd/LOM"><general><title><string>A</string></title>'
        "</general></lom>",
    ),
]
_JSON_AND_TABLES = [
    *map(sample_as, ("marcjson", "aardvark", "geojson", "csv")),
    _TABLE,
    gzip.compress(_TABLE, mtime=0),
    *encoded(
        '{"layer_slug_s": "a", "dc_title_s": "A", "solr_geom": "ENVELOPE(1,2,4,3)", "solr_year_i": 1950}\n'
        * 2,
        '{"data": {"attributes": {"doi": "10.1/a", "titles": [{"title": "A"}], "publicationYear": 1950}}}',
        "sep=;\ntitle;latitude;longitude;year\nA;34,4;-119,7;1950\n",
        "1\tGoleta\tGoleta\tA,B\t34.4\t-119.8\tP\tPPL\tUS\t\tCA\t083\t\t\t30000\t6\t7\tUTC\t2001-02-03\n",
    ),
]

_READING = ["crosswalks.reading", "crosswalks.encodings"]
_XML_READERS = ["dublin_core", "mods", "fgdc", "iso19139", "adl_buckets", "datacite", "xmltools", "gml"]
_OTHER_READERS = ["spreadsheets", "columns", "opengeometadata", "geojson", "gazetteer", "marc.marcjson"]
TARGETS = [
    Target("xml-files", read_and_write, _XML, [*_READING, *(f"crosswalks.{each}" for each in _XML_READERS)]),
    Target(
        "json-csv-files",
        read_and_write,
        _JSON_AND_TABLES,
        [*_READING, *(f"crosswalks.{each}" for each in _OTHER_READERS)],
    ),
    Target("xml-mending", of_text(mending), _DAMAGED_XML, ["crosswalks.xml_mending"]),
    Target("mapping-files", mapping_file, _MAPPINGS, ["crosswalks.mapping", "crosswalks.marc.specs"]),
]
