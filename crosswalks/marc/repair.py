"""Makes a record fit to go out: it mends what the MARCXML schema or ISO 2709 forbids, and nothing else."""

import re
import string
from collections.abc import Callable, Iterator

from crosswalks.marc.iso2709 import ENTRY_BYTES, LEADER_BYTES, LONGEST_FIELD, LONGEST_RECORD
from crosswalks.marc.record import (
    DELIMITER,
    FIELD_END,
    Field,
    MarcRecord,
    data_text,
    is_control,
    subfields,
    with_indicators,
)
from crosswalks.xmltools import legal

SUBFIELD_CODES = string.ascii_letters + string.digits + "!\"#$%&'()*+,-./:;<=>?{}_^`~[]\\"
SHORTENED = "Record shortened to fit the size limits of ISO 2709."

Encode = Callable[[str], bytes]

_CODE = f"[{re.escape(SUBFIELD_CODES)}]"
_TEXT = "[^\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]*+"
_CONTROL_TAG = "00[1-9A-Za-z]"
_DATA_TAG = "(?!00)(?:[0-9A-Z]{3}|[0-9a-z]{3})"
_LAWFUL_FIELDS = re.compile(
    f"(?>{_CONTROL_TAG}\x1d{_TEXT}\x1e)*+(?>{_DATA_TAG}\x1d[0-9a-z ]{{2}}(?>\x1f{_CODE}{_TEXT})++\x1e)*+"
)
_LAWFUL_LEADER = re.compile(
    "[0-9 ]{5}[0-9A-Za-z ][0-9A-Za-z][0-9A-Za-z ]{2}a[2 ]{2}[0-9 ]{5}[0-9A-Za-z ]{3}4500"
)
# The field for information that is not MARC.
_FOREIGN = "887"
_NOT_REPEATABLE = ("00", "010", "1", "240", "245")


def repaired(record: MarcRecord) -> MarcRecord:
    """The same object if nothing is wrong with it. The leader will say Unicode."""
    fields = record.fields
    joined = FIELD_END.join([*map("\x1d".join, fields), ""])
    if not _LAWFUL_FIELDS.fullmatch(joined):
        mended = filter(None, map(_lawful_field, fields))
        fields = sorted(mended, key=lambda field: not is_control(field[0]))
    if not _LAWFUL_LEADER.fullmatch(record.leader):
        return MarcRecord(_lawful_leader(record.leader), fields)
    return record if fields is record.fields else MarcRecord(record.leader, fields)


def _lawful_leader(leader: str) -> str:
    codes = re.sub("[^0-9A-Za-z]", " ", leader)
    length, base = (re.sub("[^0-9]", "0", digits) for digits in (leader[:5], leader[12:17]))
    return f"{length}{codes[5]}{codes[6].strip() or 'a'}{codes[7:9]}a22{base}{codes[17:20]}4500"


def _lawful_field(field: Field) -> Field | None:
    tag, text = field
    if re.fullmatch(_CONTROL_TAG, tag):
        # Positions count in a control field, so a bad character leaves a blank.
        return tag, "".join(legal(character) or " " for character in text)
    text = with_indicators(text)
    parts = []
    for code, value in subfields(text):
        if code in SUBFIELD_CODES:
            parts.append((code, legal(value)))
        elif kept := legal(code + value).strip():
            # Most often the code was forgotten, and what stands in its place is the first letter.
            parts.append(("?", kept))
    if not parts:
        return None
    if not re.fullmatch(_DATA_TAG, tag):
        return _FOREIGN, data_text("  ", [("a", " ".join(value for _, value in parts)), ("2", legal(tag))])
    return tag, data_text(re.sub("[^0-9a-z]", " ", text[:2].lower()[:2]), parts)


def fitted(fields: list[Field], encode: Encode) -> tuple[list[str], list[bytes]]:
    """Tags and encoded fields within ISO 2709's limits. A note in the record tells of anything left out."""
    encoded = [(tag, encode(text)) for tag, text in fields]
    if _size(encoded) > LONGEST_RECORD or any(len(data) >= LONGEST_FIELD for _, data in encoded):
        encoded = _shortened(fields, encode)
    return [tag for tag, _ in encoded], [data for _, data in encoded]


def _size(encoded: list[tuple[str, bytes]]) -> int:
    return LEADER_BYTES + 2 + sum([len(data) + 1 + ENTRY_BYTES for _, data in encoded])


def _shortened(fields: list[Field], encode: Encode) -> list[tuple[str, bytes]]:
    encoded, lost = [], False
    for tag, text in fields:
        for number, piece in enumerate(_field_pieces(tag, text, encode)):
            if number and (tag.startswith(_NOT_REPEATABLE) or number * LONGEST_FIELD > 2 * LONGEST_RECORD):
                lost = True
                break
            encoded.append((tag, piece))
    note = ("500", encode(data_text("  ", [("a", SHORTENED)])))
    room = LONGEST_RECORD - _size([note])
    if lost or _size(encoded) > LONGEST_RECORD:
        encoded = _most_needed(encoded, room)
        place = next((at for at, (tag, _) in enumerate(encoded) if tag > "500"), len(encoded))
        encoded.insert(place, note)
    return encoded


def _most_needed(encoded: list[tuple[str, bytes]], room: int) -> list[tuple[str, bytes]]:
    """Identity, place, time and title come first. Then tags take turns, so none crowds out the rest."""
    seen: dict[str, int] = {}
    ranks = []
    for at, (tag, data) in enumerate(encoded):
        seen[tag] = seen.get(tag, 0) + len(data) + ENTRY_BYTES
        ranks.append((not tag.startswith((*_NOT_REPEATABLE, "034", "045", "046")), seen[tag], at))
    kept = []
    for *_, at in sorted(ranks):
        if (size := len(encoded[at][1]) + 1 + ENTRY_BYTES) <= room:
            room -= size
            kept.append(at)
    return [encoded[at] for at in sorted(kept)]


def _field_pieces(tag: str, text: str, encode: Encode) -> Iterator[bytes]:
    """A field as one or more that fit, cut between subfields or else between words."""
    indicators = "" if is_control(tag) else text[:2]
    while len(text) >= LONGEST_FIELD or len(encode(text)) >= LONGEST_FIELD:
        end = LONGEST_FIELD - 1
        while (size := len(encode(text[:end]))) >= LONGEST_FIELD:
            end = min(end - 1, end * (LONGEST_FIELD - 1) // size)
        seam = max(text.rfind(DELIMITER, end // 2, end + 1), text.rfind(DELIMITER, end - 2, end))
        if seam < 0:
            seam = max(text.rfind(" ", end // 2, end), 0) or end
        head, rest = text[:seam], text[seam:]
        yield encode(head)
        if indicators and not rest.startswith(DELIMITER):
            code = head[head.rindex(DELIMITER) + 1]
            rest = DELIMITER + code + rest.lstrip(" ")
        text = indicators + rest
    yield encode(text)
