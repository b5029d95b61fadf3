"""The command runs in a process of its own, as Prefect reads its settings once per process."""

import json
import os
import socket
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import pytest
from servers import behind, listener
from shops import travel_table, write_case

from fmsplan.pipeline import plan

STUDY = "study rules --vehicles own --buffers own --ratios own --workers 1"
SCRIPT = """
import json, sys
from contextlib import redirect_stderr, redirect_stdout
from io import StringIO
from fmsplan.flows.cli import main

for line in json.loads(sys.argv[1]):
    with redirect_stdout(StringIO()) as out, redirect_stderr(StringIO()) as err:
        try:
            main(line)
        except SystemExit as end:
            print(json.dumps([end.code, out.getvalue(), err.getvalue()]), file=sys.__stdout__)
"""


class Ended(NamedTuple):
    code: int
    out: str
    err: str


def run(folder, *commands, **environment):
    """Each command is a line and a case. They share one process, and so one start of the embedded server."""
    lines = json.dumps([[*line.split(), str(case)] for line, case in commands])
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT, lines],
        cwd=folder,
        env=os.environ | environment,
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stderr) == (0, "")
    return [Ended(*json.loads(line)) for line in done.stdout.splitlines()]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("flows")


@pytest.fixture(scope="module")
def case(folder):
    # Each lot needs 60 of a machine's 100 minutes, so three lots take two shifts.
    return write_case(
        folder / "case {1}",
        "[shift]\nminutes = 100",
        machines="machine M1 M2",
        routings="part,step,machine,minutes P,1,M1,60 P,1,M2,60",
        orders="order,part A,P B,P C,P",
        travel=travel_table(["M1", "M2"]),
    )


@pytest.fixture(scope="module")
def ended(folder, case):
    """How each command ended, by its --out. They run behind a proxy that cannot reach this machine."""
    # Three lots fit each machine's 100 minutes, but only two get through both in that time.
    line = write_case(
        folder / "line",
        "[shift]\nminutes = 100",
        machines="machine M1 M2",
        routings="part,step,machine,minutes P,1,M1,30 P,2,M2,30",
        orders="order,part " + " ".join(f"{name},P" for name in "ABCDEFGHIJKL"),
    )
    good, short = (
        write_case(
            folder / name,
            machines=f"machine,minutes M1,{minutes}",
            routings="part,step,machine,minutes P,1,M1,10",
            orders="order,part,quantity A,P,3",
            travel=travel_table(["M1"]),
        )
        for name, minutes in (("good", 30), ("short", 20))
    )
    commands = {
        "plan": ("plan", case),
        "flow": (STUDY, case),
        "plain": (f"{STUDY} --local", case),
        "good-design": ("design tooling", good),
        "short-design": ("design tooling", short),
        "line-plan": ("plan --anticipation heuristic --scheduler dispatch", line),
    }
    with listener(502) as (proxy, heard):
        lines = ((f"{words} --out {out}", path) for out, (words, path) in commands.items())
        ends = run(folder, *lines, **behind(proxy))
    assert heard == []
    return dict(zip(commands, ends, strict=True))


