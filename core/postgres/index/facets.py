"""The commonest terms among a search's hits."""

from collections import Counter
from collections.abc import Sequence

from sqlalchemy import Text, func, literal_column, select

from core.buckets import BucketType, searched_buckets
from core.listing import Facet, Scan, TermCount
from core.postgres.index.lanes import CODE_LENGTH, code_of, column_of
from core.postgres.index.views import NUMBER, Reading
from core.sql.templates import Sql, is_storable, template, untyped
from core.storage.lanes import Lane, seen_by
from core.vocabularies import vocabulary_named
from core.words import heading

# The words of a `line` of a column of text, and the key in a `lexeme`, without their lanes' codes.
LINE_WORDS = f"left(substr(line, {CODE_LENGTH + 3}), -3)"
LEXEME_KEY = f"substr(lexeme, {CODE_LENGTH + 1})"
_LONGEST_HEADING = 2_000

_headings = template(
    f"ARRAY(SELECT DISTINCT {LINE_WORDS} FROM unnest(string_to_array($1, chr(10))) AS line "
    f"WHERE left(line, {CODE_LENGTH}) = ANY(CAST($2 AS text[])))"
)
_keys = template(
    f"ARRAY(SELECT DISTINCT {LEXEME_KEY} FROM unnest(tsvector_to_array(e.words)) AS lexeme "
    f"WHERE left(lexeme, {CODE_LENGTH}) = ANY(CAST($1 AS text[])))"
)
_is_one_of = template("$1 = ANY(CAST($2 AS text[]))")

# A term, the number of its items, and the number of one of them.
Counted = tuple[str, int, int]


def facet(reading: Reading, hits: Sql, wanted: Facet, kind: BucketType) -> list[TermCount]:
    lanes = seen_by(wanted, kind, reading.view.lanes)
    if kind is BucketType.TEXTUAL:
        lanes = with_headings(lanes)
    if not lanes:
        return []
    if kind is BucketType.HIERARCHICAL:
        return _concepts(reading, hits, wanted, lanes)
    codes = untyped([code_of(lane) for lane in lanes])
    if kind is BucketType.IDENTIFICATION:
        return [
            TermCount(key, key, count) for key, count, _ in _commonest(reading, hits, wanted, _keys(codes))
        ]
    lines: Sql = literal_column(" || ".join(sorted({f"e.{column_of(lane)}" for lane in lanes})))
    return spelled(reading, wanted, _commonest(reading, hits, wanted, _headings(lines, codes)))


def with_headings(lanes: Sequence[Lane]) -> list[Lane]:
    return [lane for lane in lanes if column_of(lane) != "notes"]


def spelled(reading: Reading, wanted: Scan | Facet, terms: Sequence[Counted]) -> list[TermCount]:
    """Each heading as one of its records has it."""
    buckets, found = searched_buckets(wanted.bucket), []
    for (term, count, _), item in zip(terms, reading.items([number for *_, number in terms]), strict=True):
        seen = (v.data for v in item.values if v.bucket in buckets and wanted.admits(v.field, v.role))
        display = next((text for text in seen if isinstance(text, str) and heading(text) == term), term)
        found.append(TermCount(term, display, count))
    return found


def _commonest(reading: Reading, hits: Sql, wanted: Facet, terms: Sql) -> Sequence[Counted]:
    rows = reading.select(
        hits, func.unnest(terms, type_=Text).label("term"), NUMBER.label("number")
    ).subquery()
    term = rows.c.term.collate("C")
    counted = select(term, func.count(), func.min(rows.c.number))
    counted = counted.where(func.length(term).between(1, _LONGEST_HEADING))
    if wanted.only is not None:
        counted = counted.where(_is_one_of(term, untyped(sorted(filter(is_storable, wanted.only)))))
    return reading.rows(counted.group_by(term).order_by(func.count().desc(), term).limit(wanted.limit))


def _concepts(reading: Reading, hits: Sql, wanted: Facet, lanes: Sequence[Lane]) -> list[TermCount]:
    """A term counts the items of its narrower terms too. Items have few combinations of terms."""
    vocabularies = {code_of(lane): vocabulary_named(lane.qualifier) for lane in lanes}
    concepts: Sql = literal_column("e.concepts")
    counts: Counter[str] = Counter()
    for combination, items in reading.rows(reading.select(hits, concepts, func.count()).group_by(concepts)):
        terms: set[str] = set()
        for each in combination.split():
            if (vocabulary := vocabularies.get(each[:CODE_LENGTH])) is not None and (
                key := each[CODE_LENGTH:]
            ):
                known = vocabulary.find(key)
                terms.update(vocabulary.lineage(known.text) if known else [key.replace("_", " ")])
        counts.update(dict.fromkeys(terms if wanted.only is None else terms & wanted.only, items))
    best = sorted(counts.items(), key=lambda each: (-each[1], each[0]))[: wanted.limit]
    return [TermCount(term, term, items) for term, items in best]
