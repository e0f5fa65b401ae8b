import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from core.access import OPERATOR
from core.errors import InvalidQuery
from core.footprints import Box
from core.gazetteer import UnknownPlace, resolve_place, suggest_places
from core.gazetteer.built_in import built_in
from core.gazetteer.names import name_key
from core.gazetteer.resolving import resolve_built_in
from core.geometry import relates
from core.library import Library
from core.relations import Relation
from crosswalks.formats import ReadOptions
from crosswalks.mapping import load_mapping
from gateway.config import Config
from gateway.gazetteer.additions import additions_for
from gateway.site import site_over
from tests.guards import caller, guarded_site
from tests.places import PLACES, load_places

SPRINGFIELD = "Springfield, Ohio, United States"


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        *((each, SPRINGFIELD) for each in ("Springfield, Ohio", "springfield oh", "Springfield (Ohio)")),
        ("United States--Ohio--Springfield", SPRINGFIELD),
        ("Springfield Region (Ohio)", SPRINGFIELD),
        ("gazetteer:geonames-4525353", SPRINGFIELD),
        ("Ohio--Franklin County", "Franklin County, Ohio, United States"),
        ("Franklin Co., Ohio", "Franklin County, Ohio, United States"),
        ("Lafayette, CO", "Lafayette, Colorado, United States"),
        ("Ontario, CA", "Ontario, California, United States"),
        ("Toronto, CA", "Toronto, Ontario, Canada"),
        ("Santa Barbara (Calif.)", "Santa Barbara, California, United States"),
        ("Saint Louis (Mo.)", "St. Louis, Missouri, United States"),
        ("London (Ont.)", "London, Ontario, Canada"),
        ("Washington (State)", "Washington, United States"),
        ("Washington (D.C.)", "Washington, District of Columbia, United States"),
        ("Georgia (Republic)", "Georgia"),
        ("MÜNCHEN", "Munich, Germany"),
        ("Singapore", "Singapore"),
        ("The Netherlands", "Netherlands"),
        ("Holland", "Netherlands"),
        ("Holland, MI", "Holland, Michigan, United States"),
        ("NYC", "New York City, New York, United States"),
        ("Republic of Ireland", "Ireland"),
        ("Washington State", "Washington, United States"),
        ("State of Georgia", "Georgia, United States"),
        ("City of Springfield, Ohio", SPRINGFIELD),
        ("Springfield Ohio USA", SPRINGFIELD),
        ("Springfield, OH 45501-1234", SPRINGFIELD),
        ("US.OH", "Ohio, United States"),
    ],
)
def test_names_as_people_and_catalogues_write_them(text, meant):
    found = resolve_built_in(text)
    assert (found.place.display_name, found.is_ambiguous) == (meant, False)


def test_an_ambiguous_name_gives_ranked_candidates():
    found = resolve_built_in("Springfield")
    populations = [each.population for each in (found.place, *found.others)]
    assert found.is_ambiguous and len(populations) > 5 and populations == sorted(populations, reverse=True)
    assert found.others[0].identifier in str(found)


@pytest.mark.parametrize(
    ("name", "inside", "outside"),
    [
        ("France", (9.1, 42.2), (-53, 4)),
        ("French Guiana", (-53, 4), (2, 47)),
        ("United States", (-150, 62), (0, 51.5)),
        ("Alaska", (173, 52.9), (0, 60)),
        ("Russia", (-172, 66), (-100, 60)),
        ("Fiji", (178, -17.8), (0, -17.8)),
        ("Oceania", (174, -41), (20, -30)),
    ],
)
def test_extents_mind_180_and_overseas_parts(name, inside, outside):
    regions = resolve_built_in(name).place.regions
    assert relates(regions, Relation.OVERLAPS, Box.point(*inside))
    assert not relates(regions, Relation.OVERLAPS, Box.point(*outside))


def test_the_extents_of_areas_hold_the_cities_in_them():
    """The two come from different sources. The outlines are simplified, so a coastal city may stick out."""
    known = built_in()
    cities = [each for each in map(known.place, range(0, 37_000, 9)) if each.is_settlement]
    areas = [(city, known.identified(city.parents[0])) for city in cities]
    astray = [
        city for city, area in areas if not (area and relates(area.regions, Relation.OVERLAPS, city.region))
    ]
    assert len(cities) > 3_000 and len(astray) < 0.002 * len(cities), astray


def test_the_stored_keys_are_those_of_the_present_folding():
    for place in map(built_in().place, range(0, 37_000, 50)):
        assert place in built_in().named(name_key(place.name))


@pytest.mark.parametrize("text", ["Sprngfield", "Springfield, Utah"])
def test_an_unknown_place_is_an_error_with_suggestions(text):
    with pytest.raises(UnknownPlace, match="did you mean 'Springfield, ") as raised:
        resolve_built_in(text)
    assert raised.value.suggestions[0].name == "Springfield"