def test_the_embedded_server_records_a_plan_and_a_study_that_equal_the_local_ones(case, folder, ended):
    local = plan(case, folder / "local").folder
    assert [ended[out].code for out in ("plan", "flow", "plain")] == [0, 0, 0]
    assert ended["plan"].out.startswith("Planned 3 lots (3 pieces) in 2 shifts")
    assert not any("Task run" in one.err for one in ended.values())

    tables = [path.relative_to(local) for path in local.glob("shifts/*/*.parquet")]
    assert len(tables) >= 10
    for table in tables:
        pd.testing.assert_frame_equal(*(pd.read_parquet(top / table) for top in (local, folder / "plan")))
    pd.testing.assert_frame_equal(
        *(pd.read_parquet(folder / top / "rules.parquet") for top in ("flow", "plain"))
    )

    with closing(sqlite3.connect(Path(os.environ["PREFECT_HOME"], "prefect.db"))) as database:
        runs = database.execute("select state_type from flow_run where name like '%case {1}'").fetchall()
        states = dict(
            database.execute(
                "select task_run.name, task_run.state_type from task_run"
                " join flow_run on flow_run.id = flow_run_id where flow_run.name like '%case {1}'"
            )
        )
        artifacts = dict(database.execute("select key, data from artifact"))
        logged = database.execute(
            "select task_run.name from log join task_run on task_run.id = log.task_run_id"
            " where log.name like 'fmsplan.pipeline%' or log.name like 'fmsplan.stages%'"
        ).fetchall()
    assert runs == [("COMPLETED",)] * 2
    for shift in (1, 2):
        for stage in ("batching", "loading", "scheduling"):
            assert states[f"shift {shift}, round 1: {stage}"] == "COMPLETED"
    assert ("shift 1, round 1: batching",) in logged
    graph = recorded_graph("plan %case {1}")
    assert graph["shift 2, round 1: batching"] == ("Completed", ["shift 1, round 1: scheduling"], None)
    assert states["vehicles 2, buffers own, travel × 1"] == "COMPLETED"
    assert "makespan" in artifacts["study-rules-table"]
    assert "data:image/png;base64,iVBOR" in artifacts["study-rules-chart"]
    assert artifacts["plan-case-1-5b3136-gantt-chart"].count("data:image/png;base64,iVBOR") == 2


def recorded_graph(run_name):
    """Each task's state, parents and enclosing task, by name."""
    with closing(sqlite3.connect(Path(os.environ["PREFECT_HOME"], "prefect.db"))) as database:
        rows = database.execute(
            "select task_run.id, task_run.name, task_run.state_name, task_inputs from task_run"
            " join flow_run on flow_run.id = flow_run_id where flow_run.name like ?",
            [run_name],
        ).fetchall()
    names = {key: name for key, name, *_ in rows}
    graph = {}
    for _, name, state, inputs in rows:
        edges = {kind: [names[one["id"]] for one in tasks] for kind, tasks in json.loads(inputs).items()}
        within = edges.pop("__parents__", [None])[0]
        graph[name] = state, [parent for parents in edges.values() for parent in parents], within
    return graph


def test_a_design_has_its_steps_recorded_and_a_case_without_one_exits_with_2(folder, ended):
    assert (ended["good-design"].code, ended["short-design"].code) == (0, 2)
    assert "M1's time" in ended["short-design"].err and not (folder / "short-design").exists()
    # Three pieces go 2 out and 2 back.
    assert json.loads((folder / "good-design" / "summary.json").read_bytes())["value"] == 12
    with closing(sqlite3.connect(Path(os.environ["PREFECT_HOME"], "prefect.db"))) as database:
        query = "select state_type from flow_run where name like 'tooling of %' order by created"
        assert database.execute(query).fetchall() == [("COMPLETED",), ("FAILED",)]
    steps = {"read the case", "solve the tooling study", "check the design", "publish the design"}
    assert steps <= set(recorded_graph("tooling of %good"))


def test_a_refusal_leads_to_the_next_round_and_a_long_plan_folds_its_shifts(ended):
    assert (ended["line-plan"].code, ended["line-plan"].err) == (0, "")
    graph, refusal = recorded_graph("plan %line"), "shift 1, round 1: scheduling refuses"
    assert graph[refusal] == ("Refused", ["shift 1, round 1: loading"], "shift 1")
    assert graph["shift 1, round 2: batching"] == ("Completed", [refusal], "shift 1")
    assert graph["shift 1"] == ("Completed", ["read the case"], None)
    assert graph["shift 2"] == ("Completed", ["shift 1"], None)
    assert graph["write the plan"] == ("Completed", ["shift 6"], None)
    assert [name for name, (_, parents, within) in graph.items() if not parents and not within] == [
        "read the case"
    ]


def test_a_configured_server_that_is_down_gets_a_plain_message(case, tmp_path):
    with socket.socket() as reserved:  # ours, and never listening
        reserved.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{reserved.getsockname()[1]}/api"
        [done] = run(tmp_path, ("plan", case), PREFECT_API_URL=url)
    assert done.code == 1
    assert f"error: the Prefect server at {url} does not answer" in done.err
    assert "Traceback" not in done.err
    assert not (tmp_path / "plan").exists()
