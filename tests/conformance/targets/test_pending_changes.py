"""The record of changes, on a real disk."""

import pytest

from gridproof.core.errors import HarnessError
from gridproof.targets.actuators import Unsupported
from gridproof.targets.change_records import RecordFile
from gridproof.targets.pending_changes import PendingChanges, reasons_incomplete
from support.project import ROOT

DEVICE = "tcp://127.0.0.1:4712"


@pytest.fixture(autouse=True)
def state(tmp_path, monkeypatch):
    monkeypatch.setenv("GRIDPROOF_STATE_DIR", str(tmp_path / "state"))
    return tmp_path / "state"


def pending_with(undone):
    pending = PendingChanges()
    pending.device = DEVICE
    for kind in ("rate", "sync"):
        pending.undoers[kind] = lambda values, kind=kind: undone.append((kind, values))
    return pending


def test_the_latest_is_undone_first_to_the_earliest_state_and_past_a_failure(state):
    pending = pending_with(undone := [])
    pending.undoers["broken"] = lambda _: 1 / 0
    for kind, rate in [("rate", 30), ("broken", 0), ("sync", 0), ("rate", 10)]:
        pending.begin(kind, kind, {"rate": rate})
    pending.close()
    assert undone == [("sync", {"rate": 0}), ("rate", {"rate": 30})]
    assert [change.kind for change in RecordFile(*state.glob("*.json")).read().changes] == ["broken"]


def test_a_live_record_is_left_alone(state):
    first, second = pending_with([]), pending_with(undone := [])
    first.begin("sync", "no sync")
    assert (second.recover(), undone, len(list(state.glob("*.json")))) == ([], [], 1)
    first.close()
    assert list(state.iterdir()) == []


def test_a_stored_record_of_version_1_is_undone(state):
    state.mkdir()
    RecordFile.new(DEVICE).path.write_bytes((ROOT / "tests/stored/pending-1.json").read_bytes())
    pending_with(undone := []).recover()
    assert undone == [("sync", {}), ("rate", {"nominal_hz": 60, "rate": 30})]


def test_a_damaged_record_is_kept_and_named(state):
    state.mkdir()
    (path := RecordFile.new(DEVICE).path).write_text("{")
    (pending := pending_with([])).recover()
    assert path.exists()
    assert str(path) in reasons_incomplete(pending.leftovers())[0]


def test_nothing_is_changed_that_cannot_be_recorded(state):
    state.touch()
    with pytest.raises(HarnessError, match="GRIDPROOF_STATE_DIR"), pending_with([]).attempt("sync", "no sync"):
        pytest.fail("it was sent")


def test_an_action_that_the_bench_refuses_is_not_undone():
    pending = pending_with(undone := [])
    with pytest.raises(Unsupported), pending.attempt("sync", "no sync"):
        raise Unsupported
    pending.close()
    assert undone == []


def test_a_harmless_change_with_no_undoing_is_told_once_and_leaves_the_run_complete(state):
    pending = pending_with([])
    pending.begin("configuration", "a channel is added", harmless=True)
    pending.close()
    (left,) = pending.leftovers()
    assert "a channel is added" in left.words
    assert (reasons_incomplete([left]), list(state.iterdir())) == ([], [])
