"""Archives, workbooks and folders that hold too much, or lead somewhere else."""

import bz2
import gzip
import io
import lzma
import os
import struct
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path

from benchmarks.limits.samples import dc, times
from benchmarks.limits.trials import Case
from benchmarks.limits.ways import loaded, uploaded
from core.limits import MIB

_RECORD = dc().encode()
_OFFICE = "http://schemas.openxmlformats.org"
_ODF = "urn:oasis:names:tc:opendocument:xmlns"
_RATIO, _BYTES = "limits.unpacked_ratio", "limits.unpacked_bytes"


def zipped(members: Mapping[str, str | bytes], method: int = zipfile.ZIP_DEFLATED) -> bytes:
    with zipfile.ZipFile(made := io.BytesIO(), "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return made.getvalue()


def member(
    name: str, content: bytes = b"", kind: bytes = tarfile.REGTYPE, size: int | None = None, **pax: str
) -> bytes:
    header = tarfile.TarInfo(name)
    header.type, header.size, header.pax_headers = kind, len(content) if size is None else size, pax
    header.linkname = "../../private.txt" if kind in (tarfile.SYMTYPE, tarfile.LNKTYPE) else ""
    return (
        header.tobuf(tarfile.PAX_FORMAT if pax else tarfile.GNU_FORMAT) + content + bytes(-len(content) % 512)
    )


def tar(*members: bytes) -> bytes:
    return b"".join(members) + bytes(1_024)


_PACKINGS: dict[str, Callable[[bytes], bytes]] = {
    "gz": gzip.compress,
    "bz2": bz2.compress,
    "xz": partial(lzma.compress, preset=0),
    "zip": lambda data: zipped({"a": data}),
    "zip with bzip2": lambda data: zipped({"a": data}, zipfile.ZIP_BZIP2),
    "zip with LZMA": lambda data: zipped({"a": data}, zipfile.ZIP_LZMA),
    "tar.gz": lambda data: gzip.compress(tar(member("a", data))),
}


def _padded(pack: Callable[[bytes], bytes], size: int) -> bytes:
    return pack(b"<a>%s</a>" % _RECORD.ljust(size - 7))


def _bomb(pack: Callable[[bytes], bytes], mebibytes: int) -> bytes:
    """Streams in a row count as one."""
    return pack(b"<a>") + pack(b" " * MIB) * mebibytes


def _understated_bzip2(mebibytes: int) -> bytes:
    data = bytearray(zipped({"a": b"<a>" + b" " * mebibytes * MIB}, zipfile.ZIP_BZIP2))
    struct.pack_into("<I", data, data.rindex(b"PK\x01\x02") + 24, 100)
    return bytes(data)


def _overlapping(count: int) -> bytes:
    """Every entry of the directory leads to the one member."""
    data = zipped({"a": b"<a>" + b" " * MIB})
    start, end = data.rindex(b"PK\x01\x02"), data.rindex(b"PK\x05\x06")
    directory = data[start:end] * count
    return data[:start] + directory + struct.pack("<4s4x2H2I2x", b"PK\x05\x06", 1, 1, len(directory), start)


def _xz_with_dictionary(bits: int) -> bytes:
    data = bytearray(lzma.compress(_RECORD, preset=0))
    # The first block's header has the size at its fifth byte, and then its own sum.
    data[16] = 2 * (bits - 12)
    struct.pack_into("<I", data, 20, zlib.crc32(data[12:20]))
    return bytes(data)


def _sparse(size: int) -> bytes:
    holes = {"GNU.sparse.map": f"0,{len(_RECORD) + 3},{size - 4},4", "GNU.sparse.size": str(size)}
    return tar(
        member("a", b"<a>%s</a>" % _RECORD, tarfile.REGTYPE, None, **holes),
        member("b", dc("B").encode().replace(b">r<", b">b<")),
    )


def _in_layers(count: int) -> bytes:
    return _RECORD if not count else (gzip.compress if count % 2 else _PACKINGS["zip"])(_in_layers(count - 1))


def _xlsx(rows: str, shared: str = "") -> bytes:
    main, links = f'xmlns="{_OFFICE}/spreadsheetml/2006/main"', f"{_OFFICE}/officeDocument/2006/relationships"

    def leading_to(kind: str, target: str) -> str:
        link = f'<Relationship Id="a" Type="{links}/{kind}" Target="{target}"/>'
        return f'<Relationships xmlns="{_OFFICE}/package/2006/relationships">{link}</Relationships>'

    sheets = '<sheets><sheet name="A" r:id="a"/></sheets>'
    head = "".join(f'<row><c t="s"><v>{n}</v></c></row>' for n in range(2))
    return zipped(
        {
            "_rels/.rels": leading_to("officeDocument", "xl/workbook.xml"),
            "xl/workbook.xml": f'<workbook {main} xmlns:r="{links}">{sheets}</workbook>',
            "xl/_rels/workbook.xml.rels": leading_to("worksheet", "worksheets/sheet1.xml"),
            "xl/sharedStrings.xml": f"<sst {main}><si><t>title</t></si><si><t>Map{shared}</t></si></sst>",
            "xl/worksheets/sheet1.xml": f"<worksheet {main}><sheetData>{head}{rows}</sheetData></worksheet>",
        }
    )


def _ods(repeats: int) -> bytes:
    def row(text: str, count: int) -> str:
        cell = f'<table:table-cell office:value-type="string" table:number-columns-repeated="{count}">'
        cell += f"<text:p>{text}</text:p></table:table-cell>"
        return f'<table:table-row table:number-rows-repeated="{count}">{cell}</table:table-row>'

    prefixes = " ".join(f'xmlns:{each}="{_ODF}:{each}:1.0"' for each in ("office", "table", "text"))
    table = f'<table:table table:name="A">{row("title", 1)}{row("Map", repeats)}</table:table>'
    body = f"<office:body><office:spreadsheet>{table}</office:spreadsheet></office:body>"
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest/>",
            "content.xml": f"<office:document-content {prefixes}>{body}</office:document-content>",
        }
    )


