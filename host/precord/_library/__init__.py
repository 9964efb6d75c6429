"""The library: recordings as files, and subjects, sessions and results in SQLite."""

from precord._library.sessions import Library, Session

__all__ = ["Library", "Session"]
