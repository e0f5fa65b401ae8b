"""The oldest SQLite that will do. Python uses the system's, so no requirement of the package can say it."""

import sqlite3

# The first that takes more than 999 parameters. It has FILTER on aggregates and NULLS LAST too.
_OLDEST = (3, 32)


def version_fault() -> str | None:
    if sqlite3.sqlite_version_info >= _OLDEST:
        return None
    return f"this Python has SQLite {sqlite3.sqlite_version}, and it takes {_OLDEST[0]}.{_OLDEST[1]} or later"
