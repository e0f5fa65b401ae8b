"""Values and queries at the limits of SQLite, tantivy and PostgreSQL. All are made up."""

import string
from contextlib import closing
from random import Random

import pytest

from core import query as tree
from core.access import OPERATOR
from core.buckets import Bucket
from core.embedded.store import EmbeddedStore
from core.errors import StorageError, UnknownItem
from core.identifiers import Identifier
from core.library import Library
from core.matching import matches
from core.storage.columns import LONGEST_ID_BYTES, fits_as_id
from core.values import Value
from tests.stores import found, made_up, postgres_store, put

CHINESE = [chr(code) for code in range(0x4E00, 0x9FA0)]


def noise(length, letters=string.ascii_lowercase, seed=0):
    """It cannot be compressed."""
    return "".join(Random(seed).choices(letters, k=length))


def identified(text, **options):
    return tree.IdentifierConstraint(bucket="identifiers", identifier=text, **options)


async def agree(store, items, queries):
    put(store, *items)
    for query in queries:
        expected = [item.id for item in items if matches(query, item)]
        assert sorted(await found(Library(store), query)) == expected != []


@pytest.fixture(scope="module", params=["embedded", "postgresql"])
def store(request, tmp_path_factory):
    is_embedded = request.param == "embedded"
    with closing(EmbeddedStore(tmp_path_factory.mktemp("data")) if is_embedded else postgres_store()) as each:
        yield each


async def test_long_beginnings_of_identifiers(store):
    texts = [noise(999) + "a", noise(999) + "b", noise(700, CHINESE)]
    items = [
        made_up(f"a:id{at}", "sheet", Value(Bucket.IDENTIFIERS, "t:id", Identifier(text)))
        for at, text in enumerate(texts)
    ]
    beginnings = (texts[0][:-1], texts[0], texts[2][:400])
    await agree(store, items, [identified(each, truncated=True) for each in beginnings])


async def test_more_words_than_one_tsquery_holds(store):
    words = [noise(450, seed=seed) for seed in range(700)]
    items = [made_up("a:all", " ".join(words)), made_up("a:most", " ".join(words[:-1]))]
    operators = (tree.TextOperator.ANY_WORDS, tree.TextOperator.PHRASE)
    queries = [tree.TextConstraint(bucket="any", text=" ".join(words), operator=each) for each in operators]
    await agree(store, items, queries)


async def test_half_a_surrogate_pair_finds_nothing(store):
    put(store, made_up("a:?", "sheet", Value(Bucket.IDENTIFIERS, "t:id", Identifier("?"))))
    library = Library(store)
    for query in (tree.HasId("\ud800"), identified("\ud800"), identified("\ud800", truncated=True)):
        assert await found(library, query) == []
    with pytest.raises(UnknownItem):
        await library.item(OPERATOR, "a:\ud800")


def test_identifiers_as_long_as_a_b_tree_takes_and_longer(store):
    longest, too_long = noise(LONGEST_ID_BYTES), noise(3_000)
    assert [fits_as_id(each) for each in (longest, longest[1:] + "\0", too_long)] == [True, False, False]
    assert put(store, made_up(f"a:{longest}", "sheet")) == {"added": 1}
    with store.writer() as writer, writer.transaction("a") as transaction:
        transaction.sightings.add([longest, too_long])
        assert transaction.sightings.add([longest, too_long]) == {longest}
        assert transaction.delete([longest, too_long]) == [longest]


def test_an_old_sqlite_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("sqlite3.sqlite_version_info", (3, 31, 1))
    with pytest.raises(StorageError, match=r"it takes 3\.32 or later"):
        EmbeddedStore(tmp_path)
