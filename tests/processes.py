"""The real command, run as a user would run it."""

import json
import re
import subprocess
import sys
import tempfile
import threading
from contextlib import contextmanager
from dataclasses import dataclass

COMMAND = [sys.executable, "-m", "gateway"]
ANY_PORTS = ["--port", "0", "--z3950-port", "0"]


def run(*arguments, status=0, **options):
    """Run `adl-gateway`, and check its exit status and that it showed no traceback."""
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)],
        capture_output=True,
        text=True,
        errors="replace",
        timeout=300,
        **options,
    )
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == status, done.stderr
    return done


def run_json(*arguments, **options):
    return json.loads(run(*arguments, "--json", **options).stdout)


@dataclass
class Server:
    process: subprocess.Popen
    url: str
    z3950_port: int
    # What it printed up to being ready.
    output: str

    @property
    def z3950(self):
        return f"127.0.0.1:{self.z3950_port}"


@contextmanager
def started(*arguments, command=COMMAND, **options):
    """Run `adl-gateway serve ...` or `demo` on free ports, until the block ends."""
    with (
        tempfile.TemporaryFile("w+") as log,
        subprocess.Popen(
            [*command, *map(str, arguments), *ANY_PORTS],
            stdout=subprocess.PIPE,
            stderr=log,
            text=True,
            **options,
        ) as process,
    ):
        watchdog = threading.Timer(300, process.kill)
        watchdog.start()
        try:
            output = ""
            while "Ready." not in output and (line := process.stdout.readline()):
                output += line
            watchdog.cancel()
            assert "Ready." in output, (log.seek(0), log.read())
            url = re.search(r"(https?://127\.0\.0\.1:\d+)/oai", output)[1]
            yield Server(process, url, int(re.search(r":(\d+)/Default", output)[1]), output)
        finally:
            watchdog.cancel()
            process.terminate()
            try:
                process.wait(20)
            finally:
                process.kill()
        log.seek(0)
        assert "Traceback" not in (errors := log.read()), errors
