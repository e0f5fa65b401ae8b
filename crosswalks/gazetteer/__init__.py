"""Gazetteer entries, from USGS's GNIS, GeoNames' dumps, spreadsheets and GeoJSON."""

import dataclasses
from collections.abc import Iterable, Iterator
from typing import IO

from msgspec.structs import replace

from crosswalks import geojson, spreadsheets
from crosswalks.formats import Format, ReadOptions, Splitter
from crosswalks.gazetteer import geonames, gnis
from crosswalks.gazetteer.flat_entries import FeatureEntryReader, RowEntryReader
from crosswalks.reading import read_stream
from crosswalks.reading.inputs import HEAD_BYTES, peek
from crosswalks.records import Entry, RawRecord


def _splitting_as(plain: str) -> Splitter:
    def split(stream: IO[bytes], name: str, options: ReadOptions) -> Iterator[Entry]:
        head, stream = peek(stream, HEAD_BYTES)
        return as_entries(read_stream(stream, name, head, dataclasses.replace(options, format=plain)))

    return Splitter(lambda head: False, split)


GNIS = Format(gnis.NAME, "USGS GNIS", gnis.GnisReader(), splitter=Splitter(gnis.recognises, gnis.split))
GEONAMES = Format(
    geonames.NAME,
    "GeoNames dump",
    geonames.GeoNamesReader(),
    splitter=Splitter(geonames.recognises, geonames.split),
)
# No file is recognised as one of these two. They are asked for, by name or by loading into `gazetteer`.
ROWS = Format("gazetteer_csv", "Spreadsheet of places", RowEntryReader(), splitter=_splitting_as("csv"))
FEATURES = Format(
    "gazetteer_geojson", "GeoJSON of places", FeatureEntryReader(), splitter=_splitting_as("geojson")
)

_AS_ENTRY = {spreadsheets.FORMAT.name: ROWS.name, geojson.FORMAT.name: FEATURES.name}


def as_entries(found: Iterable[Entry]) -> Iterator[Entry]:
    for each in found:
        if type(each) is RawRecord and (format := _AS_ENTRY.get(each.source.format)):
            each = replace(each, source=replace(each.source, format=format))
        yield each
