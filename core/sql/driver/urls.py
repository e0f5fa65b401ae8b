"""Database URLs."""

from sqlalchemy import URL, make_url
from sqlalchemy.exc import ArgumentError

from core.errors import BadValue
from core.sql.driver.database import Database
from core.sql.driver.postgresql_database import PostgresqlDatabase
from core.sql.driver.sqlite_database import SqliteDatabase


def database_url(written: str) -> URL:
    """Raises `BadValue`, which never repeats the URL: it may hold a password."""
    try:
        url = make_url(written.strip())
    except (ArgumentError, ValueError):
        raise BadValue("url is not like sqlite:///FILE or postgresql://USER@HOST/DATABASE") from None
    if "@" in (url.host or "") + (url.database or "") * bool(url.host):
        raise BadValue("url has more than one @; write one in a password as %40")
    kind = url.get_backend_name().lower()
    if kind in ("postgresql", "postgres"):
        return url.set(drivername="postgresql+psycopg")
    if kind != "sqlite":
        raise BadValue(f"url is for {kind}; SQLite and PostgreSQL are the databases that can be published")
    if url.host or url.database in (None, "", ":memory:"):
        raise BadValue("url names no file; write sqlite:///FILE, or sqlite:////FILE for a full path")
    path = url.database.removeprefix("file:") if url.database and "uri" in url.query else url.database
    return URL.create("sqlite", database=path)


def open_database(name: str, url: URL, seconds: float) -> Database:
    """Nothing is contacted yet."""
    return (SqliteDatabase if url.drivername == "sqlite" else PostgresqlDatabase)(name, url, seconds)
