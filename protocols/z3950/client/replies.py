"""A target's responses, read generously: members may be in any order, and unknown ones are passed over.

Every function takes BER of definite lengths, and raises `ProtocolError`.
"""

import re
from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

from protocols.http import lenient_text
from protocols.z3950 import ber, oids
from protocols.z3950.ber import ProtocolError
from protocols.z3950.diagnostics import Bib1
from protocols.z3950.messages import SetStatus

_CONSTRUCTED, _CLASS = 0x20, 0xC0
_CONTEXT = 0x80
# Universal tags are kept apart from the context's by their sign.
OID, VISIBLE_STRING, GENERAL_STRING = -6, -26, -27
_LONGEST_TEXT = 300
# A diagnostic set's identifier and then a number: how every form of diagnostic begins, however it is wrapped.
_DIAGNOSTIC = re.compile(b"\x06\x07(" + re.escape(oids.BIB_1_DIAGNOSTICS[:-1]) + b".)(?=\x02)", re.DOTALL)
# How nearly every record is wrapped, up to its octets. A page may have hundreds.
_USUAL_RECORD = re.compile(
    rb"\xa1L\xa1L\x28L\x06\x07(.{7})(?=\x81)".replace(b"L", rb"(?:[\0-\x7f]|\x81.|\x82..)"), re.DOTALL
)
_MEANINGS = {each.value: each.name.lower().replace("_", " ") for each in Bib1} | {
    4: "only stop words",
    7: "too many truncated words",
    9: "truncated words too short",
    12: "too many records",
    22: "result sets cannot be named",
    31: "resources exhausted",
    100: "unspecified error",
    101: "access control failure",
    107: "unsupported query type",
    109: "database unavailable",
    110: "unsupported operator",
    112: "too many result sets",
    113: "unsupported attribute type",
    114: "unsupported use attribute",
    117: "unsupported relation attribute",
    118: "unsupported structure attribute",
    119: "unsupported position attribute",
    120: "unsupported truncation attribute",
    121: "unsupported attribute set",
    122: "unsupported completeness attribute",
    123: "unsupported combination of attributes",
    227: "no data in this record syntax",
    239: "unsupported record syntax",
    1011: "bad user or password",
}


class Reply(IntEnum):
    INIT = 21
    SEARCH = 23
    PRESENT = 25
    ACCESS_CONTROL = 28
    SCAN = 36
    SORT = 44
    CLOSE = 48


class Member(NamedTuple):
    tag: int
    contents: bytes
    is_constructed: bool

    @property
    def members(self) -> Iterator["Member"]:
        return members(self.contents) if self.is_constructed else iter(())

    @property
    def by_tag(self) -> dict[int, "Member"]:
        return {each.tag: each for each in self.members}

    @property
    def octets(self) -> bytes:
        """A string may come in segments."""
        return b"".join(each.octets for each in self.members) if self.is_constructed else self.contents

    @property
    def number(self) -> int:
        if self.is_constructed or not 0 < len(self.contents) <= 8:
            raise ProtocolError("a number is not valid")
        return int.from_bytes(self.contents, signed=True)

    @property
    def text(self) -> str:
        """On one short line, fit for a message."""
        return " ".join(re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", lenient_text(self.octets)).split())[
            :_LONGEST_TEXT
        ]


def members(data: bytes) -> Iterator[Member]:
    at = 0
    while at < len(data):
        try:
            tag_end, start, length = ber.header(data, at)
        except IndexError:
            raise ProtocolError("a BER element is cut short") from None
        if length < 0:
            raise ProtocolError("a BER element has no length")
        tag = data[at] & 0x1F if tag_end == at + 1 else 0
        for byte in data[at + 1 : tag_end]:
            tag = tag << 7 | byte & 0x7F
        is_context = data[at] & _CLASS == _CONTEXT
        yield Member(tag if is_context else -tag, data[start : start + length], bool(data[at] & _CONSTRUCTED))
        at = start + length


class Diagnostic(NamedTuple):
    # Zero for one that is not Bib-1's.
    number: int
    text: str

    def __str__(self) -> str:
        return self.text


def diagnostic_in(*places: Member | None) -> Diagnostic | None:
    for place in filter(None, places):
        if found := _DIAGNOSTIC.search(place.contents):
            rest = members(place.contents[found.end() :])
            number, after = next(rest).number, next(rest, None)
            detail = after.text if after and after.tag in (VISIBLE_STRING, GENERAL_STRING) else ""
            if found[1] == oids.BIB_1_DIAGNOSTICS:
                text = f"Bib-1 diagnostic {number}" + (
                    f" ({_MEANINGS[number]})" if number in _MEANINGS else ""
                )
            else:
                number, text = 0, f"diagnostic {number} of the set {ber.dotted(found[1])}"
            return Diagnostic(number, f"{text}: {detail}" if detail else text)
    return None


