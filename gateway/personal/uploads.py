"""A user's own metadata, read as `load` reads a file."""

import os
import re
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from msgspec.structs import replace

from core.errors import BadValue
from core.limits import Limits
from core.storage.packing import PackedRecord
from crosswalks.formats import ReadOptions
from crosswalks.reading import check_options, read_paths
from crosswalks.records import Entry, Notice, RawRecord, Skipped, UnreadableInput, Withdrawn
from gateway.loading.preparing import Prepared, prepare
from gateway.loading.report import Report

# An upload is held in memory, so an archive may grow only this much beyond the largest request.
_MOST_GROWTH = 64


@dataclass(frozen=True)
class Upload:
    data: bytes
    # For messages only.
    name: str = ""
    # Both are recognised from the content unless given.
    format: str = ""
    encoding: str = ""


def read_upload(upload: Upload, limits: Limits, report: Report) -> dict[str, PackedRecord | None]:
    """By local id; None for a record that says it is deleted. It raises if nothing could be read."""
    records: dict[str, PackedRecord | None] = {}
    places: dict[str, str] = {}
    for ready in prepare(_entries(upload, limits, report), ""):
        if isinstance(ready, Skipped):
            report.skip(ready)
        elif isinstance(ready, Withdrawn):
            records[ready.local_id] = None
        else:
            record = ready.record
            if (
                (earlier := records.get(record.local_id))
                and ready.derived_id
                and earlier.digest != record.digest
            ):
                # Neither has an identifier of its own, and both matter. The rendition has the other's in it.
                record.local_id, record.rendition = f"{record.local_id}-{record.digest[:4].hex()}", None
            if records.get(record.local_id):
                reason = f"a record with its identifier comes later, at {ready.where}"
                report.skip(Skipped(places[record.local_id], reason, record.local_id))
            report.warn(ready.where, record.local_id, ready.notices)
            records[record.local_id], places[record.local_id] = record, ready.where
    if not records:
        raise _unreadable(report)
    return records


def read_one(upload: Upload, local_id: str, limits: Limits, report: Report) -> PackedRecord:
    """The upload's only record, under that identifier whatever its own."""
    entries = _entries(upload, limits, report)
    if len(entries) > 1:
        raise BadValue(f"an item is replaced by one record, and the upload has {len(entries):,}")
    renamed = [replace(each, local_id=local_id) if isinstance(each, RawRecord) else each for each in entries]
    for ready in prepare(renamed, ""):
        if isinstance(ready, Prepared) and not report.errors:
            report.warn(ready.where, local_id, ready.notices)
            return ready.record
        if isinstance(ready, Skipped):
            report.skip(ready)
    raise _unreadable(report)


def _unreadable(report: Report) -> BadValue:
    return BadValue(next(iter(report.errors + report.skips), "the upload has no records in it"))


def _entries(upload: Upload, limits: Limits, report: Report) -> list[Entry]:
    limits.check("request_bytes", len(upload.data), "the size of the upload")
    unpacked = min(limits.unpacked_bytes, _MOST_GROWTH * limits.request_bytes)
    options = ReadOptions(
        upload.format.lower(), upload.encoding, limits=replace(limits, unpacked_bytes=unpacked)
    )
    check_options(options)
    entries = []
    for entry in _read(upload, options, report):
        entries.append(entry)
        limits.check("personal_items", len(entries), "the number of records in the upload")
    return entries


def _read(upload: Upload, options: ReadOptions, report: Report) -> Iterator[Entry]:
    name = (
        re.sub(r"[^A-Za-z0-9_.\-]+", "_", re.split(r"[/\\]", upload.name)[-1])[-100:].lstrip(".") or "upload"
    )
    with tempfile.TemporaryDirectory() as folder:
        # Messages name the upload, and not the place where the server has put it.
        prefix = folder + os.sep

        def on_error(error: UnreadableInput) -> None:
            message = str(error).replace(prefix, "")
            if error.foreign:
                report.warn(name, "", [Notice("file passed over", raw=message)])
            else:
                report.error(message)

        Path(folder, name).write_bytes(upload.data)
        for entry in read_paths([prefix + name], options, on_error):
            yield replace(entry, where=entry.where.replace(prefix, ""))
