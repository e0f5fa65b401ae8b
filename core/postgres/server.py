"""Connections to one PostgreSQL server, and what its failures mean."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from sqlalchemy import URL, Connection, create_engine, event
from sqlalchemy.exc import ArgumentError, DBAPIError

from core.errors import BadValue, GatewayError, StorageError, Unavailable, UnsupportedQuery
from core.sql.driver.urls import database_url
from core.sql.postgresql import OLDEST_SERVER

try:
    import psycopg
except ImportError as missing:
    raise StorageError(
        "a library in PostgreSQL needs its driver: pip install 'adl-gateway[postgres]'"
    ) from missing

logger = logging.getLogger(__name__)

SCHEMA = "adl_gateway"
CONNECT_SECONDS = 3

# Either end notices within half a minute that the other has gone, and the server then frees its locks.
_CLIENT_OPTIONS = {
    "connect_timeout": CONNECT_SECONDS,
    "application_name": "adl-gateway",
    "keepalives_idle": 10,
    "keepalives_interval": 5,
    "keepalives_count": 3,
    "tcp_user_timeout": 25_000,
}
# Time limits that were set for the role or the database would end a load, or a harvest's hold on its lock.
# Searches set their own. Older servers lack some of these settings.
_SESSION = f"""
SELECT set_config(name, '0', false) FROM pg_settings WHERE name IN ('statement_timeout', 'lock_timeout',
    'idle_in_transaction_session_timeout', 'idle_session_timeout', 'transaction_timeout');
SET tcp_keepalives_idle = 10; SET tcp_keepalives_interval = 5; SET tcp_keepalives_count = 3;
SET tcp_user_timeout = 25000; SET jit = off; SET work_mem = '64MB'; SET random_page_cost = 1.1;
SET standard_conforming_strings = on; SET extra_float_digits = 1;
SET default_transaction_isolation = 'read committed';
SELECT set_config('search_path', '{SCHEMA},' || coalesce(
    (SELECT extnamespace::regnamespace::text FROM pg_extension WHERE extname = 'postgis'), 'public'), false)
"""
_READ_ONLY = "25006"
# Classes of SQLSTATE: the connection, logging in, a missing database, a conflict, and an operator's doing.
_PASSING = ("08", "28", "3D", "40", "57", _READ_ONLY, "53300")
# Some messages quote a whole value.
_LONGEST_MESSAGE = 1_000


class Down(Unavailable, StorageError):
    """Clients are told to try again. Where the database is, and what it said, is for the operator."""

    def __init__(self, cause: str) -> None:
        super().__init__("the library's database cannot be reached; try again later")
        self.cause = cause


class Server:
    def __init__(self, written: str, *, is_primary: bool = False) -> None:
        url = database_url(written)
        self.place = (
            url.set(drivername="postgresql")
            ._replace(password=None)
            .difference_update_query([key for key in url.query if "password" in key.lower()])
            .render_as_string()
        )
        given = (url.password, url.query.get("password"), url.query.get("sslpassword"))
        self._secrets = [str(each) for each in given if each]
        self._is_up = False
        options = {key: value for key, value in _CLIENT_OPTIONS.items() if key not in url.query}
        if is_primary and _has_several_hosts(url) and "target_session_attrs" not in url.query:
            # Otherwise libpq takes the first that answers, which after a failover is a replica.
            options["target_session_attrs"] = "read-write"
        try:
            self._engine = create_engine(
                url,
                pool_size=8,
                max_overflow=-1,
                pool_use_lifo=True,
                pool_pre_ping=True,
                use_native_hstore=False,
                # A prepared statement would come to be planned without its values.
                connect_args=options | {"prepare_threshold": None, "client_encoding": "utf8"},
            )
        except (ArgumentError, ValueError):
            raise BadValue("the database's URL has a host or a port that cannot be read") from None
        event.listen(self._engine, "connect", _set_up)
        self._snapshots = self._engine.execution_options(isolation_level="REPEATABLE READ")

    @contextmanager
    def connection(self, *, snapshot: bool = False) -> Iterator[Connection]:
        """What is not committed by the end is rolled back. A `snapshot` sees one moment throughout."""
        with self.errors(), (self._snapshots if snapshot else self._engine).connect() as connection:
            self._is_up = True
            yield connection

    @contextmanager
    def errors(self) -> Iterator[None]:
        try:
            yield
        except (DBAPIError, psycopg.Error) as error:
            raise self._meaning(getattr(error, "orig", error)) from None

    def close(self) -> None:
        self._engine.dispose()

    def _meaning(self, error: Any) -> GatewayError:
        said = " ".join((error.diag.message_primary or str(error)).split())
        for secret in self._secrets:
            said = said.replace(secret, "***")
        said, state = said[:_LONGEST_MESSAGE], error.sqlstate or ""
        if state == _READ_ONLY:
            # The name may lead to the new primary by now, and the pool would stay with the old one for ever.
            self._engine.dispose()
        if state == "57014":
            return Unavailable(
                "the database was told to stop, or passed the time limit (limits.search_seconds)"
            )
        if state in ("54001", "2201B") or "number of parameters" in said:
            return UnsupportedQuery("the query is too complex for the database")
        if not (state.startswith(_PASSING) if state else isinstance(error, psycopg.OperationalError)):
            return StorageError(f"PostgreSQL refused: {said}")
        if self._is_up:
            logger.error("%s: %s", self.place, said)
        self._is_up = False
        return Down(said)


def _has_several_hosts(url: URL) -> bool:
    return "," in ",".join(url.normalized_query.get("host", [url.host or ""]))


def _set_up(connection: Any, _: object) -> None:
    if connection.info.server_version < OLDEST_SERVER * 10_000:
        raise StorageError(f"a library needs PostgreSQL {OLDEST_SERVER} or later")
    connection.execute(_SESSION)
    connection.commit()
