import gzip
import tracemalloc
from xml.sax.saxutils import escape

import pytest
from hypothesis import given
from hypothesis import strategies as st

from crosswalks.formats import ReadOptions, writer_for
from crosswalks.mapper import map_entry
from crosswalks.reading.xml_files import SPLITTER
from crosswalks.records import RawRecord, Skipped, UnreadableInput, Withdrawn
from crosswalks.streams import stream_of
from crosswalks.xmltools import parse_xml
from tests.crosswalks.xml.samples import dc, fgdc, kinds, mods, oai_page, oai_record, read

TITLE = "Río Claro"
MARC = '<record xmlns="http://www.loc.gov/MARC21/slim"><leader>00000nem a2200000 a 4500</leader></record>'


def collection(*records):
    return "<all>\n" + "\n".join(records) + "\n</all>\n"


def declared(encoding, text):
    return f'<?xml version="1.0" encoding="{encoding}"?>\n{text}'


SAVINGS = {
    "byte-order mark": (lambda text: text.encode("utf-8-sig"), False),
    "UTF-16": (lambda text: declared("UTF-16", text).encode("utf-16"), False),
    "UTF-16 without a mark": (lambda text: text.encode("utf-16-be"), False),
    "UTF-16 declared as UTF-8": (lambda text: declared("UTF-8", text).encode("utf-16"), False),
    "Latin-1": (lambda text: declared("ISO-8859-1", text).encode("latin-1"), False),
    "blank line first": (lambda text: ("\n" + declared("UTF-8", text)).encode(), False),
    "remote DTD": (
        lambda text: f'<!DOCTYPE metadata SYSTEM "http://localhost:1/a.dtd">{text}'.encode(),
        False,
    ),
    "UTF-8 declared as UTF-16": (lambda text: declared("UTF-16", text).encode(), True),
    "UTF-8 declared as Latin-1": (lambda text: declared("ISO-8859-1", text).encode(), True),
    "Windows declared as UTF-8": (lambda text: declared("UTF-8", text).encode("cp1252"), True),
    "Windows, undeclared": (lambda text: text.encode("cp1252"), True),
    "HTTP headers": (lambda text: ("HTTP/1.1 200 OK\r\n\r\n" + declared("UTF-8", text)).encode(), True),
    "PHP warning": (lambda text: ("<br /><b>Warning</b>: x<br />" + declared("UTF-8", text)).encode(), True),
    "control character": (lambda text: text.replace(" Claro", "\x0bClaro").encode(), True),
    "forbidden reference": (lambda text: text.replace(" Claro", "&#11;Claro").encode(), True),
    "HTML entity": (lambda text: text.replace("í", "&iacute;").encode(), True),
    "undeclared prefix": (lambda text: text.replace("<title>", '<title xlink:type="simple">').encode(), True),
}


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("count", [1, 2])
def test_a_file_as_it_is_really_saved_gives_the_clean_result(tmp_path, saving, count):
    save, warns = SAVINGS[saving]
    loaded = read(tmp_path, save(fgdc() if count == 1 else collection(fgdc(), fgdc())))
    assert (loaded.titles, loaded.errors, bool(loaded.notices)) == ([TITLE] * count, [], warns)
    for item in loaded.items:
        embedded = parse_xml(b"<a>" + writer_for("fgdc").record(item) + b"</a>")
        assert embedded.findtext("metadata//title") == TITLE


@pytest.mark.parametrize("padding", [0, 300_000])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_file_of_one_record_is_kept_byte_for_byte(tmp_path, padding, encoding):
    data = declared(encoding, f"<!-- ours -->\r\n{fgdc(' ' * padding)}\r\n").encode(encoding)
    assert [item.source.data for item in read(tmp_path, data).items] == [data]


def test_a_given_encoding_outranks_the_declared_one(tmp_path):
    for text in (fgdc(title="Šumperk ů"), collection(fgdc(title="Šumperk ů"))):
        data = declared("ISO-8859-1", text).encode("iso8859-2")
        assert read(tmp_path, data, encoding="iso8859-2").titles == ["Šumperk ů"]


