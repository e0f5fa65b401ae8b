"""Cells as databases really hold them: each search must agree with `matches` on the items as shown."""

import re
from random import Random

import pytest
from sqlalchemy import column, select, text

from core import query as tree
from core.dates import DateRange
from core.errors import UnsupportedQuery
from core.footprints import Box, Polygon
from core.matching import matches
from core.ranking import SPATIAL, fit
from core.relations import Relation
from core.search import Search
from core.sql.dialect import Column
from core.sql.driver.urls import database_url, open_database
from core.sql.folding import unicode_folding
from core.sql.postgresql import Postgresql
from core.vocabularies import OBJECT_TYPES
from core.words import heading
from tests import postgres
from tests.core import generated
from tests.databases import execute, ids, items_of, new_database

TITLE = {"bucket": "titles", "paradigm": "like", "column": "a"}
BOX = {
    "bucket": "geographic-locations",
    "paradigm": "box",
    "west": "w",
    "south": "s",
    "east": "e",
    "north": "n",
}
TWO_TEXTS = "CREATE TABLE t (id INTEGER PRIMARY KEY, a TEXT, b TEXT)"
BOXES = "CREATE TABLE t (id INTEGER PRIMARY KEY, w {0}, s {0}, e {0}, n {0})"


def numbered(*rows):
    return [(number, *row) for number, row in enumerate(rows)]


def words(text, bucket="titles", **options):
    return tree.TextConstraint(bucket=bucket, text=text, **options)


def place(region, relation=Relation.OVERLAPS):
    return tree.SpatialConstraint(bucket="geographic-locations", region=region, relation=relation)


async def agreeing(collection, queries):
    """Its items' data."""
    items = await items_of(await collection.search(Search(tree.Everything())))
    for query in queries:
        assert sorted(await ids(collection, query)) == sorted(
            i.local_id for i in items if matches(query, i)
        ), query
    return [[value.data for value in item.values] for item in items]


def places(count=60):
    random = Random(3)
    return [
        place(generated.spatial_constraint(random).region, random.choice(list(Relation)))
        for _ in range(count)
    ]


def periods():
    ranges = [
        "1990",
        "1990-02",
        "1990-02-28",
        "1990-02-01/1990-02-28",
        "../1990-02-27",
        "1990-03/..",
        "-0043",
    ]
    return [
        tree.TemporalConstraint(bucket="dates", range=DateRange.from_iso(each), relation=relation)
        for each in ranges
        for relation in Relation
    ]


async def test_boxes_are_mended_and_bad_ones_cost_only_themselves(url, publish):
    rows = numbered(
        ("170", "0", "-170", "20"), ("60", "45", " 10.1 ", "20"), ("10", "0", "-10", "20"),
        ("n/a", "0", "1", "1"), ("0", "0", "1", "91"), (None, "0", "1", "1"), ("0", "0", "1e400", "1"),
    )  # fmt: skip
    collection = publish(url, BOXES.format("TEXT"), BOX, rows=rows)
    mended = [[Box(170, 0, -170, 20)], [Box(10.1, 20, 60, 45)], [Box(-10, 0, 10, 20)]]
    assert await agreeing(collection, places()) == [*mended, [], [], [], []]


async def test_dates_in_text(url, publish):
    good = {
        "1990-02": "1990-02", "19900228": "1990-02-28", "1990/2/1": "1990-02-01", "1990-00-00": "1990",
        "1990-02-28T23:00:00": "1990-02-28", "-0043-03-15": "-0043-03-15", "2000-02-29": "2000-02-29",
    }  # fmt: skip
    bad = ["1990-02-29", "1990-13", "03/04/12", "unknown", "0000-00-00", "", None]
    entry = {"bucket": "dates", "paradigm": "date", "column": "a"}
    collection = publish(url, TWO_TEXTS, entry, rows=numbered(*((each, None) for each in [*good, *bad])))
    expected = [[DateRange.from_iso(each)] for each in good.values()]
    assert await agreeing(collection, periods()) == expected + [[]] * len(bad)


@pytest.mark.parametrize(("empty", "half"), [("open", ["1990/..", "../1990"]), ("same", ["1990", "1990"])])
@pytest.mark.parametrize("paradigm", ["date-range", "year-range"])
async def test_ranges(url, publish, paradigm, empty, half):
    rows = numbered(
        ("1980", "1990"), ("1990", None), ("0", "1990"), ("1991", "1980"), ("1990", "?"), (None, "")
    )
    entry = {"bucket": "dates", "paradigm": paradigm, "begin": "a", "end": "b", "empty": empty}
    expected = [[DateRange.from_iso(each)] for each in ("1980/1990", *half)]
    assert await agreeing(publish(url, TWO_TEXTS, entry, rows=rows), periods()) == [*expected, [], [], []]


