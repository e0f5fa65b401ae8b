"""An item's values as rows of the index, written as COPY takes them. The loader's workers make them.

An entry belongs to one version of an item, and is named by the change that it was `born` with.

- A column of text has a line for each value: its lane's code, `>`, its folded words between spaces, `<`, and
  a character that gives their number. The shortest come first, so a word's first match ranks the best.
- `words` is what the GIN index has: each word after its column's letter, and each term, identifier and
  relation after its lane's code.
- Dates and numbers are rows of `measures`. Footprints are rows of `shapes`, unless the only one is a box.
"""

from collections.abc import Sequence
from functools import lru_cache
from hashlib import blake2b
from typing import NamedTuple

from core.buckets import Bucket
from core.dates import DateRange
from core.footprints import Box, Footprint, Polygon, Polyline, envelope
from core.identifiers import Identifier, identifier_key
from core.listing import SortBy, sort_values
from core.postgres.index.lanes import LETTERS, OVERFLOW, code_of, column_of
from core.storage.lanes import Lane, term_key
from core.values import DATA_TYPES, Quantity, Relationship, Value, extent_of
from core.vocabularies import Term
from core.words import headings

# Stands for no words. It begins a plane of private characters, which folding never lets through.
LENGTH_BASE = 0xF0000
_MOST_COUNTED = 65_000
# A key may have 2,046 bytes, and those of one row a megabyte together.
LONGEST_KEY = 500
_LONGEST_ASCII_KEY, _MOST_KEY_BYTES = 2_000, 1_000_000
_NULL = "\\N"


class Entry(NamedTuple):
    # The columns of `entries` after the first three.
    row: bytes
    # The columns of those tables after the first.
    measures: list[str]
    shapes: list[str]
    lanes: tuple[Lane, ...]


class Piece(NamedTuple):
    """A point, a line or a polygon that is valid and lies between -180 and 180."""

    # As PostGIS reads it.
    geometry: str
    edges: tuple[float, float, float, float]


@lru_cache(maxsize=10_000)
def _lane(data_type: type, bucket: str, field: str, role: str, qualifier: str = "") -> tuple[Lane, str, str]:
    """With its code and column. One object for each lane, so that a batch is pickled with each lane once."""
    lane = Lane(DATA_TYPES[data_type], bucket, field, role, qualifier)
    return lane, code_of(lane), column_of(lane)


def entry_for(values: Sequence[Value]) -> Entry:
    texts, tracks, others = [], [], []
    for value in values:
        if value.searchable:
            if type(data := value.data) is str:
                texts.append(data)
                tracks.append(_lane(str, value.bucket, value.field, value.role))
            else:
                others.append(value)
    lines, words = _text_columns(tracks, headings(texts))
    parts = _OtherValues([*others, *extent_of(others)])
    lanes = [track[0] for track in tracks] + parts.lanes
    keys = " ".join(map(_quoted, parts.keys))
    if 4 * (len(words) + len(keys)) > _MOST_KEY_BYTES:
        words = " ".join(set(words.split()))
        if len(f"{words} {keys}".encode()) > _MOST_KEY_BYTES:
            lanes.append(OVERFLOW)
            words, keys = code_of(OVERFLOW), keys if len(keys.encode()) < _MOST_KEY_BYTES else ""
    order = sort_values(values)
    place, shapes = _place(values, parts.footprints)
    row = (
        place,
        str(order.get(SortBy.DATE, _NULL)),
        *lines,
        " ".join(sorted(parts.concepts)),
        str(order.get(SortBy.TITLE, _NULL)),
        str(order.get(SortBy.AUTHOR, _NULL)),
        f"{words} {keys}\n",
    )
    return Entry("\t".join(row).encode(), parts.measures, shapes, tuple(lanes))


def target_key(target: str) -> str:
    return blake2b(target.encode(errors="replace"), digest_size=10).hexdigest()


def pieces_of(footprint: Footprint) -> list[Piece]:
    if isinstance(footprint, Box):
        return [
            Piece(_drawn(each), (each.west, each.south, each.east, each.north)) for each in footprint.parts()
        ]
    # Imported here because shapely and numpy add a tenth of a second to every start.
    import shapely

    from core.drawn_shapes import shape

    pieces = shapely.get_parts(shapely.get_parts(shape(footprint)))
    return [Piece(each.wkb_hex, each.bounds) for each in pieces if not each.is_empty]


