"""`gateway.AsyncLibrary`."""

import asyncio
import logging
import os
from collections.abc import Coroutine, Iterable, Sequence
from contextlib import AsyncExitStack, ExitStack
from datetime import date
from importlib import import_module
from pathlib import Path
from typing import Any, Literal, Self, TypeVar

from core.access import OPERATOR
from core.errors import BadValue, GatewayError, InvalidQuery, StorageError
from core.gazetteer.built_in import built_in
from core.items import check_collection_name
from core.query import Everything
from core.ranking import ranker_named
from core.relations import Relation
from core.search import Search
from gateway.api.arguments import StrPath, config_at, existing_paths, one_or_more, own_errors, read_options
from gateway.api.reports import Report, Reporter
from gateway.api.results import Results, results_of
from gateway.api.threads import in_own_thread
from gateway.harvesting.runs import check_order, check_order_suits_source, run_harvests
from gateway.harvesting.settings import window
from gateway.harvesting.sources import Order
from gateway.loading.load import Load
from gateway.loading.progress import Progress
from gateway.loading.runs import run_load, with_own_mapping
from gateway.query_languages import search_in
from gateway.remote.live import refuse_live
from gateway.searching import collection_names, narrowed
from gateway.simple_query import SimpleQuery
from gateway.site import DEFAULT_DATA, Site, has_library, is_database_url, open_site

logger = logging.getLogger(__name__)

T = TypeVar("T")