def test_bare_ampersands_and_less_than_signs_are_text(tmp_path):
    loaded = read(tmp_path, fgdc(title="Roads & trails < 5 m <![CDATA[& more]]>"))
    assert (loaded.titles, len(loaded.notices)) == (["Roads & trails < 5 m & more"], 2)


def test_internal_entities_are_read_and_external_ones_are_not(tmp_path):
    (tmp_path / "other.txt").write_text("not for records")
    doctype = f'<!DOCTYPE a [<!ENTITY ours "Claro"> <!ENTITY file SYSTEM "{tmp_path.as_uri()}/other.txt">]>'
    for wrap in (str, collection):
        assert read(tmp_path, doctype + wrap(fgdc(title="Río &ours;"))).titles == [TITLE]
        assert "not for records" not in str(read(tmp_path, doctype + wrap(fgdc(title="&file;"))).summaries)


def test_entities_that_multiply_are_refused(tmp_path):
    entities = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))
    loaded = read(tmp_path, f'<!DOCTYPE a [<!ENTITY e0 "lots">{entities}]>' + fgdc(title="&e9;"))
    assert (loaded.items, len(loaded.skipped)) == ([], 1)


def test_only_the_outermost_record_counts(tmp_path):
    outer = mods(f"<extension>{mods(title='inner')}{dc()}</extension>", title="outer")
    assert read(tmp_path, collection(outer, outer)).titles == ["outer", "outer"]


def test_records_are_found_under_wrappers_of_their_own_name_and_in_joined_files(tmp_path):
    assert len(read(tmp_path, f"<metadata>{fgdc() * 3}</metadata>").items) == 3
    assert len(read(tmp_path, f"<metadata>{fgdc() * 1000}</metadata>").items) == 1000
    assert read(tmp_path, declared("UTF-8", fgdc()) * 3).titles == [TITLE] * 3


def test_markup_in_comments_and_cdata_is_not_a_record(tmp_path):
    tricky = fgdc(title="<![CDATA[</metadata>]]><!-- <metadata> -->")
    assert read(tmp_path, collection(f"<!-- {fgdc()} -->", tricky, fgdc())).titles == ["</metadata>", TITLE]


@pytest.mark.parametrize(
    ("broken", "reason"),
    [
        (mods().replace("</title>", ""), "not well-formed"),
        (mods().removesuffix("</mods>"), "end tag is missing"),
        (mods().partition("Claro")[0], "end tag is missing"),
        (mods().partition("<title>")[0] + "<tit", "end tag is missing"),
        (mods().replace("<mods ", "<mdos "), "start tag is missing"),
        (mods(f"<note>{'x' * 5000}</note>"), "limits.record_bytes"),
        ('<mods xmlns="http://www.loc.gov/mods/v3"/>', "empty"),
    ],
)
@pytest.mark.parametrize("after", [1, 60])
def test_a_broken_record_costs_only_itself(tmp_path, broken, reason, after):
    loaded = read(tmp_path, collection(mods(), broken, *[mods()] * after), record_bytes=4000)
    (skipped,) = loaded.skipped
    assert (len(loaded.items), loaded.errors) == (1 + after, [])
    assert reason in skipped.reason
    assert skipped.where.endswith("record 2")


def split(pieces, **options):
    entries, error = [], None
    try:
        for entry in SPLITTER.split(stream_of(iter(pieces)), "file", ReadOptions(**options)):
            entries.append(entry)
    except UnreadableInput as raised:
        error = raised
    return entries, error


def test_a_file_cut_off_anywhere_gives_its_whole_records_and_an_error():
    records = [oai_record(f"oai:x:{number}", MARC) for number in range(3)]
    page = oai_page(*records).encode()
    for cut in range(1, len(page)):
        entries, error = split([page[:cut]])
        whole = [f"oai:x:{n}" for n, record in enumerate(records) if record.encode() in page[:cut]]
        assert [entry.local_id for entry in entries] == whole
        assert f"breaks off after {len(whole)} records" in str(error)