def edges_around(pieces: Sequence[Piece]) -> tuple[float, float, float, float]:
    wests, souths, easts, norths = zip(*(each.edges for each in pieces), strict=True)
    return min(wests), min(souths), max(easts), max(norths)


def _text_columns(tracks: list[tuple[Lane, str, str]], folded: list[str]) -> tuple[list[str], str]:
    by_column: dict[str, list[tuple[int, str, str]]] = {column: [] for column in LETTERS}
    for (_, code, column), text in zip(tracks, folded, strict=True):
        if text:
            by_column[column].append((text.count(" ") + 1, code, text))
    lines, words = [], []
    for column, own in by_column.items():
        own.sort()
        lines.append(
            "".join(
                [f"{code}> {text} <{chr(LENGTH_BASE + min(n, _MOST_COUNTED))}\\n" for n, code, text in own]
            )
        )
        if own:
            whole = " ".join([text if len(text) <= LONGEST_KEY else _cut(text) for _, _, text in own])
            words.append(LETTERS[column] + whole.replace(" ", f" {LETTERS[column]}"))
    return lines, " ".join(words)


def _cut(text: str) -> str:
    return " ".join([word[:LONGEST_KEY] for word in text.split()])


def _quoted(key: str) -> str:
    """For a tsvector inside COPY. No key has white space."""
    key = key[:_LONGEST_ASCII_KEY] if key.isascii() else key[:LONGEST_KEY]
    return "'" + key.replace("\\", "\\\\\\\\").replace("'", "''") + "'"


class _OtherValues:
    def __init__(self, values: list[Value]) -> None:
        self.lanes: list[Lane] = []
        self.keys: list[str] = []
        # The keys of the terms again, for facets.
        self.concepts: set[str] = set()
        self.measures: list[str] = []
        self.footprints: list[tuple[str, Footprint]] = []
        for value in values:
            match data := value.data:
                case Identifier():
                    code = self._code(value, data.namespace.upper())
                    self.keys.append(code + identifier_key(data.text, data.namespace))
                case Term():
                    self.keys.append(self._code(value, data.vocabulary) + term_key(data.text))
                    self.concepts.add(self.keys[-1])
                case DateRange():
                    self.measures.append(f"{self._code(value)}\t{data.first_day}\t{data.last_day}")
                case Quantity():
                    self.measures.append(f"{self._code(value, data.unit)}\t{data.number}\t{_NULL}")
                case Relationship():
                    self.keys.append(self._code(value, data.relation) + target_key(data.target))
                case Box() | Polygon() | Polyline():
                    self.keys.append(self._code(value))
                    self.footprints.append((self.keys[-1], data))

    def _code(self, value: Value, qualifier: str = "") -> str:
        lane, code, _ = _lane(type(value.data), value.bucket, value.field, value.role, qualifier)
        self.lanes.append(lane)
        return code


def _place(values: Sequence[Value], footprints: list[tuple[str, Footprint]]) -> tuple[str, list[str]]:
    """The columns from `is_box` to `bounds`, and the shapes.

    The four edges are what ranks an item: the box around its locations, whose east runs on past 180°.
    `bounds` is around all that can be searched.
    """
    located = [v.data for v in values if v.bucket == Bucket.LOCATIONS and isinstance(v.data, Footprint)]
    around = envelope(located) if located else None
    is_box = bool(around and not around.crosses_180 and {each for _, each in footprints} == {around})
    pieces = [(code, piece) for code, footprint in footprints for piece in pieces_of(footprint)]
    edges = (
        (around.west, around.south, around.east + 360 * around.crosses_180, around.north) if around else ()
    )
    bounds = ",".join(map(str, edges_around([piece for _, piece in pieces]))) if pieces else _NULL
    columns = ("t" if is_box else "f", *(map(str, edges) if edges else [_NULL] * 4), bounds)
    return "\t".join(columns), [] if is_box else [f"{code}\t{piece.geometry}" for code, piece in pieces]


def _drawn(box: Box) -> str:
    west, south, east, north = box.west, box.south, box.east, box.north
    if box.is_point:
        return f"POINT({west} {south})"
    if west == east or south == north:
        return f"LINESTRING({west} {south},{east} {north})"
    return f"POLYGON(({west} {south},{east} {south},{east} {north},{west} {north},{west} {south}))"
