"""A trial interrupts one run, and then holds the library to its promises."""

import asyncio
import re
import shutil
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

from benchmarks.kills.disks import FileLimit, SmallDisk, disk_at
from benchmarks.kills.runs import Run, Serving, require, start, wait_until
from benchmarks.kills.scene import Content, Scene, content_in, content_of
from core.access import OPERATOR
from core.embedded.store import DATABASE_FILE, EmbeddedStore
from core.findings import Severity
from core.library import Library
from core.query import Everything
from core.search import Search
from gateway import keeping
from gateway.config import Config

_NAMES_THE_CAUSE = re.compile(r"disk is full|disk full|No space left|File too large")
_CRASH = re.compile(r"Traceback|panicked")
# SQLite needs this much to open a database at all, and there are two.
_LEAST_ROOM = 80_000


@dataclass(frozen=True)
class Outcome:
    # How much of the run's work was in the library: "none", "part" or "all".
    stored: str
    # It was killed inside a transaction, or while it built an index.
    was_writing: bool = False
    # Runs that ended before their point came. Each was tried again at an earlier one.
    misses: int = 0
    disk: str = ""


class Trials:
    """Of one kind of work. An undisturbed run shows how long it is, and what it should leave."""

    def __init__(self, work: str, scene: Scene) -> None:
        self._work, self._scene = work, scene
        self._before = scene.content
        with self._library() as data, start(work, scene, data) as run:
            wait_until(lambda: run.is_working() or run.is_over(), "the work to begin")
            begun = ended = run.clock()
            while not run.is_over():
                ended = max(ended, run.clock()) if run.is_working() else ended
                time.sleep(0.005)
            require(run.finish() == 0, f"the undisturbed run failed: {run.errors}")
            self._length, self._after = ended - begun, content_in(data)
            self._growth = _size(data / "index") if work == "reindex" else _size(data) - _size(scene.base)
        require(
            (self._after == self._before) == (work == "reindex"), "the undisturbed run did the wrong work"
        )

    def kill(self, random: Random) -> Outcome:
        share, workers, misses = random.random(), random.choice((1, 2)), 0
        while True:
            with self._library() as data, start(self._work, self._scene, data, workers) as run:
                wait_until(lambda: run.is_working() or run.is_over(), "the work to begin")
                point = run.clock() + share * self._length
                wait_until(lambda point=point: run.is_over() or run.clock() >= point, "the point")
                # The clock ticks coarsely, and stands still during a wait for the disk.
                time.sleep(random.uniform(0, 0.01))
                seen = _last_change(data)
                if run.kill():
                    was_writing = (data / "writing").exists() or (data / "index.new").exists()
                    return Outcome(self._judge(run, seen), was_writing, misses)
            share, misses = share * random.uniform(0.5, 0.9), misses + 1
            require(misses < 20, f"no run lasted until its point: {run.errors}")

    def fill(self, random: Random, *, may_mount: bool) -> Outcome:
        room, misses = _LEAST_ROOM + int(random.random() * self._growth), 0
        while True:
            with (
                TemporaryDirectory(prefix="adl-kills-") as name,
                disk_at(Path(name), may_mount=may_mount) as disk,
            ):
                data = shutil.copytree(self._scene.base, Path(name, "data"))
                with start(self._work, self._scene, data) as run:
                    starve = self._starve_server if isinstance(run, Serving) else self._starve
                    if starve(run, disk, room):
                        return Outcome(self._judge(run, 0), misses=misses, disk=disk.name)
            room, misses = room // 2, misses + 1
            require(misses < 20, "no run ran out of room")

    def _starve(self, run: Run, disk: FileLimit | SmallDisk, room: int) -> bool:
        disk.fill(run.process.pid, room)
        status = run.finish()
        disk.clear()
        require(status in (0, 1), f"it ended with status {status}: {run.errors}")
        require(not status or _NAMES_THE_CAUSE.search(run.errors), f"it did not say why: {run.errors}")
        return bool(status)

    def _starve_server(self, run: Serving, disk: FileLimit | SmallDisk, room: int) -> bool:
        """It has to go on answering, and to finish its work once there is room, without a new start."""
        wait_until(lambda: run.is_working() or run.is_over(), "the server")
        disk.fill(run.process.pid, room)
        wait_until(lambda: run.is_over() or _NAMES_THE_CAUSE.search(run.errors) or run.refusals, "a refusal")
        if ran_out := not run.is_over():
            for path, expected in (
                (
                    "/sru/maps?operation=searchRetrieve&version=1.2&query=sheet",
                    f"Records>{len(self._before)}<",
                ),
                ("/api/collections/maps/items?q=sheet", "Made-up sheet"),
                ("/oai?verb=ListRecords&metadataPrefix=oai_dc&set=maps", "Made-up sheet"),
            ):
                status, said = run.ask(path)
                require(status == 200 and expected in said, f"{path} got {status}: {said[:500]}")
        disk.clear(run.process.pid)
        require(run.finish() == 0, f"the server failed: {run.errors}")
        for status, said in run.refusals:
            require(status == 503, f"an upload got {status}: {said}")
        return ran_out

    def _judge(self, run: Run, seen: int) -> str:
        require(not _CRASH.search(run.errors), f"it crashed: {run.errors}")
        found = _sound_content(run.data, seen)
        before, after = self._before, self._after
        wrong = [key for key in before | found if found.get(key) not in (before.get(key), after.get(key))]
        require(not wrong, f"{len(wrong)} items are lost or altered, such as {wrong[:3]}")
        require(set(run.acknowledged) <= set(found), "an upload that was acknowledged is missing")
        if run.output and self._work.startswith("load"):
            require(found == after, "a load that was reported is not whole")
        if self._work == "load --replace":
            require(found in (before, after), "the replacement was done in part")
        with start(self._work, self._scene, run.data) as again:
            require(again.finish() == 0, f"the next run failed: {again.errors}")
        require(
            _sound_content(run.data, 0) == after, "the next run left other content than an undisturbed one"
        )
        require(not list(run.data.glob("index.*")), "an unfinished index was left")
        return "all" if found == after else "none" if found == before else "part"

    @contextmanager
    def _library(self) -> Iterator[Path]:
        with TemporaryDirectory(prefix="adl-kills-") as folder:
            yield shutil.copytree(self._scene.base, Path(folder, "data"))


def _sound_content(data: Path, seen: int) -> Content:
    """It passes `check` just as it was left, opens, and a search finds all that it has."""
    findings = keeping.verify(str(data), Config(), lambda _: None)
    faults = [each.message for each in findings if each.severity is not Severity.NOTE]
    require(not faults, f"check found: {faults}")
    with closing(EmbeddedStore(data)) as store:
        require(store.moment().last_change >= seen, "a change that a reader had seen is missing")
        content = content_of(store)
        hits = asyncio.run(Library(store).search(OPERATOR, Search(Everything()))).total
    require(hits == len(content), f"a search finds {hits} of {len(content)} items")
    return content


def _last_change(data: Path) -> int:
    """As a harvester could see it now."""
    with suppress(sqlite3.OperationalError), closing(sqlite3.connect(data / DATABASE_FILE, 0)) as reader:
        return reader.execute("SELECT max(last_change) FROM commits").fetchone()[0]
    return 0


def _size(folder: Path) -> int:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())
