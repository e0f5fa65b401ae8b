"""What users can do with collections of their own. Every change happens whole or not at all."""

import asyncio
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

from msgspec.structs import asdict, replace

from core.access import Caller, Owner, Service, View
from core.collection import About
from core.errors import AccessDenied, BadValue, UnknownCollection, UnknownItem
from core.items import Item
from core.remote.reading import Surrogate
from core.results import ResultSet
from core.saved_results import personal_user
from core.storage.packing import PackedRecord
from core.storage.reads import ABOUT, OWNER, CollectionRow
from core.storage.writer import Effect, Transaction, Writer
from crosswalks.records import Skipped
from gateway.loading.report import Report
from gateway.personal import imports, names
from gateway.personal.imports import Provenance
from gateway.personal.uploads import Upload, read_one, read_upload
from gateway.personal.writing import Turns
from gateway.site import Site

T = TypeVar("T")

# The collection's state is read at every refresh, so it has to stay small.
_LONGEST_TEXT = 4_000
# What this caller may have, anybody may.
_STRANGER = Caller("personal")


class PersonalCollection(NamedTuple):
    name: str
    is_published: bool
    about: About
    items: int


@dataclass
class Changes(Report):
    # Of the items that were stored.
    identifiers: list[str] = field(default_factory=list)


