"""Finds the table in a sheet: its delimiter, its header, and how it writes dates and numbers."""

import io
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import IO

import msgspec

from core.buckets import Bucket
from core.errors import suggestion
from core.items import Source
from crosswalks import columns, notation
from crosswalks.columns import column_key
from crosswalks.encodings import head_text, utf8_stream
from crosswalks.formats import ReadOptions
from crosswalks.reading.inputs import HEAD_BYTES, peek
from crosswalks.records import Entry, NoRecords, Notice, RawRecord, Skipped, UnreadableInput
from crosswalks.spreadsheets.rows import NAME, Row
from crosswalks.spreadsheets.sheets import (
    DELIMITERS,
    SEPARATOR_LINE,
    WORKBOOK_SIGNS,
    Line,
    delimited,
    text_lines,
)
from crosswalks.spreadsheets.workbooks import workbook
from crosswalks.spreadsheets.writer import unguarded

# How many rows with something in them may stand above the header, and how many below it are judged.
_MOST_TITLE_ROWS = 25
_ROWS_JUDGED = 50
# How far ahead a table is searched for a date or a number that shows its notation.
_ROWS_AHEAD = 5_000
_LONGEST_NAME = 100
_BINARY = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_MARKDOWN_RULE = re.compile(r"^[ |:]*-{3,}[ :]*\|[ |:-]*$", re.MULTILINE)
_ORDER_IN_NAME = re.compile(r"(dd?)\W?mm?\W?yy|mm?\W?dd?\W?yy", re.IGNORECASE)
_THOUSANDS_OR_DECIMALS = re.compile(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}(?![\d.,])")
_TOTAL = re.compile(r"(?:grand |sub-?)?(?:totals?|sum|summe)\W*", re.IGNORECASE)
_UNIT = re.compile(
    r"[(\[]\D*[)\]]|[-°%]|deg\w*|decimal degrees|dd|k?m|ft|kg|units?|text|[ymd]{2,}[-/.ymd]*", re.IGNORECASE
)
_NAMES_IN_PROSE = ("name", "label", "caption")


def recognises(head: bytes, wanted: Sequence[str] = ()) -> bool:
    """A workbook, or text with rows of like length. Whether it lists items is for `split` to say."""
    if head.startswith(WORKBOOK_SIGNS):
        return True
    text = head_text(head)
    if len(_BINARY.findall(text)) > 8 + len(text) / 200 or _MARKDOWN_RULE.search(text):
        return False
    lines = io.StringIO(text, newline=None).readlines()
    return any(_header(rows, wanted) or _is_regular(rows) for _, rows in _readings(lines))


def split(stream: IO[bytes], name: str, options: ReadOptions, wanted: Sequence[str] = ()) -> Iterator[Entry]:
    """`wanted` are the columns that a mapping file reads."""
    head, stream = peek(stream, HEAD_BYTES)
    notices: list[Notice] = []
    if head.startswith(WORKBOOK_SIGNS):
        book = workbook(stream, name, options.limits)
        sheets = ((f"{name}, sheet {title!r}", "row", rows) for title, rows in book)
    else:
        text = utf8_stream(stream, lambda kind: notices.append(Notice(kind)), options.encoding)
        sheets = (each for each in [(name, "line", _text_rows(text, options.limits.record_bytes, wanted))])
    found = False
    seen: list[str] = []
    for place, unit, lines in sheets:
        rows = (line for line in lines if line.fault or any(map(str.strip, line.cells)))
        top = list(islice(rows, _MOST_TITLE_ROWS + _ROWS_JUDGED))
        header = _header(top, wanted)
        if not header:
            seen = seen or max((_filled(line) for line in top[:_MOST_TITLE_ROWS]), key=len, default=[])
            if top:
                notices.append(Notice("a sheet with no known column names was passed over", "", place))
            continue
        table = _Table(header, options.limits.record_bytes)
        notices += _missing(wanted, table.names)
        for entry in table.entries(chain(top[top.index(header) + 1 :], rows), f"{place}, {unit}"):
            if isinstance(entry, RawRecord) and notices:
                entry = msgspec.structs.replace(entry, notices=(*notices, *entry.notices))
                notices.clear()
            found = True
            yield entry
        seen = seen or table.names
        if not found and unit == "line":
            raise NoRecords(f"{name}: the table has a header but no rows", name)
    if not found:
        raise NoRecords(f"{name}: {_no_table(seen, wanted)}", name)


