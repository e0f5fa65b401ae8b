"""RIS, the tagged text that reference managers exchange, as a format of adl-gateway.

RIS has no tags for a scale or a footprint. This plug-in keeps them in the custom tags C1 and C2.
"""

import io
import re
from collections.abc import Callable, Iterator
from typing import IO

from gateway.plugins import (
    BrokenRecord,
    Bucket,
    Draft,
    Format,
    Item,
    Link,
    LinkKind,
    Quantity,
    Reader,
    Role,
    Rule,
    Source,
    Writer,
    dates_from_text,
    footprints,
    identifiers,
    object_types,
    scales,
    splitter,
)

Citation = dict[str, list[str]]

# Word processors change the spaces and the dash.
LINE = re.compile(r"([A-Z][A-Z0-9])\s+[-–—](?:\s(.*))?")
FIRST_LINE = re.compile(r"\s*TY\s+[-–—]\s")
KINDS = {"MAP": "maps", "BOOK": "books", "RPRT": "reports", "DATA": "datasets"}


def recognises(head: bytes) -> bool:
    return bool(FIRST_LINE.match(head.decode(errors="replace")))


def records(file: IO[bytes]) -> Iterator[bytes]:
    """Each begins at its TY, so one that has lost its end does not swallow the next."""
    lines: list[str] = []
    for line in io.TextIOWrapper(file, "utf-8", newline=""):
        if FIRST_LINE.match(line) and lines:
            yield "".join(lines).encode()
            lines = []
        if line.strip():
            lines.append(line)
    if lines:
        yield "".join(lines).encode()


def tagged(*tags: str) -> Callable[[Citation], list[str]]:
    return lambda citation: [text for tag in tags for text in citation.get(tag, [])]


def kinds(citation: Citation) -> list[str]:
    return [KINDS[code] for code in citation["TY"] if code in KINDS]


class RisReader(Reader[Citation]):
    rules = (
        Rule(Bucket.TITLES, "ris:TI", "Title", tagged("TI", "T1"), role=Role.TITLE),
        Rule(Bucket.ORIGINATORS, "ris:AU", "Author", tagged("AU", "A1"), role=Role.CREATOR),
        Rule(Bucket.ORIGINATORS, "ris:PB", "Publisher", tagged("PB"), role=Role.PUBLISHER),
        Rule(Bucket.DATES, "ris:PY", "Year", tagged("PY"), dates_from_text, role=Role.PUBLISHED),
        Rule(Bucket.ASSIGNED_TERMS, "ris:KW", "Keyword", tagged("KW"), role=Role.TOPIC),
        Rule(Bucket.SUBJECT_TEXT, "ris:AB", "Abstract", tagged("AB"), role=Role.ABSTRACT),
        Rule(Bucket.IDENTIFIERS, "ris:DO", "DOI", tagged("DO"), identifiers),
        Rule(Bucket.TYPES, "ris:TY", "Type", kinds, object_types),
        Rule(Bucket.SCALE, "ris:C1", "Scale", tagged("C1"), scales),
        Rule(Bucket.LOCATIONS, "ris:C2", "Area", tagged("C2"), footprints),
    )

    def parse(self, source: Source, draft: Draft) -> Citation:
        citation: Citation = {}
        texts: list[str] = []
        for line in source.data.decode().splitlines():
            if found := LINE.fullmatch(line.strip()):
                texts = citation.setdefault(found[1], [])
                texts.append(found[2] or "")
            elif texts:
                if not line[:1].isspace():
                    draft.warn("a line with no tag was joined to the one before", raw=line)
                texts[-1] += f" {line.strip()}"
        if "TY" not in citation or "ER" not in citation:
            raise BrokenRecord("it does not run from TY to ER")
        return citation

    def describe(self, citation: Citation, draft: Draft) -> None:
        super().describe(citation, draft)
        draft.local_id = citation.get("ID", [""])[0]
        draft.links += [Link(LinkKind.PAGE, url) for url in citation.get("UR", []) if url]


def write(item: Item) -> bytes:
    if item.source and item.source.format == "ris":
        return item.source.data.rstrip() + b"\r\n"
    boxes = [footprint.bounds for footprint in item.footprints]
    citation = {
        "TY": ["MAP" if item.data(Bucket.SCALE, Quantity) else "GEN"],
        "ID": [item.local_id],
        "TI": [item.title],
        "AU": item.data(Bucket.ORIGINATORS, str, *Role.AUTHORS),
        "PB": item.data(Bucket.ORIGINATORS, str, Role.PUBLISHER),
        "PY": [str(dates.begin.year) for dates in item.dates if dates.begin][:1],
        "KW": item.data(Bucket.ASSIGNED_TERMS, str),
        "AB": item.data(Bucket.SUBJECT_TEXT, str, Role.ABSTRACT),
        "C1": [f"1:{scale.number:.0f}" for scale in item.data(Bucket.SCALE, Quantity)],
        "C2": [f"{box.west:f}, {box.south:f}, {box.east:f}, {box.north:f}" for box in boxes],
        "UR": [link.url for link in item.links],
    }
    # A line break inside a value would begin a tag of its own.
    lines = [
        f"{tag}  - {' '.join(text.split())}" for tag, texts in citation.items() for text in texts if text
    ]
    return "".join(f"{line}\r\n" for line in [*lines, "ER  - "]).encode()


FORMAT = Format(
    "ris",
    "RIS citations",
    reader=RisReader(),
    writer=Writer(write, "application/x-research-info-systems", separator=b"\r\n"),
    splitter=splitter("ris", recognises=recognises, records=records),
)
