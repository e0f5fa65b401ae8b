"""One run of a command, watched from outside."""

import json
import os
import re
import signal
import subprocess
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from http.client import HTTPException
from pathlib import Path
from urllib.error import HTTPError
from urllib.parse import urlencode
from urllib.request import ProxyHandler, Request, build_opener

from benchmarks.kills.scene import Scene
from benchmarks.proc import children, has_ended, stat_fields
from core.embedded.store import DATABASE_FILE
from tests.guards import basic
from tests.processes import ANY_PORTS, COMMAND

WORKS = ("load", "load --replace", "harvest", "reindex", "serve")
TRIPS = "user.ann_staff.trips"
# It only turns a hang into a failure.
PATIENCE_SECONDS = 120
_UPLOADS = 8


class Lost(AssertionError):
    """A promise was broken."""


def require(holds: object, fault: str) -> None:
    if not holds:
        raise Lost(fault)


def wait_until(holds: Callable[[], object], what: str, pause: float = 0.003) -> None:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not holds():
        require(time.monotonic() < deadline, f"waited in vain for {what}")
        time.sleep(pause)


def start(work: str, scene: Scene, data: Path, workers: int = 1) -> "Run":
    if work == "serve":
        return Serving(["serve", "--config", scene.config, "--workers", workers, *ANY_PORTS], data)
    if work == "harvest":
        return Harvesting(["harvest", "mirror", "--config", scene.config], data)
    arguments = {
        "load": ["load", "maps", scene.sheets],
        "load --replace": ["load", "maps", scene.sheets, "--replace"],
        "reindex": ["reindex"],
    }
    return Run(arguments[work], data)


class Run:
    def __init__(self, arguments: list[object], data: Path) -> None:
        self.data = data
        self.output = self.errors = ""
        # The identifiers of the items that it has said are stored.
        self.acknowledged: list[str] = []
        # Pipes and no byte code, since a limit on the size of files would cut either short.
        self.process = subprocess.Popen(
            [*COMMAND, *map(str, arguments), "--data", str(data)],
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
        )
        self._threads = [threading.Thread(target=each, daemon=True) for each in (self._read, self._listen)]
        for thread in self._threads:
            thread.start()

    def __enter__(self) -> "Run":
        return self

    def __exit__(self, *_: object) -> None:
        self.process.kill()
        self._wait()
        self.process.__exit__(None, None, None)

    def is_working(self) -> bool:
        """SQLite keeps its log for as long as the library is open."""
        return self.process.poll() is None and (self.data / f"{DATABASE_FILE}-wal").exists()

    def is_over(self) -> bool:
        return self.process.poll() is not None

    def clock(self) -> float:
        """Its own processor time, by which a point in its work is the same on a busy machine."""
        fields = stat_fields(self.process.pid)
        return sum(map(int, fields[11:13])) / os.sysconf("SC_CLK_TCK")

    def finish(self) -> int:
        wait_until(self.is_over, "the run to end", 0.02)
        return self._wait()

    def kill(self) -> bool:
        """Whether it was at work. None of its children may stay behind."""
        self.process.send_signal(signal.SIGSTOP)
        was_working, workers = self.is_working(), children(self.process.pid)
        self.process.kill()
        wait_until(lambda: all(map(has_ended, workers)), "its workers to end")
        return self._wait() == -signal.SIGKILL and was_working

    def _wait(self) -> int:
        status = self.process.wait(PATIENCE_SECONDS)
        for thread in self._threads:
            thread.join(PATIENCE_SECONDS)
        return status

    def _read(self) -> None:
        for line in self.process.stdout:
            self.output += line

    def _listen(self) -> None:
        for line in self.process.stderr:
            self.errors += line


class Harvesting(Run):
    def is_working(self) -> bool:
        """From its first write: with the library open, it still spends long in getting ready."""
        with suppress(FileNotFoundError):
            return super().is_working() and (self.data / f"{DATABASE_FILE}-wal").stat().st_size > 0
        return False


class Serving(Run):
    """Its work is the scheduled harvest, and a user's uploads one after another."""

    def __init__(self, arguments: list[object], data: Path) -> None:
        super().__init__(arguments, data)
        self.refusals: list[tuple[int, str]] = []
        self._threads.append(threading.Thread(target=self._upload, daemon=True))
        self._threads[-1].start()

    def is_working(self) -> bool:
        return "Ready." in self.output and not self.is_over()

    def is_over(self) -> bool:
        is_done = (
            len(self.acknowledged) == _UPLOADS and "harvested mirror" in self.errors and self._is_whole()
        )
        return is_done or self.process.poll() is not None

    def finish(self) -> int:
        wait_until(self.is_over, "the harvest and the uploads", 0.02)
        self.process.terminate()
        return self._wait()

    def ask(self, path: str, **form: str) -> tuple[int, str]:
        url = re.search(r"(http://127\.0\.0\.1:\d+)/oai", self.output)[1]
        request = Request(url + path, urlencode(form).encode() or None, basic("ann"))
        try:
            with build_opener(ProxyHandler({})).open(request, timeout=PATIENCE_SECONDS) as reply:
                return reply.status, reply.read().decode()
        except HTTPError as refusal:
            with refusal:
                return refusal.code, refusal.read().decode()

    def _is_whole(self) -> bool:
        with suppress(OSError, ValueError):
            return not json.loads((self.data / "harvests/mirror.json").read_bytes())["error"]
        return False

    def _upload(self) -> None:
        wait_until(lambda: "Ready." in self.output or self.process.poll() is not None, "the server")
        has_collection = False
        while len(self.acknowledged) < _UPLOADS and self.process.poll() is None:
            name = f"trip{len(self.acknowledged)}"
            try:
                if not has_collection:
                    status, said = self.ask("/adl/personal/create", collection="trips")
                    # An earlier run may have made it.
                    has_collection = status < 500
                else:
                    record = f"id,title\n{name},Made-up {name}\n"
                    status, said = self.ask(
                        "/adl/personal/add", collection="trips", metadata=record, format="csv"
                    )
                    self.acknowledged += [f"{TRIPS}:{name}"] * (status == 200)
            except (OSError, HTTPException):
                return
            if status >= 500:
                self.refusals.append((status, said))
                time.sleep(0.1)
