import json

import pytest

from core.footprints import Box, Polygon
from core.gazetteer import Place
from crosswalks.formats import ReadOptions
from crosswalks.mapper import map_entry
from crosswalks.reading import read_paths
from crosswalks.records import MappedRecord, Skipped
from tests.outside import shared
from tests.places import GEONAMES, GNIS, GNIS_HEADER, PLACES


@pytest.fixture
def read(tmp_path):
    def mapped(content, format=""):
        (tmp_path / "file").write_bytes(content if isinstance(content, bytes) else content.encode())
        errors = []
        entries = list(map(map_entry, read_paths([tmp_path / "file"], ReadOptions(format), errors.append)))
        return entries + errors

    return mapped


def place(record):
    return Place.of(record.as_item("gazetteer"))


def test_gnis(read):
    stream, mill, county = map(place, read(GNIS))
    assert stream.footprints == (Box.point(-83.9, 39.7), Box.point(-84.0, 39.8))
    assert (stream.local_id, stream.feature_type) == ("gnis-9000001", "streams")
    assert stream.display_name == "Quill Run, Greene County, Ohio, United States"
    assert (mill.name, mill.status, mill.footprints) == ("Piñon Mill", "former", (Box.point(-83.8, 39.6),))
    assert (county.area, county.parents) == ("US.OH.057", ("US.OH", "US"))


def test_geonames(read):
    records = read(GEONAMES)
    town, lake = map(place, records)
    assert records[0].as_item("g").data("adl:titles", str) == ["Baile Cleite", "Quilltown", "Cleité"]
    assert (town.population, town.parents, town.is_settlement) == (1200, ("IE.C.10", "IE.C", "IE"), True)
    assert (lake.feature_type, lake.display_name) == ("lakes", "Quill Lough, Ireland")


@pytest.mark.parametrize("text", [GNIS, GEONAMES], ids=["gnis", "geonames"])
@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("cp1252"),
        lambda text: "Places of interest\n\n" + text.replace("\n", "\n\n").rstrip(),
        lambda text: text.replace("|", ";").replace("\t", ";"),
    ],
)
def test_files_as_they_are_really_saved(read, text, saved):
    assert [each.description for each in read(saved(text))] == [each.description for each in read(text)]


def test_bad_rows_are_named_and_cost_only_themselves(read):
    rows = [
        "1|Nowhere|Summit|Ohio|39|Greene|057||||Unknown|0.0|0.0|0.0|0.0",
        "2|Short|Summit|Ohio",
        "3|Odd|Spaceport|Ohio|39|Greene|057|||||39.7|-83.9|0.0|0.0",
        "4|Astray|Summit|Ohio|39|Greene|057|||||397|-83.9|0.0|0.0",
        "x|No number|Summit|Ohio|39|Greene|057|||||39.7|-83.9|0.0|0.0",
        '6|"A" Canal|Canal|Ohio|39|Greene|057|||394200N|0835400W||',
        "7|Cut|Summit|Ohio|39|Greene|057|||||39.7|-8",
    ]
    nowhere, short, odd, astray, unnumbered, canal, cut = read("\n".join([GNIS_HEADER, *rows]))
    assert not place(nowhere).footprints and nowhere.notices[0].kind == "no location"
    assert short.where.endswith("line 3") and "4 of 15 columns" in short.reason
    assert place(odd).footprints and odd.notices[0].raw == "Spaceport"
    assert not place(astray).footprints and "latitude 397" in astray.notices[0].raw
    assert "feature_id" in unnumbered.reason and "breaks off" in cut.reason
    assert (place(canal).name, place(canal).footprints) == ('"A" Canal', (Box.point(-83.9, 39.7),))


def test_a_spreadsheet_of_places(read):
    town, _, _, old, _ = records = read(PLACES, "gazetteer_csv")
    details = {(v.bucket, v.data.text, v.data.namespace) for v in town.description.values if not v.searchable}
    assert details == {("name-languages", "Federstadt", "de"), ("name-statuses", "Port Quill", "former")}
    assert (place(town).parents, place(town).population) == (("US.OH.057", "US.OH", "US"), 5200)
    assert place(old).status == "former" and not any(each.notices for each in records)


def test_a_state_needs_no_country_and_alt_is_no_language(read):
    rows = ["A,Aa,OH", "B,,Georgia", "C,,CA", "D,,WA", "E,,DE"]
    records = read("NAME,NAME_ALT,state,lat,lon\n" + "".join(f"{row},1,1\n" for row in rows), "gazetteer_csv")
    # WA is in Australia too.
    assert [place(each).parents[:1] for each in records] == [
        ("US.OH",),
        ("US.GA",),
        ("US.CA",),
        (),
        ("US.DE",),
    ]
    assert [v.bucket for v in records[0].description.values if "Aa" in repr(v.data)] == ["adl:titles"]


def test_geojson_of_places(read):
    shape = {"type": "Polygon", "coordinates": [[[0, 0], [2, 0], [1, 2], [0, 0]]]}
    properties = {"NAME": "Quill Park", "alt_name": ["The Quill"], "type": "park", "part of": "7"}
    features = [
        {"type": "Feature", "id": 8, "geometry": shape, "properties": each} for each in (properties, {})
    ]
    park, nameless = read(
        json.dumps({"type": "FeatureCollection", "features": features}), "gazetteer_geojson"
    )
    assert isinstance(place(park).footprints[0], Polygon) and place(park).region == Box(0, 0, 2, 2)
    assert (park.local_id, place(park).feature_type, place(park).parents) == ("8", "parks", ("7",))
    assert isinstance(nameless, Skipped) and "no name" in nameless.reason


def test_every_real_entry_is_read_without_a_warning():
    errors, count = [], 0
    for entry in read_paths([shared("data/gazetteer")], ReadOptions(), errors.append):
        mapped = map_entry(entry)
        assert isinstance(mapped, MappedRecord) and not mapped.notices, mapped
        count += 1
    assert count == 74_775 + 520 + 22_841 + 22_929 + 1_911
    assert [each.foreign and "list of feature codes" in str(each) for each in errors] == [True]
