"""`core.words.heading` in PostgreSQL's built-in functions, since a read-only session can add none."""

import unicodedata
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import groupby
from typing import NamedTuple

from core.words import fold, is_unspaced

IS_ASCII = "$1 !~ '[^\\x01-\\x7f]'"
ASCII_HEADING = """btrim(regexp_replace(lower($1 COLLATE "C"), '[^a-z0-9]+', ' ', 'g'))"""

# Latin, Greek and Cyrillic as today's languages use them, Hebrew, Arabic, Devanagari, Thai, punctuation,
# signs and kana. `translate` takes time for each letter that has a case, so rare ones are left out.
_PLAIN = (
    (0x01, 0x17F), (0x2B0, 0x344), (0x346, 0x36F), (0x391, 0x3A1), (0x3A3, 0x3CE), (0x400, 0x45F),
    (0x490, 0x491), (0x591, 0x5C7), (0x5D0, 0x5EA), (0x621, 0x66F), (0x671, 0x6D3), (0x901, 0x939),
    (0x93C, 0x94D), (0x950, 0x954), (0x958, 0x970), (0xE01, 0xE3A), (0xE3F, 0xE5B), (0x2000, 0x2064),
    (0x20A0, 0x20B9), (0x2190, 0x22FF), (0x3000, 0x3020), (0x3041, 0x3096), (0x3099, 0x30FF),
)  # fmt: skip
# These count where they decompose into the above.
_COMPOSED = ((0x180, 0x233), (0x386, 0x390), (0x1E00, 0x1FFF), (0x2070, 0x2183), (0xFB00, 0xFB06),
             (0xFF01, 0xFF5E))  # fmt: skip
# Chinese characters and Korean syllables, which folding leaves alone.
_UNCHANGED = r"\u3400-\u4db5\u4e00-\u9fcb\uac00-\ud7a3"


class Folding(NamedTuple):
    """SQL about the text `$1`."""

    heading: str
    # Whether it has a character for which `heading` may be wrong.
    doubt: str


ASCII_ONLY = Folding(ASCII_HEADING, f"NOT {IS_ASCII}")


@cache
def unicode_folding() -> Folding:
    """For a database in UTF-8."""
    plain = {each: fold(each) for each in _characters(_PLAIN) if unicodedata.is_normalized("NFKD", each)}
    known = [
        each
        for each in _characters(_PLAIN + _COMPOSED)
        if all(part in plain for part in unicodedata.normalize("NFKD", each))
    ]
    changed = {each: to for each, to in plain.items() if to not in (each, "", " ") and not each.isascii()}
    letters = {each: to for each, to in changed.items() if len(to) == 1}
    dropped, spaces = (_class(each for each, to in plain.items() if to == wanted) for wanted in ("", " "))
    sql = f"""regexp_replace(lower(normalize($1, NFKD) COLLATE "C"), '[{dropped}]', '', 'g')"""
    sql = f"translate({sql}, '{''.join(letters)}', '{''.join(letters.values())}')"
    for each in sorted(changed.keys() - letters.keys()):
        sql = f"replace({sql}, '{each}', '{changed[each]}')"
    unspaced = _class(each for each in known if is_unspaced(each)) + _UNCHANGED
    sql = rf"regexp_replace(normalize({sql}, NFC), '[{unspaced}]', ' \& ', 'g')"
    sql = f"btrim(regexp_replace({sql}, '[{spaces}]+', ' ', 'g'))"
    is_ascii = "octet_length($1) = length($1)"
    return Folding(
        f"CASE WHEN {is_ascii} THEN {ASCII_HEADING} ELSE {sql} END",
        f"NOT {is_ascii} AND $1 ~ '[^{_class(known)}{_UNCHANGED}]'",
    )


def _characters(ranges: Iterable[tuple[int, int]]) -> Iterator[str]:
    return (chr(code) for first, last in ranges for code in range(first, last + 1))


def _class(characters: Iterable[str]) -> str:
    codes = enumerate(sorted(map(ord, characters)))
    runs = ([code for _, code in run] for _, run in groupby(codes, lambda each: each[1] - each[0]))
    return "".join(f"\\u{run[0]:04x}" + (f"-\\u{run[-1]:04x}" if run[1:] else "") for run in runs)