async def test_postgresql_types(publish):
    script = """
        CREATE TYPE kind AS ENUM ('Map', 'air photo');
        CREATE TABLE t (id UUID PRIMARY KEY, "Day" DATE, size REAL, k kind, shown BOOLEAN);
        INSERT INTO t SELECT CAST(md5(CAST(day AS TEXT)) AS UUID), CAST(day AS DATE), CAST(size AS REAL),
            'Map', shown
        FROM (VALUES ('0044-03-15 BC', '34.4', true), ('infinity', 'NaN', true), ('1990-02-28', '1', false))
        AS v (day, size, shown)
    """
    collection = publish(
        postgres.cluster().new_database(),
        script,
        {"bucket": "dates", "paradigm": "date", "column": "day"},
        {"bucket": "size", "paradigm": "number", "column": "size"},
        {"bucket": "types", "paradigm": "term", "column": "k", "where": {"k": "Map"}},
        items={"where": {"shown": True}},
    )
    sizes = [tree.NumericConstraint(bucket="size", number=34.4, comparison=each) for each in tree.Comparison]
    kind = tree.HierarchicalConstraint(bucket="types", term="cartographic works", vocabulary=OBJECT_TYPES)
    shown = await agreeing(collection, [*periods(), *sizes, kind, tree.HasId("no-uuid")])
    [[only_term], [day, size, _]] = sorted(shown, key=len)
    assert (only_term.text, str(day), size.number) == ("maps", "-0043-03-15", 34.4)


async def test_codes_and_constants(url, publish):
    codes = {
        "bucket": "types",
        "paradigm": "code",
        "column": "a",
        "codes": {"T": "topographic maps", "A": "images"},
    }
    constant = {
        "bucket": "types",
        "paradigm": "constant",
        "term": "aerial photographs",
        "where": {"b": "air"},
    }
    rows = numbered(("T ", None), ("A", None), ("t", "air"), (None, None))
    collection = publish(url, TWO_TEXTS, codes, constant, rows=rows)
    for term, expected in {"maps": ["0"], "images": ["1", "2"]}.items():
        query = tree.HierarchicalConstraint(bucket="types", term=term, vocabulary=OBJECT_TYPES)
        assert await ids(collection, query) == expected
        assert len(await ids(collection, tree.AndNot(tree.Everything(), query))) == 4 - len(expected)


@pytest.mark.parametrize("encoding", ["UTF8", "LATIN1"])
async def test_words_of_many_scripts_on_postgresql(publish, encoding):
    titles = ["Straße", "ÆRØ l'été", "100% o_k", "a\\b"]
    if encoding == "UTF8":
        titles += [
            "МОСКВА ёж",
            "ΟΔΌΣ",
            "서울특별시",
            "ｶﾞｲﾄﾞ",
            "Երևան map",
            "Hawaiʻi",
            "e\u0301te\u0301",
            "ﬁord",
        ]
    url = postgres.cluster().new_database(encoding=encoding)
    collection = publish(
        url + "&client_encoding=utf8", TWO_TEXTS, TITLE, rows=numbered(*((each, None) for each in titles))
    )
    asked = "strasse aero ete k b москва οδος 특별 ガイド երևան map hawaii fiord".split()  # noqa: SIM905
    await agreeing(
        collection, [*map(words, asked), *(tree.AndNot(tree.Everything(), words(w)) for w in asked)]
    )
    assert await ids(collection, words("STRASSE")) == ["0"]


async def test_postgresql_folds_every_character_that_it_claims_to():
    claimed = re.compile(re.search(r"'\[\^(.*)\]'", unicode_folding().doubt)[1].join("[]"))
    characters = [each for each in map(chr, range(1, 0x10000)) if claimed.match(each)]
    characters = [each for each in characters if not "\u3400" < each < "\ud7a3" or ord(each) % 97 == 0]
    random = Random(4)
    samples = [f"a{each}B" for each in characters] + [
        "".join(random.choices(characters, k=6)) for _ in range(3_000)
    ]
    database = open_database("a", database_url(postgres.cluster().url()), 30)
    folded = select(Postgresql().heading(Column(column("s"), "text"))).select_from(
        text("unnest(CAST(:s AS TEXT[])) s")
    )
    rows = await database.run(lambda session: session.rows(folded, s=samples))
    await database.close()
    assert len(characters) > 3_000
    assert [each for each, (theirs,) in zip(samples, rows, strict=True) if theirs != heading(each)] == []


