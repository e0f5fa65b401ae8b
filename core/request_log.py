"""The request log: a line of JSON for each thing that the library is asked, over whatever protocol."""

import asyncio
import json
import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, nullcontext
from datetime import UTC, datetime
from typing import Any

from core.access import Access, Caller
from core.errors import GatewayError
from core.query_text import describe
from core.results import ResultSet

_LONGEST_TEXT = 2_000

Entry = dict[str, Any]


def unlogged(caller: Caller, request: str, **details: Any) -> nullcontext[Entry]:
    return nullcontext(details)


class RequestLog:
    def __init__(self, write: Callable[[str], None], access: Access) -> None:
        self._write = write
        self._access = access
        self._watching: set[asyncio.Task[None]] = set()

    @asynccontextmanager
    async def entry(self, caller: Caller, request: str, **details: Any) -> AsyncIterator[Entry]:
        """The block may add details. With `results`, the line is written once that set is complete."""
        started = time.perf_counter()
        entry = {
            "time": datetime.now(UTC).isoformat(timespec="milliseconds"),
            "protocol": caller.protocol,
            "address": caller.address,
            # A name that is not proved is left out: people do type a password in its place.
            "user": await self._access.user(caller) or None,
            "request": request,
            **details,
        }
        if "query" in entry:
            entry["query"] = describe(entry["query"])
        try:
            yield entry
        except BaseException as error:
            entry["error"] = _named(error)
            raise
        finally:
            results: ResultSet | None = entry.pop("results", None)
            if results and results.completed is None:
                self._watching.add(task := asyncio.create_task(results.wait()))
                task.add_done_callback(self._watching.discard)
                task.add_done_callback(lambda _: self._finish(entry, started, results))
            else:
                self._finish(entry, started, results)

    def _finish(self, entry: Entry, started: float, results: ResultSet | None) -> None:
        if results:
            entry |= {"collections": [each.collection for each in results.outcomes], "hits": results.total}
            if results.failures:
                entry["failures"] = {name: _named(error) for name, error in results.failures.items()}
        entry["ms"] = round((time.perf_counter() - started) * 1_000, 2)
        self._write(json.dumps({key: _short(value) for key, value in entry.items()}))


def _named(error: BaseException) -> str:
    """The kind alone: a message may quote an address that has a password in it."""
    if isinstance(error, asyncio.CancelledError):
        return "Cancelled"
    return type(error).__name__ if isinstance(error, GatewayError) else "InternalError"


def _short(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_short(each) for each in value[:_LONGEST_TEXT]]
    return f"{value[:_LONGEST_TEXT]}…" if isinstance(value, str) and len(value) > _LONGEST_TEXT else value
