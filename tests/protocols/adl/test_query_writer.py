from functools import partial
from random import Random

import pytest

from core import query as tree
from core.dates import DateRange
from core.errors import UnsupportedQuery
from core.limits import Limits
from core.listing import SortBy, SortKey
from core.matching import matches
from core.ranking import DATE
from core.search import Search
from crosswalks.xmltools import parse_xml, serialise
from protocols.adl.query import read_search
from protocols.adl.query_writer import write_search
from tests.core import generated

MAPS = tree.TextConstraint(bucket="titles", text="maps <&>")


def read_back(search):
    return read_search(parse_xml(serialise(write_search(search))), Limits())


def can_write(query):
    try:
        write_search(Search(query))
    except UnsupportedQuery:
        return False
    return True


def test_a_query_read_back_finds_the_same_items():
    random = Random(7)
    items = [generated.item(random, "a", str(n)) for n in range(30)]
    queries = [generated.query(random, n % 3) for n in range(2_500)]
    written = [query for query in queries if can_write(query)]
    telling = 0
    for query in written:
        again = read_back(Search(query)).query
        found = [item for item in items if matches(query, item)]
        assert [item for item in items if matches(again, item)] == found, query
        telling += 0 < len(found) < len(items)
    assert telling > 300
    assert {type(node) for query in written for node, _ in tree.nodes(query)} >= set(tree.Constraint.__args__)


def test_words_that_could_have_had_wildcards_but_have_none():
    masked = partial(tree.TextConstraint, bucket="titles", truncation=tree.Truncation.MASKED)
    assert read_back(Search(masked(text="old maps"))).query.runs == masked(text="old maps").runs
    assert not can_write(masked(text="old map*"))


def test_collections_order_and_maximum():
    again = read_back(Search(MAPS, ("a", "b"), maximum=0, ranker=DATE))
    assert (again.query, again.collections, again.sort, again.maximum) == (MAPS, ("a", "b"), DATE.sort, 0)


def test_an_old_server_gets_four_digit_years():
    query = tree.TemporalConstraint(bucket="dates", range=DateRange.from_iso("../1900-02"))
    written = write_search(Search(query), four_digit_years=True)
    assert written.xpath("//range/*/text()") == ["0001-01-01", "1900-02-28"]


@pytest.mark.parametrize(
    ("search", "what"),
    [
        (Search(tree.Everything()), "everything"),
        (Search(tree.Near(MAPS, MAPS, 2)), "proximity"),
        (
            Search(tree.TextConstraint(bucket="any", text="ma", truncation=tree.Truncation.RIGHT)),
            "truncation",
        ),
        (Search(MAPS, sort=(SortKey(SortBy.AUTHOR),)), "an order"),
    ],
)
def test_what_cannot_be_said_is_named(search, what):
    with pytest.raises(UnsupportedQuery, match=what):
        write_search(search)
