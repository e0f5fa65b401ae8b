"""Bytes to text, for files that do not say how they are encoded or that say it wrongly."""

import codecs
import re
from collections.abc import Iterator
from typing import IO
from unicodedata import category

from core.errors import GatewayError
from crosswalks.rules import Warn
from crosswalks.streams import stream_of

_CHUNK_BYTES = 256 * 1024
# UTF-32's little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Files that claim one of these are nearly always in the Windows page that extends it.
_SUPERSETS = {"iso8859-1": "cp1252", "iso8859-9": "cp1254", "gb2312": "gb18030", "shift_jis": "cp932"}
# The first of equally likely pages wins.
_LATIN_PAGES = ("cp1252", "cp1250", "mac-roman", "cp850", "iso8859-2")
_ALPHABET_PAGES = ["cp1251", "koi8_r", "cp866", "cp1253", "cp1255", "cp1256", "cp874"]
_EAST_ASIAN_PAGES = ["gb18030", "big5", "cp932", "euc_jp", "cp949"]
# Each national standard lists its everyday characters first: under these lead bytes.
_FIRST_LEVELS = {
    "gb18030": ("gb2312", 0xB0, 0xD7),
    "big5": ("big5", 0xA4, 0xC6),
    "cp932": ("euc_jp", 0xA4, 0xCF),
    "euc_jp": ("euc_jp", 0xA4, 0xCF),
}
# With fewer, the detector has too little to count.
_FEW_BYTES = 200
_KANA = re.compile("[ぁ-ヶ]")
_HIGH_RUN = re.compile(rb"[\x80-\xff]+")
_WORD_WITH_HIGH_BYTE = re.compile(rb"[A-Za-z]{0,20}+[\x80-\xff][A-Za-z\x80-\xff]{0,40}")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_ORDINARY_SIGNS = "°ºª–—‘’“”„«»…©®·•€£§±×½¼¾²³¿¡´\xa0"
_SIGNS_INSIDE_WORDS = "–—’´·…\xa0"


class UnknownEncoding(GatewayError):
    """An encoding name that Python does not know."""


def encoding_named(name: str) -> str:
    """Python's own name for a text encoding."""
    try:
        "a".encode(name)
        found = codecs.lookup(name).name
    except (LookupError, ValueError):
        message = f"{name!r} is not a known encoding (some that are: utf-8, utf-16, cp1252, iso-8859-2)"
        raise UnknownEncoding(message, name) from None
    return _SUPERSETS.get(found, found)


def decode(data: bytes, warn: Warn, declared: str = "") -> str:
    """The text, with no byte-order mark. What the bytes prove outranks what was declared."""
    return "".join(_decoded(iter((data,)), warn, declared))


def utf8_stream(stream: IO[bytes], warn: Warn, declared: str = "") -> IO[bytes]:
    """As `decode`, for a file of any size. `warn` is called during the read that meets the fault."""
    return stream_of(text.encode("utf-8", "replace") for text in _decoded(_chunks(stream), warn, declared))


def head_text(head: bytes) -> str:
    """The first bytes of a file as text that is good enough to recognise a syntax by."""
    encoding, mark = _unicode_form(head)
    return head[mark:].decode(encoding or "utf-8", "replace")


def _chunks(stream: IO[bytes]) -> Iterator[bytes]:
    """Pieces large enough to judge an encoding by. What came before a read fault is given first."""
    read = getattr(stream, "read1", stream.read)
    chunk = b""
    try:
        while more := read(_CHUNK_BYTES):
            chunk += more
            if len(chunk) >= _CHUNK_BYTES:
                yield chunk
                chunk = b""
    except Exception:
        if chunk:
            yield chunk
        raise
    yield chunk


def _decoded(chunks: Iterator[bytes], warn: Warn, declared: str) -> Iterator[str]:
    chunk = next(chunks)
    encoding, mark = _unicode_form(chunk)
    chunk = chunk[mark:]
    if not encoding:
        claimed = _claimed(declared, warn)
        # Plain ASCII tells nothing, so the choice waits for the first byte that does.
        while chunk.isascii() and not claimed.startswith(("iso2022", "utf-7", "hz")):
            yield chunk.decode("ascii")
            if not (chunk := next(chunks, b"")):
                return
        if len(chunk) >= _CHUNK_BYTES and chunk[:-1024].isascii():
            chunk += next(chunks, b"")
        encoding = _choose(chunk, claimed, warn)

    decoder = codecs.getincrementaldecoder(encoding)("surrogateescape" if encoding == "utf-8" else "replace")
    warned = False
    while True:
        text = decoder.decode(chunk, final=not chunk)
        if encoding == "utf-8":
            text, faults = _STRAY_BYTE.subn(_as_windows_1252, text) if not text.isascii() else (text, 0)
            fault = "bytes that are not UTF-8 were read as windows-1252"
        else:
            faults, fault = text.count("\ufffd"), f"bytes that are not {encoding} were replaced"
        if faults and not warned:
            warned = True
            warn(fault)
        yield text
        if not chunk:
            return
        chunk = next(chunks, b"")


