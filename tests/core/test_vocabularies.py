import pytest
from hypothesis import given
from hypothesis import strategies as st

from core.errors import BadValue, InvalidQuery
from core.vocabularies import BUILT_IN, FEATURE_TYPES, Vocabulary
from core.vocabularies.concepts import Concept, flat_outline
from core.words import heading

# Stores hold these, so each must stay a preferred term, somewhere beneath the same top term.
RELEASED = {
    "administrative areas": "political areas, statistical areas, postal areas, school districts, "
    "military areas, tribal areas, populated places, parks, reserves",
    "hydrographic features": "streams, lakes, bays, seas, channels, estuaries, springs, waterfalls, "
    "floodplains, drainage basins, aquifers, wetlands, ice masses",
    "land parcels": "land parcels",
    "manmade features": "transportation features, roads, railroads, trails, airports, harbors, bridges, "
    "tunnels, hydrographic structures, buildings, agricultural sites, cemeteries, historical sites, "
    "pipelines, wells, mines",
    "physiographic features": "mountains, valleys, plains, plateaus, islands, capes, caves, beaches, dunes, "
    "reefs, faults, seafloor features, volcanic features",
    "regions": "coastal zones, forests, grasslands, deserts",
}


def test_released_feature_types_stay():
    assert FEATURE_TYPES.top_terms == list(RELEASED)
    for top, terms in RELEASED.items():
        for term in terms.split(", "):
            assert FEATURE_TYPES.term(term).text == term and term in FEATURE_TYPES.with_narrower(top)
    ditches = FEATURE_TYPES.lineage(FEATURE_TYPES.term("Ditches").text)
    assert ditches == ["canals", "hydrographic structures", "manmade features"]


def test_no_feature_type_has_another_ones_word():
    for label, concept in FEATURE_TYPES.concepts.items():
        assert {FEATURE_TYPES.term(each).text for each in concept.synonyms} <= {label}


def test_built_in_vocabularies_are_trees():
    assert all(len(each.broader) <= 1 for vocabulary in BUILT_IN for each in vocabulary.concepts.values())


@given(st.lists(st.sets(st.integers(0, 8)), min_size=1, max_size=8))
def test_any_links_become_a_hierarchy(links):
    concepts = [Concept(f"t{n}", broader=tuple(f"t{each}" for each in up)) for n, up in enumerate(links)]
    vocabulary = Vocabulary("v", concepts)
    for position, term in enumerate(terms := vocabulary.terms):
        assert set(vocabulary.broader(term)) <= set(terms[:position])
        assert vocabulary.with_narrower(term) == {each for each in terms if term in vocabulary.lineage(each)}
    kept = {(term, up) for term in terms for up in vocabulary.broader(term)}
    assert kept | set(vocabulary.cut_links) == {
        (c.label, up) for c in concepts for up in c.broader if up in terms
    }
    assert all(term in vocabulary.lineage(up) for term, up in vocabulary.cut_links)


def test_an_outline_as_people_type_it():
    vocabulary = Vocabulary(
        "v", "# Kinds\n\n- Ice\n\t* Fjords = fiords ;\n-----\nCoasts\n\xa0\xa0fjords = rias\n"
    )
    assert vocabulary.concepts["Fjords"] == Concept("Fjords", ("fiords", "rias"), ("Ice", "Coasts"))
    with pytest.raises(BadValue, match="line 2 has no term"):
        Vocabulary("v", "a\n = b")
    with pytest.raises(BadValue, match="100 levels"):
        Vocabulary("v", "\n".join(f"{' ' * n}t{n}" for n in range(2_000)))


@given(
    st.lists(
        st.text("ab =#;-*\\", max_size=6).map(lambda t: " ".join(t.split())).filter(heading),
        unique_by=heading,
    )
)
def test_a_flat_outline_keeps_any_label(labels):
    concepts = [Concept(label, (f"other; = {n}",)) for n, label in enumerate(labels)]
    again = Vocabulary("v", flat_outline(concepts))
    assert [again.term(f"other {n}").text for n in range(len(labels))] == labels


def test_a_large_vocabulary_still_suggests():
    vocabulary = Vocabulary("v", [Concept("moraines"), *(Concept(f"m{n}") for n in range(5_000))])
    with pytest.raises(InvalidQuery, match="did you mean 'moraines'"):
        vocabulary.term("morains")
