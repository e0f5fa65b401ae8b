"""The queries that the papers give, in XML, on made-up items. Each miss differs from a hit in one way."""

import re

import pytest
from lxml import etree

from core.buckets import Bucket
from core.dates import DateRange
from core.embedded.store import EmbeddedStore
from core.footprints import Box
from core.library import Library
from core.values import Quantity, Relationship, Value
from core.vocabularies import FEATURE_TYPES, OBJECT_FORMATS, OBJECT_TYPES, Term
from tests.protocols.adl.asking import (
    application,
    box,
    checked,
    constraint,
    dates,
    document,
    found,
    place,
    polygon,
    xml,
)
from tests.stores import made_up, put


def item(name, title="x", *, by=(), kind="", form="", at=None, when="", more=()):
    values = [Value(Bucket.ORIGINATORS, field, text) for field, text in by]
    for bucket, data in (
        (Bucket.TYPES, kind and OBJECT_TYPES.term(kind)),
        (Bucket.FORMATS, form and OBJECT_FORMATS.term(form)),
        (Bucket.LOCATIONS, at and Box(*at)),
        (Bucket.DATES, when and DateRange.from_iso(when)),
    ):
        values += [Value(bucket, "test:field", data)] if data else []
    return made_up(name, title, *values, *more)


MODEL = {
    "title": "A digital elevation model",
    "by": [("dc:creator", "Smith, Tom")],
    "kind": "aerial photograph",
    "form": "jpeg",
    "at": (-129.9, 33, -129.6, 33.5),
}
LAKE = Value(Bucket.FEATURE_TYPES, "test:class", FEATURE_TYPES.term("lakes"))
ITEMS = [
    item("foo:fgdc", by=[("fgdc:origin", "U.S. Geological Survey"), ("doq:producer", "Example Photo Works")]),
    item("foo:doq", by=[("fgdc:origin", "Example Photo Works"), ("doq:producer", "Geological Survey")]),
    item("foo:apart", by=[("fgdc:origin", "Survey of Geological Things")]),
    item("bar:dc", by=[("dc:creator", "Example Geological Survey")]),
    item("bar:1930s", kind="aerial photograph", at=(-118, 34, -117, 35), when="1938-01-14"),
    item("bar:1950s", kind="aerial photograph", at=(-118, 34, -117, 35), when="1954"),
    item("bar:north", kind="aerial photograph", at=(-122.5, 37.5, -122, 38), when="1938"),
    item("bar:map", kind="map", at=(-118, 34, -117, 35), when="1938"),
    item("bar:bay", at=(-122.5, 37.5, -122, 38), when="1985"),
    item("bar:utah", at=(-112, 38, -111, 39), when="1997-06-25"),
    item("bar:too-late", at=(-112, 38, -111, 39), when="1997-06-26"),
    item("bar:too-wide", at=(-112, 38, -100, 39), when="1985"),
    item("bar:between", at=(-118, 38, -117, 39), when="1985"),
    item("bar:model", **MODEL),
    item("bar:model-tiff", **MODEL | {"form": "tiff"}),
    item("bar:model-words", **MODEL | {"title": "A model of digital elevation"}),
    item("bar:model-by", **MODEL | {"by": [("dc:creator", "Smith")]}),
    item("bar:model-outside", **MODEL | {"at": (-129.9, 33, -129, 33.5)}),
    item(
        "own:clear",
        more=[
            Value("cloud-cover", "doq:cloud", Quantity(5, "%")),
            Value("film", "doq:film", Term("Color", "film")),
        ],
    ),
    item(
        "own:cloudy",
        more=[
            Value("cloud-cover", "doq:cloud", Quantity(60, "%")),
            Value(Bucket.RELATIONS, "doq:flight", Relationship("part of", ":clear")),
        ],
    ),
    item("gazetteer:1", "Example Lake", at=(-120, 34.5, -120, 34.5), more=[LAKE]),
    item("gazetteer:2", "Example Lake Road", at=(-120, 34.5, -120, 34.5)),
]


def text(bucket, words, operator="contains-phrase"):
    return constraint("textual", bucket, operator, f"<text>{words}</text>")


def is_a(bucket, term, vocabulary):
    return constraint("hierarchical", bucket, "is-a", f'<term vocabulary="{vocabulary}">{term}</term>')


def joined(operator, *operands):
    return f"<{operator}>{''.join(operands)}</{operator}>"


SURVEY = text("Originator", "geological survey")
AIR = is_a("Object type", "aerial photographs", "ADL Object Type Thesaurus")
STRIP = [(-113.12, 31.91), (-110.62, 31.91), (-110.62, 40.03), (-113.12, 40.03), (-113.12, 31.91)]


