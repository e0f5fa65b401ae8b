"""Workbooks, as rows of texts."""

import json
import re
import shutil
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from itertools import groupby
from pathlib import Path
from typing import IO

from core.limits import Limits
from crosswalks.reading.growth import Growth
from crosswalks.reading.inputs import READ_ERRORS
from crosswalks.records import NoRecords, UnreadableInput
from crosswalks.spreadsheets.sheets import Line

_PROGRAM = Path(__file__).with_name("workbook_process.py")
_LAST_CELL = re.compile(r'dimension ref="\w+:([A-Z]{1,3}\d{1,9})"')
# The status of a Python program that ends in an exception, as when the reader panics.
_EXCEPTION = 1
# The reader's own refusal, at 100,000,000.
_TOO_MANY_CELLS = "Cell limit exceeded"


def workbook(stream: IO[bytes], name: str, limits: Limits) -> Iterator[tuple[str, Iterator[Line]]]:
    """The name and rows of each sheet that is not hidden. A formula gives its saved result."""
    for sheet, rows in groupby(_rows(stream, name, limits), key=lambda row: row[0]):
        yield sheet, (line for _, line in rows)


def _rows(stream: IO[bytes], name: str, limits: Limits) -> Iterator[tuple[str, Line]]:
    growth = Growth(limits, "the room that its cells take")
    sheet: str | None = None
    with tempfile.TemporaryFile() as copy:
        shutil.copyfileobj(stream, copy)
        growth.read(copy.tell())
        copy.seek(0)
        # -P keeps the modules beside the program from hiding Python's own.
        command = [sys.executable, "-P", str(_PROGRAM), str(growth.allowed)]
        with subprocess.Popen(
            command, stdin=copy, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        ) as reader:
            try:
                for told in reader.stdout or ():
                    if not told.endswith(b"\n"):
                        break
                    growth.grow(len(told))
                    kind, content = json.loads(told)
                    if kind == "fault" and content.startswith(_TOO_MANY_CELLS):
                        raise _too_large(name, growth, copy)
                    if kind == "fault":
                        raise _damaged(name, sheet, content)
                    if kind == "sheet":
                        sheet = content
                    else:
                        yield sheet or "", Line(kind, content)
                status = reader.wait()
            finally:
                reader.kill()
        if status == _EXCEPTION:
            raise _damaged(name, sheet, "its reader failed")
        if status:
            raise _too_large(name, growth, copy)


def _too_large(name: str, growth: Growth, file: IO[bytes]) -> UnreadableInput:
    advice = "delete stray cells or save it as CSV"
    return UnreadableInput(f"{name}: {growth.refusal()}{_reach(file)}; {advice}", name)


def _damaged(name: str, sheet: str | None, reason: str) -> UnreadableInput:
    if sheet is None:
        return NoRecords(f"{name}: this document is not a workbook that can be read: {reason}", name)
    return UnreadableInput(f"{name}: sheet {sheet!r} is damaged: {reason}", name)


def _reach(file: IO[bytes]) -> str:
    """Where the user is to look for a stray cell, if the workbook says."""
    cells: list[str] = []
    with suppress(RuntimeError, *READ_ERRORS), zipfile.ZipFile(file) as archive:
        for member in archive.infolist():
            if member.filename.startswith("xl/worksheets/") and member.compress_type == zipfile.ZIP_DEFLATED:
                with archive.open(member) as sheet:
                    cells += _LAST_CELL.findall(sheet.read(4_096).decode("ascii", "ignore"))
    return f"; a sheet reaches to cell {max(cells, key=len)}" if cells else ""