def test_an_archive_cut_short_gives_its_whole_records(tmp_path):
    data = gzip.compress(collection(*(fgdc(title=f"Sheet {n}") for n in range(3000))).encode())
    loaded = read(tmp_path, data[: len(data) // 2])
    assert 1000 < len(loaded.items) < 2000
    assert f"after {len(loaded.items):,} records" in str(loaded.errors[0])


def test_memory_does_not_grow_with_the_file():
    def pieces():
        yield b"<all>"
        yield from [fgdc(f"<native>{'x' * 20_000}</native>").encode()] * 1500
        yield b"</all>"

    tracemalloc.start()
    count = sum(1 for _ in SPLITTER.split(stream_of(pieces()), "file", ReadOptions()))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == 1500
    assert peak < 6_000_000  # The file has 30 MB.


def test_an_oai_page_gives_identifiers_deletions_and_reasons():
    deleted = '<record><header status="deleted"><identifier>b</identifier></header></record>'
    page = oai_page(
        oai_record("a", dc()),
        deleted,
        oai_record("c", ""),
        oai_record("d", '<thing xmlns="urn:x"/>'),
        oai_record("e", dc("<dc:date>")),
        oai_record("f", MARC).removesuffix("</record>"),
        oai_record("g", fgdc()),
    )
    entries, error = split([page.encode()])
    assert [(type(entry), entry.local_id) for entry in entries] == [
        (RawRecord, "a"),
        (Withdrawn, "b"),
        *((Skipped, name) for name in "cdef"),
        (RawRecord, "g"),
    ]
    assert (error, entries[0].origin.datestamp) == (None, "2020-01-02")
    assert "no metadata" in entries[2].reason
    assert "{urn:x}thing" in entries[3].reason
    # FGDC has no namespace, though it took on that of the page.
    assert parse_xml(writer_for("fgdc").record(map_entry(entries[-1]).as_item("c"))).tag == "metadata"


def sru(inside):
    return f'<searchRetrieveResponse xmlns="http://www.loc.gov/zing/srw/">{inside}</searchRetrieveResponse>'


def test_an_sru_response_loads_in_either_packing(tmp_path):
    diagnostic = "<diagnostic><message>No such schema</message></diagnostic>"
    payloads = (mods(), escape(declared("UTF-8", dc())), f"<![CDATA[{fgdc()}]]>", diagnostic)
    records = "".join(f"<record><recordData>{payload}</recordData></record>" for payload in payloads)
    loaded = read(tmp_path, sru(f"<records>{records}</records>"))
    assert (loaded.titles, kinds(loaded)) == ([TITLE] * 3, [])
    assert "No such schema" in loaded.skipped[0].reason


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ('<OAI-PMH><error code="badVerb">What?</error></OAI-PMH>', "badVerb, What?"),
        ("<OAI-PMH><Identify/></OAI-PMH>", "response to Identify holds no records"),
        (sru("<numberOfRecords>0</numberOfRecords>"), "SRU response holds no records"),
        (
            sru("<diagnostics><diagnostic><message>Bad query</message></diagnostic></diagnostics>"),
            "Bad query",
        ),
        ("<!DOCTYPE html><html><body><p>Not found<br>", "web page"),
        ("<inventory><part/></inventory>", "its root is inventory"),
        ("<a>" * 2000, "limits.xml_depth"),
    ],
)
def test_a_file_without_records_says_why(tmp_path, text, reason):
    assert reason in str(read(tmp_path, text).errors[0])


def test_a_format_that_is_asked_for_leaves_out_the_others(tmp_path):
    loaded = read(tmp_path, collection(mods(), dc(), dc("<dcterms:issued/>")), format="oai_dc")
    assert len(loaded.items) == 2
    assert "it is mods" in loaded.skipped[0].reason


@given(st.data())
def test_damage_anywhere_gives_entries_or_a_clear_error(data):
    text = bytearray((oai_page(oai_record("a", dc()), oai_record("b", mods())) + fgdc()).encode())
    for _ in range(data.draw(st.integers(1, 4))):
        at, size = data.draw(st.integers(0, len(text))), data.draw(st.integers(0, 30))
        text[at : at + size] = data.draw(
            st.sampled_from([b"", b"<", b">", b"&", b'"', b"<!--", b"\xff", b":"])
        )
    entries, error = split([bytes(text)])
    assert entries or error
    assert "crosswalk failed" not in str([map_entry(entry) for entry in entries])