def _unicode_form(head: bytes) -> tuple[str, int]:
    """The encoding that a byte-order mark or a pattern of zero bytes proves, and the mark's length."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding, len(mark)
    sample = head[:512]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) * 5 > len(sample) and min(even, odd) * 10 < max(even, odd):
        return ("utf-16-be" if even > odd else "utf-16-le"), 0
    return "", 0


def _claimed(declared: str, warn: Warn) -> str:
    """The declared encoding, if it can be true of bytes that are not UTF-16 or UTF-32."""
    try:
        claimed = encoding_named(declared) if declared else ""
    except UnknownEncoding:
        warn("the declared encoding is not known")
        return ""
    if claimed.startswith(("utf-16", "utf-32")):
        warn("the declared encoding is wrong")
        return ""
    return claimed.removesuffix("-sig")


def _choose(sample: bytes, claimed: str, warn: Warn) -> str:
    if sample.isascii():
        return claimed
    text = codecs.getincrementaldecoder("utf-8")("surrogateescape").decode(sample)
    strays = len(_STRAY_BYTE.findall(text))
    sequences = len(text) - len(text.encode("ascii", "ignore")) - strays
    if sequences > strays and (not strays or claimed in ("", "utf-8", "ascii")):
        if claimed not in ("", "utf-8"):
            warn("the declared encoding is wrong; read as UTF-8")
        return "utf-8"
    if claimed not in ("", "utf-8", "ascii"):
        return claimed
    guess = _likeliest_page(sample)
    warn(f"the text is not UTF-8; read as {guess} (if letters look wrong, give the encoding)")
    return guess


def _likeliest_page(sample: bytes) -> str:
    words = _WORD_WITH_HIGH_BYTE.findall(sample)[:2_000]
    runs = [len(run) for word in words for run in _HIGH_RUN.findall(word)]
    # Accented letters stand alone or in pairs among plain ones. In other scripts, whole words are high bytes.
    if sum(run for run in runs if run > 2) * 2 > sum(runs):
        telling = b"\n".join(line for line in sample.splitlines() if not line.isascii())
        guess = _detected(telling, [*_ALPHABET_PAGES, *_EAST_ASIAN_PAGES])
        if guess in _EAST_ASIAN_PAGES and sum(runs) < _FEW_BYTES:
            guess = _east_asian_page(telling, guess) or _detected(telling, _ALPHABET_PAGES) or guess
        if guess:
            return guess
    return min(_LATIN_PAGES, key=lambda page: sum(_oddness(word.decode(page, "replace")) for word in words))


def _detected(sample: bytes, pages: list[str]) -> str:
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=pages, preemptive_behaviour=False).best()
    return codecs.lookup(best.encoding).name if best else ""


def _east_asian_page(sample: bytes, guess: str) -> str:
    """The first page in which the text is of everyday characters. They all use much the same bytes."""
    texts = {page: sample.decode(page, "replace") for page in _EAST_ASIAN_PAGES}
    japanese = [page for page in ("cp932", "euc_jp") if page == guess or _KANA.search(texts[page])]
    for page in ("cp949", *japanese, *_EAST_ASIAN_PAGES):
        letters = [each for each in texts[page] if not each.isascii() and category(each)[0] in "LC"]
        common = sum(_is_common(each, page) for each in letters)
        if "\ufffd" not in texts[page] and common >= 0.75 * len(letters) > 0:
            return page
    return ""


def _is_common(letter: str, page: str) -> bool:
    if page == "cp949":
        # Most syllables have no doubled first consonant, and end in a vowel or one of six consonants.
        initial, rest = divmod(ord(letter) - ord("가"), 21 * 28)
        return (
            0 <= initial < 19 and initial not in (1, 4, 8, 10, 13) and rest % 28 in (0, 1, 4, 8, 16, 17, 21)
        )
    standard, first, last = _FIRST_LEVELS[page]
    code = letter.encode(standard, "ignore")
    return len(code) == 2 and first <= code[0] <= last


def _oddness(word: str) -> int:
    """How many of a word's characters would surprise a reader."""
    odd = 0
    for before, character, after in zip(" " + word, word, word[1:] + " ", strict=False):
        if character.isascii():
            continue
        if character.isalpha() and character not in "ºªƒˆµ":
            odd += character.isupper() and before.islower()
            # A capital that is rare in any language, and is a common letter in another code page.
            odd += character in "ŸÐÞ"
        elif character not in _ORDINARY_SIGNS:
            odd += 2
        elif after.isalpha() and (before.isalpha() or character in "£³¼½¾"):
            odd += character not in _SIGNS_INSIDE_WORDS
    return odd


def _as_windows_1252(stray: re.Match[str]) -> str:
    return bytes([ord(stray[0]) - 0xDC00]).decode("cp1252", "replace")