class AsyncLibrary:
    """A library in a data folder or at a PostgreSQL URL, which is open inside `async with`.

    Like the commands, it may see and do everything: no gatekeeper is asked.
    """

    def __init__(
        self, data: StrPath = DEFAULT_DATA, *, config: StrPath | None = None, create: bool = False
    ) -> None:
        data = os.fspath(data)
        # A program may change its current folder later.
        self._data = data if is_database_url(data) else str(Path(data).absolute())
        self._config = None if config is None else Path(config).absolute()
        self._create = create
        self._opened: Site | None = None
        self._closing: AsyncExitStack | None = None
        self._calls: set[asyncio.Task[Any]] = set()

    async def __aenter__(self) -> Self:
        if self._closing:
            raise GatewayError("the library is open already")
        self._closing, files = AsyncExitStack(), ExitStack()
        try:
            self._closing.push_async_callback(in_own_thread, lambda _: files.close())
            with own_errors():
                self._opened = await in_own_thread(lambda _: self._open(files))
            self._closing.push_async_callback(self._opened.library.close)
        except BaseException:
            await self.__aexit__()
            raise
        return self

    async def __aexit__(self, *_: object) -> None:
        closing, self._closing, self._opened = self._closing, None, None
        async with closing or AsyncExitStack():
            for call in self._calls:
                call.cancel()
            await asyncio.gather(*self._calls, return_exceptions=True)

    async def load(
        self,
        collection: str,
        *paths: StrPath,
        format: str = "",
        encoding: str = "",
        mapping: StrPath | None = None,
        replace: bool = False,
        strict: bool = False,
    ) -> Report:
        """Load the records of files, folders and archives into a collection, which is made if need be."""
        site, reporter = self._site, Reporter(check_collection_name(collection))

        def run(progress: Progress) -> None:
            refuse_live(site, collection, "load")
            reading = read_options(site.config, format, encoding, mapping)
            if mapping is None:
                reading = with_own_mapping(site, collection, reading, logger.info)
            request = Load(existing_paths(paths), reading, replace, strict)
            run_load(site, request, reporter.running, progress, logger.info)

        await self._call(in_own_thread(run))
        return reporter.finished(strict=strict)

    async def harvest(
        self,
        collection: str,
        url: str = "",
        *,
        sets: str | Iterable[str] = (),
        prefix: str = "",
        query: str = "",
        since: str | date = "",
        until: str | date = "",
        full: bool = False,
        confirm_removal: bool = False,
        strict: bool = False,
    ) -> Report:
        """Fill or update a collection from an OAI-PMH repository, or from a query to a target."""
        site, reporter = self._site, Reporter(collection)
        first, last = window(since, until)
        order = Order(
            collection,
            url,
            one_or_more(sets),
            prefix,
            first,
            last,
            full,
            confirm_removal,
            query.strip(),
            is_command=False,
        )
        check_order(order)
        refuse_live(site, collection, "harvest")

        async def run() -> None:
            await asyncio.to_thread(check_order_suits_source, site, order)
            # The first harvest would import them in the event loop.
            for module in ("harvester", "copying"):
                await asyncio.to_thread(import_module, f"gateway.harvesting.{module}")
            await run_harvests(site, order, [reporter.running], lambda _: Progress(), logger.info)

        await self._call(run())
        return reporter.finished(strict=strict)

    async def search(
        self,
        words: str = "",
        *,
        title: str = "",
        author: str = "",
        subject: str = "",
        type: str = "",
        box: Sequence[float] | None = None,
        place: str | None = None,
        relation: Literal["overlaps", "is-contained-in", "contains"] = "overlaps",
        dates: str = "",
        cql: str = "",
        pqf: str = "",
        collections: str | Iterable[str] = (),
        rank: str = "",
        merge_duplicates: bool = False,
        start: int = 0,
        limit: int | None = 10,
    ) -> Results:
        """The best hits first, from position `start`, counted from 0. All that is given must hold."""
        site = self._site
        if start < 0 or (limit or 0) < 0:
            raise BadValue("start and limit cannot be negative")
        if cql and pqf:
            raise InvalidQuery("give only one of cql and pqf")
        simple = SimpleQuery(
            words=words,
            title=title,
            author=author,
            subject=subject,
            type=type,
            box="" if box is None else box if isinstance(box, str) else ",".join(map(str, box)) or "()",
            relation=_relation(relation),
            dates=dates,
        )
        names = collection_names(one_or_more(collections))

        async def run() -> Results:
            library = site.library
            # Another process may have written since the last call.
            await library.refresh()
            if place is not None or cql:
                await asyncio.to_thread(built_in)
            written = Search(Everything(), names)
            if text := cql or pqf:
                written = await search_in("cql" if cql else "pqf", text, site, names, logger.info)
            wanted, located = await narrowed(
                library,
                written,
                simple.tree(),
                place=place,
                relation=simple.relation,
                ranker=ranker_named(rank) if rank else None,
                merge_duplicates=merge_duplicates,
            )
            found = await library.search(OPERATOR, wanted)
            try:
                items = await library.read(OPERATOR, found, start, found.size if limit is None else limit)
                return await asyncio.to_thread(results_of, found, items, located)
            finally:
                found.cancel()

        return await self._call(run())

    @property
    def _site(self) -> Site:
        if self._opened is None:
            raise GatewayError(
                "the library is not open: use it inside `async with`, or while its application runs"
            )
        return self._opened

    def _open(self, files: ExitStack) -> Site:
        config = config_at(self._config)
        if not (self._create or has_library(self._data)):
            raise StorageError(f"there is no library in {self._data}; create=True makes one")
        return files.enter_context(open_site(self._data, config, create=self._create))

    async def _call(self, work: Coroutine[Any, Any, T]) -> T:
        """As a task of its own, so that closing can end it before the store goes."""
        task = asyncio.create_task(work)
        self._calls.add(task)
        task.add_done_callback(self._calls.discard)
        try:
            with own_errors():
                return await task
        except asyncio.CancelledError:
            if (caller := asyncio.current_task()) and caller.cancelling():
                raise
            raise GatewayError("the library was closed during the call") from None


def _relation(name: str) -> Relation:
    try:
        return Relation(name)
    except ValueError:
        raise BadValue(f"{name!r} is not a relation: use {', '.join(Relation)}", name) from None
