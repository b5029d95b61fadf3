"""Where Windows differs, simulated. tests/site/test_windows.py has the files that it refuses to touch."""

import _thread
import ast
import os
import signal
import sys
import threading
from pathlib import Path
from runpy import run_path
from types import SimpleNamespace

import highspy
import pyomo.environ as pyo
import pytest
from shops import write_case

from fmsplan.data.example import write_example
from fmsplan.data.reader import read_case
from fmsplan.flows.commands import case
from fmsplan.flows.server import stop_signals
from fmsplan.pipeline import plan, site, verify
from fmsplan.stages.core import milp
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.watchdog import watched

ROOT = Path(__file__).parent.parent


def test_ctrl_c_stops_a_solver_though_it_wakes_no_waiting_thread():
    """`interrupt_main` does what Ctrl-C does on Windows."""
    cancelled, waited_out = threading.Event(), threading.Event()

    def solve():
        threading.Timer(0.2, _thread.interrupt_main).start()
        if not cancelled.wait(30):
            waited_out.set()

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    try:
        with pytest.raises(KeyboardInterrupt):
            watched(solve, cancelled.set, Budget.of(None))
    finally:
        signal.signal(signal.SIGINT, previous)
    assert cancelled.is_set() and not waited_out.is_set()


def test_the_thread_that_ran_highs_dismisses_its_workers(monkeypatch):
    calls = []

    def noted(name, function):
        return lambda *arguments: calls.append((name, threading.current_thread())) or function(*arguments)

    for name in "run", "resetThreadScheduler":
        monkeypatch.setattr(highspy.Highs, name, noted(name, getattr(highspy.Highs, name)))
    model = pyo.ConcreteModel()
    model.x = pyo.Var(domain=pyo.Integers, bounds=(1.5, 9))
    model.value = pyo.Objective(expr=model.x)
    assert milp.solve(model, Budget.of(None), seed=0).optimal and model.x.value == 2
    names, (solving, resetting) = zip(*calls)
    assert names == ("run", "resetThreadScheduler")
    assert solving is resetting is not threading.main_thread()


def test_ctrl_break_stops_a_service_as_sigterm_does(monkeypatch):
    handlers = {15: "default", 21: "default"}

    def install(number, handler):
        before, handlers[number] = handlers[number], handler
        return before

    monkeypatch.setattr(stop_signals, "signal", SimpleNamespace(SIGTERM=15, SIGBREAK=21, signal=install))
    with stop_signals.on_stop_signal(print):
        assert handlers == {15: print, 21: print}
    assert handlers == {15: "default", 21: "default"}


def test_a_benchmark_is_metered_without_the_resource_module(monkeypatch):
    monkeypatch.setitem(sys.modules, "resource", None)
    meter = run_path(str(ROOT / "benchmarks" / "meter.py"))["_run"]
    meter.__globals__["sys"] = SimpleNamespace(platform="win32")
    done = meter([sys.executable, "-c", "print(6 * 7)"], 60)
    assert (done.code, done.out, done.mebibytes) == (0, "42\n", 0)


def test_the_next_command_is_quoted_for_cmd_exe(monkeypatch, tmp_path, capsys):
    monkeypatch.setattr(case, "os", SimpleNamespace(name="nt"))
    monkeypatch.chdir(tmp_path)
    case.init(Path("my shop"))
    assert 'fmsplan plan "my shop"' in capsys.readouterr().out


def uses_the_systems_code_page(call):
    name = getattr(call.func, "attr", getattr(call.func, "id", None))
    owner = getattr(getattr(call.func, "value", None), "id", None)
    words = [
        one.value for one in (*call.args, *(k.value for k in call.keywords)) if isinstance(one, ast.Constant)
    ]
    named = "encoding" in [keyword.arg for keyword in call.keywords] or "utf-8" in words
    binary = name == "open" and (owner == "os" or bool({"rb", "wb", "ab"} & set(words)))
    of_paths = isinstance(call.func, ast.Attribute) and name in ("read_text", "write_text")
    return (name == "open" or of_paths) and not (named or binary)


def test_every_text_file_is_opened_with_an_encoding():
    tops = "data", "stages", "pipeline", "flows", "benchmarks"
    found = [
        f"{path}:{node.lineno}"
        for path in (path for top in tops for path in (ROOT / top).rglob("*.py"))
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.Call) and uses_the_systems_code_page(node)
    ]
    assert found == []
    assert uses_the_systems_code_page(ast.parse("path.write_text(text)", mode="eval").body)


@pytest.fixture
def windows_files(monkeypatch):
    """Lines end in CR LF, a rename replaces nothing, and a folder is replaced by nothing."""
    opened, rename, replace = Path.open, os.rename, os.replace

    def open_file(path, mode="r", buffering=-1, encoding=None, errors=None, newline=None):
        translated = newline is None and "b" not in mode and "r" not in mode
        return opened(path, mode, buffering, encoding, errors, "\r\n" if translated else newline)

    def refusing(move, in_the_way, error):
        def call(source, target):
            if in_the_way(target):
                raise error(target)
            move(source, target)

        return call

    monkeypatch.setattr(Path, "open", open_file)
    monkeypatch.setattr(os, "rename", refusing(rename, os.path.lexists, FileExistsError))
    monkeypatch.setattr(os, "replace", refusing(replace, os.path.isdir, PermissionError))


def test_the_example_reads_the_same_with_windows_line_ends(tmp_path, request):
    write_example(tmp_path / "here", site=True)
    request.getfixturevalue("windows_files")
    write_example(tmp_path / "there", site=True)
    assert b"\r\n" in (tmp_path / "there" / "shop.toml").read_bytes()
    assert read_case(tmp_path / "here") == read_case(tmp_path / "there")


def test_plans_are_replaced_and_named_by_the_rules_of_windows(tmp_path, windows_files, caplog):
    folder = write_case(
        tmp_path / "Fräserei",
        """
        [calendar]
        shifts = [{ name = 'CON: früh/spät?.', start = "06:00", end = "14:00" }]
        [plan]
        time_limit = 0.1
        """,
        machines="machine NUL",
        routings="part,step,machine,minutes P,1,NUL,300",
        orders="order,part,quantity,lot_size A*,P,4,1",
    )
    for _ in range(2):
        plan(folder, tmp_path / "plan", start="2027-03-01")
    assert verify(folder, tmp_path / "plan") == []
    for day in "2027-03-01", "2027-03-02":
        latest = site.plan_next(folder, at=day)
    assert (folder / "plans/current/summary.json").read_bytes() == (
        latest.folder / "summary.json"
    ).read_bytes()
    assert latest.folder.parent.name == "2027-03-02-0600-CON-früh-spät-"
    assert "out of date" not in caplog.text
