"""Delimited text, as rows of texts."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

DELIMITERS = ",;\t|"
# Office Open XML and OpenDocument are zip files; the other is the container of Excel 97.
WORKBOOK_SIGNS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1")
SEPARATOR_LINE = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)
_FREE_REREADS, _REREADS_A_LINE = 2_000, 10


@dataclass(frozen=True, slots=True)
class Line:
    """One row of a sheet, before anything is known of its columns."""

    number: int
    cells: list[str]
    # Why it cannot be used.
    fault: str = ""
    # The file ends here, without a line break.
    unended: bool = False


def text_lines(stream: IO[bytes], longest: int) -> Iterator[str]:
    """The lines of a UTF-8 stream, however they end. A line past `longest` is cut just beyond it."""
    text = io.TextIOWrapper(stream, "utf-8", "replace", newline=None)
    while line := text.readline(longest + 1):
        rest = line
        while len(rest) > longest and not rest.endswith("\n"):
            rest = text.readline(longest + 1)
        yield line


class _Unclosed(Exception):
    """A quoted cell runs on to the end of the file, or past the size of any record."""


def delimited(lines: Iterator[str], delimiter: str, longest: int) -> Iterator[Line]:
    """A quotation mark that is never closed costs its own line, and not the lines that it would swallow."""
    csv.field_size_limit(max(csv.field_size_limit(), min(2 * longest + 2, 2**31 - 1)))
    taken: list[str] = []
    again: list[str] = []
    number = 1
    # How many more lines may be read a second time, lest a file of open quotes take quadratic time.
    credit = _FREE_REREADS

    def feed() -> Iterator[str]:
        size = 0
        while line := again.pop() if again else next(lines, ""):
            size = size + len(line) if taken else len(line)
            taken.append(line)
            if size > longest:
                raise _Unclosed
            yield line
            if taken and again and credit < 0:
                raise _Unclosed
        if taken:
            raise _Unclosed

    reader = csv.reader(feed(), delimiter=delimiter, skipinitialspace=True)
    while True:
        taken.clear()
        try:
            cells = next(reader)
            if len(taken) > 1 and not _well_quoted(taken, delimiter):
                raise _Unclosed
        except StopIteration:
            return
        except _Unclosed:
            fault = "it opens a quotation mark that is never closed"
            if len(taken[0]) > longest:
                fault = f"it is larger than the limit of {longest:,} bytes (limits.record_bytes)"
            yield Line(number, [], fault, unended=len(taken) == 1 and len(taken[0]) <= longest and not again)
            number += 1
            again += reversed(taken[1:])
            credit += _REREADS_A_LINE - len(taken)
            reader = csv.reader(feed(), delimiter=delimiter, skipinitialspace=True)
        else:
            yield Line(number, cells, unended=not taken[-1].endswith("\n"))
            number += len(taken)
            credit += _REREADS_A_LINE * len(taken)


def _well_quoted(lines: list[str], delimiter: str) -> bool:
    """Whether each quoted cell ends where a cell can, and not at the opening mark of a later row's cell."""
    other = re.escape(delimiter)
    cell = rf'(?: *+"(?>[^"]++|"")*+" *+|(?! *")[^{other}\n]*+)'
    return bool(re.fullmatch(rf"{cell}(?>{other}{cell})*+\n?", "".join(lines)))
