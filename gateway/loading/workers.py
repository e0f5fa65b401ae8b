"""Spreads the preparing of records over the machine's cores.

These are plain subprocesses. Those of `multiprocessing` either fork a process that has threads or run the
calling program's main module again, and they outlive a loader that is killed.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from itertools import chain, islice
from types import TracebackType

from core.errors import GatewayError
from core.limits import MIB
from core.storage.packing import Indexer, PackedRecord, dictionary_for
from crosswalks.records import Entry, RawRecord
from gateway.gazetteer.additions import NO_ADDITIONS, Additions
from gateway.loading.preparing import Prepared, Ready, prepare

_BATCH_RECORDS, _BATCH_BYTES = 500, 3 * MIB // 2
# Up to this many batches are prepared sooner than a worker starts.
_FEW_BATCHES = 2
# What is left of a batch in which nearly all was recognised is not worth a worker either.
_FEW_RECORDS, _FEW_BYTES = 10, MIB // 16
_SAMPLE_RECORDS = 400
# Enough for each worker to go on while the loader waits for the disk or the index.
_BATCHES_AHEAD = 4
# Each read from a pipe waits for the interpreter's lock, and meanwhile the worker waits to write.
_PIPE_BYTES = MIB
# The one process that writes cannot keep up with more.
_MOST_WORKERS = 6


class Workers:
    """Each worker starts when it is first needed.

    `dictionary` is what to compress with. If it is empty, `prepared` trains one on the first records of a
    long run; if it is None, there is to be none.
    """

    def __init__(
        self,
        mapping: str,
        indexer: Indexer,
        dictionary: bytes | None = None,
        additions: Additions = NO_ADDITIONS,
    ) -> None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        self.count = min(cores, _MOST_WORKERS)
        self._mapping = mapping
        self._additions = additions
        self._indexer = indexer
        self._dictionary = dictionary or b""
        self._samples: list[PackedRecord] | None = [] if dictionary == b"" else None
        self._threads = ThreadPoolExecutor(self.count, "prepare")
        self._own = threading.local()
        self._processes: list[subprocess.Popen[bytes]] = []

    def submit(self, batch: list[Entry]) -> Future[list[Ready]]:
        return self._threads.submit(self._prepare, batch)

    def prepared(self, entries: Iterable[Entry]) -> Iterator[list[Ready]]:
        """In batches and in order. Only a few are under way at a time, so memory stays flat."""
        return self.prepared_batches(batches_of(entries))

    def prepared_batches(self, batches: Iterator[list[Entry]]) -> Iterator[list[Ready]]:
        """One for each that is given, which may be empty."""
        first = list(islice(batches, _FEW_BATCHES + 1))
        if len(first) <= _FEW_BATCHES:
            yield from map(self.prepare_here, first)
            return
        pending: deque[Future[list[Ready]]] = deque()
        for batch in chain(first, batches):
            if len(batch) <= _FEW_RECORDS and sum(map(_size, batch)) <= _FEW_BYTES:
                pending.append(Future())
                pending[-1].set_result(self.prepare_here(batch))
            else:
                pending.append(self.submit(batch))
            while pending and (pending[0].done() or len(pending) > _BATCHES_AHEAD * self.count):
                yield self._sampled(pending.popleft().result())
        while pending:
            yield pending.popleft().result()

    def _sampled(self, batch: list[Ready]) -> list[Ready]:
        if self._samples is not None:
            self._samples += [each.record for each in batch if isinstance(each, Prepared)]
            if len(self._samples) >= _SAMPLE_RECORDS:
                self._dictionary, self._samples = dictionary_for(self._samples[:_SAMPLE_RECORDS]), None
        return batch

    def prepare_here(self, batch: list[Entry]) -> list[Ready]:
        return self._additions(prepare(batch, self._mapping, self._dictionary, self._indexer))

    def _prepare(self, batch: list[Entry]) -> list[Ready]:
        if not hasattr(self._own, "process"):
            # -P keeps a folder of the user's that is called `core` from being imported. A session of its own
            # keeps Ctrl-C for the loader, which then ends the workers.
            command = [sys.executable, "-P", "-m", "gateway.loading.worker"]
            self._own.process = subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                pipesize=_PIPE_BYTES,
                start_new_session=True,
            )
            self._processes.append(self._own.process)
        process = self._own.process
        try:
            process.stdin.write(
                pickle.dumps((batch, self._mapping, self._dictionary, self._indexer), pickle.HIGHEST_PROTOCOL)
            )
            process.stdin.flush()
            ready: list[Ready] = pickle.load(process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError) as error:
            status = process.wait()
            raise GatewayError(
                f"a worker process ended (status {status}) at or after {batch[0].where}"
            ) from error
        return self._additions(ready)

    def __enter__(self) -> "Workers":
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        for process in self._processes:
            process.kill()
        self._threads.shutdown()
        for process in self._processes:
            with suppress(BrokenPipeError), process:
                process.kill()


def _size(entry: Entry) -> int:
    return len(entry.source.data) if isinstance(entry, RawRecord) else 0


def batches_of(entries: Iterable[Entry]) -> Iterator[list[Entry]]:
    batch: list[Entry] = []
    size = 0
    for entry in entries:
        batch.append(entry)
        size += _size(entry)
        if len(batch) >= _BATCH_RECORDS or size >= _BATCH_BYTES:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch
