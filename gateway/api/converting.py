"""`gateway.crosswalk`."""

import os
import time
from contextlib import nullcontext
from pathlib import Path
from typing import IO

from crosswalks.formats import writer_for
from gateway.api.arguments import StrPath, config_at, existing_paths, own_errors, read_options
from gateway.api.reports import Report, Reporter
from gateway.loading.converting import check_output, converted
from gateway.loading.progress import Progress


def crosswalk(
    *paths: StrPath,
    to: str,
    output: StrPath | IO[bytes],
    format: str = "",
    encoding: str = "",
    mapping: StrPath | None = None,
    strict: bool = False,
    config: StrPath | None = None,
) -> Report:
    """Write the records of files, folders and archives in another format. It needs no library."""
    reporter, started = Reporter(""), time.monotonic()
    with own_errors():
        writer, names = writer_for(to.lower()), existing_paths(paths)
        reading = read_options(config_at(config), format, encoding, mapping)
        if isinstance(output, str | os.PathLike):
            check_output(output := Path(output), names)
        if records := converted(names, reading, writer, reporter.running, Progress()):
            with output.open("wb") if isinstance(output, Path) else nullcontext(output) as file:
                for piece in writer.file(records):
                    file.write(piece)
    reporter.running.seconds = time.monotonic() - started
    return reporter.finished(strict=strict)
