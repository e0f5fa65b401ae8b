"""The six verbs, answered from one view of the library's feed."""

import asyncio
import logging
from collections.abc import Callable, Sequence

from msgspec.structs import replace

from core.errors import InvalidQuery, UnknownCollection, UnknownItem
from core.feed import Entry, FeedView, Selection
from core.items import Item
from core.library import Library
from core.limits import MIB
from core.store import SetEntry
from crosswalks.records import BrokenRecord
from protocols.oai import documents
from protocols.oai.arguments import Request, shown
from protocols.oai.prefixes import PREFIXES, Prefix
from protocols.oai.protocol import Code, OaiError
from protocols.oai.settings import ProviderSettings
from protocols.oai.tokens import ListPosition, SetsPosition, position_of, token_for

logger = logging.getLogger(__name__)

# A page of large records ends early, since many harvesters hold a response in memory several times over.
_PAGE_BYTES = 4 * MIB
_SETS_IN_A_PAGE = 1_000


class Verbs:
    def __init__(self, library: Library, settings: ProviderSettings, view: FeedView, base_url: str) -> None:
        self._library = library
        self._settings = settings
        self._view = view
        self._base_url = base_url
        self._identifiers = documents.Identifiers(settings.repository_id)

    async def answer(self, request: Request) -> list[bytes]:
        """Raises `OaiError`, or the failure of a store or a database."""
        handlers = {
            "Identify": self._identify,
            "ListMetadataFormats": self._list_formats,
            "ListSets": self._list_sets,
            "ListIdentifiers": self._list,
            "ListRecords": self._list,
            "GetRecord": self._get_record,
        }
        return documents.answer(request.verb, await handlers[request.verb](request))

    async def _identify(self, request: Request) -> list[bytes]:
        view = self._view
        first = [each.item for each in await view.listed(Selection(), 0, {}, 1)]
        sample = first[0].id if first else "collection:1"
        earliest = min(
            [view.earliest_datestamp, *(item.datestamp for item in first), *await view.earliest_elsewhere()]
        )
        deletions = "persistent" if view.keeps_all_tombstones else "transient"
        identity = self._library.identity
        return [documents.identify(identity, self._base_url, earliest, self._identifiers, sample, deletions)]

    async def _list_formats(self, request: Request) -> list[bytes]:
        if "identifier" in request.arguments:
            await self._item(request)
        return [documents.metadata_format(Prefix(name, self._base_url)) for name in PREFIXES]

    async def _get_record(self, request: Request) -> list[bytes]:
        prefix = Prefix(request.arguments["metadataPrefix"], self._base_url)
        item = await self._item(request)
        sets = await self._view.sets_of(item)
        try:
            return [await asyncio.to_thread(documents.record, item, sets, self._identifiers, prefix)]
        except BrokenRecord as error:
            raise OaiError(
                Code.CANNOT_DISSEMINATE, f"the item cannot be given as {prefix.name}: {error}"
            ) from error

    async def _item(self, request: Request) -> Item:
        identifier = request.arguments["identifier"]
        try:
            return await self._view.item(self._identifiers.inner(identifier))
        except UnknownItem:
            raise OaiError(Code.NO_SUCH_ID, f"there is no item {shown(identifier)}") from None

    async def _list_sets(self, request: Request) -> list[bytes]:
        view, token = self._view, request.arguments.get("resumptionToken")
        position = position_of(token, SetsPosition, view.earliest_datestamp) if token else SetsPosition()
        own = {name: each.title for name, each in self._settings.saved_sets.items()}
        own |= {name: self._library.title(name) for name in view.collections}
        entries = [SetEntry(name, title) for name, title in own.items() if name > position.after]
        entries = sorted(entries + await view.source_sets(position.after, _SETS_IN_A_PAGE + 1))
        if not entries:
            raise OaiError(Code.BAD_TOKEN if token else Code.NO_SETS, "there are no collections to list")
        page = entries[:_SETS_IN_A_PAGE]
        parts = [documents.set_entry(entry) for entry in page]
        following = SetsPosition(page[-1].name, position.cursor + len(page))
        if len(entries) > len(page):
            parts.append(
                documents.resumption_token(
                    token_for(following, view.earliest_datestamp), position.cursor, None
                )
            )
        elif token:
            parts.append(documents.resumption_token("", position.cursor, following.cursor))
        return parts

    async def _list(self, request: Request) -> list[bytes]:
        """A list runs on to the newest change, so its last page's date is as safe a `from` as its first."""
        view, arguments = self._view, request.arguments
        if token := arguments.get("resumptionToken"):
            position = position_of(token, ListPosition, view.earliest_datestamp)
            if position.counted > view.last_change:
                raise OaiError(
                    Code.BAD_TOKEN, "the repository was restored from a backup; begin the list again"
                )
        else:
            position = ListPosition(
                arguments["metadataPrefix"], arguments.get("set", ""), request.since, request.until
            )
        prefix = Prefix(position.prefix, self._base_url)
        selection = self._selection(position)

        def render(item: Item, sets: Sequence[str]) -> bytes:
            if selection.set_name and selection.set_name not in sets:
                # It has left the set. A harvester may pass over a header that lacks the set it asked for.
                sets = [selection.set_name]
            if request.verb == "ListIdentifiers":
                return documents.header(item, sets, self._identifiers)
            return documents.record(item, sets, self._identifiers, prefix)

        parts, reached, more = await self._page(selection, position, render)
        sent = position.cursor + len(parts)
        if more:
            size = position.size if token else await view.count_elsewhere(selection)
            if position.counted < view.last_change:
                size += await view.count(selection, position.counted)
            size = max(size, sent + 1)
            following = replace(reached, cursor=sent, size=size, counted=view.last_change)
            parts.append(
                documents.resumption_token(
                    token_for(following, view.earliest_datestamp), position.cursor, size
                )
            )
        elif token:
            parts.append(documents.resumption_token("", position.cursor, sent))
        return parts

    def _selection(self, position: ListPosition) -> Selection:
        spec, saved = position.set_spec, self._view.saved_sets
        if spec in saved and spec not in self._view.collections:
            return Selection("", position.since, position.until, spec)
        collection, _, below = spec.partition(":")
        return Selection(collection, position.since, position.until, spec if below else "")

    async def _page(
        self, selection: Selection, position: ListPosition, render: Callable[[Item, Sequence[str]], bytes]
    ) -> tuple[list[bytes], ListPosition, bool]:
        """The parts, the position after the last, and whether more follow."""
        size = self._settings.page_size
        while True:
            try:
                listed = await self._view.listed(selection, position.after, position.marks, size + 1)
            except UnknownCollection as error:
                raise OaiError(Code.NO_RECORDS, f"there is no set {shown(error.subject)}") from None
            except InvalidQuery as error:
                raise OaiError(Code.BAD_TOKEN, f"{error}; begin the list again") from None
            if not listed:
                raise OaiError(Code.NO_RECORDS, "no records match the request")
            parts, used = await asyncio.to_thread(_rendered, listed[:size], render)
            after = max([position.after, *(each.item.change for each in listed[:used])])
            marks = {each.item.collection: each.mark for each in listed[:used] if each.mark}
            position = replace(position, after=after, marks=position.marks | marks)
            if parts:
                return parts, position, used < len(listed)


def _rendered(listed: list[Entry], render: Callable[[Item, Sequence[str]], bytes]) -> tuple[list[bytes], int]:
    """The parts, and how many entries they stand for."""
    parts, size = [], 0
    for used, (item, sets, _) in enumerate(listed, 1):
        try:
            parts.append(render(item, sets))
        except BrokenRecord as error:
            logger.warning("%s is left out of an OAI-PMH list: %s", item.id, error)
            continue
        except Exception:  # A fault in a crosswalk must not stop every harvester at this page for good.
            logger.exception("%s is left out of an OAI-PMH list", item.id)
            continue
        if (size := size + len(parts[-1])) > _PAGE_BYTES:
            return parts, used
    return parts, len(listed)
