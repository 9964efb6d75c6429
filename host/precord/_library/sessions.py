"""Sessions: each is one file in the library, with what lists need to know about it."""

import secrets
import sqlite3
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from precord import _paths
from precord._errors import InputError
from precord._formats.recording import SUFFIX, Recording
from precord._library.database import transaction


@dataclass(frozen=True)
class Session:
    id: int
    path: Path
    subject_id: int | None
    subject: str | None
    started: datetime | None
    start_source: str | None
    duration_s: float | None


class Library:
    def __init__(self, home: Path | None = None) -> None:
        self.home = home or _paths.home()
        self.home.mkdir(parents=True, exist_ok=True, mode=0o700)  # it holds health data
        self.recordings = self.home / "recordings"
        self.recordings.mkdir(exist_ok=True)

    def transaction(self) -> AbstractContextManager[sqlite3.Connection]:
        return transaction(self.home / "library.sqlite")

    def subject_named(self, name: str) -> int:
        """The subject with this name, made if there is none."""
        name = name.strip()
        if not 0 < len(name) <= 200:
            raise InputError("a subject's name has 1 to 200 characters")
        with self.transaction() as db:
            found = db.execute("SELECT id FROM subjects WHERE name = ?", (name,)).fetchall()
            if len(found) > 1:
                raise InputError(f"several subjects are called {name}; rename one in the app")
            made = (
                found
                or db.execute(
                    "INSERT INTO subjects (name) VALUES (?) RETURNING id", (name,)
                ).fetchall()
            )
            return int(made[0]["id"])

    def session(self, number: int) -> Session:
        with self.transaction() as db:
            row = db.execute(
                "SELECT sessions.*, name FROM sessions LEFT JOIN subjects ON subjects.id = subject_id"
                " WHERE sessions.id = ?",
                (min(number, 2**62),),
            ).fetchone()
        if row is None:
            raise InputError(f"the library has no session {number}")
        started = row["started"] and datetime.fromisoformat(row["started"])
        path = self.recordings / row["file"]
        return Session(
            number,
            path,
            row["subject_id"],
            row["name"],
            started,
            row["start_source"],
            row["duration_s"],
        )

    def register(self, path: Path, subject_id: int | None = None) -> Session:
        """List a recording that lies in `recordings`, or refresh its entry. Safe to repeat."""
        started = source = duration_s = None
        with suppress(InputError, FileNotFoundError):  # one that is only just beginning
            recording = Recording(path)
            started = recording.start and recording.start.isoformat()
            source, duration_s = recording.start_source, recording.duration_s()
        with self.transaction() as db:
            rows = db.execute(
                "INSERT INTO sessions (file, subject_id, started, start_source, duration_s)"
                " VALUES (?, ?, ?, ?, ?) ON CONFLICT (file) DO UPDATE SET started = excluded.started,"
                " start_source = excluded.start_source, duration_s = excluded.duration_s RETURNING id",
                (path.name, subject_id, started, source, duration_s),
            ).fetchall()
        return self.session(rows[0]["id"])

    @contextmanager
    def recording(self, subject_id: int | None = None) -> Iterator[Session]:
        """A session to record into. It is listed first, so that a kill leaves no stray file."""
        path = self.recordings / f"{datetime.now():%Y-%m-%d-%H%M%S}-{secrets.token_hex(3)}{SUFFIX}"
        session = self.register(path, subject_id)
        try:
            yield session
        finally:
            if path.exists():
                self.register(path)
            else:
                with self.transaction() as db:
                    db.execute("DELETE FROM sessions WHERE id = ?", (session.id,))
