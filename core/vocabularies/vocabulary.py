"""A hierarchy of terms."""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from hashlib import blake2b

import msgspec
from msgspec import Struct

from core.errors import BadValue, InvalidQuery, suggestion
from core.vocabularies.concepts import Concept, read_outline
from core.words import heading

# Replies nest a term inside its broader one, and XML parsers stop at a depth of 256.
MOST_LEVELS = 100
_MOST_COMPARED = 2_000


class Term(Struct, frozen=True, array_like=True, tag="term", gc=False):
    text: str
    vocabulary: str


class Vocabulary:
    """Preferred terms, each under any number of broader ones, from concepts or an indented list.

    A vocabulary without terms is flat and open: any term is in it, and has no narrower terms.
    """

    def __init__(
        self,
        name: str,
        source: str | Iterable[Concept] = "",
        aliases: Iterable[str] = (),
        description: str = "",
    ) -> None:
        self.name = name
        self.aliases = tuple(aliases)
        self.names = frozenset(heading(each) for each in (name, *self.aliases))
        self.description = description
        given = read_outline(source) if isinstance(source, str) else source
        # By preferred term, and broader terms first. `cut_links` are those that would have closed a circle.
        self.concepts, self.cut_links = _in_order({each.label: each for each in given})
        self._headings = {label: heading(label) for label in self.concepts}
        self._preferred = {key: label for label, key in self._headings.items()}
        self._narrower: dict[str, list[str]] = {}
        for label, concept in self.concepts.items():
            for broader in concept.broader:
                self._narrower.setdefault(broader, []).append(label)
            for synonym in concept.synonyms:
                self._preferred.setdefault(heading(synonym), label)
        for label, concept in self.concepts.items():
            for hidden in concept.hidden:
                self._preferred.setdefault(heading(hidden), label)
        self._preferred.pop("", None)

    @property
    def terms(self) -> list[str]:
        return list(self.concepts)

    @cached_property
    def spellings(self) -> dict[str, str]:
        """The heading of every term and synonym, with the heading of its preferred term."""
        return {spelling: self._headings[term] for spelling, term in self._preferred.items()}

    @cached_property
    def top_terms(self) -> list[str]:
        return [label for label, concept in self.concepts.items() if not concept.broader]

    @cached_property
    def digest(self) -> str:
        """Changes whenever the terms do."""
        content = msgspec.msgpack.encode((self.name, self.aliases, self.concepts))
        return blake2b(content, digest_size=8).hexdigest()

    def find(self, text: str) -> Term | None:
        """The preferred term for `text`, if the vocabulary knows it."""
        preferred = self._preferred.get(heading(text))
        return Term(preferred, self.name) if preferred else None

    def term(self, text: str) -> Term:
        """As `find`, but a term that is not there is an error, so that it cannot pass for no hits."""
        found = self.find(text) if self._preferred else Term(text, self.name)
        if found is None:
            hint = suggestion(key := heading(text), self._resembling(key))
            raise InvalidQuery(f"{text!r} is not a term of the vocabulary {self.name!r}{hint}", text)
        return found

    def broader(self, term: str) -> Sequence[str]:
        return concept.broader if (concept := self.concepts.get(term)) else ()

    def narrower(self, term: str) -> Sequence[str]:
        return self._narrower.get(term, ())

    def lineage(self, term: str) -> list[str]:
        """A preferred term followed by all its broader terms, nearest first."""
        return _reached(term, self.broader)

    def with_narrower(self, text: str) -> frozenset[str]:
        """The headings of a term and of every term beneath it."""
        beneath = _reached(self.term(text).text, self.narrower)
        return frozenset(self._headings.get(term) or heading(term) for term in beneath)

    def _resembling(self, key: str) -> list[str]:
        """Few enough to compare with a misspelt term one by one."""
        keys = list(self._preferred)
        for length in range(1, 20):
            if len(keys) <= _MOST_COMPARED:
                break
            keys = [each for each in keys if each.startswith(key[:length])]
        return keys[:_MOST_COMPARED]

    def __repr__(self) -> str:
        return f"Vocabulary({self.name!r})"


def _reached(start: str, step: Callable[[str], Sequence[str]]) -> list[str]:
    found, seen = [start], {start}
    for term in found:
        for each in step(term):
            if each not in seen:
                seen.add(each)
                found.append(each)
    return found


def _in_order(given: dict[str, Concept]) -> tuple[dict[str, Concept], list[tuple[str, str]]]:
    ordered: dict[str, Concept] = {}
    levels: dict[str, int] = {}
    cut: list[tuple[str, str]] = []
    for first in given:
        # The way up from `first`, with the broader terms of each that are still to be seen.
        path = {} if first in ordered else {first: iter(given[first].broader)}
        while path:
            label = next(reversed(path))
            broader = next(path[label], None)
            if broader is None:
                del path[label]
                kept = tuple(each for each in given[label].broader if each in ordered)
                ordered[label] = msgspec.structs.replace(given[label], broader=kept)
                levels[label] = 1 + max((levels[each] for each in kept), default=0)
                if levels[label] > MOST_LEVELS:
                    raise BadValue(f"the term {label!r} lies more than {MOST_LEVELS} levels deep", label)
            elif broader in path:
                cut.append((label, broader))
            elif broader in given and broader not in ordered:
                path[broader] = iter(given[broader].broader)
    return ordered, cut