class PersonalCollections:
    """A collection is named by its short name or its full one, and only its owner can reach it here."""

    def __init__(self, site: Site) -> None:
        self._library = site.library
        self._limits = site.library.limits
        self._store = site.store
        self._turns = Turns(site)

    async def listed(self, caller: Caller) -> list[PersonalCollection]:
        user = await personal_user(self._library, caller)
        return await asyncio.to_thread(lambda: [self._described(row) for row in self._rows_of(user)])

    async def create(
        self, caller: Caller, name: str, about: Mapping[str, str] | None = None
    ) -> PersonalCollection:
        """It begins private. `about` has fields of `About`."""
        user = await personal_user(self._library, caller)
        name, described = names.full_name(user, name), _amended(About(), about or {})

        def work(writer: Writer) -> PersonalCollection:
            moment = self._store.moment()
            # A deleted collection's tombstones stay with its name, and with its owner.
            earlier = next((each for each in moment.collections if each.lower() == name.lower()), None)
            is_free = earlier is None or (
                not moment.collections[earlier] and moment.owners.get(earlier, Owner("")).user == user
            )
            if not is_free or (earlier is None and self._library.is_taken(name)):
                raise BadValue(f"the name {name} is in use; choose another", name)
            self._limits.check(
                "personal_collections", len(self._rows_of(user)) + 1, "the number of your collections"
            )
            with writer.transaction(name) as transaction:
                transaction.remember(OWNER, [user, False])
                transaction.remember(ABOUT, asdict(described))
                transaction.remember(imports.SALT, imports.new_salt())
            return self._described(transaction.collection)

        return await self._turns.write(work)

    async def update(
        self,
        caller: Caller,
        name: str,
        about: Mapping[str, str] | None = None,
        *,
        publish: bool | None = None,
    ) -> PersonalCollection:
        """Changes the fields of `About` that are given, and publishes the collection or makes it private."""
        row = await self._own(caller, name)
        imported = (Provenance(*each) for each in row.state.get(imports.SOURCES, {}).values())
        publishable = {each for each in imported if publish and await self._may_publish(each)}

        def work(transaction: Transaction) -> CollectionRow:
            now = transaction.collection
            assert now.owner
            transaction.remember(ABOUT, asdict(_amended(now.about, about or {})))
            if publish is not None and publish != now.owner.is_published:
                if publish:
                    local_ids = [each for chunk in transaction.live_ids() for each in chunk]
                    _check_publishable(now, local_ids, publishable)
                    transaction.restamp()
                transaction.remember(OWNER, [now.owner.user, publish])
            return transaction.collection

        return await asyncio.to_thread(self._described, await self._change(row, work))

    async def delete(self, caller: Caller, name: str) -> Changes:
        row = await self._own(caller, name)
        return Changes(row.name, deleted=await self._change(row, lambda each: each.delete_collection()))

    async def add(self, caller: Caller, name: str, upload: Upload) -> Changes:
        """A record whose identifier is there already replaces that item."""
        row = await self._own(caller, name)
        changes = Changes(row.name)
        records = await asyncio.to_thread(read_upload, upload, self._limits, changes)

        def work(transaction: Transaction) -> None:
            withdrawn = [local_id for local_id, record in records.items() if record is None]
            changes.deleted = len(transaction.delete(withdrawn))
            self._put(transaction, [each for each in records.values() if each], changes)

        await self._change(row, work)
        return changes

    async def edit(self, caller: Caller, name: str, identifier: str, upload: Upload) -> Changes:
        """Gives an item another record. Its identifier stays."""
        row = await self._own(caller, name)
        changes, local_id = Changes(row.name), _local_id(row, identifier)
        record = await asyncio.to_thread(read_one, upload, local_id, self._limits, changes)

        def work(transaction: Transaction) -> None:
            _check_present(transaction, [local_id])
            self._put(transaction, [record], changes)

        await self._change(row, work)
        return changes

    async def remove(self, caller: Caller, name: str, identifiers: Sequence[str]) -> Changes:
        """If any of them is unknown, none is removed."""
        row = await self._own(caller, name)
        local_ids = [_local_id(row, each) for each in identifiers]

        def work(transaction: Transaction) -> int:
            _check_present(transaction, local_ids)
            return len(transaction.delete(local_ids))

        return Changes(row.name, deleted=await self._change(row, work))

    async def import_items(self, caller: Caller, name: str, identifiers: Sequence[str]) -> Changes:
        """Importing an item again brings its copy up to date."""
        copying = _Copying(await self._own(caller, name))
        self._limits.check("page_records", len(identifiers), "the number of items")
        await self._copy(
            copying, [await self._library.item(caller, each, [View.FULL]) for each in identifiers]
        )
        return await self._store_copies(copying)

    async def import_results(self, caller: Caller, name: str, results: ResultSet) -> Changes:
        """Waits for the search. A collection that did not answer is an error in the report."""
        copying = _Copying(await self._own(caller, name))
        await results.wait()
        results.raise_if_all_failed()
        self._limits.check("personal_items", results.size, "the size of the result set")
        page = self._limits.page_records
        for start in range(0, results.size, page):
            await self._copy(copying, await self._library.read(caller, results, start, page, [View.FULL]))
        for collection, error in results.failures.items():
            copying.changes.error(f"{collection}: {error}")
        return await self._store_copies(copying)

    async def _copy(self, copying: "_Copying", items: Sequence[Item]) -> None:
        for collection in {item.collection for item in items} - copying.sources.keys():
            copying.sources[collection] = Provenance(collection, await self._is_open(collection))
        await asyncio.to_thread(copying.take, items)

    async def _store_copies(self, copying: "_Copying") -> Changes:
        def work(transaction: Transaction) -> None:
            sources = {
                imports.prefix_for(each, copying.salt): list(each) for each in copying.sources.values()
            }
            transaction.remember(
                imports.SOURCES, transaction.collection.state.get(imports.SOURCES, {}) | sources
            )
            now = transaction.collection
            if now.owner and now.owner.is_published:
                publishable = {each for each in copying.sources.values() if each.was_open}
                _check_publishable(now, list(copying.records), publishable)
            self._put(transaction, list(copying.records.values()), copying.changes)

        await self._change(copying.row, work)
        return copying.changes

    async def _is_open(self, collection: str) -> bool:
        try:
            for service in (Service.SEARCH, Service.READ, Service.HARVEST):
                await self._library.require(_STRANGER, service, collection)
        except AccessDenied:
            return False
        return True

    async def _may_publish(self, source: Provenance) -> bool:
        return source.was_open and await self._is_open(source.collection)

    async def _own(self, caller: Caller, name: str) -> CollectionRow:
        user = await personal_user(self._library, caller)
        return await asyncio.to_thread(self._row, user, names.full_name(user, name))

    def _row(self, user: str, name: str) -> CollectionRow:
        row = self._store.collection_row(name)
        if row is None or row.owner is None or row.owner.user != user:
            raise UnknownCollection(f"you have no collection {name}", name)
        return row

    def _rows_of(self, user: str) -> list[CollectionRow]:
        return [row for row in self._store.collection_rows() if row.owner and row.owner.user == user]

    def _described(self, row: CollectionRow) -> PersonalCollection:
        is_published = bool(row.owner and row.owner.is_published)
        return PersonalCollection(row.name, is_published, row.about, self._store.counts(row).items)

    async def _change(self, row: CollectionRow, work: Callable[[Transaction], T]) -> T:
        def in_turn(writer: Writer) -> T:
            assert row.owner
            # A transaction would bring back, with no owner, one that was deleted while this request waited.
            self._row(row.owner.user, row.name)
            with writer.transaction(row.name) as transaction:
                return work(transaction)

        return await self._turns.write(in_turn)

    def _put(self, transaction: Transaction, records: Sequence[PackedRecord], changes: Changes) -> None:
        stored = transaction.digests(each.local_id for each in records)
        new = sum(not stored.get(each.local_id) for each in records)
        if new:
            present = sum(map(len, transaction.live_ids()))
            self._limits.check("personal_items", present + new, "the number of items in the collection")
        effects = transaction.put(records)
        changes.added, changes.changed = effects[Effect.ADDED], effects[Effect.CHANGED]
        changes.unchanged = effects[Effect.UNCHANGED]
        changes.with_footprint = sum(each.has_footprint for each in records)
        changes.identifiers = [f"{changes.collection}:{each.local_id}" for each in records]


