import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st

from core.words import heading, headings, query_words, tokens


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("U.S. Geological Survey", ["u", "s", "geological", "survey"]),
        ("Šumperk, ŁÓDŹ; Straße", ["sumperk", "lodz", "strasse"]),
        ("Hawaiʻi", ["hawaii"]),
        ("İstanbul", ["istanbul"]),
        ("ΟΔΌΣ", ["οδοσ"]),
        ("東京都map", ["東", "京", "都", "map"]),
        ("서울 ガイド", ["서", "울", "ガ", "イ", "ド"]),
        ("नेपाल", ["नेपाल"]),
        ("soft\u00adhyphen ｆｕｌｌ", ["softhyphen", "full"]),
        ("a\x00b|c", ["a", "b", "c"]),
    ],
)
def test_tokens(text, expected):
    assert tokens(text) == expected


@given(st.text())
def test_unicode_form_does_not_matter(text):
    assert tokens(unicodedata.normalize("NFD", text)) == tokens(unicodedata.normalize("NFC", text))


@given(st.text())
def test_queries_and_records_are_cut_alike(text):
    assert [token for word in query_words(text) for token in word] == tokens(text)


def test_wildcards_count_only_when_asked_for():
    assert list(query_words("Wh?re to**", masked=True)) == [("wh?re",), ("to*",)]
    assert list(query_words("Wh?re to**")) == [("wh",), ("re",), ("to",)]


@given(st.lists(st.text() | st.text("aB 1,\0-"), max_size=6))
def test_folding_texts_together_gives_what_folding_each_does(texts):
    assert headings(texts) == [heading(text) for text in texts]
