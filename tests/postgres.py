"""A throw-away PostgreSQL cluster from Debian's packages, for tests and benchmarks.

It listens on a socket in a private folder only. Each process has one, with a new database for each use.
"""

import atexit
import itertools
import os
import pwd
import shutil
import signal
import subprocess
import tempfile
import time
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import pytest

from tests.outside import program

_SETTINGS = {
    "listen_addresses": "",
    "fsync": "off",
    "synchronous_commit": "off",
    "full_page_writes": "off",
}
_STARTUP_SECONDS = 60


def binaries():
    """Debian's newest, unless ADL_POSTGRES_BIN names the folder of another."""
    if folder := os.environ.get("ADL_POSTGRES_BIN"):
        return Path(folder)
    found = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"), key=lambda path: float(path.parts[-3]))
    return Path(program(str(found[-1]) if found else "initdb")).resolve().parent


def connect(url):
    """A connection that commits each statement."""
    return pytest.importorskip("psycopg", reason="needs the extra `postgres`").connect(url, autocommit=True)


class Cluster:
    """Further keywords are server settings. `stop` and `start` keep the data; `remove` ends it for good.

    With `following`, it is a replica of that cluster.
    """

    def __init__(self, folder=None, following=None, **settings):
        self._binaries = binaries()
        self._driver = pytest.importorskip("psycopg", reason="needs the extra `postgres`")
        self._settings = _SETTINGS | settings
        self._numbers = itertools.count(1)
        self._process = None
        self.folder = folder or Path(tempfile.mkdtemp(prefix="adl-pg-"))
        self._run_as = {"cwd": self.folder}
        if os.geteuid() == 0:
            # PostgreSQL refuses to run as root.
            user = pwd.getpwnam("nobody")
            os.chown(self.folder, user.pw_uid, user.pw_gid)
            self._run_as |= {"user": user.pw_uid, "group": user.pw_gid, "extra_groups": []}
        options = ["-U", "postgres", "-A", "trust", "-E", "UTF8", "--locale=C", "--no-sync"]
        if following:
            source = ["-h", following.folder, "-U", "postgres", "--checkpoint=fast", "--no-sync"]
            subprocess.run(
                [self._binaries / "pg_basebackup", "-D", "data", "-R", *source], check=True, **self._run_as
            )
        elif not (self.folder / "data").exists():
            subprocess.run(
                [self._binaries / "initdb", "-D", "data", *options],
                check=True,
                capture_output=True,
                **self._run_as,
            )
        self.start()

    def url(self, database="postgres"):
        return f"postgresql://postgres@/{database}?host={self.folder}"

    def start(self):
        settings = [f"--{name}={value}" for name, value in self._settings.items()]
        with (self.folder / "log").open("a") as log:
            self._process = subprocess.Popen(
                [self._binaries / "postgres", "-D", "data", "-k", self.folder, *settings],
                stdout=log,
                stderr=log,
                **self._run_as,
            )
        deadline = time.monotonic() + _STARTUP_SECONDS
        while True:
            try:
                return connect(self.url()).close()
            except self._driver.OperationalError:
                if self._process.poll() is not None or time.monotonic() > deadline:
                    raise RuntimeError((self.folder / "log").read_text()) from None
                time.sleep(0.02)

    def stop(self, how=signal.SIGINT):
        """SIGINT is a fast shutdown, and SIGQUIT is as a crash."""
        if self._process:
            self._process.send_signal(how)
            self._process.wait(_STARTUP_SECONDS)
            self._process = None

    @contextmanager
    def stopped(self):
        self.stop()
        try:
            yield
        finally:
            self.start()

    def remove(self):
        self.stop(signal.SIGQUIT)
        shutil.rmtree(self.folder, ignore_errors=True)

    def new_database(self, *, postgis=False, encoding="UTF8"):
        """The URL of an empty database."""
        name = f"test{next(self._numbers)}"
        with connect(self.url()) as connection:
            template = self._with_postgis(connection) if postgis else "template0"
            connection.execute(f"CREATE DATABASE {name} TEMPLATE {template} ENCODING '{encoding}'")
        return self.url(name)

    def _with_postgis(self, connection):
        """Copying a database is quicker than creating the extension again."""
        if not connection.execute("SELECT 1 FROM pg_available_extensions WHERE name = 'postgis'").fetchone():
            pytest.skip("needs PostGIS")
        if not connection.execute("SELECT 1 FROM pg_database WHERE datname = 'spatial'").fetchone():
            connection.execute("CREATE DATABASE spatial")
            with connect(self.url("spatial")) as spatial:
                spatial.execute("CREATE EXTENSION postgis")
        return "spatial"


@cache
def cluster():
    """This process's own, which ends with it."""
    started = Cluster()
    atexit.register(started.remove)
    return started


@pytest.fixture
def postgres_url():
    """Import it into a test module or a conftest.py."""
    return cluster().new_database()


@pytest.fixture
def postgis_url():
    return cluster().new_database(postgis=True)