class _Copying:
    """The copies that one import has made so far."""

    def __init__(self, row: CollectionRow) -> None:
        self.row = row
        self.salt = imports.salt_in(row.state)
        self.changes = Changes(row.name)
        self.sources: dict[str, Provenance] = {}
        self.records: dict[str, PackedRecord] = {}

    def take(self, items: Iterable[Item]) -> None:
        for item in items:
            if isinstance(item, Surrogate):
                self.changes.skip(Skipped(item.id, str(item.error)))
            elif item.deleted:
                self.changes.skip(Skipped(item.id, "it has been deleted since the search"))
            elif item.collection == self.row.name:
                self.changes.skip(Skipped(item.id, "it is in this collection already"))
            else:
                record = imports.copy_of(item, self.sources[item.collection], self.salt)
                self.records[record.local_id] = record


def _check_publishable(row: CollectionRow, local_ids: Sequence[str], publishable: set[Provenance]) -> None:
    if guarded := imports.sources_of(local_ids, row.state) - publishable:
        source = min(guarded)
        prefix = imports.prefix_for(source, imports.salt_in(row.state))
        raise AccessDenied(
            f"{row.name} cannot be published with items from {source.collection}, which is not open to "
            f"everybody or was not when they were imported; their local ids begin with {prefix}-"
        )


def _check_present(transaction: Transaction, local_ids: Sequence[str]) -> None:
    stored = transaction.digests(local_ids)
    for local_id in local_ids:
        if not stored.get(local_id):
            identifier = f"{transaction.collection.name}:{local_id}"
            raise UnknownItem(f"there is no item {identifier!r}", identifier)


def _local_id(row: CollectionRow, identifier: str) -> str:
    collection, colon, local_id = identifier.strip().partition(":")
    return local_id if colon and collection.lower() == row.name.lower() else identifier.strip()


def _amended(about: About, fields: Mapping[str, str]) -> About:
    for key, text in fields.items():
        if len(text) > _LONGEST_TEXT:
            raise BadValue(f"the {key} is longer than {_LONGEST_TEXT:,} characters", key)
    return replace(about, **{key: " ".join(text.split()) for key, text in fields.items()})
