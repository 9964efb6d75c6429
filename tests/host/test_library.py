import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import datetime

import numpy as np
import pytest

from precord import Beats, InputError
from precord._analysis.beats.edits import Edit, applied
from precord._library import Library, listing, purge, subjects
from tests.support.boards import hosted, record


@pytest.fixture
def library():
    return Library()


def subject(library, name, **fields):
    with library.transaction(writing=True) as db:
        return subjects.add(db, name, **fields).id


def session(library, subject_id, started, **fields):
    path = library.recordings / f"{len(list(library.recordings.iterdir()))}.csv"
    path.write_text("1")
    return library.add(path, subject_id, started=datetime.fromisoformat(started), **fields)


def numbers(sessions):
    return [one.id for one in sessions]


def test_sessions_are_grouped_and_searched(library):
    zoe, ana = subject(library, "Zoë", condition="Asthma"), subject(library, "ana 100%")
    march = session(library, zoe, "2026-03-31T23:30-05:00")
    april = session(library, ana, "2026-04-02T09:00", title="Stairs")
    nobody = session(library, None, "2026-05-01T09:00")
    later = session(library, zoe, "2026-06-01T09:00")
    assert numbers(library.sessions()) == [later, nobody, april, march]
    assert numbers(library.sessions(group="name")) == [april, later, march, nobody]
    assert numbers(library.sessions(group="condition")) == [later, march, nobody, april]
    assert numbers(library.sessions(offset=1, limit=2)) == [nobody, april]
    for search, found in {
        "ZOE": [later, march],
        "asth march": [march],
        "2026-04": [april],
        "stairs": [april],
        "%": [april],
        "_": [],
        "' OR 1=1 --": [],
    }.items():
        assert numbers(library.sessions(search)) == found
    with library.transaction(writing=True) as db:
        subjects.change(db, zoe, name="Bea")
    assert (library.sessions("zoe"), numbers(library.sessions("bea"))) == ([], [later, march])


@pytest.mark.parametrize("group", ["month", "name", "condition"])
def test_a_page_needs_no_sorting(library, group):
    with library.transaction() as db:
        db.set_trace_callback((asked := []).append)
        listing.page(db, "a b", group, None, False, 0, 50)
        plan = " ".join(row["detail"] for row in db.execute(f"EXPLAIN QUERY PLAN {asked[0]}"))
    assert f"COVERING INDEX by_{group}" in plan
    assert "TEMP B-TREE" not in plan


def test_a_subject_takes_their_sessions_to_the_trash_and_back(library):
    who = subject(library, "Ana")
    kept, deleted = session(library, who, "2026-01-02"), session(library, who, "2026-01-01")
    library.change(deleted, trashed=True)
    with library.transaction(writing=True) as db:
        subjects.change(db, who, trashed=True)
    assert (library.sessions(), numbers(library.sessions(trashed=True))) == ([], [kept, deleted])
    assert library.subject_named("Ana") != who
    library.change(kept, trashed=False)
    assert numbers(library.sessions(subject_id=who)) == [kept]


def test_a_purge_leaves_no_byte_of_a_person(library):
    gone = subject(library, "Wilhelmina", notes="Quinidine " * 900)
    stays = subject(library, "Other")
    for day in range(60):  # enough to split pages
        session(library, gone if day % 2 else stays, "2026-01-01", notes="Quinidine" * (day % 2))
    with pytest.raises(InputError, match="trash"):
        purge.purge_subject(library, gone, print)
    with library.transaction(writing=True) as db:
        subjects.change(db, gone, trashed=True)
    with closing(sqlite3.connect(library.home / "library.sqlite")) as other_process:
        other_process.execute("SELECT * FROM subjects").fetchall()
        purge.purge_subject(library, gone, lambda _: None)
        files = [path for path in library.home.rglob("*") if path.is_file()]
        everything = b"".join(path.read_bytes() for path in files).lower()
    assert b"wilhelmina" not in everything
    assert b"quinidine" not in everything
    assert len(files) == 1 + len(library.sessions()) == 31


_RECORDER = """
import shutil, sys
from precord._library import Library
library = Library()
with library.recording() as empty, library.recording() as session:
    shutil.copy(sys.argv[1], session.path)
    print(session.id, flush=True)
    input()
"""


def test_a_killed_recorders_session_is_finished_when_next_seen(library, tmp_path):
    with hosted() as board:
        made = record(board, tmp_path / "made.precord", 5)
    command = [sys.executable, "-c", _RECORDER, made.path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as recorder:
        number = int(recorder.stdout.readline())
        assert library.change(number, trashed=True).recording
        with pytest.raises(InputError, match="still being recorded"):
            purge.purge_session(library, number, print)
        library.change(number, trashed=False)
        recorder.kill()
    (found,) = library.sessions()
    assert (found.id, found.recording, found.duration_s) == (number, False, 5)
    assert found.started == made.start
    assert not list((library.home / "locks").iterdir())


def test_writers_at_once_agree_on_one_subject(library_home):
    with ThreadPoolExecutor(8) as pool:
        assert set(pool.map(lambda _: Library().subject_named("Ana"), range(16))) == {1}


def test_a_newer_library_is_refused_untouched(library, cli):
    with library.transaction() as db:
        db.execute("PRAGMA user_version = 99")
    before = (library.home / "library.sqlite").read_bytes()
    assert "newer Precord" in cli.refusal("serve", "--port", 0)
    assert (library.home / "library.sqlite").read_bytes() == before


def test_edits_apply_in_order_and_outlast_a_better_detector():
    changes = [Edit(2.0, None), Edit(3.0, 3.2), Edit(None, 4.0), Edit(3.2, 3.3), Edit(None, 6.5)]
    found = Beats(np.array([1.0, 2.0, 3.0, 5.0]), [(6.0, 7.0)])
    assert applied(found, changes).beats_s.tolist() == [1.0, 3.3, 4.0, 5.0]
    assert found.beats_s.tolist() == [1.0, 2.0, 3.0, 5.0]
    better = Beats(np.array([1.0, 3.01, 4.01, 5.0]), [(6.0, 7.0)])
    assert applied(better, changes).beats_s.tolist() == [1.0, 3.3, 4.01, 5.0]