def _no_table(seen: list[str], wanted: Sequence[str]) -> str:
    shown = ", ".join(repr(cell[:30]) for cell in seen[:8]) or "nothing"
    if wanted:
        return f"no table has any of the mapping file's columns, such as {wanted[0]!r} (found {shown})"
    return f"no table has a column for titles or coordinates (found {shown}); a mapping file can name others"


def _missing(wanted: Sequence[str], names: list[str]) -> Iterator[Notice]:
    keys = set(map(column_key, names))
    for column in wanted:
        if column_key(column) not in keys:
            yield Notice(
                "the mapping file names a column that the table lacks", "", column + suggestion(column, names)
            )


def _text_rows(text: IO[bytes], longest: int, wanted: Sequence[str]) -> Iterator[Line]:
    lines = text_lines(text, longest)
    top = list(islice(lines, 4 * (_MOST_TITLE_ROWS + _ROWS_JUDGED)))

    def merit(reading: tuple[str, list[Line]]) -> tuple[int, bool]:
        header = _header(reading[1], wanted)
        return _known(header, wanted) if header else 0, _is_regular(reading[1])

    delimiter = max(_readings(top), key=merit)[0]
    return delimited(chain(top, lines), delimiter, longest)


def _readings(lines: list[str]) -> Iterator[tuple[str, list[Line]]]:
    """The first rows by each delimiter, or by the one that Excel's `sep=` line gives."""
    stated = SEPARATOR_LINE.fullmatch(lines[0]) if lines else None
    for delimiter in stated[1] if stated and stated[1] not in '"\n' else DELIMITERS:
        rows = delimited(iter(lines), delimiter, sum(map(len, lines)))
        yield delimiter, list(islice(filter(_filled, rows), _MOST_TITLE_ROWS + _ROWS_JUDGED))


def _filled(line: Line) -> list[str]:
    return [cell.strip() for cell in line.cells if cell.strip()]


def _is_regular(rows: list[Line]) -> bool:
    widths = [len(row.cells) for row in rows]
    usual = max(widths, key=widths.count, default=0)
    return usual > 1 and widths.count(usual) >= max(2, 0.8 * len(widths))


def _known(line: Line, wanted: Sequence[str]) -> int:
    """How many of a row's cells are known column names; none, unless they are enough to describe items."""
    names = tuple(cell for cell in _filled(line) if len(cell) <= _LONGEST_NAME)
    found = columns.plan(NAME, names)
    asked = set(map(column_key, wanted)) & set(map(column_key, names))
    known = len(names) - len(found.unknown)
    titles = [rule for rule in found.rules if rule.name == columns.TITLE.name]
    enough = (
        asked
        or any(rule.field.partition(":")[2] not in _NAMES_IN_PROSE for rule in titles)
        or any(rule.bucket == Bucket.LOCATIONS for rule in found.rules)
        or len(found.rules) >= (2 if titles else 3)
    )
    return known + 2 * len(asked) if enough else 0


def _header(rows: list[Line], wanted: Sequence[str]) -> Line | None:
    """The row near the top with the most known names, if the rows below it fit under it."""
    best = max(rows[: _MOST_TITLE_ROWS + 1], key=lambda line: _known(line, wanted), default=None)
    if best is None or not _known(best, wanted):
        return None
    below = [len(row.cells) for row in rows[rows.index(best) + 1 :] if not row.fault]
    if len(best.cells) == 1:
        # Any text has one column, so this name must head the file.
        return best if best is rows[0] else None
    fitting = sum(width >= max(2, len(_filled(best)) / 2) for width in below)
    return best if 2 * fitting >= len(below) else None


def _cell(text: str) -> str:
    """A whole number loses the `.0` that data frames give it, as it does in a workbook."""
    text = unguarded(text.replace("\0", "").strip())
    return text[:-2] if text.endswith(".0") and text[:-2].isdigit() else text


def _has_letters(text: str) -> bool:
    return any(map(str.isalpha, text))