def test_suggestions_look_like_what_was_typed():
    with pytest.raises(UnknownPlace, match="'South Korea' or 'North Korea'"):
        resolve_built_in("Korea")
    with pytest.raises(UnknownPlace, match="did you mean 'California") as raised:
        resolve_built_in("Calfornia")
    assert "Köln" not in str(raised.value)


@settings(max_examples=150)
@given(
    st.lists(st.sampled_from([*"(),:-*> .\0é東", "--", "Ohio", "St", "and", "State", "gazetteer:"])).map(
        "".join
    )
)
def test_any_text_gives_a_region_or_a_clear_error(text):
    try:
        assert resolve_built_in(text).place.regions
    except InvalidQuery as error:
        assert "place" in str(error)


def test_commands_start_without_the_built_in_places():
    check = "import gateway.cli.search, gateway.cli.load, core.gazetteer.built_in as b"
    check += "; exit(b.built_in.cache_info().currsize)"
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0


async def test_loaded_places_resolve_with_a_radius_that_suits_their_type(store, tmp_path):
    load_places(store, tmp_path)

    async def resolved(name):
        return await resolve_place(Library(store), OPERATOR, name)

    assert (await resolved("Quillton")).is_ambiguous
    for name in (
        "Quillton, Ohio",
        "Quillton, Greene, OH",
        "Federstadt",
        "Port Quill (Ohio)",
        "gazetteer:1",
        "1",
    ):
        assert (await resolved(name)).place.display_name == "Quillton, Greene County, Ohio, United States"
    city, town, creek = [(await resolved(each)).place.region for each in ("Chicago", "1", "Quill Creek")]
    assert city.width > 5 * town.width > 5 * creek.width > 0
    with pytest.raises(UnknownPlace, match="Quill Creek"):
        await resolved("Quill Creak")


async def test_among_many_of_one_name_the_likeliest_and_the_one_in_a_state_are_found(store, tmp_path):
    rows = [f"{n},Quillton,town,,Texas,{30 + n / 100},{-100 + n % 2}" for n in range(90)]
    rows += [
        "big,Quillton,town,900000,Utah,40,-112",
        "small,Quillton,town,,Maine,45,-69",
        "bare,Quillton,town,,,43,-107",
    ]
    load_places(store, tmp_path, "\n".join(["id,name,type,population,state,lat,lon", *rows]))
    for name, meant in {"Quillton": "big", "Quillton, Maine": "small", "Quillton (Wyo.)": "bare"}.items():
        assert (await resolve_place(Library(store), OPERATOR, name)).place.local_id == meant


async def test_type_ahead(store, tmp_path):
    load_places(store, tmp_path)

    async def suggested(prefix, limit=3):
        return [each.display_name for each in await suggest_places(Library(store), OPERATOR, prefix, limit)]

    assert await suggested("quillt") == [
        "Quillton, Greene County, Ohio, United States",
        "Quillton, Oregon, United States",
    ]
    assert await suggested("Quillton, Ore") == ["Quillton, Oregon, United States"]
    assert await suggested("ZURICHBERG S") == ["Zürichberg Süd, Switzerland"]
    assert await suggested("ohi", 1) == ["Ohio, United States"]
    assert "St. Louis, Missouri, United States" in await suggested("st lo")
    assert await suggested(" ,") == await suggested("ohio", 0) == []


async def test_a_guarded_gazetteer_gives_nothing_away(store, tmp_path):
    load_places(store, tmp_path)
    for rule in ('allow = "staff"', 'allow.read = "staff"', 'allow.search = "staff"'):
        library = guarded_site(store, tmp_path, f"[collections.gazetteer]\n{rule}").library
        assert (await resolve_place(library, caller("ann"), "Quill Creek")).place.local_id == "3"
        assert await suggest_places(library, caller(), "quillt", 5) == []
        assert (await resolve_place(library, caller(), "Ohio")).place.area == "US.OH"
        for name in ("Quill Creek", "Quill Creak", "gazetteer:3"):
            with pytest.raises(UnknownPlace) as raised:
                await resolve_place(library, caller(), name)
            assert "gazetteer:3" not in [each.identifier for each in raised.value.suggestions]


async def test_entries_that_came_through_a_mapping_file_are_found_too(store, tmp_path):
    (tmp_path / "m.toml").write_text('extends = "csv"\n', "utf-8")
    options = ReadOptions(mapping=load_mapping(tmp_path / "m.toml"))
    additions = additions_for(site_over(store, Config()), "gazetteer")
    load_places(store, tmp_path, PLACES, options=options, additions=additions)
    assert [each.local_id for each in await suggest_places(Library(store), OPERATOR, "quill cr", 5)] == ["3"]


async def test_a_gazetteer_without_keys_is_searched_by_its_titles(store, tmp_path):
    (tmp_path / "m.toml").write_text('extends = "csv"\n', "utf-8")
    load_places(store, tmp_path, PLACES, options=ReadOptions(mapping=load_mapping(tmp_path / "m.toml")))
    assert (await resolve_place(Library(store), OPERATOR, "Quillton, Oregon")).place.local_id == "2"
    assert [each.local_id for each in await suggest_places(Library(store), OPERATOR, "quill cr", 5)] == ["3"]
