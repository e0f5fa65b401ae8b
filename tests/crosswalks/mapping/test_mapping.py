import json
import re
from pathlib import Path

import pytest

from core.footprints import Box
from crosswalks.mapping import BadMapping, load_mapping, spec
from crosswalks.mapping.steps import STEP_NAMES, cleaner
from tests.crosswalks.loading import bucket, load, saved, written

MRK = """=LDR  00000nem a2200000 a 4500
=001  m1
=245  10$aGoleta quadrangle /$cExample Survey.
=500  \\\\$aGift of a donor.
=590  \\\\$aCase 4, drawer 2.
"""
FGDC = """<metadata><idinfo><citation><citeinfo><title>Wells</title></citeinfo></citation>
<spdom><bounding><westbc>170</westbc><eastbc>-170</eastbc><northbc>2</northbc><southbc>1</southbc></bounding>
</spdom><native>Desk 4</native></idinfo></metadata>"""
LOCAL_XML = """<?xml version="1.0" encoding="ISO-8859-1"?>
<survey xmlns="urn:example:survey" xmlns:g="urn:example:geo"><name>Not a record</name>
<photos><photo no="1"><name>Cañada</name><g:at g:x="-119.8" g:y="34.4"/><by>A</by><by>B</by></photo>
<photo no="2"><name>Pier</name></photo></photos></survey>"""
LOCAL_JSON = {
    "meta": {"label": "Not a record"},
    "data": {
        "items": [
            {
                "key": 1,
                "label": "Pier",
                "people": [{"role": "pilot", "name": "Crew A"}, {"role": "camera", "name": "Crew B"}],
                "shape": {"type": "Point", "coordinates": [1, 2]},
                "box": [1, 2, 3, 4],
                "odd name": {"deep": {"year": 1954}},
            }
        ]
    },
}


def mapped(tmp_path, mapping, content):
    return load(saved(tmp_path, content), mapping=saved(tmp_path, mapping, "mapping.toml"))


def fields(*entries):
    return "fields = [" + ", ".join("{" + entry + "}" for entry in entries) + "]\n"


def test_new_buckets_of_all_seven_types(tmp_path):
    columns = {
        "spatial": ('"1, 2, 3, 4"', [[1, 2, 3, 4]]),
        "temporal": ("May 1992", [["1992-05", "1992-05"]]),
        "hierarchical": ("cir", ["color infrared", "color"]),
        "textual": ("some  words", ["some words"]),
        "identification": ("A-1", ["A-1"]),
        "numeric": ('"1,5"', [1.5]),
        "relational": ("other", [":other"]),
    }
    mapping = fields(*(f'bucket = "my-{kind}", column = "{kind}"' for kind in columns))
    for kind in columns:
        mapping += f'[buckets.my-{kind}]\ntype = "{kind}"\n'
        mapping += 'terms = "color\\n  color infrared = CIR"\n' if kind == "hierarchical" else ""
    loaded = mapped(
        tmp_path, mapping, ",".join(columns) + "\n" + ",".join(cell for cell, _ in columns.values())
    )
    assert {kind: bucket(loaded.items[0], f"my-{kind}") for kind in columns} == {
        kind: values for kind, (_, values) in columns.items()
    }
    assert loaded.clean


@pytest.mark.parametrize("syntax", ["mrk", "marc", "marcxml"])
def test_marc_is_extended_in_any_of_its_syntaxes(tmp_path, syntax):
    content = MRK if syntax == "mrk" else written(load(saved(tmp_path, MRK)).items, syntax)
    mapping = 'extends = "marc"\nnot_searchable = ["marc:500"]\ndrop = ["marc:590"]\n'
    mapping += fields(
        'bucket = "shelf", marc = "590a", clean = ["trim-punctuation"]',
        'bucket = "originators", value = "Map room", role = "publisher"',
    )
    (found,) = mapped(tmp_path, mapping + 'buckets.shelf.type = "textual"', content).summaries
    assert (found["id"], found["title"]) == ("m1", "Goleta quadrangle")
    assert found["buckets"]["shelf"] == [{"value": "Case 4, drawer 2", "field": "marc:590", "role": ""}]
    assert found["buckets"]["adl:originators"][0]["role"] == "publisher"
    notes = {
        entry["field"]: entry.get("searchable", True)
        for entry in found["buckets"]["adl:subject-related-text"]
    }
    assert (notes["marc:500"], "marc:590" in notes) == (False, False)


