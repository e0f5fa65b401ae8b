"""Advisory locks, which PostgreSQL frees when their connection ends. Times are by the server's clock."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from hashlib import blake2b

from sqlalchemy import Connection, text
from sqlalchemy.exc import SQLAlchemyError

# A stamping transaction holds the key that is this plus the second in which it began.
_STAMPING = 0x41444C << 40
_KEY = "(CAST(classid AS bigint) << 32 | CAST(objid AS bigint))"
_NOW = "CAST(floor(extract(epoch FROM statement_timestamp())) AS bigint)"
_TRY, _WAIT, _RELEASE = (
    text(f"SELECT pg_{action}(:key)") for action in ("try_advisory_lock", "advisory_lock", "advisory_unlock")
)
_SHOW_STAMPING = text(f"SELECT pg_advisory_xact_lock_shared({_STAMPING} + {_NOW})")
_SETTLED = text(
    f"SELECT least({_NOW}, min({_KEY} - {_STAMPING})) FROM pg_locks WHERE locktype = 'advisory' "
    f"AND objsubid = 1 AND {_KEY} >> 40 = {_STAMPING >> 40} "
    "AND database = (SELECT oid FROM pg_database WHERE datname = current_database())"
)


def try_acquire(connection: Connection, name: str) -> bool:
    is_ours = connection.scalar(_TRY, _key(name))
    connection.commit()
    return bool(is_ours)


def release(connection: Connection, name: str) -> None:
    """If that cannot be done the connection is closed, so that the pool never has one with a lock."""
    with suppress(SQLAlchemyError):
        connection.rollback()
        if not connection.invalidated:
            connection.execute(_RELEASE, _key(name))
            connection.commit()
        return
    connection.invalidate()


def is_alive(connection: Connection) -> bool:
    """Whether it is still the connection that took its locks."""
    if connection.invalidated:
        return False
    try:
        connection.execute(text("SELECT 1"))
        connection.commit()
    except SQLAlchemyError:
        connection.invalidate()
    return not connection.invalidated


@contextmanager
def installing(connection: Connection) -> Iterator[None]:
    connection.execute(_WAIT, _key("schema"))
    connection.commit()
    try:
        yield
    finally:
        release(connection, "schema")


def stamp(connection: Connection) -> int:
    """The datestamp for a transaction, which `settled_time` stays behind until the transaction ends.

    The clock is read after the lock shows, so whoever did not see the lock has read an earlier time.
    """
    connection.execute(_SHOW_STAMPING)
    return int(connection.execute(text(f"SELECT {_NOW}")).scalar_one())


def settled_time(connection: Connection) -> int:
    return int(connection.execute(_SETTLED).scalar_one())


def _key(name: str) -> dict[str, int]:
    """Negative, and so apart from those of stamping."""
    return {"key": -1 - (int.from_bytes(blake2b(name.encode(), digest_size=8).digest()) >> 1)}
