"""Runs the crosswalk table over a record, in whichever syntax it came."""

import unicodedata

from msgspec.structs import replace

from core.dates import DateRange
from core.items import Source
from core.values import Role, Value
from crosswalks.formats import JsonReader, Reader, XmlReader
from crosswalks.jsontools import JsonObject
from crosswalks.marc import iso2709, marcjson, marcxml, mnemonic
from crosswalks.marc.record import MarcRecord
from crosswalks.marc.running import FieldRunner
from crosswalks.marc.table import RULES
from crosswalks.records import BrokenRecord
from crosswalks.rules import Draft
from crosswalks.xmltools import Element

# Leader/06 of the MARC 21 formats that do not describe an item.
_NOT_BIBLIOGRAPHIC = dict.fromkeys("uvxy", "a holdings") | {
    "z": "an authority",
    "w": "a classification",
    "q": "a community information",
}
_NONFILING = frozenset("123456789")
_RUNNER = FieldRunner()


class MarcReader(Reader[MarcRecord]):
    rules = RULES

    def describe(self, record: MarcRecord, draft: Draft) -> None:
        tags = dict(record.fields)
        if record.leader[6] in _NOT_BIBLIOGRAPHIC and "245" not in tags:
            raise BrokenRecord(
                f"it is {_NOT_BIBLIOGRAPHIC[record.leader[6]]} record, not a bibliographic one"
            )
        draft.local_id = record.first("001").strip()
        draft.withdrawn = record.leader[5] == "d"
        _RUNNER.run(record, tags, draft)
        if "046" in tags or tags.get("008", "")[6:7] == "e":
            draft.values[:] = _without_rounded_dates(draft.values)
        if "245" not in tags:
            draft.warn("the record has no title", "marc:245")
        elif (skipped := tags["245"][1:2]) in _NONFILING:
            draft.values[:] = [
                _filed(value, int(skipped)) if value.role == Role.TITLE else value for value in draft.values
            ]


def _filed(title: Value, skipped: int) -> Value:
    """245's second indicator counts the characters that sorting skips, and an accent is one of them."""
    text = str(title.data)
    count = len(unicodedata.normalize("NFC", unicodedata.normalize("NFD", text)[:skipped]))
    # A count that ends inside a word is wrong, or belongs to the title in another script.
    is_right = count < len(text) and not text[count - 1 : count + 1].isalnum()
    return replace(title, nonfiling=count) if is_right else title


def _without_rounded_dates(values: list[Value]) -> list[Value]:
    """008 and the imprint give only the years of a date that another field gives to the month or day."""

    def years(dates: DateRange) -> tuple[int | None, ...]:
        return tuple(end.year if end else None for end in (dates.begin, dates.end))

    def is_finer(dates: DateRange) -> bool:
        return any(end and end.month for end in (dates.begin, dates.end))

    published = [(v, v.data) for v in values if v.role == Role.PUBLISHED and isinstance(v.data, DateRange)]
    finer = {years(dates) for _, dates in published if is_finer(dates)}
    rounded = {
        v for v, dates in published if v.field != "marc:046" and not is_finer(dates) and years(dates) in finer
    }
    return [value for value in values if value not in rounded]


class Iso2709Reader(MarcReader):
    def parse(self, source: Source, draft: Draft) -> MarcRecord:
        return iso2709.parse(source, draft)


class MnemonicReader(MarcReader):
    def parse(self, source: Source, draft: Draft) -> MarcRecord:
        return mnemonic.parse(source, draft.warn)


# The splitters know these two by their second base class, though they parse on past the element or object.
class MarcXmlReader(MarcReader, XmlReader):
    root_tags = ("{*}record",)

    def accepts(self, element: Element) -> bool:
        return marcxml.accepts(element)

    def parse(self, source: Source, draft: Draft) -> MarcRecord:  # type: ignore[override]
        return marcxml.parse(XmlReader.parse(self, source, draft), draft.warn)


class MarcJsonReader(MarcReader, JsonReader):
    def accepts(self, obj: JsonObject) -> bool:
        return marcjson.accepts(obj)

    def parse(self, source: Source, draft: Draft) -> MarcRecord:  # type: ignore[override]
        return marcjson.parse(JsonReader.parse(self, source, draft), draft.warn)


READERS: dict[str, MarcReader] = {
    iso2709.NAME: Iso2709Reader(),
    marcxml.NAME: MarcXmlReader(),
    marcjson.NAME: MarcJsonReader(),
    mnemonic.NAME: MnemonicReader(),
}