def _gives_units(line: Line) -> bool:
    filled = _filled(line)
    return len(filled) > 1 and all(map(_UNIT.fullmatch, filled))


class _Table:
    def __init__(self, header: Line, longest: int) -> None:
        self._longest = longest
        self._header_keys = [column_key(cell) for cell in _filled(header)]
        self.names: list[str] = []
        self._blank = {place for place, cell in enumerate(header.cells) if not cell.strip()}
        # For each name that is taken, the last number that was put after it.
        repeats: dict[str, int] = {}
        for place, cell in enumerate(header.cells, 1):
            name = base = " ".join(cell.split()) or f"column {place}"
            while name in repeats:
                repeats[base] += 1
                name = f"{base} {repeats[base]}"
            repeats[name] = 1
            self.names.append(name)
        self._orders = {
            notation.DAY_FIRST if found[1] else notation.MONTH_FIRST
            for found in map(_ORDER_IN_NAME.search, self.names)
            if found
        }
        self._marks: set[str] = set()

    def entries(self, lines: Iterator[Line], place: str) -> Iterator[Entry]:
        count = 0
        full_rows = True
        for line in chain(self._surveyed(lines), lines):
            where = f"{place} {line.number}"
            short = len(line.cells) < len(self.names)
            if line.unended and (line.fault or (short and full_rows and count and len(line.cells) > 1)):
                raise UnreadableInput(
                    f"{where}: the file breaks off in this row, after {count:,} records", place
                )
            full_rows &= not short
            if line.fault:
                yield Skipped(where, line.fault)
            elif not (self._repeats_header(line) or (not count and _gives_units(line))):
                count += 1
                yield self._entry(line, where)

    def _surveyed(self, lines: Iterator[Line]) -> Iterable[Line]:
        """The first rows, once they have all been searched for signs. They are given even if a read fails."""
        ahead: list[Line] = []
        try:
            for line in islice(lines, _ROWS_AHEAD):
                self._orders |= notation.date_orders("\t".join(line.cells))
                self._marks |= notation.decimal_marks(map(str.strip, line.cells))
                ahead.append(line)
        except Exception:
            yield from ahead
            raise
        yield from ahead

    def _repeats_header(self, line: Line) -> bool:
        """As where two files were joined."""
        filled = _filled(line)
        return len(filled) == len(self._header_keys) and all(
            column_key(cell) == key for cell, key in zip(filled, self._header_keys, strict=True)
        )

    def _entry(self, line: Line, where: str) -> Entry:
        texts = [_cell(each) for each in line.cells]
        if any(texts[len(self.names) :]):
            reason = f"it has {len(texts)} cells under a header of {len(self.names)}"
            return Skipped(where, reason + "; a cell that holds the delimiter needs quotation marks")
        if len(self.names) > 2 and len(line.cells) == 1 and self._is_remark(texts[0]):
            return Skipped(where, f"it is a line of text and not a row of the table: {texts[0][:60]!r}")
        if _TOTAL.fullmatch(next(filter(None, texts), "")) and sum(map(_has_letters, texts)) == 1:
            return Skipped(where, "it is a row of totals")
        texts += [""] * (len(self.names) - len(texts))
        row = Row(
            {
                name: text
                for place, (name, text) in enumerate(zip(self.names, texts, strict=False))
                if text or place not in self._blank
            }
        )
        if len(self._orders) == 1 and notation.has_numeric_date("\t".join(texts)):
            (row.date_order,) = self._orders
        if len(self._marks) == 1 and any(map(_THOUSANDS_OR_DECIMALS.match, texts)):
            (row.decimal,) = self._marks
        data = msgspec.json.encode(row)
        if len(data) > self._longest:
            return Skipped(
                where, f"it is larger than the limit of {self._longest:,} bytes (limits.record_bytes)"
            )
        return RawRecord(Source(NAME, data), where)

    def _is_remark(self, text: str) -> bool:
        """Whether a lone cell is a comment or a footer, and not a row that has only its title."""
        first = columns.plan(NAME, tuple(self.names[:1])).rules
        return text.startswith("#") or not any(rule.name == columns.TITLE.name for rule in first)
