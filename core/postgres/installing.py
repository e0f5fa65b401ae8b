"""Creates the schema, or brings it up to date."""

from sqlalchemy import Connection, text
from sqlalchemy.exc import DBAPIError

from core.errors import StorageError
from core.postgres import locks
from core.postgres.server import SCHEMA, Server
from core.storage.store import NoLibrary

# The latest migration.
REVISION = "1"


def install(server: Server, *, create: bool) -> None:
    """All or nothing, and by one node at a time. A newer schema is refused untouched."""
    with server.connection() as connection:
        if (found := _revision(connection)) == REVISION:
            return
        if found is None and not create:
            raise NoLibrary("there is no library in it; load or harvest something first")
        connection.rollback()
        with locks.installing(connection):
            _migrate(connection)
            connection.commit()
    # Their search paths were set before PostGIS was there.
    server.close()


def _migrate(connection: Connection) -> None:
    # Imported here because Alembic adds a quarter of a second to every start.
    from alembic import command
    from alembic.config import Config
    from alembic.script import ScriptDirectory

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", "core.postgres:migrations")
    known = {script.revision for script in ScriptDirectory.from_config(config).walk_revisions()}
    if (found := _revision(connection)) not in {None, *known}:
        raise StorageError(
            f"it is in format version {found}, and this release knows only up to {REVISION}; "
            "upgrade adl-gateway"
        )
    _check_server(connection)
    if not connection.scalar(text(f"SELECT to_regnamespace('{SCHEMA}')")):
        connection.execute(text(f"CREATE SCHEMA {SCHEMA}"))
    command.upgrade(config, "head")


def _check_server(connection: Connection) -> None:
    if (encoding := connection.scalar(text("SHOW server_encoding"))) != "UTF8":
        raise StorageError(f"its encoding is {encoding}; make a database with createdb -E UTF8 -T template0")
    try:
        connection.execute(text("CREATE EXTENSION IF NOT EXISTS postgis SCHEMA public"))
    except DBAPIError as error:
        raise StorageError(
            f"it lacks PostGIS ({str(error.orig).splitlines()[0]}); install PostGIS on the server, "
            "and have a superuser run CREATE EXTENSION postgis in this database"
        ) from None


def _revision(connection: Connection) -> str | None:
    if not connection.scalar(text(f"SELECT to_regclass('{SCHEMA}.alembic_version')")):
        return None
    revision: str | None = connection.scalar(text(f"SELECT version_num FROM {SCHEMA}.alembic_version"))
    return revision
