"""Bucket queries over the built-in places, which no store holds."""

import time

from core import query as tree
from core.buckets import Bucket
from core.errors import Unavailable
from core.gazetteer.built_in import built_in
from core.items import Item
from core.matching import matches
from core.once import once
from core.words import is_mask, tokens


def search_built_in(query: tree.Query, seconds: float) -> list[Item]:
    """The most important first. It blocks, and the first search takes a few seconds."""
    items = built_in().items
    deadline = time.monotonic() + seconds

    def found(node: tree.Query, among: set[int]) -> set[int]:
        if time.monotonic() > deadline:
            raise Unavailable(f"the search took longer than {seconds:g} seconds (limits.search_seconds)")
        match node:
            case tree.And(operands):
                # Words are looked up, and leave little for the rest to test.
                for operand in sorted(operands, key=lambda each: not isinstance(each, tree.TextConstraint)):
                    among = found(operand, among)
                return among
            case tree.Or(operands):
                return set().union(*(found(operand, among) for operand in operands))
            case tree.AndNot(wanted, unwanted):
                kept = found(wanted, among)
                return kept - found(unwanted, kept)
            case tree.HasId(identifier):
                return among & {built_in().number_of(identifier)}
            case tree.TextConstraint(bucket=Bucket.TITLES) if (candidates := _with_words(node)) is not None:
                among = among & candidates
        return {number for number in among if matches(node, items[number])}

    return [items[number] for number in sorted(found(query, set(range(len(items)))))]


def _with_words(constraint: tree.TextConstraint) -> set[int] | None:
    """At least those that meet it; None if its words do not narrow them."""
    plain = [[token for token in run.tokens if not is_mask(token)] for run in constraint.runs]
    if not all(plain):
        return None
    return {number for words in plain for number in _by_word().get(max(words, key=len), ())}


@once
def _by_word() -> dict[str, list[int]]:
    numbers: dict[str, list[int]] = {}
    for number, item in enumerate(built_in().items):
        for word in {word for name in item.data(Bucket.TITLES, str) for word in tokens(name)}:
            numbers.setdefault(word, []).append(number)
    return numbers
