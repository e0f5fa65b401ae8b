"""What is read of a data folder before anything in it is changed."""

from functools import partial
from pathlib import Path

from sqlalchemy import select

from core.embedded.database import DATABASE_FILE, RESTORE, Database
from core.embedded.index.folder import INDEX_FOLDER, IndexFolder, has_index
from core.errors import StorageError
from core.storage.schema import commits, library


def format_of(folder: Path, database: Database) -> str | None:
    """None for a library that has yet to be made. A newer format is refused, and so is an emptied file."""
    # In this order, since another process may be making the library.
    was_filled = has_index(folder)
    revision = database.revision()
    if revision is None and was_filled:
        raise StorageError(
            f"{folder / DATABASE_FILE} is empty or missing, though it has a search index; {RESTORE}, "
            f"or delete {folder / INDEX_FOLDER} to begin a new library"
        )
    return revision


def identity_of(database: Database) -> tuple[str, int]:
    """The library's id, and when it was made."""
    with database.connection() as connection:
        rows = connection.execute(select(library)).all()
    if len(rows) != 1:
        raise database.damaged("it does not say which library it is")
    return rows[0].id, rows[0].created


def index_of(folder: Path, database: Database, *, is_thorough: bool = False) -> IndexFolder:
    return IndexFolder(
        folder, identity_of(database)[0], partial(_datestamp_of, database), is_thorough=is_thorough
    )


def _datestamp_of(database: Database, change: int) -> int | None:
    later = select(commits.c.datestamp).where(commits.c.last_change >= change)
    with database.connection() as connection:
        datestamp: int | None = connection.scalar(later.order_by(commits.c.last_change).limit(1))
        return datestamp
