"""Recording several results in one commit."""

from contextlib import closing
from types import SimpleNamespace

from dispatchctl.paging.recorder import Recorder
from dispatchctl.store.engine import Connection
from dispatchctl.store.log_events import LogNote
from tests.helpers.running import until


def noting(text):
    return lambda desk: desk.tx.record(0, "node", LogNote(text))


def drain(world, recorder):
    until(lambda: recorder.flush(world.config, at_once=True) or not recorder.behind)
    return [it["text"] for it in world.json("log", "--kind", "log_note")]


def test_a_result_on_which_our_code_fails_costs_no_other(world, caplog):
    recorder = Recorder(world.store)
    for write in (noting("a"), lambda desk: 1 / 0, noting("b")):
        recorder.add(write)
    assert drain(world, recorder) == ["a", "b"]
    assert caplog.text.count("a fault in our software") == 1


def test_results_wait_for_a_locked_database_and_are_recorded_once(world):
    recorder, other = Recorder(world.store), Connection(world.store.path)
    other.execute("BEGIN IMMEDIATE")
    recorder.add(noting("a"), "item a")
    recorder.add(noting("b"), "item b")
    recorder.flush(world.config)
    assert "write lock" in recorder.problem and recorder.unrecorded() == {"item a", "item b"}
    other.close()
    assert drain(world, recorder) == ["a", "b"] and recorder.problem == ""


def test_a_lock_is_a_fault_only_once_it_has_lasted_three_seconds(world, monkeypatch, caplog):
    clock = SimpleNamespace(now=100, monotonic=lambda: clock.now)
    monkeypatch.setattr("dispatchctl.paging.recorder.time", clock)
    recorder = Recorder(world.store)

    def fault_during_a_lock(seconds):
        with closing(Connection(world.store.path)) as other:
            other.execute("BEGIN IMMEDIATE")
            assert not recorder.attempt(world.config, "timer", noting("a"))
            clock.now += seconds
            recorder.flush(world.config)
        fault = recorder.fault
        clock.now += 1
        recorder.flush(world.config)
        assert recorder.problem == ""
        return fault

    assert [fault_during_a_lock(2), fault_during_a_lock(2)] == ["", ""]
    assert not caplog.text and not world.json("log")
    assert "write lock" in fault_during_a_lock(3) and caplog.text.count("write lock") == 1


def test_a_result_in_a_members_name_does_not_lend_it_to_the_next(world):
    recorder = Recorder(world.store)
    recorder.add(lambda desk: setattr(desk.tx, "actor", "member a1"))
    recorder.add(noting("a"))
    drain(world, recorder)
    assert [it["actor"] for it in world.json("log")] == ["page"]
