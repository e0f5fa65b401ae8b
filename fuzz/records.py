"""Files through reading, mapping and writing, and made-up records in every format to start from."""

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from io import BytesIO

import msgspec
from lxml import etree

from core.items import Item
from core.limits import Limits
from crosswalks import mapper
from crosswalks.formats import ReadOptions, formats, writer_for
from crosswalks.mapper import map_entry
from crosswalks.reading import read_paths, read_stream
from crosswalks.records import BrokenRecord, MappedRecord, RawRecord, Skipped
from fuzz import library
from fuzz.oracles import check_values

_LIMITS = Limits(unpacked_bytes=1_000_000)
_CAUGHT_FAULT = re.compile(r"the \S+ crosswalk failed: ")

MNEMONIC = """=LDR  00000nem a2200000 i 4500
=001  made-up-1
=007  aj\\canzn
=008  000000m19501960cau\\\\\\\\\\\\\\a\\\\\\\\\\\\\\\\\\eng\\d
=020  \\\\$a0607619929 (pbk.)
=034  1\\$aa$b24000$dW1200000$eW1190000$fN0350000$gN0340000$x19500102
=045  2\\$bd1950$bd19600203$ax5x6
=046  \\\\$k1950$2edtf
=110  2\\$aExample Survey.
=245  14$6880-01$aThe Río {dollar}5 map$h[map] :$ba made-up sample.
=255  \\\\$aScale 1:24,000$c(W 120°--W 119°/N 35°--N 34°).
=264  \\1$aGoleta :$bExample Press,$c[1950?]
=651  \\0$aGoleta (Calif.)$vMaps.$y20th century
=773  0\\$w(OCoLC)12
=856  41$uhttps://maps.example.org/1.jpg$qimage/jpeg
=880  10$6245-01$aКарта 地図
""".encode()


def items_in(data: bytes, mapping: str = "") -> Iterator[Item]:
    path = library.scratch() / "input"
    path.write_bytes(data)
    for entry in read_paths([path], ReadOptions(mapping=mapping, limits=_LIMITS), lambda error: None):
        mapped = map_entry(entry, mapping)
        if isinstance(mapped, MappedRecord):
            check_values(value.data for value in mapped.description.values)
            yield mapped.as_item("maps")
        elif isinstance(mapped, Skipped) and _CAUGHT_FAULT.match(mapped.reason):
            assert isinstance(entry, RawRecord)
            # Again without the net, to show where it failed.
            mapper._map(entry, mapping)


def read_and_write(data: bytes) -> None:
    """The input chooses the format that its first records are written in."""
    writers = [each.writer for each in formats().values() if each.writer]
    writer = writers[sum(data) % len(writers)]
    for item in list(items_in(data))[:3]:
        msgspec.msgpack.encode((item.local_id, item.description))
        with suppress(BrokenRecord):
            written = writer.record(item)
            if writer.namespace:
                etree.fromstring(written)


@cache
def _sample() -> Item:
    [entry] = read_stream(BytesIO(MNEMONIC), "sample", MNEMONIC, ReadOptions())
    mapped = map_entry(entry)
    assert isinstance(mapped, MappedRecord)
    return mapped.as_item("maps")


def sample_as(name: str) -> bytes:
    writer = writer_for(name)
    return b"".join(writer.file([writer.record(_sample())]))