def _odd_members(count: int) -> bytes:
    kinds = (tarfile.SYMTYPE, tarfile.LNKTYPE, tarfile.CHRTYPE, tarfile.FIFOTYPE)
    return tar(*(member("escaped", kind=kind) for kind in kinds * count), member("../escaped", _RECORD))


def _looping(folder: Path) -> None:
    (folder / "a.xml").write_bytes(_RECORD)
    (folder / "here").symlink_to(folder)
    (folder / "itself").symlink_to(folder / "itself")
    os.mkfifo(folder / "pipe")


def _cases() -> Iterator[Case]:
    for name, pack in _PACKINGS.items():
        # A tar file's own blocks count too.
        sizes = (
            98_000 if name == "tar.gz" else 100_000,
            100_001,
            _BYTES,
            MIB // 2,
            {"unpacked_bytes": 100_000},
        )
        yield Case(f"{name}: unpacked size", loaded, partial(_padded, pack), *sizes)
    bombs: dict[str, Callable[[int], bytes]] = {
        "gz in gz": lambda n: gzip.compress(_bomb(gzip.compress, n)),
        "bz2": partial(_bomb, bz2.compress),
        "xz": partial(_bomb, _PACKINGS["xz"]),
        "zip with overlapping members": _overlapping,
    }
    for name, make in bombs.items():
        # Reaching the ratio's 256 MiB takes two seconds, and once shows it.
        key, limits = (_BYTES, {"unpacked_bytes": 16 * MIB}) if name in ("bz2", "xz") else (_RATIO, {})
        yield Case(f"{name}: bomb", loaded, make, 0, 10_000, key, 0, limits)
    yield Case("upload: bomb", uploaded, bombs["gz in gz"], 0, 10_000, _BYTES)
    yield Case(
        "zip with bzip2: understated size",
        loaded,
        _understated_bzip2,
        0,
        20,
        _BYTES,
        0,
        {"unpacked_bytes": MIB},
    )
    yield Case("xz: dictionary", loaded, _xz_with_dictionary, 28, 31, "Memory usage limit")
    yield Case("archives in archives", loaded, _in_layers, 6, 7, "nested more than 6 deep")
    yield Case("zip: many members", loaded, lambda n: zipped({f"{k}": "" for k in range(n)}), usual=1_000)
    yield Case("tar: many members", loaded, lambda n: tar(member("a") * n), usual=1_000)
    yield Case(
        "zip in gz: a huge directory", loaded, lambda n: gzip.compress(_overlapping(n), 1), 0, 600_000, _RATIO
    )
    yield Case("tar: a sparse member", loaded, _sparse, 10_000, 2**50, _RATIO)
    yield Case(
        "tar: a long name",
        loaded,
        lambda n: (
            gzip.compress(member("a", kind=tarfile.GNUTYPE_LONGNAME, size=n * MIB))
            + gzip.compress(bytes(MIB)) * n
        ),
        *(0, 2_000, "header is over"),
    )
    yield Case("tar: headers without end", loaded, lambda n: member("a", b"a", b"L") * n, 0, 900, "damaged")
    yield Case("tar: stated size", loaded, lambda n: tar(member(".a", size=n)), 0, 2**60, "cut short")
    yield Case(
        "tar: negative size", loaded, lambda n: tar(member("a") + member("b", size=-n)), 0, 512, "negative"
    )
    yield Case("tar: paths, links and devices", loaded, _odd_members, 1)
    yield Case("zip: a path upwards", loaded, lambda n: zipped({"../" * n + "escaped": _RECORD}), 1)
    yield Case("zip: an absolute path", loaded, lambda n: zipped({"/" * n + "escaped": _RECORD}), 1)
    yield Case("folder: loops of links, and a pipe", loaded, lambda n: _looping, 1)
    books: dict[str, tuple[int, Callable[[int], bytes]]] = {
        "xlsx: a far cell": (
            1_000_000,
            lambda n: _xlsx(f'<row r="{n}"><c r="{"CA" if n > 9 else "A"}{n}"><v>1</v></c></row>'),
        ),
        "xlsx: a long text in every cell": (
            20_000,
            lambda n: _xlsx('<row><c t="s"><v>1</v></c></row>' * n * (n > 9), "x" * 10 * n),
        ),
        "ods: repeated cells": (9_000, lambda n: _ods(n if n > 9 else 1)),
    }
    for name, (past, make) in books.items():
        yield Case(name, loaded, make, 3, past, _RATIO)
        yield Case(f"upload of {name}", uploaded, make, 3, past, _BYTES)
    yield Case(
        "xlsx: many rows", loaded, lambda n: _xlsx(times(n, "<row><c><v>{}</v></c></row>".format)), usual=300
    )


CASES = list(_cases())
