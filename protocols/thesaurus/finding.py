"""Searches the terms of a vocabulary, preferred or not."""

from bisect import bisect_left
from collections.abc import Iterable
from difflib import get_close_matches
from enum import StrEnum

from core.errors import InvalidQuery
from core.vocabularies import Vocabulary
from core.words import heading, tokens

_MOST_WORDS = 20
_MOST_COMPARED = 5_000


class Operator(StrEnum):
    EQUALS = "equals"
    ALL_WORDS = "contains-all-words"
    ANY_WORDS = "contains-any-words"


class TermIndex:
    def __init__(self, vocabulary: Vocabulary) -> None:
        self.vocabulary = vocabulary
        spellings = {heading(label): label for label in vocabulary.concepts}
        # The preferred terms for each non-preferred one.
        self.use_instead: dict[str, list[str]] = {}
        for label, concept in vocabulary.concepts.items():
            for synonym in concept.synonyms:
                if (spelt := spellings.setdefault(heading(synonym), synonym)) not in vocabulary.concepts:
                    self.use_instead.setdefault(spelt, []).append(label)
        self._keys = sorted(spellings)
        # In alphabetical order.
        self.terms = [spellings[key] for key in self._keys]
        self._holders: dict[str, list[int]] = {}
        for position, key in enumerate(self._keys):
            for word in set(key.split()):
                self._holders.setdefault(word, []).append(position)
        self._words = sorted(self._holders)

    def found(self, operator: Operator, text: str, *, fuzzy: bool) -> list[str]:
        """With `fuzzy`, a word also stands for those that begin with it, or else for near spellings."""
        words = tokens(text)
        if not 0 < len(words) <= _MOST_WORDS:
            raise InvalidQuery(f"text must have from 1 to {_MOST_WORDS} words")
        holders = [self._with_any(self._alike(word) if fuzzy else [word]) for word in words]
        positions = set.union(*holders) if operator is Operator.ANY_WORDS else set.intersection(*holders)
        if operator is Operator.EQUALS and fuzzy:
            positions = {each for each in positions if len(self._keys[each].split()) == len(words)}
        elif operator is Operator.EQUALS:
            positions = {each for each in positions if self._keys[each].split() == words}
        return [self.terms[each] for each in sorted(positions)]

    def _with_any(self, words: Iterable[str]) -> set[int]:
        return {position for word in words for position in self._holders.get(word, ())}

    def _alike(self, word: str) -> list[str]:
        if longer := self._beginning(word.removesuffix("s") if len(word) > 3 else word):
            return longer
        for length in range(len(word)):
            if len(compared := self._beginning(word[:length])) <= _MOST_COMPARED:
                return get_close_matches(word, compared, n=5, cutoff=0.8)
        return []

    def _beginning(self, start: str) -> list[str]:
        return self._words[bisect_left(self._words, start) : bisect_left(self._words, start + "\U0010ffff")]