async def test_sqlite_cells_of_any_type(tmp_path, publish):
    script = """CREATE TABLE t (id, a, b NUMERIC); INSERT INTO t VALUES
        (1, CAST(x'4361666520e9206d6170' AS TEXT), 'many'), ('x y', 1990, 3),
        (3, x'6d6170', 1e999), (NULL, 'map', 1)"""
    entry = {"bucket": "size", "paradigm": "number", "column": "b"}
    collection = publish(new_database("sqlite", tmp_path), script, TITLE, entry)
    larger = tree.NumericConstraint(bucket="size", number=1, comparison=tree.Comparison.GREATER)
    assert len(await agreeing(collection, [words("map"), words("1990"), larger, tree.HasId("1")])) == 3
    assert (await ids(collection, words("map")), await ids(collection, larger)) == (["3", "1"], ["x y"])


async def test_full_text_indexes(url, publish):
    rows = numbered(
        ("Río Grande roads", None), ("The road north", None), ("north road", None), ("東京都", None)
    )
    if url.startswith("sqlite"):
        entry = TITLE | {"paradigm": "fts5", "index": "words", "rowid": "id"}
        index = "CREATE VIRTUAL TABLE words USING fts5(a, content=t, content_rowid=id);"
        index += "INSERT INTO words (words) VALUES ('rebuild')"
    else:
        entry = TITLE | {"paradigm": "postgresql-text"}
        index = "CREATE INDEX ON t USING gin (to_tsvector('simple', a))"
    collection = publish(url, TWO_TEXTS, entry, rows=rows)
    execute(url, index)
    phrase, right = {"operator": tree.TextOperator.PHRASE}, {"truncation": tree.Truncation.RIGHT}
    queries = [
        words("RÍO"),
        words("road north", **phrase),
        words("roa", **right),
        words("north", at_start=True),
    ]
    queries += [words("r?ad*", truncation=tree.Truncation.MASKED), words("京都"), words("road\" OR 'x & !y")]
    await agreeing(collection, queries)
    assert re.search("MATCH|@@", await collection.translation(Search(words("road"))))


async def test_postgis_in_other_systems_and_across_180(publish):
    shapes = [
        "SRID=3857;POINT(0 0)",
        "SRID=4326;MULTIPOLYGON(((170 0,180 0,180 20,170 20,170 0)),"
        "((-180 0,-170 0,-170 20,-180 20,-180 0)))",
        "POINT Z(190 20 5)",
        "GEOMETRYCOLLECTION(POINT(60 45),LINESTRING(0 0,60 20))",
        "POLYGON((-120 -60,140 -60,140 89,-120 89,-120 -60),(0 0,60 0,60 45,0 0))",
        "POINT(0 95)", "POLYGON EMPTY", "CIRCULARSTRING(0 0,1 1,2 0)", None,
    ]  # fmt: skip
    entry = {"bucket": "geographic-locations", "paradigm": "postgis", "column": "g"}
    url = postgres.cluster().new_database(postgis=True)
    rows = numbered(*([each] for each in shapes))
    shown = await agreeing(publish(url, "CREATE TABLE t (id INT, g geometry)", entry, rows=rows), places(100))
    assert (list(map(len, shown)), shown[2]) == ([1, 2, 1, 2, 1, 0, 0, 0, 0], [Box.point(-170, 20)])


@pytest.mark.parametrize("region", [Box(-60, 0, 60, 45), Box(140, -10, -120, 40), Box.point(0, 0)])
async def test_hits_come_in_order_of_fit(url, publish, region):
    random = Random(5)
    boxes = [generated.box(random) for _ in range(150)]
    rows = numbered(*(map(float, (b.west, b.south, b.east, b.north)) for b in boxes))
    collection = publish(url, BOXES.format("FLOAT8"), BOX | {"west_above_east": "crossing"}, rows=rows)
    fits = [fit(boxes[int(each)], region) for each in await ids(collection, place(region), ranker=SPATIAL)]
    # A box that only touches 180° counts its margin on both sides here.
    fits = [each for each in fits if each > 0.01 or region.is_point]
    assert fits == pytest.approx(sorted(fits, reverse=True), rel=0.01)
    assert len(set(fits)) > 5


async def test_a_word_counts_more_in_a_short_title(url, publish):
    rows = numbered(("Lakes", "roads"), ("Roads, rivers and much else", None), ("Roads", None))
    collection = publish(
        url, TWO_TEXTS, TITLE, TITLE | {"bucket": "subject-related-text", "column": "b"}, rows=rows
    )
    assert await ids(collection, words("roads", "any")) == ["2", "1", "0"]


async def test_too_many_candidates_are_refused_rather_than_guessed(url, publish):
    rows = numbered(*[(0, 0, 1, 1)] * 3, (50, 50, 51, 51))
    collection = publish(url, BOXES.format("FLOAT8"), BOX, rows=rows, most_checked=2)
    assert await ids(collection, place(Polygon(((49, 49), (55, 49), (49, 55))))) == ["3"]
    with pytest.raises(UnsupportedQuery, match=r"3 items .* \(collections.a.most_checked\)"):
        await ids(collection, place(Polygon(((0, 0), (5, 0), (0, 5)))))
