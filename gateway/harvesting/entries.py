"""From a `record` element to an entry for the mapper."""

from io import BytesIO

from core.items import Origin
from core.limits import Limits
from crosswalks.formats import ReadOptions
from crosswalks.mapping.crosswalk import crosswalk_for
from crosswalks.reading.xml_envelopes import oai_entry
from crosswalks.records import Entry, RawRecord, Skipped, UnreadableInput, Withdrawn
from crosswalks.xmltools import Element, XmlTooDeep, check_depth, serialise, text_of


class EntryReader:
    def __init__(self, url: str, mapping: str, limits: Limits) -> None:
        # The address goes out in each record's provenance, and its parameters may hold a key.
        self._url = url.partition("?")[0]
        self._options = ReadOptions(mapping=mapping, limits=limits)
        self._local_splitter = crosswalk_for(mapping).entries.splitter if mapping else None

    def __call__(self, record: Element, where: str) -> Entry:
        entry = oai_entry(record, where, self._url)
        try:
            for payload in record.iterfind("{*}metadata/*"):
                check_depth(payload, self._options.limits)
        except XmlTooDeep as error:
            return Skipped(where, str(error), entry.local_id)
        if self._local_splitter and entry.local_id and not isinstance(entry, Withdrawn):
            entry = self._in_local_format(record, entry)
        if isinstance(entry, RawRecord) and len(entry.source.data) > (
            most := self._options.limits.record_bytes
        ):
            return Skipped(
                where, f"it exceeds the limit of {most:,} bytes (limits.record_bytes)", entry.local_id
            )
        return entry

    def _in_local_format(self, record: Element, entry: Entry) -> Entry:
        """The mapping file says which element is the record."""
        payload = record.find("{*}metadata/*")
        if payload is None or self._local_splitter is None:
            return entry
        try:
            found = next(
                self._local_splitter.split(BytesIO(serialise(payload)), entry.where, self._options), None
            )
        except UnreadableInput:
            found = None
        if not isinstance(found, RawRecord):
            return Skipped(entry.where, "it lacks the element that the mapping file names", entry.local_id)
        sets = tuple(filter(None, map(text_of, record.iterfind("{*}header/{*}setSpec"))))
        origin = Origin(self._url, text_of(record.find("{*}header/{*}datestamp")), sets)
        return RawRecord(found.source, entry.where, entry.local_id, origin)
