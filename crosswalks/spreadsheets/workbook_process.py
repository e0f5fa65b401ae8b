"""The program that reads one workbook: the file on standard input, and its rows as lines of JSON out.

The reader sets memory aside for every cell up to a sheet's last, and ends its process if there is none. A
workbook of two kilobytes can ask for all there is, so it is read here, under a cap. This file imports
nothing of the gateway, which would make it slow to start.
"""

import json
import sys
from contextlib import suppress
from datetime import datetime, time
from pathlib import Path

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

_OUT_OF_MEMORY = 3


def _cap_memory(more: int) -> None:
    # Only Linux has all of this.
    with suppress(ImportError, OSError, ValueError):
        import resource

        held = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (held + more, held + more))


def _cell_text(cell: object) -> str:
    if isinstance(cell, float):
        # Fifteen digits are what a spreadsheet program keeps and shows.
        return format(cell, ".15g") if abs(cell) < 1e15 else format(cell, ".0f")
    if isinstance(cell, datetime):
        return cell.date().isoformat() if cell.time() == time() else cell.isoformat()
    return str(cell).upper() if isinstance(cell, bool) else str(cell)


def _tell(kind: str | int, content: object) -> None:
    sys.stdout.write(json.dumps((kind, content)) + "\n")


def _tell_sheets(book: CalamineWorkbook) -> None:
    for about in book.sheets_metadata:
        if about.typ == SheetTypeEnum.WorkSheet and about.visible == SheetVisibleEnum.Visible:
            _tell("sheet", about.name)
            sys.stdout.flush()
            sheet = book.get_sheet_by_name(about.name)
            for number, row in enumerate(() if sheet.start is None else sheet.iter_rows(), 1):
                if row.count("") < len(row):
                    _tell(number, list(map(_cell_text, row)))


if __name__ == "__main__":
    _cap_memory(int(sys.argv[1]))
    try:
        _tell_sheets(CalamineWorkbook.from_filelike(sys.stdin.buffer))
    except CalamineError as error:
        _tell("fault", str(error))
    except MemoryError:
        sys.exit(_OUT_OF_MEMORY)
