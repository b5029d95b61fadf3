"""Real servers, runners, workers and clusters, all on loopback. They share one server with a password."""

import os
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path

import httpx
import pytest
from shops import travel_table, write_case

from fmsplan.data.artifacts import read_rows
from fmsplan.pipeline import site as sites
from fmsplan.pipeline.studies.records import RuleRun

FMSPLAN = [sys.executable, "-c", "from fmsplan.flows.cli import main; main()"]
AUTH = "planner:only-for-tests"


def eventually(look, what):
    """The patience is only there to end a test that hangs."""
    deadline = time.monotonic() + 240
    while not (found := look()):
        assert time.monotonic() < deadline, what()
        time.sleep(0.3)
    return found


def calendar(start):
    return f"""
        [calendar]
        shifts = [{{ name = "day", start = "{start:%H:%M:%S}", end = "{start + timedelta(hours=8):%H:%M}" }}]
        [plan]
        scheduler = "dispatch"
        time_limit = 1
        """


def write_site(folder, start):
    return write_case(
        folder,
        calendar(start),
        machines="machine M1 M2",
        routings="part,step,machine,minutes P,1,M1,60 P,1,M2,60",
        orders="order,part A,P B,P",
        travel=travel_table(["M1", "M2"]),
    )


class Program:
    def __init__(self, command, folder, environment):
        self.log = folder.with_suffix(".log")
        with self.log.open("w") as output:
            self.process = subprocess.Popen(
                command, cwd=folder, env=os.environ | environment, stdout=output, stderr=output
            )

    def wait_for(self, text):
        eventually(
            lambda: text in self.log.read_text() or self.process.poll() is not None, self.log.read_text
        )
        assert text in self.log.read_text()

    def stop(self, how=signal.SIGTERM):
        self.process.send_signal(how)
        return self.process.wait(120)


class Server:
    """`fmsplan serve` with its own server, and Prefect's REST API as the UI uses it."""

    def __init__(self, site):
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.site, self.port = site, free.getsockname()[1]
        self.url = f"http://127.0.0.1:{self.port}/api"
        self.api = httpx.Client(base_url=self.url, auth=tuple(AUTH.split(":")), trust_env=False, timeout=60)
        self.clients = {"PREFECT_API_URL": self.url, "PREFECT_API_AUTH_STRING": AUTH}

    def start(self):
        command = [*FMSPLAN, "serve", ".", "--port", str(self.port)]
        self.program = Program(command, self.site, {"PREFECT_SERVER_API_AUTH_STRING": AUTH})
        self.program.wait_for(f"The UI is at http://127.0.0.1:{self.port}")

    def post(self, path, **body):
        return self.api.post(path, json=body).raise_for_status().json()

    def deployment(self, name):
        [found] = self.post("deployments/filter", deployments={"name": {"any_": [name]}})
        return found["id"]

    def runs(self, name):
        return self.post(
            "flow_runs/filter", deployments={"name": {"any_": [name]}}, sort="EXPECTED_START_TIME_ASC"
        )

    def order(self, name, **parameters):
        return self.post(f"deployments/{self.deployment(name)}/create_flow_run", parameters=parameters)

    def ended(self, run):
        def look():
            state = self.api.get(f"flow_runs/{run['id']}").json()["state"]
            return state["type"] in ("COMPLETED", "FAILED", "CRASHED", "CANCELLED") and state

        state = eventually(look, self.program.log.read_text)
        return state["name"], state["message"]

    def artifacts(self, run):
        found = self.post("artifacts/filter", artifacts={"flow_run_id": {"any_": [run["id"]]}})
        return {artifact["key"]: artifact["data"] for artifact in found}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    server = Server(
        write_site(tmp_path_factory.mktemp("sites") / "cell", datetime.now(UTC) + timedelta(hours=5))
    )
    try:
        server.start()
        yield server
    finally:
        server.program.stop()
        server.api.close()


@contextmanager
def running(command, folder, environment):
    program = Program(command, folder, environment)
    try:
        yield program
    finally:
        program.stop()


