"""MARC-8, the character encoding of older MARC 21 records, and its sibling ISO 5426."""

import re
import unicodedata
from collections.abc import Iterator
from functools import cache

from crosswalks.marc.record import composed

REPLACEMENT = "\ufffd"

# Character sets go by the last byte of the escape sequence that selects them.
_ASCII, _ANSEL, _EAST_ASIAN = "B", "E", "1"
_SHORT_ESCAPES = "gbp"
ESCAPE = re.compile(r"\x1b(?:([gbps])|\$?([(,)\-]?)!?([1-4BENQS]))")
_SEAM = re.compile(r"(\x1f[^\x1b]?|\x1b(?:[gbps]|\$?[(,)\-]?!?[1-4BENQS]))")
_REFERENCE = r"&#x([0-9A-Fa-f]{4,6});"
# The byte that goes before the second letter, for the marks that span two.
_SPANNING = {"\u0361": "\xec", "\u0360": "\xfb"}

# Where the Library of Congress's code tables have moved on from pymarc's copy. A mark that spans two letters
# is now one character after the first of them; and some stand-ins have been given real characters.
_REVISED = {
    _ANSEL: {0x6B: "\u0361", 0x6C: "", 0x7A: "\u0360", 0x7B: ""},
    _EAST_ASIAN: {
        0x217559: "\U000212c4",
        0x222A34: "\U0002251b",
        0x223339: "\U00022c4d",
        0x6F7625: "\u318d",
        0x6F773C: "\uc717",
    },
}
_ANSEL_CONTROLS = {0x88: "\x98", 0x89: "\x9c", 0x8D: "\u200d", 0x8E: "\u200c"}
# From A1 to FC. A question mark is a place with no character.
_ISO_5426 = (
    "¡„£$¥†§′‘“«♭©℗®ʻʼ‚???‡·″’”»♯ʹʺ¿"
    "\u0309\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u0308\u030a\u0315\u0313\u030b\u031b\u030c"
    "\u0327\u031c\u0326\u0328\u0325\u032e\u0323\u0324\u0332\u0333\u0329\u032d?\u0360??"
    "?ÆĐ???Ĳ?ŁØŒ?Þ????æđð?ıĳ?łøœßþ"
)


@cache
def _sets() -> dict[str, dict[int, str]]:
    """Each set's characters by their low seven bits, since any set may be put in either half."""
    from pymarc.marc8_mapping import CODESETS, ODD_MAP

    sets = {
        chr(final): {
            code & 0x7F7F7F: chr(point) for code, (point, _) in table.items() if code & 0x7F7F7F > 0x20
        }
        for final, table in CODESETS.items()
    }
    sets[_EAST_ASIAN].update({code: chr(point) for code, point in ODD_MAP.items()})
    for name, revised in _REVISED.items():
        sets[name].update(revised)
    return sets


@cache
def _marks() -> frozenset[str]:
    from pymarc.marc8_mapping import CODESETS

    marks = {chr(point) for table in CODESETS.values() for point, combining in table.values() if combining}
    return frozenset(marks | set(_SPANNING) | {each for each in _ISO_5426 if unicodedata.combining(each)})


@cache
def _table(low: str, high: str) -> dict[int, str]:
    """For `str.translate`, with a set in each half."""
    table = {code: _ANSEL_CONTROLS.get(code, REPLACEMENT) for code in range(0x80, 0x100)} | {0xA0: " "}
    if low != _ASCII:
        # Records leave spaces and punctuation unescaped in sets that have none of their own.
        table |= {code: REPLACEMENT for code in range(0x21, 0x7F) if chr(code).isalnum()}
        table |= {code: character for code, character in _sets()[low].items() if code < 0x80}
    return table | {code | 0x80: character for code, character in _sets()[high].items() if code < 0x80}


@cache
def _marks_first() -> re.Pattern[str]:
    return re.compile(f"([{''.join(sorted(_marks()))}]+)({_REFERENCE}|[^\x1b-\x1f])")


def _reference(found: re.Match[str]) -> str:
    point = int(found[1], 16)
    usable = point <= 0x10FFFF and not 0xD800 <= point <= 0xDFFF and not 0x1D <= point <= 0x1F
    return chr(point) if usable else found[0]


def _finished(text: str) -> str:
    """Unicode puts a combining mark after its letter, and these encodings put it before."""
    text = _marks_first().sub(lambda found: found[2] + found[1], text)
    return composed(re.sub(_REFERENCE, _reference, text))


def _run(text: str, low: str, high: str) -> str:
    table = _table(low, high)
    if _EAST_ASIAN not in (low, high):
        return text.translate(table)

    def character(found: re.Match[str]) -> str:
        if len(found[0]) == 1:
            return found[0].translate(table)
        return _sets()[_EAST_ASIAN].get(int.from_bytes(found[0].encode("latin-1")) & 0x7F7F7F, REPLACEMENT)

    triple = "[!-\x7f][ -~]{2}" if low == _EAST_ASIAN else "[\xa1-\xfe][\xa0-\xfe]{2}"
    return re.sub(f"{triple}|.", character, text)


def _runs(field: str) -> Iterator[tuple[str, str, str]]:
    """The text between escape sequences, with the sets then in the low and the high half."""
    low, high = _ASCII, _ANSEL
    for piece in _SEAM.split(field):
        # A set stays in force from one subfield to the next, but subfield codes are always ASCII.
        if piece.startswith("\x1f"):
            yield piece, _ASCII, _ANSEL
            if low in _SHORT_ESCAPES:
                low = _ASCII
        elif not (escape := ESCAPE.fullmatch(piece)):
            yield piece.replace("\x1b", REPLACEMENT), low, high
        elif escape[2] in (")", "-"):
            high = escape[3]
        else:
            low = _ASCII if escape[1] == "s" else escape[1] or escape[3]