UNEXPLAINED = Diagnostic(0, "no diagnostic was given")


def _required(parts: dict[int, Member], tag: int, name: str) -> Member:
    if tag not in parts:
        raise ProtocolError(f"the response has no {name}")
    return parts[tag]


class Welcome(NamedTuple):
    accepted: bool
    version: int
    options: tuple[bytes, int]
    product: str
    has_utf_8: bool
    diagnostic: Diagnostic | None


def read_init(reply: Member) -> Welcome:
    parts = reply.by_tag
    versions, options = (parts[tag].contents[1:] if tag in parts else b"" for tag in (3, 4))
    negotiated = b"".join(parts[tag].contents for tag in (11, 201) if tag in parts)
    return Welcome(
        any(_required(parts, 12, "result").contents),
        3 if versions and versions[0] & 0x20 else 2,
        (options, 8 * len(options)),
        " ".join(parts[tag].text for tag in (111, 112) if tag in parts),
        oids.CHARSET_NEGOTIATION in negotiated and oids.UTF_8 in negotiated,
        diagnostic_in(parts.get(11), parts.get(201)),
    )


def read_close(reply: Member) -> str:
    parts = reply.by_tag
    reason = f"reason {parts[211].number}" if 211 in parts else "no reason"
    return f"{reason}: {parts[3].text}" if 3 in parts else reason


class Record(NamedTuple):
    syntax: bytes
    # Octets, or a value in ASN.1.
    content: Member


def read_external(external: Member) -> Record:
    parts = external.by_tag
    syntax = parts[OID].contents if OID in parts else b""
    if 0 in parts:
        return Record(syntax, _only(parts[0]))
    if 2 in parts:
        # A bit string, whose first byte counts the unused bits.
        return Record(syntax, Member(1, parts[2].contents[1:], False))
    return Record(syntax, _required(parts, 1, "record"))


def _only(wrapper: Member) -> Member:
    if (inner := next(wrapper.members, None)) is None:
        raise ProtocolError("an element is empty")
    return inner


def _read_record(named: Member) -> Record | Diagnostic:
    data = named.contents
    after_database = data[1] + 2 if data[:1] == b"\x80" and data[1:2] < b"\x80" and data[1:2] else 0
    if usual := _USUAL_RECORD.match(data, after_database):
        return Record(usual[1], next(members(data[usual.end() :])))
    try:
        parts = named.by_tag
        content = _only(_required(parts, 1, "record"))
        if content.tag != 1:
            return diagnostic_in(content) or UNEXPLAINED
        return read_external(_only(content))
    except ProtocolError as error:
        return Diagnostic(0, str(error))


class Page(NamedTuple):
    records: list[Record | Diagnostic]
    # Why there are none.
    diagnostic: Diagnostic | None
    # These are a search's.
    succeeded: bool = True
    hits: int = 0
    # It failed, and left hits that are good as far as they go.
    is_subset: bool = False
    is_count_exact: bool = True


def read_page(reply: Member) -> Page:
    """Of a search or a present."""
    parts = reply.by_tag
    records = [_read_record(each) for each in parts[28].members] if 28 in parts else []
    diagnostic = diagnostic_in(parts.get(130), parts.get(205))
    if reply.tag == Reply.PRESENT:
        return Page(records, diagnostic)
    hits = _required(parts, 23, "count").number
    succeeded = any(_required(parts, 22, "status").contents)
    if succeeded and hits < 0:
        raise ProtocolError(f"the count is {hits}")
    set_status = parts[26].number if 26 in parts else None
    is_subset = not succeeded and hits > 0 and set_status == SetStatus.SUBSET
    # The standard has these only with a failure. YAZ's servers, and ours, send them with a success.
    is_count_exact = set_status not in (SetStatus.SUBSET, SetStatus.INTERIM, SetStatus.ESTIMATE)
    # Some put a refusal where the first record would be.
    if not succeeded and records and isinstance(records[0], Diagnostic):
        diagnostic = diagnostic or records[0]
    return Page(records, diagnostic, succeeded, hits, is_subset, is_count_exact)


def has_sorted(reply: Member) -> bool:
    return _required(reply.by_tag, 3, "status").number == 0


class Entry(NamedTuple):
    term: bytes
    display: bytes
    hits: int


def read_scan(reply: Member) -> list[Entry] | Diagnostic:
    parts = reply.by_tag
    lists = parts[7].by_tag if 7 in parts else {}
    if 1 not in lists and (2 in lists or _required(parts, 4, "status").number == 6):
        return diagnostic_in(lists.get(2)) or UNEXPLAINED
    entries = []
    for each in lists[1].members if 1 in lists else ():
        if each.tag == 1 and (term := (info := each.by_tag).get(45) or info.get(216)):
            count = max(info[2].number, 0) if 2 in info else 0
            entries.append(Entry(term.octets, info.get(0, term).octets, count))
    return entries
