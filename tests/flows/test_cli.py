import json
import logging
import re
import subprocess
import sys
from datetime import datetime
from pathlib import Path

import pytest
from shops import write_case

from fmsplan import pipeline
from fmsplan.data.artifacts import read_rows, write_rows
from fmsplan.data.records import Operation
from fmsplan.data.settings import Options
from fmsplan.flows.cli import main
from fmsplan.flows.terminal import ProgressBar


@pytest.fixture
def fmsplan(tmp_path, monkeypatch, capsys):
    """Runs a command beside a case in which A and B take 60 minutes each, and so a shift each."""
    monkeypatch.chdir(tmp_path)
    write_case(
        Path("case"),
        "[shift]\nminutes = 100\n[plan]\nseed = 5\nobjective = 'spread'",
        machines="machine M1",
        routings="part,step,machine,minutes P,1,M1,60",
        orders="order,part A,P B,P",
    )

    def run(line):
        with pytest.raises(SystemExit) as stopped:
            main(line.split())
        return stopped.value.code, *capsys.readouterr()

    return run


def test_the_example_is_checked_planned_and_verified(fmsplan):
    assert fmsplan("init shop")[0] == 0
    assert "4 machines, 18 tools, 6 parts, 20 orders" in fmsplan("check shop")[1]
    code, out, _ = fmsplan("plan shop --local")
    assert code == 0
    assert "(149 pieces)" in out  # the whole book
    assert fmsplan("verify shop plan") == (0, "plan is a valid plan for shop.\n", "")
    assert fmsplan("init shop")[0] == 2


def test_the_example_site_has_dates_from_today_on(fmsplan):
    assert "fmsplan serve shop" in fmsplan("init --site shop")[1]
    checked = pipeline.check("shop")
    assert (checked.warnings, checked.unplanned) == ((), ())
    assert checked.case.settings.calendar
    assert all(
        0 < (order.due - datetime.now()).total_seconds() < 7e5 for order in checked.case.orders.values()
    )


def test_the_summary_has_clock_times_and_late_orders(fmsplan):
    # Only one order fits a shift, so A ends at 07:00 and B an hour into the next shift, at 08:40.
    write_case(Path("case"), orders="order,part,due A,P,2027-03-04T07:00 B,P,2027-03-04T08:00")
    code, out, _ = fmsplan("plan case --local --start 2027-03-04T06:00")
    assert code == 0
    assert "2  Thu 2027-03-04 07:40" in out
    assert "1 order will be late:\n  B: due Thu 2027-03-04 08:00, 40 min late" in out


def test_the_summary_says_what_changed_since_the_plan_that_it_replaces(fmsplan):
    line = "plan case --local --start 2027-03-04T06:00"
    write_case(Path("case"), orders="order,part,due A,P,2027-03-04T07:00")
    assert "Since the plan before" not in fmsplan(line)[1]
    assert "Since the plan before: no order has moved." in fmsplan(line)[1]
    write_case(Path("case"), orders="order,part,due,priority A,P,2027-03-04T07:00,1 B,P,2027-03-04T07:00,9")
    assert "Since the plan before: 1 order now late, 1 order new." in fmsplan(line)[1]


def test_flags_override_shop_toml_and_leave_the_rest(fmsplan):
    code, out, _ = fmsplan("plan case --local --out here --shifts 1 --objective max-load")
    options = json.loads(Path("here/summary.json").read_text())["options"]
    assert (code, options["objective"], options["seed"]) == (0, "max-load", 5)
    assert "Left for later shifts: 1 order," in out


def test_every_option_has_a_flag_that_reaches_the_pipeline(fmsplan):
    values = {"shifts": 1, "time_limit": 1, "start": "2027-03-04"}
    flags = " ".join(
        f"--{name.replace('_', '-')} {values.get(name, field.default)}"
        for name, field in Options.model_fields.items()
    )
    assert fmsplan(f"plan case --local {flags}")[0] == 0
    options = json.loads(Path("plan/summary.json").read_text())["options"]
    assert [options[name] for name in ("shifts", "time_limit", "seed", "objective")] == [1, 1, 0, "cost"]


