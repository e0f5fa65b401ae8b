"""Turns the words that records use for types, formats, features, languages and identifiers into ours.

These are quiet about words that they do not know, since such fields are free text in most formats.
"""

import re
from collections.abc import Iterator
from functools import lru_cache

from core.identifiers import DOI, ISBN, ISSN, LCCN, LOCAL, OCLC, URI, Identifier
from core.vocabularies import FEATURE_TYPES, OBJECT_FORMATS, OBJECT_TYPES, Term, Vocabulary
from crosswalks.rules import Warn

_LONGEST_TERM = 300
_LIST_SEPARATOR = re.compile(r"\s*(?:[;,|()\[\]=]|--| - |: | / )\s*")
_SUBDIVISION = re.compile("--|;|>")
_WORD_START = re.compile(r"(?<=[a-z])(?=[A-Z])")

_DOI = re.compile(r"(?:https?://(?:dx\.)?doi\.org/|info:doi/|doi[: ] ?)?(10\.\d{4,9}/\S+)", re.IGNORECASE)
_LABELLED = re.compile(
    r"(?:urn:|info:)?\(?((?a:isbn|issn|lccn|oclc|ocolc))(?:-1[03])?\)?[:/ ]*(\w.*)", re.IGNORECASE
)
_URI = re.compile(r"(?:[a-z][a-z0-9+.-]*://|urn:|info:|ark:|oai:|hdl:)\S+", re.IGNORECASE)
_NAMESPACES = {name.lower(): name for name in (DOI, ISBN, ISSN, LCCN, LOCAL, OCLC, URI)} | {
    "ocolc": OCLC,
    "eissn": ISSN,
    "url": URI,
    "urn": URI,
    "purl": URI,
}
# The commonest by far, which spares most loads the reading of the whole code table.
_ENGLISH = frozenset({"en", "eng", "english"})
_NO_LANGUAGE = frozenset({"und", "zxx", "mis"})
# Names in common use that ISO 639 qualifies.
_LANGUAGE_NAMES = {"greek": "gre", "multiple": "mul", "malay": "may", "swahili": "swa", "nepali": "nep"}


def object_types(text: str, warn: Warn) -> tuple[Term, ...]:
    return _terms(OBJECT_TYPES, text[:_LONGEST_TERM])


def object_formats(text: str, warn: Warn) -> tuple[Term, ...]:
    return _terms(OBJECT_FORMATS, text[:_LONGEST_TERM])


def feature_types(text: str, warn: Warn) -> tuple[Term, ...]:
    """From a subject heading or keyword. A heading's subdivisions count one by one."""
    return _feature_types(text) if len(text) <= _LONGEST_TERM else ()


@lru_cache(maxsize=16_384)
def _feature_types(text: str) -> tuple[Term, ...]:
    return tuple(dict.fromkeys(filter(None, map(_feature_type, _SUBDIVISION.split(text)))))


_feature_type = lru_cache(maxsize=16_384)(FEATURE_TYPES.find)


@lru_cache(maxsize=4_096)
def _terms(vocabulary: Vocabulary, text: str) -> tuple[Term, ...]:
    if whole := vocabulary.find(text):
        return (whole,)
    parts = _LIST_SEPARATOR.split(text)
    found = (next(filter(None, map(vocabulary.find, _spellings(part))), None) for part in parts if part)
    return tuple(dict.fromkeys(filter(None, found)))


def _spellings(text: str) -> Iterator[str]:
    """The text, and then what else it may be listed under."""
    yield text
    first_word = text.partition(" ")[0]
    if _URI.match(text):
        text = re.split("[/#:]", text.rstrip("/"))[-1]
        yield text
    elif "/" in first_word:  # A media type: its subtype, or else its kind.
        kind, _, subtype = first_word.partition("/")
        yield from (first_word, subtype.removeprefix("x-"), kind)
    elif "#" in text:
        yield from reversed(text.split("#"))
    text = _WORD_START.sub(" ", text)
    yield from (text, text + "s", text.removesuffix("s"))


def languages(text: str, warn: Warn) -> list[Identifier]:
    """ISO 639-2/B codes, from codes of any part of ISO 639, language tags, English names or URIs."""
    parts = re.split(r"[;,|]| and ", text[:_LONGEST_TERM].lower())
    if len(parts) == 2 and re.fullmatch(r"[a-z]{3}; ?[A-Z]{2,3}", text):  # ISO 19139's "eng; USA"
        del parts[1]
    codes = dict.fromkeys(_language(part.strip(" .")) for part in parts)
    return [Identifier(code) for code in codes if code and code not in _NO_LANGUAGE]


@lru_cache(maxsize=1_024)
def _language(text: str) -> str:
    text = text.rpartition("/")[2].partition("(")[0].strip()
    if re.match(r"[a-z]{2,3}[-_]", text):
        text = re.split("[-_]", text)[0]
    if text in _ENGLISH:
        return "eng"
    if not text or text in _LANGUAGE_NAMES:
        return _LANGUAGE_NAMES.get(text, "")
    from iso639 import Lang
    from iso639.exceptions import DeprecatedLanguageValue, InvalidLanguageValue

    try:
        language = Lang(text if len(text) <= 3 else text.title())
    except DeprecatedLanguageValue:
        return text if len(text) == 3 else ""
    except InvalidLanguageValue:
        return ""
    return str(language.pt2b or language.pt3)


def identifiers(text: str, warn: Warn) -> list[Identifier]:
    """An identifier in the namespace that its form shows, or else in none."""
    return [found] if (found := identifier(text)).text else []


def identifier(text: str, scheme: str = "") -> Identifier:
    """`scheme` is what the record calls the identifier's kind."""
    text = " ".join(text.split())
    if doi := _DOI.fullmatch(text):
        return Identifier(doi[1], DOI)
    if labelled := _LABELLED.fullmatch(text):
        return Identifier(labelled[2], _NAMESPACES[labelled[1].lower()])
    if _URI.fullmatch(text):
        return Identifier(text, URI)
    return Identifier(text, _NAMESPACES.get(scheme.lower(), scheme) or _standard_number(text))


def _standard_number(text: str) -> str:
    """The namespace of a bare number, if its shape and check digit agree on one."""
    plain = text.replace("-", "").upper()
    if not re.fullmatch(r"[0-9]{7,12}[0-9X]", plain):
        return ""
    digits = [10 if digit == "X" else int(digit) for digit in plain]
    if len(digits) == 13 and plain[:3] in ("978", "979"):
        return "" if (sum(digits[::2]) + 3 * sum(digits[1::2])) % 10 else ISBN
    if sum(weight * digit for weight, digit in enumerate(reversed(digits), 1)) % 11:
        return ""
    if len(digits) == 8 and text.find("-") == 4:
        return ISSN
    return ISBN if len(digits) == 10 and text.count("-") == 3 else ""
