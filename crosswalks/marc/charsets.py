"""Finds out how an ISO 2709 record is really encoded, since its leader is often wrong."""

import re
import unicodedata
from collections.abc import Callable
from typing import IO

from crosswalks import encodings
from crosswalks.marc import marc8
from crosswalks.marc.record import FIELD_END
from crosswalks.reading.inputs import peek
from crosswalks.rules import Warn

_OWN_DECODERS: dict[str, Callable[[bytes], str]] = {
    "marc8": marc8.decode,
    "ansel": marc8.decode,
    "iso5426": marc8.decode_iso_5426,
}
_HIGH_BYTE = re.compile(rb"[\x80-\xff]")
_UTF8_SEQUENCE = re.compile(rb"[\xc2-\xdf][\x80-\xbf]|\xef\xbf\xbd|[\xe0-\xef][\x80-\xbf]{2}")
# What windows-1252 looks like when read as MARC-8: unknown bytes, accents on letters that no common alphabet
# puts them on, and rare signs inside words or after numbers.
_ODD_AS_MARC8 = re.compile(
    "[\ufffd\u0300-\u0303\u0306-\u030c\u0315\u0327\u0328ảẳẩẻểỉỏổởủửỷǎǐǒǔǧȟǩǰḃċḋḟḣṗẋẇḧẗẅẍȩḑḩǹẁḿṕḱǵẑẓ]"
    "|(?<=[a-z])[ℓ℗©♯¿¡€ŁØĐÞÆŒ♭ƠƯ](?=[a-z])|(?<=\\d)ʻ"
)
# And the reverse, where each accent becomes an accented letter in front of the real one.
_ODD_AS_WESTERN = re.compile(
    "[à-ÿ][A-Z0-9]|[àáâäåæè][aeiouy]|[âå](?![a-z])|ã[an]|[ðþëì¬-¯±-¹¼-ÈÊ-Õ\ufffd]|(?<=[a-z])[¡-ª]|\\d[§à-ÿ]"
    "|[à-æ][à-ãå]"
)
# A letter of a Western language in windows-1252 and the letter after it, unless the pair is common in MARC-8:
# a macron, a dot or a ring below in a romanization, a Slavic caron, a cedilla, or a ligature's halves.
_WESTERN_PAIR = re.compile(
    rb"(?!\xf2[dhklmnrstvz]|\xe9[csz]|\xe2[cnsz]|\xe4n|\xe5[aeiouy]|\xe7[emnz]|\xf1[eiu]|\xe6g)"
    rb"(?:[\xe0-\xe5\xe7-\xea\xed\xf1-\xf6\xf8\xfa\xfc](?:[b-df-hj-np-tv-xz]|(?![A-Za-z\x80-\xff]))"
    rb"|[\xe7\xf1][aou]|(?<=[Ss\xe7])\xe3o|\xe9e)"
)
# Read as MARC-8, these put an accent on nothing, or on a letter that has it in no language.
_IMPOSSIBLE_AS_MARC8 = re.compile(
    rb"(?<=[A-Za-z])(?:[\xe0\xe1\xe3\xe8\xea\xed\xf8\xfa\xfc][bdfklmnprstv]|\xe4[bdfgklmprstv]|\xe9[bfmpqvx]"
    rb"|\xf3[bcfglmnpv]|\xf4[bcdfgpst]|[\xe0\xe1\xe9\xed\xf3\xf6\xf8\xfa](?![A-Za-z\x80-\xff]))"
)


def _own_decoder(encoding: str) -> Callable[[bytes], str] | None:
    return _OWN_DECODERS.get(re.sub(r"[-_ ]", "", encoding.lower()))


def check_encoding(encoding: str) -> None:
    """Raises `UnknownEncoding` unless this is MARC-8, ISO 5426 or an encoding that Python knows."""
    if not _own_decoder(encoding):
        encodings.encoding_named(encoding)


def is_marc_only(encoding: str) -> bool:
    """Whether it is one that XML and Python do not know."""
    return _own_decoder(encoding) is not None


def decode_text(data: bytes, encoding: str) -> str:
    """Text outside a record, such as a term. Bytes that are UTF-8 are read as that."""
    if not (decoder := _own_decoder(encoding)):
        return encodings.decode(data, lambda kind: None, encoding)
    try:
        return decoder(data) if data.isascii() else data.decode("utf-8")
    except UnicodeDecodeError:
        return decoder(data)