@pytest.mark.parametrize("command", ["check case", "plan case --local"])
def test_an_impossible_order_is_named_as_written_and_stops_nothing(fmsplan, command):
    name = "[/red]:smile:" + "x" * 120
    write_case(Path("case"), orders=f"order,part A,P {name},unknown")
    code, out, _ = fmsplan(command)
    assert code == 0
    assert f"1 order cannot be planned:\n  {name} (1 piece): " in out


@pytest.mark.parametrize("command", ["check case", "plan case", "plan case --local"])
def test_bad_input_exits_2_with_every_fault_and_writes_nothing(fmsplan, command):
    write_case(Path("case"), orders="order,part,quantity A,P,ten B,,1")
    code, out, err = fmsplan(command)
    assert (code, out) == (2, "")
    assert err.splitlines() == [
        "orders.csv, row 2, quantity: 'ten' is not a whole number",
        "orders.csv, row 3, part: is blank, and needs a value; "
        'if a blank means "as above", set [fill_down] orders = ["part"]',
        "2 faults in the input; nothing was written.",
    ]
    assert not Path("plan").exists()


@pytest.mark.parametrize("flag", ["--objective speed", "--shifts 0", "--rules R9=SPT"])
def test_a_bad_flag_exits_2(fmsplan, flag):
    code, _, err = fmsplan(f"plan case --local {flag}")
    assert code == 2
    assert flag.split()[0].lstrip("-") in err


def test_verify_tells_a_broken_plan_from_an_unreadable_one(fmsplan):
    assert fmsplan("verify case plan")[0] == 2
    fmsplan("plan case --local")
    path = Path("plan/shifts/001/operations.parquet")
    write_rows(path, Operation, [row._replace(end=row.end - 1) for row in read_rows(path, Operation)])
    code, out, _ = fmsplan("verify case plan")
    assert code == 1
    assert str(pipeline.verify("case", "plan")[0]) in out


@pytest.mark.parametrize("error", [pipeline.FmsplanError("no luck"), OSError("no luck")])
def test_warnings_are_shown_and_other_failures_exit_1(fmsplan, monkeypatch, error):
    def fail(*_, **__):
        logging.getLogger("fmsplan.stages").warning("mind this")
        raise error

    monkeypatch.setattr(pipeline, "plan", fail)
    assert fmsplan("plan case --local") == (1, "", "mind this\nerror: no luck\n")


@pytest.mark.parametrize(
    ("line", "code", "unwanted"),
    [
        ("--help", 0, {"prefect", "fmsplan.pipeline"}),
        ("serve nowhere", 2, {"prefect", "fmsplan.pipeline"}),
        ("plan case --local", 0, {"prefect"}),
        ("study rules case --local --workers 1 --buffers own --ratios own", 0, {"prefect"}),
        ("plan case --out case/orders.csv", 2, {"prefect"}),
    ],
)
def test_prefect_is_imported_only_to_run_a_flow(fmsplan, line, code, unwanted):
    command = [sys.executable, "-X", "importtime", "-c", "from fmsplan.flows.cli import main; main()"]
    done = subprocess.run([*command, *line.split()], capture_output=True, text=True)
    imported = set(re.findall(r"\| +(\S+)$", done.stderr, re.MULTILINE))
    assert done.returncode == code
    assert "typer" in imported
    assert not imported & unwanted


@pytest.mark.parametrize("terminal", [True, False])
def test_the_progress_bar_draws_only_on_a_terminal(capsys, monkeypatch, terminal):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    with ProgressBar() as bar:
        bar.advance(3, 8)
    err = capsys.readouterr().err
    assert "3/8 lots" in err if terminal else err == ""