def test_xml_is_extended_and_the_mappings_title_comes_first(tmp_path):
    mapping = 'extends = "fgdc"\n' + fields('bucket = "titles", xpath = "/metadata/idinfo/native"')
    assert bucket(mapped(tmp_path, mapping, FGDC).items[0], "adl:titles") == ["Desk 4", "Wells"]
    alone = mapped(tmp_path, mapping.replace('"fgdc"', "false"), FGDC)
    assert list(alone.summaries[0]["buckets"]) == ["adl:titles"]
    assert "the mapping file is for fgdc" in mapped(tmp_path, mapping, MRK).skipped[0].reason


@pytest.mark.parametrize(
    ("reading", "edges", "box"),
    [("swapped", "170,1,-170,2", Box(-170, 1, 170, 2)), ("crossing", "100,1,20,2", Box(100, 1, 20, 2))],
)
def test_a_reading_of_west_above_east_can_be_forced(tmp_path, reading, edges, box):
    table = f"west,south,east,north\n{edges}\n"
    assert mapped(tmp_path, f'west_above_east = "{reading}"', table).items[0].footprints == [box]
    assert load(saved(tmp_path, table)).items[0].footprints != [box]


XML_MAPPING = 'id.xpath = "@no"\n' + fields(
    'bucket = "titles", xpath = "name"',
    'bucket = "originators", xpath = "by"',
    'bucket = "geographic-locations", xpath = { longitude = "g:at/@g:x", latitude = "at/@y" }',
)


@pytest.mark.parametrize("records", ["photo", "//photo", "photos/photo", "/survey/photos/photo"])
@pytest.mark.parametrize("encoding", ["latin-1", "utf-8", "utf-16"])
def test_a_local_xml_format(tmp_path, records, encoding):
    first, second = mapped(
        tmp_path, f'records = "{records}"\n' + XML_MAPPING, LOCAL_XML.encode(encoding)
    ).items
    assert (first.local_id, first.title, first.footprints) == ("1", "Cañada", [Box.point(-119.8, 34.4)])
    assert bucket(first, "adl:originators") == ["A", "B"]
    assert (second.title, second.footprints) == ("Pier", [])


def test_declared_namespaces_are_exact(tmp_path):
    mapping = 'records = "photo"\nnamespaces.s = "urn:example:survey"\n'
    mapping += fields('bucket = "titles", xpath = ["s:name", "by"]')
    assert bucket(mapped(tmp_path, mapping, LOCAL_XML.encode("latin-1")).items[0], "adl:titles") == ["Cañada"]


def test_local_xml_that_is_cut_off_or_has_no_records(tmp_path):
    loaded = mapped(tmp_path, 'records = "photo"\n' + XML_MAPPING, LOCAL_XML[:-35])
    assert (loaded.titles, "after 1 records" in str(loaded.errors[0])) == (["Cañada"], True)
    assert "no element at" in str(mapped(tmp_path, 'records = "/photo"\n' + XML_MAPPING, LOCAL_XML).errors[0])


@pytest.mark.parametrize(
    ("name", "path", "values"),
    [
        ("adl:originators", "people[*].name", ["Crew A", "Crew B"]),
        ("adl:originators", "$.people.name", ["Crew A", "Crew B"]),
        ("adl:originators", "$.people[-1].name", ["Crew B"]),
        ("adl:originators", "$.people[?(@.role == 'camera')].name", ["Crew B"]),
        ("adl:originators", "$.people[7].name", []),
        ("adl:dates", "$['odd name'].*.year", [["1954", "1954"]]),
        ("adl:dates", "$..year", [["1954", "1954"]]),
        ("adl:geographic-locations", "shape", [[1, 2, 1, 2]]),
        ("adl:geographic-locations", "box", [[1, 2, 3, 4]]),
    ],
)
def test_a_local_json_format(tmp_path, name, path, values):
    mapping = 'records = "$.data.items[*]"\nid.json = "key"\n' + fields(f'bucket = "{name}", json = "{path}"')
    (item,) = mapped(tmp_path, mapping, json.dumps(LOCAL_JSON)).items
    assert (item.local_id, bucket(item, name)) == ("1", values)


