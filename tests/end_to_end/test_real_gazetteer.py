"""Real gazetteer files and GPO's maps. The known answers are worked out from the files' own columns."""

import json
import re
import tarfile

import pytest
from lxml import etree
from typer.testing import CliRunner

from benchmarks import derived_footprints
from gateway.applications import http_application
from gateway.cli import app
from gateway.config import Config, read_config
from gateway.site import open_site
from protocols.sru.places import NAMESPACE
from tests.outside import shared
from tests.places import found, named, region
from tests.samples import load_files


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("gazetteer")
    with tarfile.open(shared("data/gazetteer/gnis-domestic-names.tar.gz")) as archive:
        for member in archive:
            if member.name.endswith(("_OH.txt", "_DE.txt")):
                (folder / member.name[-6:]).write_bytes(archive.extractfile(member).read())
    return folder


@pytest.fixture(scope="module")
def site(folder):
    others = [
        shared(f"data/gazetteer/{each}.txt.gz") for each in ("gnis-virginia-old-layout", "geonames-singapore")
    ]
    with open_site(str(folder / "data"), Config(), create=True) as site:
        assert load_files(site.store, "gazetteer", folder / "OH.txt", folder / "DE.txt", *others).is_clean
        shared("data/marc/gpo-maps.utf8.mrc.gz")
        yield site


@pytest.fixture(scope="module")
def outcome(site, folder):
    """It also loads every fifth map, as the collection `whole`."""
    return derived_footprints.measure(site, *derived_footprints.write_maps(folder, 5))


@pytest.fixture
async def client(site, aiohttp_client):
    site.store.refresh()
    return await aiohttp_client(http_application(site, 0))


async def test_every_type_of_query_gives_the_known_answer(client, folder):
    rows = [
        line.split("|")
        for name in ("OH.txt", "DE.txt")
        for line in (folder / name).read_text("utf-8").splitlines()[1:]
    ]

    def words(row):
        return re.findall(r"\w+", row[1].lower())

    def inside(row):
        points = [(float(row[x]), float(row[x - 1])) for x in (16, 20) if row[x] not in ("", "0.0")]
        return [-84 <= x <= -83.7 and 39.7 <= y <= 40 for x, y in points]

    def in_clark(row):
        return (row[3], row[5]) == ("Ohio", "Clark") and row[1] != "Clark County"

    def by_class(thesaurus, term):
        return f'<class-query thesaurus="{thesaurus}" term="{term}"/>'

    clark = next(row[0] for row in rows if row[1] == "Clark County")
    part = f'<relationship-query relation="part of" target-identifier="gnis-{clark}"/>'
    ring = "-84,39.7 -83.85,39.7 -83.7,39.7 -83.7,40 -84,40 -84,39.7"
    polygon = ring
    for tag in ("coordinates", "LinearRing", "outerBoundaryIs", "Polygon"):
        polygon = f"<gml:{tag}>{polygon}</gml:{tag}>"
    cases = {
        '<identifier-query identifier="gnis-1065370"/>': lambda row: row[0] == "1065370",
        '<code-query scheme="GNIS" code="1065370"/>': lambda row: row[0] == "1065370",
        named("SPRINGFIELD"): lambda row: row[1].removesuffix(" (historical)") == "Springfield",
        named("springs yellow", "contains-all-words"): lambda row: {"yellow", "springs"} <= set(words(row)),
        named("xenia wapakoneta", "contains-any-words"): lambda row: (
            {"xenia", "wapakoneta"} & set(words(row))
        ),
        named("mad river", "contains-phrase"): lambda row: " mad river " in f" {' '.join(words(row))} ",
        named("Wapa*", "matches-pattern"): lambda row: row[1].startswith("Wapa"),
        region("overlaps", "-84,39.7 -83.7,40"): lambda row: any(inside(row)),
        region("within", "-84,39.7 -83.7,40"): lambda row: all(inside(row)),
        region("within", polygon): lambda row: all(inside(row)),
        region("contains", "-83.8088172,39.9242266 -83.8088172,39.9242266"): lambda row: row[0] == "1065370",
        part: in_clark,
        f'<and>{part}<place-status-query status="former"/></and>': lambda row: (
            in_clark(row) and "(historical)" in row[1]
        ),
        f"<and>{part}{by_class('ADL Feature Type Thesaurus', 'streams')}</and>": lambda row: (
            in_clark(row) and row[2] == "Stream"
        ),
        f"<and-not>{part}{by_class('GNIS Feature Classes', 'Civil')}</and-not>": lambda row: (
            in_clark(row) and row[2] != "Civil"
        ),
        f"<or>{named('Xenia')}{named('Wapakoneta')}</or>": lambda row: row[1] in ("Xenia", "Wapakoneta"),
    }
    for asked, holds in cases.items():
        known = {f"gnis-{row[0]}" for row in rows if holds(row)}
        assert known and await found(client, asked) == known, asked
    in_ohio = region("within", "<identifier>gnis-1085497</identifier>")
    assert await found(client, f"<and>{named('Wilmington')}{in_ohio}</and>") == {
        f"gnis-{row[0]}" for row in rows if (row[1], row[3]) == ("Wilmington", "Ohio")
    }
    assert await found(client, named("Stouts Creek")) == {"gnis-1481252"}
    assert await found(client, '<code-query code="1880131"/>') == {"geonames-1880131"}