def decode(field: bytes) -> str:
    """One field. A byte that MARC-8 does not have becomes U+FFFD."""
    text = field.decode("latin-1")
    if "\x1b" in text:
        return _finished("".join(_run(*run) for run in _runs(text)))
    if text.isascii() and "&#x" not in text:
        return text
    return _finished(text.translate(_table(_ASCII, _ANSEL)))


def resolve_escapes(field: str) -> str:
    """Finish the work of a conversion to Unicode that left MARC-8's escape sequences in a field."""
    pieces = []
    for text, low, _ in _runs(field):
        # Whatever is not ASCII has been converted already.
        for number, piece in enumerate(re.split("([ -~]+)", text)):
            pieces.append(_run(piece, low, _ANSEL) if number % 2 else piece)
    return "".join(pieces)


def as_references(text: str) -> str:
    """Text in which all but ASCII is character references, which `decode` turns back."""
    return re.sub("[^\0-\x7f]", lambda found: f"&#x{ord(found[0]):04X};", text)


@cache
def _iso_5426_table() -> dict[int, str]:
    table = dict.fromkeys(range(0x80, 0x100), REPLACEMENT) | {0x88: "\x98", 0x89: "\x9c"}
    return table | {code: each for code, each in enumerate(_ISO_5426, 0xA1) if each != "?"}


def decode_iso_5426(field: bytes) -> str:
    return _finished(field.decode("latin-1").translate(_iso_5426_table()))


def encode_iso_5426(text: str) -> bytes:
    """Raises `UnicodeEncodeError`: this set has no way to write a character that it lacks."""
    codes = {each: code for code, each in reversed(_iso_5426_table().items()) if each != REPLACEMENT}
    encoded, before_letter = bytearray(), 0
    for position, whole in enumerate(text):
        for part in whole if whole in codes else unicodedata.normalize("NFD", whole):
            if not part.isascii() and part not in codes:
                raise UnicodeEncodeError("ISO 5426", text, position, position + 1, "no such character")
            if unicodedata.combining(part):
                encoded.insert(before_letter, codes[part])
                before_letter += 1
            else:
                before_letter = len(encoded)
                encoded.append(codes.get(part, ord(part)))
    return bytes(encoded)


@cache
def _codes() -> dict[str, tuple[str, str]]:
    """For each character, the set that has it and its bytes there. ANSEL's need no set in the low half."""
    from pymarc.marc8_mapping import ODD_MAP

    codes = {chr(code): (_ASCII, chr(code)) for code in range(0x1E, 0x7F)}
    codes |= {character: ("", chr(code)) for code, character in _ANSEL_CONTROLS.items()}
    codes |= {character: ("", chr(code | 0x80)) for code, character in _sets()[_ANSEL].items()}
    # The three Greek symbols are left to the Greek set, as the standard advises.
    for name in "NQS234bp1":
        for code, character in sorted(_sets()[name].items()):
            # One vendor's additions are read, but not written.
            if code not in ODD_MAP:
                codes.setdefault(character, (name, code.to_bytes(3).lstrip(b"\0").decode("latin-1")))
    return codes


def _escape(leaving: str, entering: str) -> str:
    back = "\x1bs" if leaving in _SHORT_ESCAPES else ""
    if entering in _SHORT_ESCAPES:
        return f"\x1b{entering}"
    if entering == _ASCII:
        return back or "\x1b(B"
    return back + ("\x1b$1" if entering == _EAST_ASIAN else f"\x1b({entering}")


def _spelled(text: str) -> list[tuple[str, str]]:
    """Sets and bytes in MARC-8's order, with a character reference for whatever it lacks."""
    codes, marks = _codes(), _marks()
    spelled: list[tuple[str, str]] = []
    # Where the marks of the latest letter go, or None where a mark cannot be put before its letter.
    before_letter: int | None = None
    second_half = ""
    for position, whole in enumerate(text):
        parts = whole if whole in codes else unicodedata.normalize("NFD", whole)
        if len(parts) > 2 and (horned := unicodedata.normalize("NFC", parts[:2])) in codes:
            parts = horned + parts[2:]
        if not all(part in codes for part in parts):
            parts = whole
        for part in parts:
            is_mark = part in marks or unicodedata.combining(part)
            if part in codes and part in marks and before_letter is not None:
                spelled.insert(before_letter, codes[part])
                before_letter += 1
                second_half = _SPANNING.get(part, second_half)
                continue
            if second_half and not is_mark:
                if part >= " ":
                    spelled.append(("", second_half))
                second_half = ""
            structural = part < " " or text[position - 1 : position] == "\x1f"
            before_letter = None if is_mark or structural else len(spelled)
            mistakable = part == "&" and text.startswith("&#x", position)
            known = part in codes and not is_mark and not mistakable
            spelled.append(codes[part] if known else (_ASCII, f"&#x{ord(part):04X};"))
    return spelled


def encode(field: str) -> bytes:
    """One field, with nothing lost: `decode` gives back the same text, in NFC."""
    if field.isascii() and "&#x" not in field and "\x1b" not in field:
        return field.encode("ascii")
    current, pieces = _ASCII, []
    for name, code in _spelled(field):
        if name and name != current:
            pieces.append(_escape(current, name))
            current = name
        pieces.append(code)
    if current != _ASCII:
        pieces.append(_escape(current, _ASCII))
    return "".join(pieces).encode("latin-1")
