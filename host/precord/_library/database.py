"""The library's SQLite file: its versioned schema, and transactions that processes can share."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from precord._errors import InputError, PrecordError

# Each entry takes the schema one version on. A released entry never changes.
MIGRATIONS: tuple[tuple[str, ...], ...] = (
    (
        """CREATE TABLE subjects (
            id INTEGER PRIMARY KEY AUTOINCREMENT,
            name TEXT NOT NULL
        )""",
        """CREATE TABLE sessions (
            id INTEGER PRIMARY KEY AUTOINCREMENT,
            subject_id INTEGER REFERENCES subjects (id),
            file TEXT NOT NULL UNIQUE,
            started TEXT,
            start_source TEXT,
            duration_s REAL
        )""",
    ),
)
_BUSY_S = 30.0


def _migrate(connection: sqlite3.Connection, path: Path) -> None:
    def version() -> int:
        return int(connection.execute("PRAGMA user_version").fetchone()[0])

    if version() > len(MIGRATIONS):
        raise InputError(f"{path} was made by a newer Precord; update this one to open it")
    if version() < len(MIGRATIONS):
        connection.execute("BEGIN IMMEDIATE")
        for migration in MIGRATIONS[version() :]:  # another process may have been first
            for statement in migration:
                connection.execute(statement)
        connection.execute(f"PRAGMA user_version = {len(MIGRATIONS)}")
        connection.commit()


@contextmanager
def transaction(path: Path) -> Iterator[sqlite3.Connection]:
    """A connection of its own, committed if the block succeeds."""
    try:
        with closing(sqlite3.connect(path, timeout=_BUSY_S)) as connection:
            connection.row_factory = sqlite3.Row
            connection.execute("PRAGMA foreign_keys = ON")
            connection.execute("PRAGMA secure_delete = ON")
            _migrate(connection, path)
            with connection:
                yield connection
    except sqlite3.DatabaseError as error:
        raise PrecordError(f"cannot use the library's database {path}: {error}") from error
