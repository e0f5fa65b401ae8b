"""Decides what each record of a load does to its collection."""

from collections.abc import Callable
from contextlib import AbstractContextManager

from core.errors import GatewayError
from core.storage.packing import PackedRecord
from core.storage.writer import Transaction
from crosswalks.records import Skipped, Withdrawn
from gateway.gazetteer.additions import Additions
from gateway.loading.ledger import Ledger, Line
from gateway.loading.preparing import Prepared, prepare
from gateway.loading.recognising import Arrival, Recognised, remarks_on
from gateway.loading.report import Report

# In a collection's state: see `Fingerprints.make_room`.
_ROOM_KEY = "fingerprint_room"

_RECORDS = (Prepared, Recognised)

Transactions = Callable[[], AbstractContextManager[Transaction]]


class Intake:
    """Stores new items at once, and changes to known ones at the end.

    An identifier may come several times in one load, and the last counts. If each were stored as it came,
    loading the same files again would change the item and change it back, and so move its datestamp.
    """

    def __init__(self, ledger: Ledger, report: Report, mapping: str, additions: Additions) -> None:
        self.report = report
        self._ledger = ledger
        self._mapping = mapping
        self._additions = additions

    def report_skipped(self, batch: list[Arrival]) -> None:
        for entry in batch:
            if type(entry) is Skipped:
                self.report.skip(entry)

    def take(self, batch: list[Arrival], transaction: Transaction) -> None:
        self.report_skipped(batch)
        self._tell_derived_ids_apart(
            [each for each in batch if isinstance(each, _RECORDS) and each.derived_id]
        )
        local_ids = [each.record.local_id if isinstance(each, _RECORDS) else each.local_id for each in batch]
        lines = self._ledger.lines(local_ids)
        stored = transaction.digests(local_ids)
        new: list[PackedRecord] = []
        for local_id, entry in zip(local_ids, batch, strict=True):
            earlier = lines.get(local_id)
            if isinstance(entry, Skipped):
                # Its stored copy, if it has one, is not to be taken for missing.
                if local_id and not earlier:
                    lines[local_id] = Line(local_id, "", None, None)
                continue
            present = stored.get(local_id)
            before = earlier.before if earlier and earlier.place else present
            if isinstance(entry, Withdrawn):
                deletion = self._ledger.change_to(None) if present else None
                lines[local_id] = Line(local_id, entry.where, before, None, False, deletion)
                continue
            if isinstance(entry, Recognised) and present != entry.record.digest:
                entry = self._prepared_after_all(entry)
            digest, has_footprint = entry.record.digest, entry.record.has_footprint
            if entry.notices:
                self.report.warn(entry.where, local_id, entry.notices)
            if earlier and earlier.after:
                again = "the same record" if earlier.after == digest else "another record with its identifier"
                self.report.skip(Skipped(earlier.place, f"{again} comes later, at {entry.where}", local_id))
            if isinstance(entry, Recognised):
                lines[local_id] = Line(local_id, entry.where, before, digest, has_footprint)
                continue
            if local_id not in stored:
                new.append(entry.record)
                present = stored[local_id] = digest
            change = self._ledger.change_to(entry.record) if present != digest else None
            lines[local_id] = Line(
                local_id,
                entry.where,
                before,
                digest,
                has_footprint,
                change,
                entry.fingerprint,
                remarks_on(entry),
            )
        transaction.put(new)
        self._ledger.write(lines.values())

    def store_deferred(self, transaction: Transactions) -> None:
        for changes in self._ledger.deferred():
            with transaction() as current:
                current.put([record for _, record in changes if record])
                current.delete([local_id for local_id, record in changes if not record])

    def store_fingerprints(self, transaction: Transactions) -> None:
        if not (coming := self._ledger.count_fingerprints()):
            return
        with transaction() as current:
            room = current.collection.state.get(_ROOM_KEY, 0)
            current.remember(_ROOM_KEY, current.fingerprints.make_room(coming, room))
        for rows in self._ledger.fingerprints():
            with transaction() as current:
                current.fingerprints.add(rows)

    def delete_unmentioned(self, transaction: Transaction) -> None:
        for local_ids in transaction.live_ids():
            mentioned = self._ledger.lines(local_ids)
            digests = transaction.digests(each for each in local_ids if each not in mentioned)
            transaction.delete(digests)
            self._ledger.write(Line(local_id, "", digest, None) for local_id, digest in digests.items())

    def _prepared_after_all(self, entry: Recognised) -> Prepared:
        """Another writer changed its item while this load waited, or it has just been given another id."""
        [ready] = self._additions(prepare([entry.raw], self._mapping))
        if not isinstance(ready, Prepared):
            raise GatewayError(f"{entry.where}: its crosswalk mapped it in an earlier load, and now does not")
        if ready.record.local_id != entry.record.local_id:
            _rename(ready, entry.record.local_id)
        return ready

    def _tell_derived_ids_apart(self, derived: list[Prepared | Recognised]) -> None:
        """Two records that have no identifier may agree in all that one is made from, and yet both matter."""
        taken = {
            key: line.after for key, line in self._ledger.lines(e.record.local_id for e in derived).items()
        }
        for entry in derived:
            record = entry.record
            if taken.setdefault(record.local_id, record.digest) != record.digest:
                _rename(entry, f"{record.local_id}-{record.digest[:4].hex()}")


def _rename(entry: Prepared | Recognised, local_id: str) -> None:
    entry.record.local_id = local_id
    if isinstance(entry, Prepared):
        # It has the other record's identifier in it.
        entry.record.rendition = None
        # Whether it needs this identifier next time depends on the records that come with it.
        entry.fingerprint = None
