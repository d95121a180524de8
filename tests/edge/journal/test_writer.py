import sqlite3
import threading
from contextlib import closing

import pytest

from edge.journal import writer
from edge.journal.format import Event, JournalError
from edge.journal.reader import read_journal
from edge.journal.replay import replay
from edge.journal.store import Store
from tests.sites import START_S, rig
from tests.waiting import wait_until

CHEAP = "control.controller=max-pressure"


def recorded_times(path):
    try:
        with read_journal(path) as reader:
            return [unix_s for segment in reader.segments() for unix_s, _, _ in segment.rows]
    except JournalError:
        return []


def wait_for_record(site):
    wait_until(lambda: site.now_s in recorded_times(site.journal.path), site.journal.problems)


def assert_replays(path):
    with read_journal(path) as reader:
        result = replay(reader)
    assert result.cycles > 0
    assert (result.differences, result.skipped) == ([], {})


def size_bytes(path):
    return sum(file.stat().st_size for file in path.parent.iterdir())


def test_the_oldest_cycles_make_way_and_the_rest_replay(path, monkeypatch):
    monkeypatch.setattr(writer, "SEGMENT_CYCLES", 3)
    with rig(path, CHEAP, bound_bytes=400_000) as site:
        for _ in range(10):
            site.run(20)
            # Not by reading: the write-ahead log grows for as long as a reader is held up.
            wait_until(lambda: not site.journal._entries)
            assert size_bytes(path) <= 400_000
    times = recorded_times(path)
    assert times[0] > START_S + 1
    assert times == [times[0] + k for k in range(len(times))]
    assert_replays(path)


def test_a_lowered_bound_shrinks_the_file(path, monkeypatch):
    monkeypatch.setattr(writer, "SEGMENT_CYCLES", 1)
    with rig(path, CHEAP) as site:
        site.run(120)
    assert size_bytes(path) > 400_000
    with rig(path, CHEAP, start_s=site.now_s) as site:
        site.run(1)
        wait_for_record(site)
        site.journal.bound_bytes = 400_000
        site.run(5)
    assert size_bytes(path) <= 400_000
    assert recorded_times(path)[-1] == site.now_s


def test_a_flood_of_events_keeps_to_the_bound(path):
    with closing(writer.Journal(path, 1_000_000)) as journal:
        for k in range(900):
            journal.add_event(Event(k, "notice", "test", "x" * 2000))
    with read_journal(path) as reader:
        assert reader.events()[-1].unix_s == 899
    assert size_bytes(path) <= 1_000_000


def test_a_stalled_disk_holds_up_no_cycle_and_costs_bounded_memory(path, monkeypatch):
    disk, add_cycle = threading.Event(), Store.add_cycle
    monkeypatch.setattr(Store, "add_cycle", lambda *row: disk.wait() and add_cycle(*row))
    monkeypatch.setattr(writer, "MAX_BACKLOG_BYTES", 2000)
    with rig(path) as site:
        site.run(50)
        assert site.alarm_names() == {"journal.write"}
        assert site.journal.lost_cycles > 30
        disk.set()
        wait_until(lambda: site.journal.wants_snapshot)
        site.run(1)
        assert site.alarm_names() == set()
    assert len(recorded_times(path)) + site.journal.lost_cycles == 51
    assert_replays(path)


def test_a_snapshot_larger_than_the_backlog_costs_no_cycle(path, monkeypatch):
    disk, add_cycle = threading.Event(), Store.add_cycle
    monkeypatch.setattr(Store, "add_cycle", lambda *row: disk.wait() and add_cycle(*row))
    monkeypatch.setattr(writer, "MAX_BACKLOG_BYTES", 10_000)
    with rig(path) as site:
        assert sum(array.nbytes for array in site.cycle.controller.snapshot().values()) > 10_000
        site.run(5)
        disk.set()
    assert (len(recorded_times(path)), site.journal.lost_cycles) == (5, 0)


def test_gathering_what_was_learned_holds_up_no_cycle(path):
    done, learned = threading.Event(), {"version": 1, "roads": {'"é"': {"flow": [0.5]}, "b": {}}}
    with rig(path) as site:
        site.cycle.controller.learned = lambda: done.wait() and learned
        site.run(15)
        done.set()
    with read_journal(path) as reader:
        assert reader.learned() == learned


def garble_header(path):
    with path.open("r+b") as file:
        file.write(b"not a database at all")


def garble_middle(path):
    with path.open("r+b") as file:
        file.seek(path.stat().st_size // 8192 * 4096)
        file.write(b"\xff" * 16384)


def truncate(path):
    path.write_bytes(path.read_bytes()[:30_000])


def from_a_later_release(path):
    with closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA user_version = 99")


@pytest.mark.parametrize("damage", [garble_header, garble_middle, truncate, from_a_later_release])
def test_a_damaged_file_is_set_aside_whole_and_a_new_one_begun(path, damage):
    with rig(path, CHEAP) as site:
        site.run(150)
    damage(path)
    damaged = path.read_bytes()
    with rig(path, start_s=START_S + 1000) as site:
        site.run(5)
        wait_for_record(site)
        site.run(1)
        assert site.alarm_names() == {"journal.damaged"}
    (kept,) = path.parent.glob("journal.damaged-*.sqlite")
    assert kept.read_bytes() == damaged
    assert len(recorded_times(path)) == 6


@pytest.mark.parametrize("mishap", [garble_header, lambda path: path.unlink()])
def test_recording_resumes_when_the_file_is_ruined_in_mid_run(path, mishap):
    with rig(path) as site:
        site.run(5)
        wait_for_record(site)
        mishap(path)
        wait_until(lambda: site.journal.wants_snapshot)
        site.run(5)
    assert recorded_times(path) == [site.now_s - k for k in (4, 3, 2, 1, 0)]
    assert len(list(path.parent.glob("*.damaged-*.sqlite"))) == (mishap is garble_header)
    assert_replays(path)
