import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from core.buckets import Bucket
from core.dates import DateRange
from core.errors import GatewayError, InvalidQuery, LimitExceeded
from core.footprints import Box
from core.library import Library
from core.limits import Limits
from core.query_text import describe
from core.values import Value
from protocols.knf.query import read_query
from protocols.knf.syntax import parse
from tests.outside import shared
from tests.stores import found, made_up, put


def read(text):
    return read_query(parse(text, Limits()), Limits())


def located(name, edges, *dates):
    values = [Value(Bucket.DATES, "test:date", DateRange.from_iso(each)) for each in dates]
    return made_up(f"maps:{name}", name, Value(Bucket.LOCATIONS, "test:box", Box(*edges)), *values)


@pytest.fixture
def library(store):
    bay, canyon = (-122.5, 37.5, -122, 38), (-112.5, 36, -112, 36.5)
    put(
        store,
        located("bay", bay, "1985"),
        located("canyon", canyon, "1997-06-25"),
        located("long-survey", canyon, "1970/2005"),
        located("too-late", bay, "1997-06-26"),
        located("too-early", bay, "1979-12-31"),
        located("before-and-after", bay, "1970", "2005"),
        located("between-the-regions", (-119, 34, -118, 35), "1985"),
        located("sticks-out", (-112, 39, -109, 41), "1985"),
        located("world", (-180, -90, 180, 90), "1985"),
    )
    return Library(store)


async def names(library, text):
    return sorted(each.removeprefix("maps:") for each in await found(library, read(text)))


async def test_the_sample_of_the_paper_of_1999(library):
    paper = shared("papers/001_44dcd703f54884a3.txt").read_text("utf-8", errors="replace")
    sample = re.search(r"^\(and\s+\(date.*?\){7}", paper, re.DOTALL | re.MULTILINE)[0]
    assert await names(library, sample) == ["bay", "canyon", "long-survey"]


async def test_contains_finds_what_lies_within_the_region(library):
    region = "(rectangle (coord -113 37) (coord -111 35))"
    assert await names(library, f"(geographic-location (contains {region}))") == ["canyon", "long-survey"]
    assert "world" in await names(library, f"(geographic-location (overlaps {region}))")


async def test_ends_the_other_way_round_ask_for_dates_that_span_them(library):
    assert await names(library, "(date (on-or-before 1975 1 1) (on-or-after 2000 1 1))") == ["long-survey"]


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        (
            '(TOPICAL-TEXT (contains-phrase "a \\"b\\"")) ; why',
            'adl:subject-related-text contains-phrase "a \\"b\\""',
        ),
        ("(originator (contains-any-words Ames Bell))", 'adl:originators contains-any-words "Ames Bell"'),
        ("(type (is-a map))", 'adl:types is-a "maps"'),
        ("(type (is-a lakes))", 'adl:feature-types is-a "lakes"'),
        ("(identifier (contains-phrase 0-19-852663-6))", 'adl:identifiers matches "0-19-852663-6"'),
        ("(date-range (on-or-after 1980-05))", "adl:dates overlaps 1980-05/.."),
        ("(scale (less-than 50000))", "scale less-than 50000"),
        ("(location (overlaps (coord 3 4)))", "adl:geographic-locations overlaps box(3, 4, 3, 4)"),
        (
            "(location (overlaps (rectangle (coord 170 0) (coord -170 9))))",
            "adl:geographic-locations overlaps box(170, 0, -170, 9)",
        ),
        (
            "(title (and (contains-phrase a) (not (contains-phrase b))))",
            '(adl:titles contains-phrase "a" and-not adl:titles contains-phrase "b")',
        ),
    ],
)
def test_meanings(text, meaning):
    assert describe(read(text)) == meaning


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("roads", "line 1, column 1: KNF begins with ("),
        ("(and\n  (date (on-or-after 1980)", "line 2, column 3: (date ...) is never closed"),
        ("(date (on-or-after 1980)))", "closes nothing"),
        ("(date (on-or-after 1980)) (x)", "goes on after"),
        ('(title (contains-phrase "roads))', "column 25: the string that begins here"),
        ("(date (overlaps 1980))", "allowed: on-or-after, on-or-before"),
        ("(date (on-or-after 1981 02 29))", "1981-02-29 is not a date"),
        ("(date (on-or-after May))", "takes a year, a month and a day"),
        ("(location (overlaps (coord 34 -120)))", "a latitude is a number from -90 to 90, not '-120'"),
        ("(location (overlaps (coord nan 0)))", "a longitude is"),
        ("(location (overlaps (circle)))", "allowed: rectangle, polygon"),
        ("(type (is-a mapps))", "did you mean 'maps'"),
        ("(contains-phrase roads)", "inside a bucket"),
        ("(title roads)", "takes lists in parentheses"),
        ("(title (contains-phrase !))", "no words"),
    ],
)
def test_errors_say_where_and_why(text, message):
    with pytest.raises(InvalidQuery, match=re.escape(message)):
        read(text)


def test_limits():
    assert len(read(f"(identifier (or {'(matches 1)' * 500}))").operands) == 500
    for text in ("(and " * 100_000, f"(identifier (or {'(matches 1)' * 2_001}))"):
        with pytest.raises(LimitExceeded):
            read(text)


WORDS = (
    "and or not and-not date location type title identifier scale overlaps contains rectangle polygon coord"
)
WORDS += ' on-or-after on-or-before is-a matches equals contains-any-words 0 1 1980 -7 1e999 maps "" ²'
FORMS = st.recursive(
    st.sampled_from(WORDS.split()),
    lambda parts: st.lists(parts, max_size=4).map(lambda x: f"({' '.join(x)})"),
)


@given(
    FORMS | st.text('()" \\;a1', max_size=20),
    st.sampled_from(["{}", "(date {})", "(location (overlaps {}))"]),
)
def test_any_text_is_read_or_refused(text, around):
    try:
        meaning = describe(read(around.format(text)))
    except GatewayError as error:
        meaning = str(error)
    assert meaning
