"""Real servers, runners, workers and clusters, all on loopback. They share one server with a password."""

import json
import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from importlib.resources import files
from pathlib import Path

import httpx
import pytest
from filelock import FileLock
from servers import FMSPLAN, Server, behind, calendar, edit_site, eventually, listener, running, write_site
from shops import write_case

from fmsplan.data.artifacts import read_rows
from fmsplan.pipeline import site as sites
from fmsplan.pipeline.studies.records import RuleRun


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """It stands behind a proxy that, like a factory's, cannot reach this machine."""
    site = write_site(tmp_path_factory.mktemp("sites") / "cell", datetime.now(UTC) + timedelta(hours=5))
    with listener(502) as (proxy, heard):
        server = Server(site, behind(proxy))
        try:
            server.start()
            yield server
        finally:
            server.program.stop()
            server.api.close()
    assert heard == []


def starts(runs):
    return [datetime.fromisoformat(run["expected_start_time"]) for run in runs]


def test_a_day_of_scheduled_and_manual_runs_with_a_restart(server):
    site = server.site
    assert httpx.post(f"{server.url}/flows/filter", trust_env=False).status_code == 401

    # The calendar is edited while serving, so that a run falls due. The next is a day later.
    start = (datetime.now(UTC) + timedelta(minutes=30, seconds=15)).replace(microsecond=0)
    edit_site(site, calendar(start))
    due = start - timedelta(minutes=30)

    def due_runs():
        runs = server.runs("cell: plan each shift")
        return [run for run in runs if datetime.fromisoformat(run["expected_start_time"]) == due]

    [scheduled] = eventually(due_runs, server.program.log.read_text)
    folder = site / "plans" / f"{start:%Y-%m-%d-%H%M}-day" / "r1"
    assert server.ended(scheduled) == ("Completed", f"2 lots in {folder}")
    assert datetime.fromisoformat(sites.current(site).summary["shifts"][0]["start"]) == start
    pages = {f"cell-{page}" for page in ("key-figures", "gantt-chart", "tool-changes", "waiting-orders")}
    assert set(server.artifacts(scheduled)) == pages
    report, workbook = server.links(scheduled)
    assert f"]({report})" in server.artifacts(scheduled)["cell-key-figures"]
    assert server.api.get(workbook).content == (sites.current(site).folder / "plan.xlsx").read_bytes()
    assert httpx.get(report, trust_env=False).status_code == 401

    # M1 breaks down under its lot, which has to move to M2. A what-if runs beside the replan.
    at = (start + timedelta(minutes=20)).isoformat()
    replan = server.order("cell: replan", at=at, machines_down=[{"machine": "M1"}])
    trial = server.order("cell: what if", changes={"extra_orders": [{"order": "C", "part": "P"}]})
    assert server.ended(replan)[0] == "Completed"
    assert server.ended(trial) == ("Completed", f"3 lots in {site / 'what-if' / '001'}")
    assert "C: newly planned" in server.artifacts(trial)["cell-what-if-comparison"]
    assert "M2" in server.artifacts(replan)["cell-differences"]
    good = sites.current(site)
    assert (good.folder.name, set(good.table("operations").machine)) == ("r2", {"M2"})
    form = server.api.get(f"deployments/{replan['deployment_id']}").json()["parameter_openapi_schema"]
    assert form["properties"]["at"].items() >= {"title": "Time", "format": "date-time"}.items()
    assert form["definitions"]["MachineDown"]["properties"]["machine"]["enum"] == ["M1", "M2"]
    assert "<html" in server.api.get(server.links(trial)[0]).text

    def tasks():
        found = server.post("task_runs/filter", flow_runs={"id": {"any_": [scheduled["id"]]}})
        return {task["name"] for task in found}

    eventually(lambda: "shift 1, round 1: scheduling" in tasks(), tasks)  # they are recorded late

    # Ctrl-C takes the server too, but only when a run under way has reported its end.
    edit_site(site, orders="order,part,quantity A,P,ten")
    lost = server.post("flow_runs/", flow_id=replan["flow_id"], deployment_id=replan["deployment_id"])
    with FileLock(site / "plans" / ".lock"):
        held_up = server.order("cell: plan now")
        eventually(
            lambda: server.runs("cell: plan now")[0]["name"] == "cell: plan", server.program.log.read_text
        )
        assert server.program.ctrl_c() == 0
    assert "Traceback" not in server.program.log.read_text()
    with pytest.raises(httpx.ConnectError):
        server.api.get("health")
    server.start()
    assert server.ended(lost)[0] == "Crashed"
    assert server.ended(held_up) != server.ended(lost)
    assert len(due_runs()) == 1

    bad = server.order("cell: plan now")
    assert server.ended(bad) == ("Failed", "orders.csv, row 2, quantity: 'ten' is not a whole number")
    assert "is not a whole number" in server.artifacts(bad)["cell-faults"]
    assert sites.current(site) == good
    logs = server.post("logs/filter", logs={"flow_run_id": {"any_": [bad["id"]]}})
    assert "Traceback" not in str(logs) + server.program.log.read_text()