def test_derived_footprints_overlap_the_true_ones(outcome):
    assert outcome.derived.total() > 0.9 * outcome.maps and outcome.derived["local"] > 200
    assert outcome.overlapping.total() >= 0.95 * outcome.derived.total()


def search(folder, *arguments):
    return CliRunner().invoke(
        app, ["search", "--data", str(folder / "data"), "--collection", "whole", *arguments]
    )


def test_search_finds_the_maps_of_a_named_town(outcome, site, folder):
    """A quadrangle is named for a place on it."""
    titles = (each.title for each in derived_footprints.items_of(site, "whole").values() if each.footprints)
    names = {
        row[1]
        for line in (folder / "OH.txt").read_text("utf-8").splitlines()
        if (row := line.split("|"))[2] == "Populated Place" and row[1] == row[7]
    }
    towns = [name for each in titles if (name := each.partition(" quadrangle, Ohio")[0]) in names][:20]
    found_first = 0
    for town in towns:
        reply = json.loads(search(folder, "--place", f"{town}, Ohio", "--limit", "4", "--json").stdout)
        assert reply["place"]["display_name"].endswith("Ohio, United States")
        found_first += (
            any(each["title"].startswith(town) for each in reply["items"]) or reply["place"]["is_ambiguous"]
        )
    assert len(towns) == found_first == 20


@pytest.mark.parametrize("name", ["Xenya, Ohio", ""])
def test_an_unknown_place_is_never_an_unconstrained_search(outcome, folder, name):
    done = search(folder, "--place", name)
    assert done.exit_code and not done.stdout and ("Xenia" in str(done.exception) + done.output or not name)


async def test_sru_says_which_place_it_used(outcome, client):
    async def sru(query):
        reply = await client.get("/sru/whole", params={"query": query, "version": "1.2", "maximumRecords": 0})
        root = etree.fromstring(await reply.read())
        return int(root.findtext("{*}numberOfRecords")), root

    hits, root = await sru('geo.namedPlace = "Franklin County, Ohio"')
    [used] = root.iter(f"{{{NAMESPACE}}}used")
    assert used.get("id") == "gazetteer:US.OH.049"
    assert hits == (await sru(f'geo.bounds overlaps/wsen "{used.get("wsen")}"'))[0] > 0
    assert 0 < (await sru('geo.namedPlace within "Franklin County, Ohio"'))[0] < hits
    _, root = await sru("geo.namedPlace = Springfield")
    assert root.find(".//{*}place").get("ambiguous") == "true" and root.find(".//{*}other") is not None
    hits, root = await sru("geo.namedPlace = Xenya or roads")
    assert not hits and "Xenia" in root.findtext(".//{*}diagnostic/{*}message")
    assert not list((await sru("geo.place = Ohio"))[1].iter(f"{{{NAMESPACE}}}used"))


def test_a_saved_set_takes_a_place_that_is_clear(tmp_path):
    def saved(name):
        (tmp_path / "gateway.toml").write_text(f'[oai.sets.here]\nplace = "{name}"', "utf-8")
        return read_config(tmp_path / "gateway.toml").oai.sets["here"].tree()

    assert -85 < saved("Ohio").region.west < -84.5
    with pytest.raises(Exception, match=r"sets\.here: 'Springfield' is ambiguous"):
        saved("Springfield")
