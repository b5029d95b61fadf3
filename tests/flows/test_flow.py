"""The command runs in a process of its own, as Prefect reads its settings once per process."""

import os
import socket
import sqlite3
import subprocess
import sys
from contextlib import closing

import pandas as pd
import pytest
from shops import travel_table, write_case

from fmsplan.pipeline import plan


@pytest.fixture
def case(tmp_path):
    # Each lot needs 60 of a machine's 100 minutes, so three lots take two shifts.
    return write_case(
        tmp_path / "case {1}",
        "[shift]\nminutes = 100",
        machines="machine M1 M2",
        routings="part,step,machine,minutes P,1,M1,60 P,1,M2,60",
        orders="order,part A,P B,P C,P",
        travel=travel_table(["M1", "M2"]),
    )


def plan_with_prefect(case, **environment):
    command = [sys.executable, "-c", "from fmsplan.flows.cli import main; main()", "plan", case]
    environment = {**os.environ, "PREFECT_HOME": str(case.parent / "prefect"), **environment}
    return subprocess.run(command, cwd=case.parent, env=environment, capture_output=True, text=True)


def test_the_flow_records_named_task_runs_and_makes_the_local_plan(case, tmp_path):
    local = plan(case, tmp_path / "local").folder
    done = plan_with_prefect(case)
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith("Planned 3 lots (3 pieces) in 2 shifts")
    assert "Task run" not in done.stderr

    tables = [path.relative_to(local) for path in local.glob("shifts/*/*.parquet")]
    assert len(tables) >= 10
    for table in tables:
        pd.testing.assert_frame_equal(*(pd.read_parquet(top / table) for top in (local, tmp_path / "plan")))

    with closing(sqlite3.connect(tmp_path / "prefect" / "prefect.db")) as database:
        assert database.execute("select state_type from flow_run").fetchall() == [("COMPLETED",)]
        states = dict(database.execute("select name, state_type from task_run"))
        logged = database.execute(
            "select task_run.name from log join task_run on task_run.id = log.task_run_id"
            " where log.name like 'fmsplan.pipeline%' or log.name like 'fmsplan.stages%'"
        ).fetchall()
    for shift in (1, 2):
        for stage in ("batching", "loading", "scheduling"):
            assert states[f"shift {shift}, round 1: {stage}"] == "COMPLETED"
    assert ("shift 1, round 1: batching",) in logged


def test_a_configured_server_that_is_down_gets_a_plain_message(case, tmp_path):
    with socket.socket() as reserved:  # ours, and never listening
        reserved.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{reserved.getsockname()[1]}/api"
        done = plan_with_prefect(case, PREFECT_API_URL=url)
    assert done.returncode == 1
    assert f"error: the Prefect server at {url} does not answer" in done.stderr
    assert "Traceback" not in done.stderr
    assert not (tmp_path / "plan").exists()
