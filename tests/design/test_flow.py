"""The command runs in a process of its own, as Prefect reads its settings once per process."""

import json
import os
import sqlite3
import subprocess
import sys
from contextlib import closing

from shops import travel_table, write_case

SCRIPT = """
from fmsplan.flows.cli import main
for name in ("good", "short"):
    try:
        main(["design", "tooling", name, "--out", f"{name}-design"])
    except SystemExit as end:
        print("exit", end.code)
"""


def test_prefect_records_each_step_and_a_case_without_a_design_exits_with_2(tmp_path):
    for name, minutes in ("good", 30), ("short", 20):
        write_case(
            tmp_path / name,
            machines=f"machine,minutes M1,{minutes}",
            routings="part,step,machine,minutes P,1,M1,10",
            orders="order,part,quantity A,P,3",
            travel=travel_table(["M1"]),
        )
    environment = {**os.environ, "PREFECT_HOME": str(tmp_path / "prefect")}
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert [line for line in done.stdout.splitlines() if line.startswith("exit")] == ["exit 0", "exit 2"]
    assert "M1's time" in done.stderr and not (tmp_path / "short-design").exists()
    # Three pieces go 2 out and 2 back.
    assert json.loads((tmp_path / "good-design" / "summary.json").read_bytes())["value"] == 12
    with closing(sqlite3.connect(tmp_path / "prefect" / "prefect.db")) as database:
        flows = database.execute("select state_type from flow_run order by created").fetchall()
        tasks = {name for (name,) in database.execute("select name from task_run")}
    assert flows == [("COMPLETED",), ("FAILED",)]
    assert {"read the case", "solve the tooling study", "check the design", "publish the design"} <= tasks
