"""Scans. GIN cannot list its keys in order, so a table has the terms, and the index counts their items.

A load does not wait for that table. Servers fill it in the background, and a scan does what is left.
"""

from collections.abc import Sequence

from sqlalchemy import Connection, func, literal, text, union_all

from core.buckets import BucketType
from core.identifiers import identifier_key
from core.listing import Scan, ScanResult, TermCount
from core.postgres.database import Job
from core.postgres.index.facets import LEXEME_KEY, LINE_WORDS, Counted, spelled, with_headings
from core.postgres.index.lanes import CODE_LENGTH, code_of
from core.postgres.index.text import Words, has_any, key
from core.postgres.index.views import NUMBER, Reading, View
from core.query import TokenRun
from core.sql.templates import Sql
from core.storage.bulk import chunks
from core.storage.columns import escaped
from core.storage.lanes import seen_by
from core.words import heading

_ENTRIES_AT_ONCE, _COUNTED_AT_ONCE, _MOST_SPARE = 2_000, 100, 1_000
# A B-tree has room for a little more.
_LONGEST_TERM_BYTES = 2_000

_IS_BEHIND = text(
    "SELECT through < least((SELECT coalesce(max(born), 0) FROM entries), :change) FROM scan_progress"
)
_LOCK = "SELECT through FROM scan_progress FOR UPDATE"
_LIST = text(f"""
WITH batch AS (SELECT * FROM entries WHERE born > :through ORDER BY born LIMIT {_ENTRIES_AT_ONCE}),
lines AS (
    SELECT DISTINCT collection_id, left(line, {CODE_LENGTH}) AS lane, {LINE_WORDS} AS words, is_heading
    FROM batch, LATERAL (VALUES (titles || terms || originators || others, true), (notes, false))
        AS columns (lines, is_heading), unnest(string_to_array(lines, chr(10))) AS line
), found AS (
    SELECT collection_id, lane, true AS is_heading, words AS term FROM lines WHERE is_heading
    UNION SELECT collection_id, lane, false, unnest(string_to_array(words, ' ')) FROM lines
    UNION SELECT collection_id, left(lexeme, {CODE_LENGTH}), false, {LEXEME_KEY}
    FROM batch, unnest(tsvector_to_array(words)) AS lexeme
    WHERE left(lexeme, {CODE_LENGTH}) = ANY(ARRAY(SELECT DISTINCT code FROM lanes WHERE is_identifier))
), listed AS (
    INSERT INTO scan_terms SELECT * FROM found WHERE octet_length(term) BETWEEN 1 AND {_LONGEST_TERM_BYTES}
    ORDER BY 1, 2, 3, 4 ON CONFLICT DO NOTHING
)
UPDATE scan_progress SET through = coalesce((SELECT max(born) FROM batch), through)
""")
_FORGET = text(
    "DELETE FROM scan_terms WHERE collection_id = ANY(ARRAY(SELECT id FROM collections WHERE deleted))"
)
_STRETCH = (
    "SELECT DISTINCT term FROM unnest(CAST(:codes AS text[])) AS code, LATERAL (SELECT term FROM scan_terms "
    "WHERE collection_id = :collection AND lane = code AND is_heading = :is_heading AND term {0} :start "
    "ORDER BY term {1} LIMIT :most) AS own ORDER BY term {1} LIMIT :most"
)


def list_terms(connection: Connection, *, wait: bool, through: int = 2**62) -> bool:
    """Of some more entries. Returns whether it did. Without `wait`, it leaves that to whoever is at it."""
    has_listed = False
    if connection.scalar(_IS_BEHIND, {"change": through}):
        done = connection.scalar(text(_LOCK if wait else f"{_LOCK} SKIP LOCKED"))
        if has_listed := done is not None:
            connection.execute(_LIST, {"through": done})
    connection.commit()
    return has_listed


def forget_deleted_collections(connection: Connection) -> None:
    if connection.scalar(text(f"{_LOCK} SKIP LOCKED")) is not None:
        connection.execute(_FORGET)
    connection.commit()


def scan(view: View, job: Job, wanted: Scan, kind: BucketType) -> ScanResult:
    """On the primary, since no change number says that a replica has the terms."""
    with view.database.primary.connection() as connection, job.using(connection):
        while list_terms(connection, wait=True, through=view.change):
            job.check()
    return view.read_in(job, lambda reading: _Scanning(reading, wanted, kind).result(), None)


class _Scanning:
    def __init__(self, reading: Reading, wanted: Scan, kind: BucketType) -> None:
        self._reading = reading
        self._wanted = wanted
        self._is_text = kind is BucketType.TEXTUAL
        self._is_heading = self._is_text and wanted.headings
        lanes = seen_by(wanted, kind, reading.view.lanes)
        if not self._is_text:
            lanes = [lane for lane in lanes if wanted.namespace.upper() in ("", lane.qualifier)]
        self._lanes = with_headings(lanes) if self._is_heading else lanes

    def result(self) -> ScanResult:
        wanted = self._wanted
        start = heading(wanted.start) if self._is_text else identifier_key(wanted.start, wanted.namespace)
        before, after = self._walk(start, wanted.before, "<")[::-1], self._walk(start, wanted.after, ">=")
        return ScanResult(self._shown(before), self._shown(after))

    def _walk(self, start: str, count: int, operator: str) -> list[Counted]:
        """The table also has terms whose items have gone, which are passed over."""
        found: list[Counted] = []
        codes, spare = [code_of(lane) for lane in self._lanes], 0
        while len(found) < count:
            most = count - len(found) + spare
            stretch = text(_STRETCH.format(operator, "DESC" if operator == "<" else "ASC")).bindparams(
                codes=codes,
                collection=self._reading.view.row.id,
                is_heading=self._is_heading,
                start=escaped(start),
                most=most,
            )
            terms = [term for (term,) in self._reading.rows(stretch)]
            found += (each for chunk in chunks(terms, _COUNTED_AT_ONCE) for each in self._counted(chunk))
            if len(terms) < most:
                break
            start, operator, spare = terms[-1], operator[0], min(2 * spare + 5, _MOST_SPARE)
        return found[:count]

    def _counted(self, terms: Sequence[str]) -> list[Counted]:
        counts = (
            self._reading.select(self._has(term), literal(at), func.count(), func.min(NUMBER))
            for at, term in enumerate(terms)
        )
        rows = sorted(self._reading.rows(union_all(*counts)))
        return [(terms[at], count, number) for at, count, number in rows if count]

    def _has(self, term: str) -> Sql:
        if not self._is_text:
            return has_any(key(code_of(lane) + term) for lane in self._lanes)
        run = TokenRun(tuple(term.split()), self._is_heading, self._is_heading)
        return Words(self._lanes, self._reading.view.lanes).has(run)

    def _shown(self, terms: list[Counted]) -> list[TermCount]:
        if self._is_heading:
            return spelled(self._reading, self._wanted, terms)
        return [TermCount(term, term, count) for term, count, _ in terms]
