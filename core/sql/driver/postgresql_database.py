"""A PostgreSQL server, read in read-only transactions."""

import math
from collections.abc import Sequence
from typing import Any

from sqlalchemy import Engine, create_engine, text
from sqlalchemy.exc import ArgumentError

from core.errors import BadValue, GatewayError
from core.sql.dialect import Dialect
from core.sql.driver.database import CONNECT_SECONDS, CONNECTIONS, Database, Session
from core.sql.postgresql import OLDEST_SERVER, Postgresql


class PostgresqlDatabase(Database):
    def dialect(self, session: Session) -> Dialect:
        return Postgresql(session.rows(text("SHOW server_encoding"))[0][0])

    def tables(self, session: Session) -> list[str]:
        listing = (
            "SELECT CASE WHEN pg_table_is_visible(c.oid) THEN '' ELSE nspname || '.' END || relname "
            "FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace "
            "WHERE relkind IN ('r', 'v', 'm', 'p', 'f') AND NOT relispartition "
            "AND nspname NOT IN ('pg_catalog', 'information_schema') "
            "AND NOT EXISTS (SELECT 1 FROM pg_depend WHERE objid = c.oid AND deptype = 'e')"
        )
        return sorted(name for (name,) in session.rows(text(listing)))

    def columns(self, session: Session, table: str) -> dict[str, str]:
        listing = (
            "SELECT attname, lower(CASE WHEN typtype = 'd' THEN format_type(typbasetype, typtypmod) "
            "ELSE format_type(atttypid, atttypmod) END) FROM pg_attribute JOIN pg_type t ON t.oid = atttypid "
            "WHERE attrelid = to_regclass(:t) AND attnum > 0 AND NOT attisdropped ORDER BY attnum"
        )
        return dict(session.rows(text(listing), t=_quoted(table)))

    def extensions(self, session: Session) -> list[str]:
        return [name for (name,) in session.rows(text("SELECT extname FROM pg_extension"))]

    def indexed(self, session: Session, table: str) -> set[str] | None:
        firsts = (
            "SELECT relkind, attname FROM pg_class c LEFT JOIN pg_index ON indrelid = c.oid "
            "LEFT JOIN pg_attribute ON attrelid = c.oid AND attnum = indkey[0] WHERE c.oid = to_regclass(:t)"
        )
        rows = session.rows(text(firsts), t=_quoted(table))
        return None if rows[0][0] in "vf" else {name for _, name in rows}

    def revision(self, session: Session, tables: Sequence[str]) -> str:
        """The tables' own counters where those tell; otherwise any write in the cluster counts."""
        marks = (
            "SELECT CASE WHEN relkind IN ('r', 'm') AND NOT relhassubclass AND NOT pg_is_in_recovery() "
            "AND current_setting('track_counts') = 'on' THEN concat_ws('.', c.oid, relfilenode, "
            "pg_stat_get_tuples_inserted(c.oid), pg_stat_get_tuples_updated(c.oid), "
            "pg_stat_get_tuples_deleted(c.oid), pg_postmaster_start_time()) "
            "ELSE CAST(pg_current_snapshot() AS TEXT) END FROM unnest(CAST(:t AS TEXT[])) AS name "
            "JOIN pg_class c ON c.oid = to_regclass(name) ORDER BY name"
        )
        return "-".join(mark for (mark,) in session.rows(text(marks), t=list(map(_quoted, tables))))

    def _create_engine(self) -> Engine:
        defaults = {
            "connect_timeout": CONNECT_SECONDS,
            "application_name": "adl-gateway",
            "keepalives_idle": 30,
            "tcp_user_timeout": 30_000,
        }
        given = {key: value for key, value in defaults.items() if key not in self.url.query}
        try:
            return create_engine(
                self.url,
                pool_size=CONNECTIONS,
                use_native_hstore=False,
                isolation_level="REPEATABLE READ",
                execution_options={"postgresql_readonly": True},
                # A prepared statement would come to be planned without its values.
                connect_args=given | {"prepare_threshold": None, "client_encoding": "utf8"},
            )
        except ImportError as error:
            raise GatewayError(
                f"the collection {self.name} needs the PostgreSQL driver: pip install 'adl-gateway[postgres]'"
            ) from error
        except (ArgumentError, ValueError):
            raise BadValue(f"the url of {self.name} has a host or a port that cannot be read") from None

    def _begin(self, connection: Any, session: Session) -> None:
        if connection.info.server_version < OLDEST_SERVER * 10_000:
            raise self._engine.dialect.loaded_dbapi.NotSupportedError(
                f"it takes PostgreSQL {OLDEST_SERVER} or later"
            )
        # Local settings leave nothing behind in a pooler's shared connection.
        connection.execute(
            f"SET LOCAL statement_timeout = {min(math.ceil(self._seconds * 1000), 2**31 - 1)}; "
            "SET LOCAL jit = off; SET LOCAL timezone = 'UTC'; SET LOCAL datestyle = 'ISO'; "
            "SET LOCAL standard_conforming_strings = on"
        )

    def _cancel(self, connection: Any) -> None:
        connection.cancel_safe(timeout=CONNECT_SECONDS)

    def _kind_of(self, error: Any) -> str:
        state = getattr(error, "sqlstate", None) or "08"
        if state == "57014":
            return "stopped"
        if state.startswith("54") or state == "2201B" or "number of parameters" in str(error):
            return "too-complex"
        return "down" if state[:2] in ("08", "28", "3D", "40", "53", "55", "57", "58") else "refused"


def _quoted(table: str) -> str:
    return ".".join('"' + part.replace('"', '""') + '"' for part in table.split(".", 1))
