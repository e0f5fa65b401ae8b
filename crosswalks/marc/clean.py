"""The conversions that the crosswalk table names for titles, names and identifiers."""

import re
from collections.abc import Iterator

from core.identifiers import ISBN, OCLC, Identifier
from crosswalks import terms
from crosswalks.marc.record import ALTERNATE_SCRIPT, MarcRecord, linked_tag, values_of
from crosswalks.marc.specs import Part, Whole, readable
from crosswalks.rules import Convert, Warn, plain_text

LCC, DDC, SUDOC = "LCC", "DDC", "SuDoc"

# A full stop at the end is ISBD's, unless it closes an initial, an ellipsis or one of these.
_ABBREVIATIONS = frozenset(
    re.findall(
        r"\w+",
        """Inc Co Corp Ltd Dept Bros Jr Sr St Mt Mts etc ca Govt Div Assn Ala Ariz Ark Calif Colo Conn Dak Del
        Fla Ga Ill Ind Kan Ky La Mass Md Mex Mich Minn Miss Mo Mont Neb Nev Okla Or Oreg Pa Tenn Tex Va Vt
        Wash Wis Wyo""",
    )
)
_MEDIUM = re.compile(r"\x1fh[^\x1f]*")
_TITLE = Part("245abfgknps")
_NO_PUBLISHER = re.compile(r"(?i)\[?(?:s\. ?n\b|.* not identified|publisher unknown)")
_ISBN = re.compile(r"\d[\d-]{7,15}[\dXx]")
_PREFIXED = re.compile(r"\(([^()]+)\) ?(\S.*)")
# The first indicator of 024.
_STANDARD_NUMBERS = {"0": "ISRC", "1": "UPC", "2": "ISMN", "3": "EAN", "4": "SICI"}


def trimmed(raw: str, warn: Warn) -> tuple[str, ...]:
    """Without the punctuation that ISBD puts between one element and the next."""
    if "  " in raw or not raw.isprintable():
        raw = " ".join(raw.split())
    text = raw.lstrip().rstrip(" /:;,=")
    if text[-1:] == ".":
        bare = text[:-1]
        word = bare.rpartition(" ")[2].rpartition(".")[2]
        if not (word in _ABBREVIATIONS or (len(word) == 1 and word.isalpha()) or bare[-1:] == "."):
            text = bare.rstrip()
    return (text,) if text else ()


def publisher(raw: str, warn: Warn) -> tuple[str, ...]:
    if _NO_PUBLISHER.match(raw.strip()):
        return ()
    return trimmed(raw.replace("[", "").replace("]", ""), warn)


def titles(record: MarcRecord) -> Iterator[str]:
    found = [
        text
        for tag, text in record.fields
        if tag == "245" or (tag == ALTERNATE_SCRIPT and linked_tag(text) == "245")
    ]
    for text in found:
        text = readable("245", text)
        if record.leader[18] == "c" and text.count("\x1f") == 1:
            # The record says that it has no ISBD punctuation, so what is there is the title's own.
            yield text[4:]
            continue
        if "\x1fh" in text:
            text = _MEDIUM.sub(_last_mark, text)
        for title in _TITLE.read(text):
            yield from trimmed(title, _quiet)


def _last_mark(medium: re.Match[str]) -> str:
    """The medium goes, but it carries the mark that brings in the subtitle."""
    mark = medium[0].rstrip(" ")[-1]
    return mark if mark == "." else f" {mark}" if mark in ":=;" else " "


def _quiet(kind: str) -> None:
    """For conversions that have nothing to warn of."""


def identifier_in(namespace: str) -> Convert:
    def convert(raw: str, warn: Warn) -> tuple[Identifier, ...]:
        text = " ".join(raw.split()).rstrip(" :;")
        return (Identifier(text, namespace),) if text else ()

    return convert


def isbn(raw: str, warn: Warn) -> list[Identifier]:
    """Without the qualifier that older records put after it: `0607619929 (pbk.) :`."""
    found = _ISBN.search(raw)
    return [Identifier(found[0], ISBN)] if found else []


def system_number(raw: str, warn: Warn) -> tuple[Identifier, ...]:
    """`(OCoLC)2128621`: the code of the system becomes the namespace."""
    text = raw.strip()
    if found := _PREFIXED.match(text):
        return (Identifier(found[2], OCLC if found[1].lower() == "ocolc" else found[1]),)
    return (Identifier(text, OCLC if text.startswith(("ocm", "ocn")) else ""),) if text else ()


def standard_number(field: Whole, warn: Warn) -> list[Identifier]:
    scheme = "".join(values_of(field.text, "2")[:1]).strip() or _STANDARD_NUMBERS.get(field.text[:1], "")
    return [terms.identifier(value, scheme) for value in values_of(field.text, "a") if value.strip()]


def dewey(raw: str, warn: Warn) -> list[Identifier]:
    """Without the marks that show where the number may be shortened."""
    return [Identifier(text, DDC) for text in plain_text(re.sub("[/']", "", raw), warn)]


def language_codes(raw: str, warn: Warn) -> list[Identifier]:
    """Older records run several codes together."""
    return [Identifier(code) for code in re.findall("[a-z]{3}", raw.lower()) if code not in ("und", "zxx")]


def hosts(record: MarcRecord) -> Iterator[str]:
    """The control numbers of host items, where they are numbers of the record's own system."""
    for text in record.get("773"):
        for number in values_of(text, "w"):
            found = _PREFIXED.match(number.strip())
            if not found or found[1] == record.first("003").strip():
                yield found[2] if found else number
