"""Without a time limit, every stage gives its stored answer again from its files."""

import logging
from collections import Counter

import pytest
from shops import write_case

from fmsplan.data.events import Events
from fmsplan.flows.cli import main
from fmsplan.pipeline import InputError, plan, read_case
from fmsplan.pipeline.planning import calls
from fmsplan.pipeline.replanning import replan
from fmsplan.pipeline.rerunning import recorded_calls, rerun

START = "2027-03-04 06:00"
ORDERS = "order,part,due " + " ".join(f"{name},P,2027-03-04T08:00" for name in "ABCDE")


@pytest.fixture
def line(tmp_path):
    # Three lots fit each machine's 100 minutes, but only two get through both in that time.
    return write_case(
        tmp_path / "line",
        "[shift]\nminutes = 100",
        machines="machine M1 M2",
        routings="part,step,machine,minutes P,1,M1,30 P,2,M2,30",
        orders=ORDERS,
    )


def rerun_all(case, folder):
    """The labels of the stages, each of which has given its answer again."""
    labels = []
    for rounds in sorted(folder.glob("shifts/*/rounds")):
        for _, call in recorded_calls(rounds):
            shift, out = int(rounds.parent.name), folder.with_name("again")
            found = rerun(read_case(case), folder, call.stage, out, shift=shift, number=call.round)
            assert found.same, found
            labels.append(found.label)
    return labels


def test_shifts_that_end_empty(line, tmp_path, caplog):
    with caplog.at_level(logging.INFO, "fmsplan"):
        folder = plan(line, tmp_path / "plan", start=START).folder
    for words in ("Refuses the batch of 3 lots", "Looks ahead again", "Looked across all 3 shifts"):
        assert words in caplog.text
    assert set(rerun_all(line, folder)) >= {
        "from shift 1: horizon",
        "from shift 2: horizon",
        "shift 1, round 1: scheduling",
        "shift 1, round 2: batching",
        "shift 2, round 1: loading",
        "across 3 shifts: improving",
    }


def test_a_running_cell(line, tmp_path):
    folder = plan(line, tmp_path / "plan", start=START, handover="running").folder
    assert set(rerun_all(line, folder)) == {
        "from shift 1: horizon",
        "shift 1: batching",
        "shift 1: loading",
        "from shift 1: scheduling",
    }


@pytest.mark.parametrize(
    ("handover", "label"),
    [("empty", "rest of the shift: scheduling"), ("running", "from shift 1: scheduling")],
)
def test_a_replan_after_a_long_breakdown_and_a_cancelled_order(line, tmp_path, handover, label):
    first = plan(line, tmp_path / "plan", start=START, shifts=1, handover=handover)
    begun = first.table("operations").sort_values("start").lot.iloc[0]
    order = first.table("batch").set_index("lot").order[begun]
    write_case(line, orders=ORDERS.replace(f" {order},P,2027-03-04T08:00", ""))
    events = Events(at="2027-03-04 06:10", machines_down=[{"machine": "M1", "minutes": 150}])
    revised = replan(read_case(line), first.folder, events, tmp_path / "revised")
    assert label in rerun_all(line, revised.folder)


def test_planning_reads_no_artifact_twice(line, tmp_path, monkeypatch):
    reads, read_one = Counter(), calls.read_one
    monkeypatch.setattr(calls, "read_one", lambda path, kind: reads.update([path]) or read_one(path, kind))
    plan(line, tmp_path / "plan", start=START)
    assert set(reads.values()) == {1}


def test_the_command_compares_with_the_plan(line, tmp_path, capsys):
    folder, out = plan(line, tmp_path / "plan", start=START).folder, tmp_path / "again"
    with pytest.raises(SystemExit, match="0"):
        main(["rerun", str(line), str(folder), "scheduling", "--round", "1", "--out", str(out)])
    said = capsys.readouterr().out
    assert "Refuses the batch" in said and "the answer which the plan holds" in said
    assert (out / "01-reaction.parquet").is_file()


def test_what_cannot_be_rerun_is_named(line, tmp_path):
    folder, case = plan(line, tmp_path / "plan", start=START, shifts=1).folder, read_case(line)
    for stage, out, options, message in [
        ("loading", tmp_path, {"shift": 7}, "no loading for shift 7, only for 1"),
        ("loading", tmp_path, {"number": 9}, "no loading in round 9, only in 1"),
        ("improving", tmp_path, {}, "records no run of improving"),
        ("loading", folder / "shifts/001/rounds", {}, "is part of the plan"),
    ]:
        with pytest.raises(InputError, match=message):
            rerun(case, folder, stage, out, **options)
    write_case(line, routings="part,step,machine,minutes P,1,M1,45")
    with pytest.raises(InputError, match="may have changed since"):
        rerun(read_case(line), folder, "loading", tmp_path)