def test_orders_that_cannot_be_planned_or_turn_late_are_shown_and_notified(server, tmp_path):
    manual = (Path(__file__).parents[2] / "docs" / "serving.md").read_text("utf-8")
    [example] = re.findall(r"```python\n(.*?)```", manual, re.DOTALL)
    site = write_site(tmp_path / "bay", datetime.now(UTC) + timedelta(hours=5))
    write_case(site, orders="order,part,due A,P,2020-01-01")
    sites.plan_next(site)
    write_case(site, orders="order,part,due A,P,2020-01-01 B,P,2020-01-01 C,PP,")
    with (
        listener(200) as (webhook, heard),
        running([*FMSPLAN, "serve", "."], site, server.clients) as serving,
    ):
        script = re.sub(r"https://[\w./]+", webhook, example)
        subprocess.run([sys.executable, "-c", script], env=os.environ | server.clients, check=True)
        serving.wait_for("The UI is at")
        run = server.order("bay: plan now")
        rest = f"The rest is planned: 2 lots in {sites.current(site).folder.with_name('r2')}"
        assert server.ended(run) == ("Incomplete", f"1 order cannot be planned: C. {rest}")
        assert server.runs("bay: plan now")[0]["state_type"] == "FAILED"
        figures = server.artifacts(run)["bay-key-figures"]
        assert "has no routing" in figures and "No order is late" not in figures

        report = server.links(run)[0]
        assert server.api.get(report).status_code == 200
        assert httpx.get(report, trust_env=False).status_code == 401
        eventually(lambda: len(heard) == 2, lambda: heard)
        texts = sorted(json.loads(body)["text"].rpartition(": 1 order ")[2] for body in heard)
        assert texts == [f"cannot be planned: C {report}", f"will now be late: B {report}"]
        # The server stores events some seconds after it has acted on them.
        [published] = eventually(
            lambda: [event for event in server.events("fmsplan.plan.published") if event["site"] == "bay"],
            server.program.log.read_text,
        )
        assert (published["lots"], published["report"]) == (2, report)

        edit_site(site, routings="part,step,machine,minutes P,1,M1,60 PP,1,M2,60")

        def parts():
            form = server.read("bay: what if")["parameter_openapi_schema"]
            return form["definitions"]["ExtraOrder"]["properties"]["part"]["enum"]

        eventually(lambda: parts() == ["P", "PP"], parts)


def test_schedules_follow_their_shifts_through_edits_of_the_calendar(server, tmp_path):
    """On a pool without a worker, so that nothing runs. The name would cut a URL short."""
    now, name = datetime.now(UTC), "Cell #2: plan each shift"
    site, twin = (write_site(tmp_path / place / "Cell #2", now + timedelta(hours=5)) for place in "ab")
    command = [*FMSPLAN, "serve", ".", "--work-pool", "idle"]

    def edit(more="", **hours):
        times = {shift: now + timedelta(hours=ahead) for shift, ahead in hours.items()}
        shifts = (
            f'{{ name = "{shift}", start = "{start:%H:%M}", end = "{start + timedelta(hours=1):%H:%M}" }}'
            for shift, start in times.items()
        )
        edit_site(site, f"[calendar]\nshifts = [{', '.join(shifts)}]\n{more}")

    def states():
        return [run["state_name"] for run in server.runs(name)][:3]

    def expect(*active):
        def look():
            return sorted((s["parameters"]["shift"], s["active"]) for s in server.read(name)["schedules"])

        eventually(lambda: look() == list(active), look)

    edit(early=3, late=6, night=9)
    with running(command, site, server.clients) as serving:
        serving.wait_for("The UI is at")
    # As an earlier version left them, with the late shift paused.
    path = f"deployments/{server.deployment(name)}"
    for old in server.read(name)["schedules"]:
        number = ["early", "late", "night"].index(old["parameters"]["shift"]) + 1
        change = {"slug": f"shift-{number}", "active": number != 2}
        server.api.patch(f"{path}/schedules/{old['id']}", json=change).raise_for_status()

    edit(late=6, night=9)
    with running(command, site, server.clients) as serving, running(command, twin, server.clients) as second:
        second.wait_for(f"'Cell #2' is the name of the site in {site}")
        serving.wait_for("The UI is at")
        expect(("late", False), ("night", True))

        holiday = (now + timedelta(days=1, hours=9)).date()
        edit(f"holidays = [{holiday}]", late=5, night=9)
        eventually(lambda: states() == ["Scheduled", "Skipped", "Scheduled"], states)
        edit(late=4, night=9)
        eventually(lambda: states() == ["Scheduled"] * 3, states)
        expect(("late", False), ("night", True))

        edit_site(site, "[shift]\nminutes = 480")
        expect()
        # A run that the server was creating just then is not deleted, but skipped.
        eventually(lambda: "Scheduled" not in states(), states)