def test_a_day_of_scheduled_and_manual_runs_with_a_restart(server):
    site = server.site
    assert httpx.post(f"{server.url}/flows/filter", trust_env=False).status_code == 401

    # The calendar is edited while serving, so that a run falls due. The next is a day later.
    start = (datetime.now(UTC) + timedelta(minutes=30, seconds=15)).replace(microsecond=0)
    write_case(site, calendar(start))
    due = start - timedelta(minutes=30)

    def due_runs():
        runs = server.runs("cell: plan each shift")
        return [run for run in runs if datetime.fromisoformat(run["expected_start_time"]) == due]

    [scheduled] = eventually(due_runs, server.program.log.read_text)
    assert server.ended(scheduled) == ("Completed", f"2 lots in {site}/plans/{start:%Y-%m-%d-%H%M}-day/r1")
    assert datetime.fromisoformat(sites.current(site).summary["shifts"][0]["start"]) == start
    pages = {f"cell-{page}" for page in ("key-figures", "gantt-chart", "tool-changes", "waiting-orders")}
    assert set(server.artifacts(scheduled)) == pages

    # M1 breaks down under its lot, which has to move to M2. A what-if runs beside the replan.
    at = (start + timedelta(minutes=20)).isoformat()
    replan = server.order("cell: replan", at=at, machines_down=[{"machine": "M1"}])
    trial = server.order("cell: what if", changes={"extra_orders": [{"order": "C", "part": "P"}]})
    assert server.ended(replan)[0] == "Completed"
    assert server.ended(trial) == ("Completed", f"3 lots in {site / 'what-if' / '001'}")
    assert "M2" in server.artifacts(replan)["cell-differences"]
    good = sites.current(site)
    assert (good.folder.name, set(good.table("operations").machine)) == ("r2", {"M2"})
    form = server.api.get(f"deployments/{replan['deployment_id']}").json()["parameter_openapi_schema"]
    assert form["properties"]["at"].items() >= {"title": "At", "format": "date-time"}.items()
    tasks = server.post("task_runs/filter", flow_runs={"id": {"any_": [scheduled["id"]]}})
    assert "shift 1, round 1: scheduling" in {task["name"] for task in tasks}

    # A clean stop takes the server with it. A run that was waiting is taken up after the restart.
    write_case(site, orders="order,part,quantity A,P,ten")
    lost = server.post("flow_runs/", flow_id=replan["flow_id"], deployment_id=replan["deployment_id"])
    assert server.program.stop(signal.SIGINT) == 0
    assert "Traceback" not in server.program.log.read_text()
    with pytest.raises(httpx.ConnectError):
        server.api.get("health")
    server.start()
    assert server.ended(lost)[0] == "Crashed"
    assert len(due_runs()) == 1

    bad = server.order("cell: plan now")
    assert server.ended(bad) == ("Failed", "orders.csv, row 2, quantity: 'ten' is not a whole number")
    assert "is not a whole number" in server.artifacts(bad)["cell-faults"]
    assert sites.current(site) == good
    logs = server.post("logs/filter", logs={"flow_run_id": {"any_": [bad["id"]]}})
    assert "Traceback" not in str(logs) + server.program.log.read_text()


def test_runs_ordered_at_once_are_each_created_once(server):
    next_week = (datetime.now(UTC) + timedelta(days=7)).isoformat()
    state = {"type": "SCHEDULED", "state_details": {"scheduled_time": next_week}}
    path = f"deployments/{server.deployment('cell: what if')}/create_flow_run"
    names = [f"trial {number}" for number in range(12)]
    with ThreadPoolExecutor(6) as clients:
        list(clients.map(lambda name: server.post(path, name=name, state=state), names))
    made = [run["name"] for run in server.runs("cell: what if") if run["name"] in names]
    assert sorted(made) == sorted(names)


def test_prefect_and_local_agree_on_random_cases(server):
    command = [sys.executable, "-m", "properties.with_prefect"]
    tests = Path(__file__).parents[1]
    done = subprocess.run(command, cwd=tests, env=os.environ | server.clients, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    runs = server.post("flow_runs/filter", flows={"name": {"any_": ["fmsplan-plan"]}})
    assert len(runs) >= 5
    assert {run["state_type"] for run in runs} == {"COMPLETED"}


def test_a_process_worker_plans_a_second_site_whose_shift_is_overdue(server, tmp_path):
    site = write_site(tmp_path / "annex", datetime.now(UTC) + timedelta(minutes=25))
    (tmp_path / "worker").mkdir()
    worker = [sys.executable, "-m", "prefect", "worker", "start", "--pool", "shop", "--type", "process"]
    with running([*FMSPLAN, "serve", ".", "--work-pool", "shop"], site, server.clients) as serving:
        serving.wait_for("The UI is at")
        run = server.runs("annex: plan each shift")[0]
        assert run["work_pool_name"] == "shop"
        with running(worker, tmp_path / "worker", server.clients):
            assert server.ended(run) == ("Completed", f"2 lots in {sites.current(site).folder}")
    assert serving.process.returncode == 0


def test_a_study_runs_on_a_local_dask_cluster(server, tmp_path):
    case = write_site(tmp_path / "case", datetime(2027, 3, 4, 6))
    write_case(case, routings="part,step,machine,minutes P,1,M1,60 Q,1,M2,60", orders="order,part A,P B,Q")
    flags = "--vehicles own --buffers own --ratios own --workers 1 --dask local"
    command = [*FMSPLAN, "study", "rules", "case", *flags.split()]
    environment = os.environ | server.clients | {"PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "INFO"}
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    # One vehicle delivers the second lot at minute 6, two at minute 2; then an hour's work and the way back.
    rows = read_rows(tmp_path / "study-rules" / "rules.parquet", RuleRun)
    assert [min(row.makespan for row in rows if row.vehicles == size) for size in (1, 2)] == [68, 64]
    assert "Creating a new Dask cluster" in done.stderr
