"""Place names as people and cataloguers write them, and the keys under which they are looked up."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from core.identifiers import identifier_key
from core.words import tokens

_SPELLED_OUT = {
    "st": "saint",
    "ste": "sainte",
    "mt": "mount",
    "mts": "mountains",
    "ft": "fort",
    "twp": "township",
}
# Not "Lafayette, Co." or "Lafayette CO", which are in Colorado.
_COUNTY = re.compile(r"[^,]\s+Co\.?$")
_BROAD_TO_NARROW = re.compile(r"\s*(?:--+|—|>|\s–\s)\s*")
_QUALIFIED = re.compile(r"([^()]+)\(([^()]*+)\)?([^()]*)")
_EITHER = re.compile(r"\s+and\s+|(?<=\S)-(?=[A-Z])")
# What a catalogue puts behind a comma, as in "Erie, Lake".
_INVERTED = re.compile(
    r"([^,]+), (Lake|Mount|Mt\.|Cape|Point|Fort|Loch|Lough|Lac|Rio|"
    r"(?:Gulf|Bay|Sea|Straits?|Isle|Lake) of(?: the)?)\s*(?=,|$)",
    re.IGNORECASE,
)
# What a catalogue adds to a name for the land around it.
_SURROUNDINGS = re.compile(
    r"\s+(?:metropolitan area|suburban area|region|area|quadrangle|and vicinity)$", re.IGNORECASE
)
_WITH_KIND = re.compile(
    r"(?:the )?(?:(state|republic|province|city|town|village|county) of )?(?:the )?(.+?)"
    r"(?: (state|province|city))?",
    re.IGNORECASE,
)
_ZIP_CODE = re.compile(r",? \d{5}(?:-\d{4})?(?=,|$)")
_KINDS = frozenset(
    {"state", "republic", "country", "province", "city", "town", "village", "township", "county"}
)


def name_key(name: str) -> str:
    """Without case, accents, punctuation and spaces, and with "St." or "Mt." spelled out."""
    words = tokens(name)
    if len(words) > 1:
        words = [_SPELLED_OUT.get(word, word) for word in words]
        if words[-1] == "co" and _COUNTY.search(name):
            words[-1] = "county"
    key = "".join(words)
    return key if key.isascii() and len(key) < 100 else identifier_key(key, "")


def prefix_key(prefix: str) -> str:
    """The word that is still being typed is no abbreviation yet: "st" may become "Stow"."""
    words = tokens(prefix)
    whole = len(words) - prefix[-1:].isalnum()
    return identifier_key("".join([*(_SPELLED_OUT.get(w, w) for w in words[:whole]), *words[whole:]]), "")


class Reading(NamedTuple):
    """One way to take a text apart."""

    name: str
    # The places that it lies in, the narrowest first.
    within: tuple[str, ...] = ()
    # Such as "state" in "Washington (State)".
    kind: str = ""


def hierarchy(text: str) -> list[str]:
    """The parts of "Ohio--Franklin County", the broadest first."""
    return [part for part in _BROAD_TO_NARROW.split(text.strip()) if name_key(part)]


def alternatives(qualifier: str) -> list[str]:
    """Of "Wash. and Or." or "N.H.-Conn."."""
    return _EITHER.split(qualifier)


def readings(text: str) -> Iterator[Reading]:
    """The likeliest first."""
    if not (parts := hierarchy(text)):
        return
    name, within, kind = _taken_apart(parts[-1])
    for part in reversed(parts[:-1]):
        broader = _taken_apart(part)
        within += (broader.name, *broader.within)
    yield Reading(name, within, kind)
    if name != text:
        # Names have commas and brackets too.
        yield Reading(text)
    if kind in ("township", "county"):
        yield Reading(f"{name} {kind}", within)
    if (bare := _SURROUNDINGS.sub("", name)) != name:
        yield Reading(bare, within, kind)


def informal(text: str) -> Iterator[Reading]:
    """What people type and cataloguers do not: "the Netherlands", "Ohio State", "Xenia Ohio USA 45385"."""
    if (bare := _ZIP_CODE.sub("", text)) != text:
        yield from readings(bare)
    name, within, kind = _taken_apart(bare)
    if (parts := _WITH_KIND.fullmatch(name)) and parts[2] != name:
        yield Reading(parts[2], within, (parts[1] or parts[3] or kind).lower())
    once = list(_last_words_apart(Reading(name, within, kind)))
    yield from once
    for reading in once:
        yield from _last_words_apart(reading)


def _last_words_apart(reading: Reading) -> Iterator[Reading]:
    words = reading.name.split()
    for count in range(min(3, len(words) - 1), 0, -1):
        yield Reading(" ".join(words[:-count]), (" ".join(words[-count:]), *reading.within), reading.kind)


def _taken_apart(text: str) -> Reading:
    kind, qualifiers = "", []
    if found := _QUALIFIED.fullmatch(text.strip()):
        text = found[1].strip() + found[3]
        qualifiers = re.split(r"[,:]", found[2])
    text = _INVERTED.sub(r"\2 \1", text, count=1)
    name, *within = [part.strip() for part in (*text.split(","), *qualifiers) if name_key(part)] or [""]
    if within and name_key(within[-1]) in _KINDS:
        kind = name_key(within.pop())
    return Reading(name, tuple(within), kind)