def test_a_shift_is_planned_on_time_though_the_server_has_other_zone_data(server, tmp_path):
    """The site's machine knows that Iceland has moved an hour east, and the server's does not."""
    zone = tmp_path / "zones" / "Atlantic" / "Reykjavik"
    zone.parent.mkdir(parents=True)
    zone.write_bytes(files("tzdata").joinpath("zoneinfo", "Etc", "GMT-1").read_bytes())
    site = write_site(tmp_path / "north", datetime.now(UTC) + timedelta(hours=5))
    environment = server.clients | {"PYTHONTZPATH": str(tmp_path / "zones")}
    with running([*FMSPLAN, "serve", ".", "--work-pool", "idle"], site, environment) as serving:
        serving.wait_for("The UI is at")
        due = (datetime.now(UTC) + timedelta(seconds=5)).replace(microsecond=0)
        settings = calendar(due + timedelta(minutes=90))
        edit_site(site, settings.replace("[calendar]", '[calendar]\ntimezone = "Atlantic/Reykjavik"'))
        eventually(lambda: due in starts(server.runs("north: plan each shift")), serving.log.read_text)


def test_a_site_back_in_mid_shift_plans_it_outlasts_the_servers_absence_and_then_records_and_quotes(
    server, tmp_path
):
    start = (datetime.now(UTC) - timedelta(hours=1)).replace(second=0, microsecond=0)
    site = write_site(tmp_path / "hall", start)
    sites.plan_next(site, at=start - timedelta(days=5))
    write_case(site, orders="order,part A,P B,P C,P")
    impatient = server.clients | {"PREFECT_CLIENT_MAX_RETRIES": "0"}  # or it would take minutes to notice
    with running([*FMSPLAN, "serve", "."], site, impatient) as serving:
        serving.wait_for("the day shift has begun without a plan")
        missed = server.runs("hall: plan each shift")[0]
        assert server.ended(missed) == ("Completed", f"1 lot in {sites.current(site, at=start).folder}")

        assert server.program.stop() == 0
        serving.wait_for("the Prefect server is away")
        server.start()
        serving.wait_for("answers again")
        edit_site(site, orders="order,part A,P B,P C,P D,P E,P")
        noted = server.order("hall: record", order="D", finished=1)
        asked = server.order("hall: quote", part="P", quantity=2)
        assert server.ended(noted) == ("Completed", "Recorded for order D.")
        assert server.ended(asked)[1].startswith("2 of P can be finished on")
        assert "2 of P can be finished on" in server.artifacts(asked)["hall-quote"]
        assert server.read("hall: quote")["parameter_openapi_schema"]["properties"]["part"]["enum"] == ["P"]
        assert server.api.get(server.links(missed)[0]).status_code == 200
        assert sites.current(site).folder.name == "r1"
    assert serving.process.returncode == 0
    assert "This is a bug" not in serving.log.read_text()
    assert set(sites.plan_next(site).table("batch").order) == {"E"}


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
    assert {run["state_name"] for run in runs} <= {"Completed", "Incomplete"}


def test_a_plan_that_leaves_an_order_out_is_written_and_its_run_is_not_green(server, tmp_path):
    write_case(write_site(tmp_path / "typo", datetime(2027, 3, 4, 6)), orders="order,part A,P B,PP")
    command, environment = [*FMSPLAN, "plan", "typo"], os.environ | server.clients
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    [run] = server.post("flow_runs/filter", flow_runs={"name": {"any_": ["plan typo"]}})
    assert run["state_name"] == "Incomplete"
    assert "No order is late" not in server.artifacts(run)["plan-typo-key-figures"]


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
        assert server.api.get(server.links(run)[0]).status_code == 200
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