def encode_term(text: str, encoding: str) -> bytes:
    """Raises `UnicodeEncodeError`. No index holds MARC-8's character references, so none is written."""
    decoder, text = _own_decoder(encoding), unicodedata.normalize("NFC", text)
    if decoder is None:
        return text.encode(encoding)
    if decoder is marc8.decode_iso_5426:
        return marc8.encode_iso_5426(text)
    if b"&#x" in (encoded := marc8.encode(text)):
        raise UnicodeEncodeError("MARC-8", text, 0, len(text), "no such character")
    return encoded


def byte_stream(stream: IO[bytes], encoding: str) -> tuple[IO[bytes], str]:
    """A file in which ASCII is single bytes, and its records' encoding. Only UTF-16 and -32 are converted."""
    if encoding:
        check_encoding(encoding)
    head, stream = peek(stream, 4)
    if head.startswith((b"\xff\xfe", b"\xfe\xff", b"\0\0\xfe\xff")) or (
        0 in head[:2] and 0 in head[2:] and any(head)
    ):
        return encodings.utf8_stream(stream, lambda kind: None), "utf-8"
    return stream, encoding


def decode_fields(fields: list[bytes], says_unicode: bool, encoding: str, warn: Warn) -> list[str]:
    """`encoding` is the user's word, which outranks the leader but not bytes that prove to be UTF-8."""
    data = b"\x1e".join(fields)
    if b"\0" in data:  # the padding of a fixed-width export
        data = data.replace(b"\0", b" ")
        fields = data.split(b"\x1e")
    try:
        text = data.decode("utf-8")
    except UnicodeDecodeError:
        return _legacy(fields, data, says_unicode, encoding, warn)
    if len(text) == len(data):
        if not says_unicode and ("\x1b" in text or "&#x" in text):
            return _by_field(marc8.decode, fields, warn)
    else:
        if not says_unicode and not encoding:
            warn("the leader says MARC-8, but the text is UTF-8")
        if "\ufffd" in text:
            warn("some characters had been lost before the record came here")
    if "\x1b" in text:
        warn("MARC-8 escape sequences were left in UTF-8 text")
        return [marc8.resolve_escapes(field) for field in text.split(FIELD_END)]
    return text.split(FIELD_END)


def _legacy(fields: list[bytes], data: bytes, says_unicode: bool, encoding: str, warn: Warn) -> list[str]:
    if decoder := _own_decoder(encoding):
        return _by_field(decoder, fields, warn)
    if not encoding and _is_marc8(data, says_unicode):
        if says_unicode:
            warn("the leader says UTF-8, but the text is MARC-8")
        elif _may_be_western(data):
            warn("read as MARC-8, but it may be windows-1252 (if letters look wrong, give the encoding)")
        return _by_field(marc8.decode, fields, warn)
    return encodings.decode(data, warn, encoding).split(FIELD_END)


def _may_be_western(data: bytes) -> bool:
    """Whether more letters are doubtful as MARC-8 than are strange as windows-1252."""
    if b"\x1b" in data:
        return False
    doubtful = len(_WESTERN_PAIR.findall(data))
    return doubtful > len(_ODD_AS_WESTERN.findall(data.decode("cp1252", "replace")))


def _is_marc8(data: bytes, says_unicode: bool) -> bool:
    if marc8.ESCAPE.search(data.decode("latin-1")):
        return True
    high = len(_HIGH_BYTE.findall(data))
    if sum(map(len, _UTF8_SEQUENCE.findall(data))) * 2 > high:
        return False
    text = marc8.decode(data)
    if _IMPOSSIBLE_AS_MARC8.search(data) and _may_be_western(data):
        return False
    spoilt = len(_ODD_AS_MARC8.findall(text))
    # A misplaced accent in MARC-8 is odd too, so the other reading has to be better: clearly so, if the
    # leader says MARC-8 and nothing rules that out.
    lead = spoilt - len(_ODD_AS_WESTERN.findall(data.decode("cp1252", "replace")))
    needed = 1 if says_unicode or spoilt == high or marc8.REPLACEMENT in text else 2
    return spoilt * 3 < high or lead < needed


def _by_field(decode: Callable[[bytes], str], fields: list[bytes], warn: Warn) -> list[str]:
    texts = [decode(field) for field in fields]
    if any(marc8.REPLACEMENT in text for text in texts):
        warn("bytes that the record's character set does not have were replaced")
    return texts
