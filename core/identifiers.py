"""Identifiers, and the keys under which differently written ones compare equal."""

import re
import unicodedata
from collections.abc import Callable

from msgspec import Struct

ISBN, ISSN, LCCN, OCLC, DOI, URI = "ISBN", "ISSN", "LCCN", "OCLC", "DOI", "URI"
# The number that a record has in its own catalogue, such as MARC 001.
LOCAL = "LOCAL"

_LONGEST_KEY = 1_000
_SEPARATORS = re.compile(r"[\s\x00-\x1f\-\u2010-\u2015\u2212]+")
_ISBN = re.compile(r"(?:urn:)?(?:isbn(?:1[03]:)?:?)?(\d{13}|\d{9}[\dx])(?!\d)", re.ASCII)
_ISSN = re.compile(r"(?:urn:)?(?:issn:?)?(\d{7}[\dx])(?!\d)", re.ASCII)
_OCLC = re.compile(r"(?:\(ocolc\))?(?:ocm|ocn|on|ocl7)?0*(\d+)$")
_DOI_PREFIX = re.compile(r"^(?:https?://(?:dx\.)?doi\.org/|info:doi/|doi:)")


class Identifier(Struct, frozen=True, array_like=True, tag="identifier", gc=False):
    text: str
    namespace: str = ""


def _plain(text: str) -> str:
    if text.isascii() and text.isalnum():
        return text.lower()[:_LONGEST_KEY]
    plain = _SEPARATORS.sub("", unicodedata.normalize("NFKC", text).casefold())[:_LONGEST_KEY]
    # No index takes half a surrogate pair, which a query in JSON or on a command line may have.
    return plain.encode(errors="surrogatepass").decode(errors="replace")


def _isbn(text: str) -> str:
    plain = _plain(text)
    # Spaces count first, since a qualifier may begin with a digit: "0607619929 2 v."
    found = _ISBN.match(_plain(text.strip().partition(" ")[0])) or _ISBN.match(plain)
    if not found:
        return plain
    if len(found[1]) == 13:
        return found[1]
    digits = "978" + found[1][:9]
    weighted = sum(map(int, digits[::2])) + 3 * sum(map(int, digits[1::2]))
    return digits + str(-weighted % 10)


def _matching(pattern: re.Pattern[str]) -> Callable[[str], str]:
    def key(text: str) -> str:
        plain = _plain(text)
        found = pattern.match(plain)
        return found[1] if found else plain

    return key


def _lccn(text: str) -> str:
    """The Library of Congress pads the serial number after a hyphen to six digits."""
    year, hyphen, serial = "".join(text.partition("/")[0].split()).rpartition("-")
    return _plain(year + serial.zfill(6) if hyphen else serial)


_KEYS: dict[str, Callable[[str], str]] = {
    ISBN: _isbn,
    ISSN: _matching(_ISSN),
    OCLC: _matching(_OCLC),
    LCCN: _lccn,
    DOI: lambda text: _DOI_PREFIX.sub("", _plain(text)),
}


def identifier_key(text: str, namespace: str) -> str:
    return _KEYS.get(namespace.upper(), _plain)(text)


def identifier_prefixes(text: str, namespace: str) -> set[str]:
    """What the keys start with when the identifiers start with `text`."""
    prefixes = {identifier_key(text, namespace)}
    if namespace.upper() == ISBN and re.fullmatch(r"\d{1,9}", plain := _plain(text)):
        prefixes.add("978" + plain)
    return prefixes - {""}
