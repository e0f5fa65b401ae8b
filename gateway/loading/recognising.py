"""Knows a record again by its fingerprint, so that an unchanged one is not mapped a second time."""

import json
from collections import deque
from collections.abc import Iterable, Iterator
from hashlib import sha256

import msgspec
from msgspec import Struct

from core.storage.store import LocalStore
from crosswalks.records import Entry, Notice, RawRecord
from gateway.loading.preparing import Prepared, Ready
from gateway.loading.recipe import recipe
from gateway.loading.workers import Workers, batches_of

_FINGERPRINT_BYTES = 16
_encode = msgspec.msgpack.Encoder().encode


class Outline(Struct, gc=False):
    """As much of a `PackedRecord` as the report needs."""

    local_id: str
    digest: bytes
    has_footprint: bool


class Recognised(Struct, gc=False):
    """Stands for the `Prepared` that its record would give."""

    record: Outline
    where: str
    derived_id: bool
    notices: list[Notice]
    raw: RawRecord


Arrival = Ready | Recognised


def remarks_on(entry: Prepared) -> str | None:
    """What a later load has to say again of the record."""
    if not (entry.derived_id or entry.notices):
        return None
    return json.dumps([entry.derived_id, [msgspec.structs.astuple(notice) for notice in entry.notices]])


class Recogniser:
    def __init__(self, store: LocalStore, collection: str, mapping: str, additions_stamp: str) -> None:
        self._store = store
        self._collection = store.collection_row(collection)
        self._recipe = recipe(mapping) + additions_stamp.encode()

    def arrivals(self, entries: Iterable[Entry], workers: Workers) -> Iterator[list[Arrival]]:
        """In batches and in order. What is not recognised is prepared, and given its fingerprint."""
        waiting: deque[list[Recognised | bytes | None]] = deque()

        def strangers() -> Iterator[list[Entry]]:
            for batch in batches_of(entries):
                waiting.append(places := self._sifted(batch))
                yield [each for each, at in zip(batch, places, strict=True) if type(at) is not Recognised]

        for batch in workers.prepared_batches(strangers()):
            ready = iter(batch)
            yield [at if type(at) is Recognised else _marked(next(ready), at) for at in waiting.popleft()]

    def _sifted(self, batch: list[Entry]) -> list[Recognised | bytes | None]:
        """For each entry: what it is known to be, or else its fingerprint if it has one."""
        prints = list(map(self._fingerprint, batch))
        rows = self._store.recall(self._collection, filter(None, prints)) if self._collection else []
        known = {row[0]: row for row in rows}
        places: list[Recognised | bytes | None] = []
        for entry, fingerprint in zip(batch, prints, strict=True):
            if (row := known.get(fingerprint)) is None or type(entry) is not RawRecord:
                places.append(fingerprint)
                continue
            _, local_id, digest, remarks, has_footprint = row
            derived_id, said = json.loads(remarks) if remarks else (False, None)
            notices = [Notice(*each) for each in said] if said else []
            places.append(
                Recognised(Outline(local_id, digest, has_footprint), entry.where, derived_id, notices, entry)
            )
        return places

    def _fingerprint(self, entry: Entry) -> bytes | None:
        if type(entry) is not RawRecord:
            return None
        try:
            # All but its place in the file. The options of a load are in the source: format and encoding.
            whole = _encode((self._recipe, entry.source, entry.local_id, entry.origin, entry.notices))
        except UnicodeEncodeError:
            return None
        return sha256(whole).digest()[:_FINGERPRINT_BYTES]


def _marked(entry: Ready, fingerprint: object) -> Ready:
    if type(entry) is Prepared and isinstance(fingerprint, bytes):
        entry.fingerprint = fingerprint
    return entry
