"""Ctrl-C, solvers that hang or fail, and bugs."""

import os
import threading
from pathlib import Path

import highspy
import pytest
from shops import travel_table, write_case

from fmsplan import pipeline
from fmsplan.pipeline import api
from fmsplan.stages.core import annealing

EXAMPLE = "plan shop --local --shifts 1 --handover empty"
WITH_HIGHS = f"{EXAMPLE} --anticipation heuristic --loading mip --scheduler dispatch --time-limit 1"
WITH_CP_SAT = f"{EXAMPLE} --scheduler exact --time-limit 2"


@pytest.fixture
def shop(desk):
    """The example is too large to be settled without a search or a solver."""
    desk.run("init shop")
    return desk


@pytest.fixture
def hang():
    """Blocks until the test has ended."""
    ended = threading.Event()
    yield lambda *_: ended.wait(60)
    ended.set()


def fail(*_, **__):
    raise RuntimeError("out of luck")


def test_ctrl_c_during_a_search(shop, monkeypatch, ctrl_c):
    slices, timed = [], annealing._timed

    def interrupted(*arguments):
        slices.append(mark := object())
        if slices[0] is mark:
            ctrl_c()
        return timed(*arguments)

    monkeypatch.setattr(annealing, "_timed", interrupted)
    code, message = shop.run(f"{EXAMPLE} --time-limit 60")
    assert code == 130 and message.endswith("Interrupted.\n")
    assert len(slices) <= 2 * annealing.CHAINS
    assert shop.files("plan") == shop.old


def test_ctrl_c_cancels_highs(shop, monkeypatch, ctrl_c):
    cancelled = threading.Event()

    def run(_):
        threading.Timer(0.1, ctrl_c).start()
        cancelled.wait(30)

    monkeypatch.setattr(highspy.Highs, "run", run)
    monkeypatch.setattr(highspy.Highs, "cancelSolve", lambda _: cancelled.set())
    assert shop.run(WITH_HIGHS)[0] == 130
    assert cancelled.is_set()
    assert shop.files("plan") == shop.old


@pytest.mark.parametrize("renames", [1, 8, 12])
def test_ctrl_c_while_publishing_puts_the_old_plan_back(desk, monkeypatch, ctrl_c, renames):
    done, rename = [], os.rename

    def interrupted(source, target):
        rename(source, target)
        done.append(target)
        if len(done) == renames:
            ctrl_c()

    monkeypatch.setattr(os, "rename", interrupted)
    assert desk.run(desk.PLAN) == (130, "Interrupted.\n")
    assert desk.files("plan") == desk.old


@pytest.mark.parametrize("hangs", [False, True])
def test_planning_goes_on_without_highs(shop, monkeypatch, hang, hangs):
    monkeypatch.setattr(highspy.Highs, "run", hang if hangs else fail)
    code, message = shop.run(WITH_HIGHS)
    assert code == 0 and ("did not stop in time" if hangs else "out of luck") in message
    assert pipeline.verify("shop", "plan") == []
    assert len(pipeline.Plan(Path("plan")).table("operations"))


@pytest.fixture
def cp_model(desk):
    """Crossing routes and one slow vehicle: no simple bound proves a schedule, so the solver is asked."""
    write_case(
        Path("shop"),
        machines="machine M1 M2 M3",
        routings="part,step,machine,minutes P,1,M1,9 P,2,M2,4 P,3,M3,7 Q,1,M3,5 Q,2,M1,8 R,1,M2,6 R,2,M1,3",
        orders="order,part A,P B,Q C,R",
        travel=travel_table(["M1", "M2", "M3"], minutes=3),
    )
    return pytest.importorskip("ortools.sat.python.cp_model")


@pytest.mark.parametrize("raises", [False, True])
def test_planning_goes_on_without_cp_sat(desk, cp_model, monkeypatch, raises):
    calls = []

    def solve(solver, _):
        calls.append(solver)
        return fail() if raises else cp_model.MODEL_INVALID

    monkeypatch.setattr(cp_model.CpSolver, "solve", solve)
    assert desk.run(WITH_CP_SAT)[0] == 0
    assert calls and pipeline.verify("shop", "plan") == []


def test_ctrl_c_stops_cp_sat(desk, cp_model, monkeypatch, ctrl_c):
    stopped = threading.Event()

    def solve(*_):
        threading.Timer(0.1, ctrl_c).start()
        stopped.wait(30)

    monkeypatch.setattr(cp_model.CpSolver, "solve", solve)
    monkeypatch.setattr(cp_model.CpSolver, "stop_search", lambda _: stopped.set())
    assert desk.run(WITH_CP_SAT)[0] == 130
    assert stopped.is_set()
    assert desk.files("plan") == desk.old


def test_a_bug_asks_for_a_report_and_shows_its_traceback_on_request(desk, monkeypatch):
    monkeypatch.setattr(api, "write_documents", fail)
    code, message = desk.run(desk.PLAN)
    assert code == 1 and len(message.splitlines()) == 2
    assert "RuntimeError: out of luck" in message and "Please report it" in message
    assert desk.files("plan") == desk.old
    monkeypatch.setenv("FMSPLAN_TRACEBACK", "1")
    assert "in verify_and_publish" in desk.run(desk.PLAN)[1]