@pytest.fixture(scope="module")
def loaded(tmp_path_factory):
    opened = EmbeddedStore(tmp_path_factory.mktemp("papers") / "store")
    put(opened, *ITEMS)
    yield opened
    opened.close()


@pytest.fixture
async def client(aiohttp_client, loaded):
    return await aiohttp_client(application(Library(loaded)))


EXAMPLES = {
    "a bucket in all collections": (SURVEY, "bar:dc foo:doq foo:fgdc"),
    "one field of a bucket": (SURVEY.replace("</bucket>", '</bucket><field uri="fgdc:origin"/>'), "foo:fgdc"),
    "air photos of Southern California in the 1930s": (
        joined("and", AIR, place("overlaps", box(-121, 32.5, -114, 35.8)), dates("1930-01-01", "1939-12-31")),
        "bar:1930s",
    ),
    "images take in photographs": (
        joined("and", is_a("types", "images", "Object Types"), dates("1930-01-01", "1939-12-31")),
        "bar:1930s bar:north",
    ),
    "the sample of 1999": (
        joined(
            "and",
            dates("1980-01-01", "1997-06-25"),
            place("is-contained-in", box(-133.1262, 31.9119, -110.6262, 40.0369)),
            joined(
                "or",
                place("overlaps", box(-122.7626, 37.3357, -121.4461, 38.3006)),
                place("overlaps", polygon((-113.12, 31.91, -110.62, 40.03), *STRIP)),
            ),
        ),
        "bar:bay bar:utah",
    ),
    "the query that 1999 gives in SQL": (
        joined(
            "and",
            joined("or", *(is_a("Format", each, "ADL Object Format Thesaurus") for each in ("gif", "jpeg"))),
            AIR,
            text("Originator", "Tom Smith", "contains-all-words"),
            text("Subject-related text", "digital elevation model"),
            place("is-contained-in", box(-130, 32, -129.5, 34)),
        ),
        "bar:model",
    ),
}


@pytest.mark.parametrize("name", EXAMPLES)
async def test_the_examples(client, name):
    body, expected = EXAMPLES[name]
    query = document(body, ["foo", "bar"])
    checked(etree.fromstring(query))
    assert sorted(await found(client, query)) == expected.split()


async def test_a_collection_s_own_buckets_are_searched_as_its_report_lists_them(client):
    report = await xml(client, "collection", collection="own")
    assert report.xpath("//bucket[@name='cloud-cover']/@type") == ["numeric"]
    [term] = report.xpath("//bucket[@name='film']/vocabulary[@name='film']/term")
    assert dict(term.attrib) == {"name": "Color", "items": "1"}
    for body, expected in [
        (constraint("numeric", "cloud-cover", "less-than", '<value unit="%">10</value>'), "own:clear"),
        (is_a("film", "color", "film"), "own:clear"),
        (constraint("hierarchical", "film", "is-a", "<term>color</term>"), "own:clear"),
        (constraint("relational", "relations", "part of", "<target>own:clear</target>"), "own:cloudy"),
    ]:
        assert await found(client, document(body, ["own"])) == [expected]


async def test_the_older_client_s_habits(client):
    """It posts a half-escaped form, names no views, and takes the text after the first tag of a name."""
    body = joined(
        "and",
        is_a("types", "lakes", "ADL Feature Type Thesaurus"),
        constraint("spatial", "geographic-locations", "is-contained-in", box(-121, 34, -119, 35)),
        text("subject-related-text", "example lake"),
    )
    head = '<?xml version="1.0"?>\n<!DOCTYPE ADL-query SYSTEM "ADL-query.dtd">\n'
    form = re.sub(
        '[ /?:"<>]', lambda each: f"%{ord(each[0]):02X}", f"query={head}{document(body, ['adl_gazetteer'])}"
    )
    posted = await client.post(
        "/adl/query", data=form, headers={"Content-Type": "application/x-www-form-urlencoded"}
    )
    key = int(await posted.text())

    async def first(request, *tags):
        reply = await (await client.get(f"/adl/{request}")).text()
        return [re.search(f"<{tag}>([^<]*)", reply)[1] for tag in tags]

    assert await first(f"results?id={key}&op=wait", "result-count") == ["1"]
    result = await first(
        f"results?id={key}&op=get&index=0", "identifier", "title", "type", "latitude", "longitude"
    )
    assert result == ["gazetteer:1", "Example Lake", "lakes", "34.5", "-120"]
    assert await first("metadata?view=full&id=gazetteer%3A1", "value") == ["Example Lake"]