def test_local_json_lines(tmp_path):
    mapping = 'records = "$"\n' + fields('bucket = "titles", json = "label"')
    assert mapped(tmp_path, mapping, '{"label": "A"}\n{"label": "B"}\n').titles == ["A", "B"]


def test_notation_can_be_stated(tmp_path):
    mapping = 'date_order = "day-first"\ndecimal = ","\nbuckets.area.type = "numeric"\n'
    mapping += fields('bucket = "area", column = "km2", unit = "km2"')
    (item,) = mapped(tmp_path, mapping, "title;date;km2\nA;03/04/1954;1,250\n").items
    assert (str(item.dates[0]), bucket(item, "area")) == ("1954-04-03", [1.25])


def test_faults_in_the_data_are_warnings(tmp_path):
    mapping = fields(
        'bucket = "titles", column = "Veiw"',
        'bucket = "types", column = "Kind"',
        'bucket = "dates", column = "When", clean = [{ date = "%d.%m.%Y" }]',
    )
    loaded = mapped(tmp_path, mapping, "View,Kind,When\nA,widget,soon\n")
    assert [notice.raw.split()[0] for notice in loaded.notices] == ["Veiw;", "widget", "soon"]
    assert "did you mean 'View'" in loaded.notices[0].raw


@pytest.mark.parametrize(
    ("steps", "text", "texts"),
    [
        (["trim", "upper"], " a  b ", ["A B"]),
        (["lower", "title-case"], "O'NEIL PARK", ["O'neil Park"]),
        (["strip-brackets", "trim-punctuation"], "[Ohio] :", ["Ohio"]),
        (["strip-html", "trim"], "<p>A &amp; B</p>", ["A & B"]),
        ([{"split": "/"}, {"ignore": ["NONE"]}, {"prefix": "<"}, {"suffix": ">"}], "a / none /", ["<a>"]),
        ([{"map": {"bw": "mono"}}, {"replace": {"o": "0", "mo": "M"}}], "BW", ["Mn0"]),
        ([{"extract": r"#(\d+)"}, {"pad": 3}], "#1 and #22", ["001", "022"]),
        ([{"date": "%m.%Y"}], "03.1954", ["1954-03"]),
        ([{"multiply": -1}], "119,5", ["-119.5"]),
    ],
)
def test_clean_up_steps(steps, text, texts):
    assert cleaner(steps, "")(text) == texts


