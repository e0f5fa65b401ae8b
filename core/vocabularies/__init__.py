"""The three vocabularies of the core buckets, and those that a site adds."""

from collections.abc import Callable, Hashable, Iterable
from functools import lru_cache
from importlib.resources import files
from typing import TypeVar

from core.vocabularies.vocabulary import Term, Vocabulary
from core.words import heading

__all__ = [
    "BUILT_IN",
    "FEATURE_TYPES",
    "OBJECT_FORMATS",
    "OBJECT_TYPES",
    "Term",
    "Vocabulary",
    "add_vocabularies",
    "cached_for_vocabularies",
    "vocabularies_digest",
    "vocabulary_named",
]

Key = TypeVar("Key", bound=Hashable)
T = TypeVar("T")


def _built_in(name: str, file_name: str, alias: str, description: str) -> Vocabulary:
    return Vocabulary(name, files(__name__).joinpath(file_name).read_text("utf-8"), [alias], description)


# ADL clients name ADL's thesauri in queries. Those names lead here, though the terms are our own.
OBJECT_TYPES = _built_in(
    "Object Types",
    "object_types.txt",
    "ADL Object Type Thesaurus",
    "What an item is, in adl-gateway's terms.",
)
OBJECT_FORMATS = _built_in(
    "Object Formats",
    "object_formats.txt",
    "ADL Object Format Thesaurus",
    "The form in which an item is held, in adl-gateway's terms.",
)
FEATURE_TYPES = _built_in(
    "Feature Types",
    "feature_types.txt",
    "ADL Feature Type Thesaurus",
    "Kinds of place. The six top terms are those of ADL's Feature Type Thesaurus; the rest are not.",
)
BUILT_IN = (OBJECT_TYPES, OBJECT_FORMATS, FEATURE_TYPES)

# Stored values and queries carry only a vocabulary's name, so a name means one thing in the whole process.
_by_name = {name: each for each in BUILT_IN for name in each.names}
_cache_clearers: list[Callable[[], None]] = []


def vocabulary_named(name: str) -> Vocabulary:
    """A built-in or added vocabulary, or else a flat one of that name."""
    return _by_name.get(heading(name)) or Vocabulary(name, ())


def add_vocabularies(vocabularies: Iterable[Vocabulary]) -> None:
    """Each takes the place of any that was added under its names before."""
    for vocabulary in vocabularies:
        _by_name.update(dict.fromkeys(vocabulary.names, vocabulary))
        for clear in _cache_clearers:
            clear()


def vocabularies_digest() -> str:
    """For what is stored, and must be worked out again when a vocabulary has changed."""
    return " ".join(sorted({each.digest for each in _by_name.values()}))


def cached_for_vocabularies(function: Callable[[Key], T]) -> Callable[[Key], T]:
    """Caches a function whose answers hold only until a vocabulary is added."""
    cached = lru_cache(maxsize=4_096)(function)
    _cache_clearers.append(cached.cache_clear)
    return cached
