"""MARC's own syntaxes and character sets."""

from crosswalks.marc import iso2709, marc8, to_marc8
from crosswalks.marc.record import composed, plain
from fuzz.records import MNEMONIC, read_and_write, sample_as
from fuzz.target import Target


def character_sets(data: bytes) -> None:
    for decode in (marc8.decode, marc8.decode_iso_5426):
        decode(data).encode()
    text = data.decode(errors="replace")
    marc8.resolve_escapes(text).encode()
    # A subfield's code is ASCII, and the terminators end a field.
    field = composed("  \x1fa" + plain(text))
    assert marc8.decode(marc8.encode(field)) == field, "MARC-8 loses something"


_TEXTS = ["Río Ðà t\u0361s &#x41; H₂O", "Карта ελληνικά עברית", "地図 한국 \U0001f5fa"]
_ISO_2709 = sample_as(iso2709.NAME)

TARGETS = [
    Target(
        "marc-8",
        character_sets,
        [each for text in _TEXTS for each in (text.encode(), marc8.encode(text))],
        ["crosswalks.marc.marc8"],
    ),
    Target(
        "marc",
        read_and_write,
        [_ISO_2709, to_marc8(_ISO_2709), MNEMONIC, _ISO_2709[:-1] + b"\r\n" + _ISO_2709],
        ["crosswalks.marc", "crosswalks.encodings"],
    ),
]