@pytest.mark.parametrize(
    ("mapping", "words"),
    [
        ("extend = 'csv'", ["'extend'", "did you mean 'extends'"]),
        ("extends = 'fdgc'", ["extends:", "did you mean 'fgdc'"]),
        ("extends = [", ["not valid TOML"]),
        ("[fields]\nbucket = 'titles'", ["[[fields]]"]),
        ("[id]\ncolumn = 'a'\ndrop = []", ["'drop' belongs at the top"]),
        (fields("bucket = 'titles', colum = 'a'"), ["fields[1]", "did you mean 'column'"]),
        (fields("bucket = 'titles', value = 'a'", "column = 'a'"), ["fields[2]", "needs the key bucket"]),
        (fields("bucket = 'titels', column = 'a'"), ["did you mean 'titles'"]),
        (fields("bucket = 'titles'"), ["exactly one of"]),
        (fields("bucket = 'titles', column = 'a', searchable = 'no'"), ["fields[1].searchable", "bool"]),
        (fields("bucket = 'titles', column = 'a', role = 'serie'"), ["role:", "'series'"]),
        (fields("bucket = 'titles', column = 'a', unit = 'm'"), ["unit:", "numeric"]),
        (fields("bucket = 'titles', column = 'a', clean = ['trimm']"), ["clean:", "did you mean 'trim'"]),
        (fields("bucket = 'titles', column = 'a', clean = ['split']"), ["takes an argument"]),
        (fields("bucket = 'titles', column = 'a', clean = [{extract = '('}]"), ["regular expression"]),
        (fields("bucket = 'titles', column = 'a', template = '{0.__class__}'"), ["template:"]),
        (fields("bucket = 'titles', xpath = 'a['"), ["xpath:", "not XPath"]),
        (fields("bucket = 'titles', xpath = 'document(\"x\")'"), ["not XPath"]),
        (fields("bucket = 'titles', marc = '24'"), ["marc:", "'24'"]),
        (fields("bucket = 'titles', json = 'a[b'"), ["not a JSON path"]),
        (fields("bucket = 'dates', value = 'soon'"), ["value:", "soon"]),
        (fields("bucket = 'types', value = 'widgets'"), ["value:", "widgets"]),
        (fields("bucket = 'geographic-locations', column = {west = 'a'}"), ["needs west, south"]),
        ("extends = 'marc'\n" + fields("bucket = 'titles', column = 'a'"), ["read with the key 'marc'"]),
        ("buckets.a.type = 'number'", ["buckets.a", "did you mean 'numeric'"]),
        ("buckets.title.type = 'textual'", ["adl:titles"]),
        ("west_above_east = 'cross'", ["did you mean 'crossing'"]),
        ("records = 'a[1]'\n" + fields("bucket = 'titles', xpath = 'a'"), ["records:"]),
        ("records = 'a'", ["no [[fields]]"]),
        ("drop = ['titel']", ["drop:"]),
        ("parent.file = 'missing.xml'", ["parent.file", "No such file"]),
        ("parent.inherit = []", ["parent:", "file"]),
    ],
)
def test_an_error_names_the_file_the_key_and_the_mend(tmp_path, mapping, words):
    with pytest.raises(BadMapping) as raised:
        load_mapping(saved(tmp_path, mapping, "local.toml"))
    assert [word for word in ["local.toml: ", *words] if word not in str(raised.value)] == []
    assert "\n" not in str(raised.value)


def test_a_mapping_file_may_be_saved_by_notepad(tmp_path):
    mapping = fields('bucket = "titles", column = "Légende"').replace("\n", "\r\n").encode("utf-16")
    assert mapped(tmp_path, mapping, "LEGENDE,x\nA,1\n").titles == ["A"]


def test_the_manual_has_every_key_and_step_and_its_examples_are_sound(tmp_path):
    manual = (Path(__file__).parents[3] / "docs" / "mapping-files.md").read_text("utf-8")
    tables = (spec.Spec, spec.FieldSpec, spec.LinkSpec, spec.ParentSpec, spec.BucketSpec)
    names = [*STEP_NAMES, *(key for table in tables for key in table.__struct_fields__)]
    assert [name for name in names if not re.search(rf'[`"\[] ?{name}\b|\b{name} =', manual)] == []
    examples = re.findall(r"```toml\n(.*?)```", manual, re.DOTALL)
    assert len([load_mapping(saved(tmp_path, example)) for example in examples]) == 5


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        (f"value = {'9' * 5_000}", "not valid TOML"),
        (f"json = 'a[{'9' * 5_000}]'", "not a JSON path"),
        (f"column = 'a', template = '{{{'9' * 5_000}}}'", "template"),
        ("column = 'a', clean = [{ extract = 'a{99999999999}' }]", "not a regular expression"),
        ("column = 'a', clean = [{ extract = '(?u)(?a)a' }]", "not a regular expression"),
        (f"column = 'a', clean = [{{ extract = '{'(' * 2_000}' }}]", "not a regular expression"),
    ],
    ids=["number", "index", "place", "repeats", "flags", "nesting"],
)
def test_what_python_itself_refuses_is_an_error_of_the_mapping(tmp_path, entry, words):
    with pytest.raises(BadMapping, match=words):
        load_mapping(saved(tmp_path, fields(f"bucket = 'titles', {entry}"), "mapping.toml"))


def test_steps_survive_huge_numbers():
    assert cleaner([{"pad": -(10**30)}, "strip-html"], "")(f"a&#{'9' * 5_000};") == ["a\ufffd"]


def test_a_fault_inside_a_predicate_is_blamed_on_the_mapping(tmp_path):
    mapping = "records = 'photo'\n" + fields("bucket = 'titles', xpath = 'by[unknown()]'")
    [skipped] = mapped(tmp_path, mapping, LOCAL_XML).skipped
    assert "the mapping's 'by[unknown()]' is not XPath 1.0" in skipped.reason
