"""Bucket queries as CQL and as RPN."""

import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from core import query as tree
from core.buckets import BucketType
from core.dates import DateRange
from core.errors import UnsupportedQuery
from core.footprints import Box
from core.limits import Limits
from core.listing import SortBy, SortKey
from core.matching import matches
from core.relations import Relation
from core.values import Role
from protocols import cql
from protocols.cql.writing import CqlWriter, as_cql
from protocols.outgoing.points import ASSUMED, USUAL_ABILITIES, Ability
from protocols.z3950 import rpn, translation
from protocols.z3950.client import queries
from protocols.z3950.uses import Uses
from tests.core import generated
from tests.targets import title

BUCKETS = {
    "remarks": BucketType.TEXTUAL,
    "size": BucketType.NUMERIC,
    "extent": BucketType.NUMERIC,
    "relations": BucketType.RELATIONAL,
    "second-place": BucketType.SPATIAL,
}
GATEWAY = queries.RpnWriter(queries.GATEWAY_ATTRIBUTES, frozenset(Ability), is_gateway=True)
PLAIN = queries.RpnWriter(queries.USUAL_ATTRIBUTES | queries.GEO_ATTRIBUTES, USUAL_ABILITIES, assumed=ASSUMED)
PHRASE, MASKED = tree.TextOperator.PHRASE, tree.Truncation.MASKED


def through_cql(query):
    return cql.translate(as_cql(query), BUCKETS).query


def through_rpn(query):
    read = rpn.read_query(queries.encode_query(GATEWAY.write(query)))
    return translation.translate(read, Uses({}), bytes.decode, Limits(), None).query


def names_an_item(query):
    """Our servers take a record's own number and its item identifier for each other."""
    return any(isinstance(node, tree.HasId) for node, _ in tree.nodes(query))


@pytest.mark.parametrize(("through", "fewest"), [(through_cql, 700), (through_rpn, 150)])
def test_our_own_readers_give_the_same_hits_back(through, fewest):
    chance = random.Random(3)
    items = [generated.item(chance, chance.choice("ab"), str(number)) for number in range(25)]
    compared = 0
    for _ in range(1_000):
        query = generated.query(chance, chance.choice([0, 0, 1]))
        try:
            read = through(query)
        except UnsupportedQuery:
            continue
        except cql.CqlError:
            # Distances that no two words can have.
            assert any(isinstance(node, tree.Near) for node, _ in tree.nodes(query))
            continue
        except translation.Refusal as refusal:
            assert refusal.number in (201, 202), query
            continue
        if not names_an_item(query):
            compared += 1
            assert [matches(read, each) for each in items] == [matches(query, each) for each in items], query
    assert compared > fewest


@given(st.text(' "\\*?^()=/<>@!#é東aB1\n', max_size=12), st.sampled_from(tree.TextOperator), st.booleans())
def test_no_text_changes_the_shape_of_a_query(text, operator, is_masked):
    query = title(text, operator=operator, truncation=MASKED if is_masked else tree.Truncation.NONE)
    for through in (through_cql, through_rpn) if query.runs else ():
        read = list(tree.constraints(through(query)))
        assert {each.bucket for each in read} == {query.bucket}
        assert {run for each in read for run in each.runs} == set(query.runs)


def test_cql_is_plain_where_it_can_be():
    box = tree.SpatialConstraint(bucket="geographic-locations", region=Box(170, -10, -120, 40.5))
    query = tree.AndNot(tree.And((title('Maps: "old", new?', operator=PHRASE), box)), title("x"))
    assert as_cql(query, [SortKey(SortBy.DATE, descending=True)]) == (
        r'(dc.title adj "Maps: \"old\", new\?" and geo.bounds overlaps/nwse "40.5 170 -10 -120")'
        ' not dc.title = "x" sortBy dc.date/sort.descending'
    )


def test_a_phrase_goes_from_cql_to_either_language_as_one_term():
    query = cql.translate('dc.title = "Maps: old, new"').query
    assert PLAIN.pqf(query) == '@attrset Bib-1 @attr 1=4 @attr 4=1 "Maps old new"'
    other = CqlWriter({"title": "x.ti"}, USUAL_ABILITIES, is_gateway=False, has_adj=False)
    assert other.write(query) == 'x.ti = "Maps old new"'
    assert queries.gateway_pqf(query) == '@attrset Bib-1 @attr 1=4 @attr 4=1 "Maps: old, new"'


def published(text, relation=Relation.OVERLAPS):
    roles = frozenset({Role.PUBLISHED})
    return tree.TemporalConstraint(
        bucket="dates", roles=roles, range=DateRange.from_iso(text), relation=relation
    )


@pytest.mark.parametrize(
    ("query", "written"),
    [
        (title("O'Neil's Šumperk,"), '@and @attr 1=4 "O\'Neil\'s" @attr 1=4 "Šumperk"'),
        (title("riv*", truncation=MASKED), '@attr 1=4 @attr 5=1 "riv"'),
        (tree.TextConstraint(bucket="originators", text="x"), '@attr 1=1003 "x"'),
        (tree.TextConstraint(bucket="subject-related-text", text="x"), '@or @attr 1=4 "x" @attr 1=21 "x"'),
        (cql.translate("0306406152").query, '@attr 1=1016 "0306406152"'),
        (
            cql.translate("bath.isbn = 0-306-40615-2").query,
            '@or @attr 1=7 "9780306406157" @attr 1=7 "0306406152"',
        ),
        (cql.translate("rec.id = a1").query, '@attr 1=12 "a1"'),
        (published("1990/1991-03"), '@or @attr 1=31 "1990" @attr 1=31 "1991"'),
    ],
)
def test_a_plain_catalogue_is_asked_plainly(query, written):
    assert PLAIN.pqf(query) == f"@attrset Bib-1 {written}"


@pytest.mark.parametrize(
    "query",
    [
        title("r?o", truncation=MASKED),
        title("map", at_start=True),
        published("1900/1990"),
        published("1990-03/1991", Relation.WITHIN),
        tree.TemporalConstraint(bucket="dates", range=DateRange.from_iso("1990")),
        tree.Near(title("a"), title("b"), 1),
        tree.Everything(),
    ],
)
def test_a_plain_catalogue_is_not_asked_what_it_may_misread(query):
    with pytest.raises(UnsupportedQuery):
        PLAIN.write(query)


def test_a_box_across_180_goes_out_in_halves():
    box = tree.SpatialConstraint(bucket="geographic-locations", region=Box(140, -10, -120, 40))
    term = "@attr 1=2060 @attr 2=7 @attr 4=201"
    assert PLAIN.pqf(box) == f'@attrset Geo-attset @or {term} "40 140 -10 180" {term} "40 -180 -10 -120"'


def test_a_long_chain_becomes_a_shallow_tree():
    depth = deepest = 0
    for step in PLAIN.write(tree.Or(tuple(title(f"w{n}") for n in range(2_000)))).steps:
        depth += 1 if hasattr(step, "term") else -1
        deepest = max(depth, deepest)
    assert (depth, deepest) <= (1, 12)
