import json
import os
from functools import partial
from itertools import product
from pathlib import Path
from typing import get_args

import pytest
from shops import travel_table, write_case

from fmsplan.data.artifacts import read_rows
from fmsplan.data.settings import Anticipation, LoadingMethod
from fmsplan.flows.cli import main
from fmsplan.pipeline.studies.fan_out import Job, in_processes
from fmsplan.pipeline.studies.records import MethodRun, RuleRun

OWN = "--vehicles own --buffers own --ratios own"


@pytest.fixture
def fmsplan(tmp_path, monkeypatch, capsys):
    """Runs a command beside a case: two 20-minute lots on a machine each, one AGV and 5-minute trips."""
    monkeypatch.chdir(tmp_path)
    write_case(
        Path("case"),
        "[transport]\nreturn_to_station = false",
        machines="machine M1 M2",
        routings="part,step,machine,minutes P,1,M1,20 Q,1,M2,20",
        orders="order,part A,P B,Q",
        travel=travel_table(["M1", "M2"], 5),
    )

    def run(line):
        with pytest.raises(SystemExit) as stopped:
            main(line.split())
        return stopped.value.code, *capsys.readouterr()

    return run


def rules_study(fmsplan, flags=""):
    code, out, err = fmsplan(f"study rules case --local --workers 1 {flags}")
    assert code == 0, err
    assert Path("study-rules/rules.png").read_bytes().startswith(b"\x89PNG")
    return out, read_rows(Path("study-rules/rules.parquet"), RuleRun)


def test_a_second_vehicle_saves_the_drive_back(fmsplan):
    out, rows = rules_study(fmsplan, "--vehicles 3 --buffers 0-1 --ratios 0.25,0.5")
    # One AGV delivers the second lot after three trips, and two do after one. The own ratio is 5 / 20.
    assert {(row.vehicles, row.travel_ratio, row.travel_scale, row.makespan) for row in rows} == {
        *[(1, 0.25, 1, 35), (2, 0.25, 1, 25), (3, 0.25, 1, 25)],
        *[(1, 0.5, 2, 50), (2, 0.5, 2, 30), (3, 0.5, 2, 30)],
    }
    assert len(set(rows)) == len(rows) == 96 * 3 * 3 * 2
    assert "help? Yes." in out
    assert "28.6% sooner" in out
    summary = json.loads(Path("study-rules/summary.json").read_text())
    assert (summary["best"]["makespan"], summary["best_with_one_more_vehicle"]["makespan"]) == (35, 25)


@pytest.mark.parametrize(
    ("tables", "verdict"),
    [
        ({"orders": "order,part A,P"}, "No"),  # one lot needs one vehicle
        ({"orders": "order,part,quantity A,P,100 B,Q,100"}, "Hardly"),  # 10 minutes of 2015
        ({"travel": travel_table(["M1", "M2"], 0)}, "No"),
        ({"routings": "part,step,machine,minutes P,1,M1,0 Q,1,M2,0"}, "Yes"),  # there is nothing but driving
    ],
)
def test_the_verdict_follows_the_gain(fmsplan, tables, verdict):
    write_case(Path("case"), **tables)
    assert f"help? {verdict}." in rules_study(fmsplan, "--buffers own --ratios 1")[0]


def test_without_travel_only_the_buffers_vary(fmsplan):
    Path("case/travel.csv").unlink()
    write_case(Path("case"), routings="part,step,machine,minutes P,1,M1,1 P,2,M2,9 Q,1,M1,1 Q,2,M2,9")
    out, rows = rules_study(fmsplan, "--buffers 0")
    assert "no travel table" in out
    # With no place to wait, the second lot blocks M1 from minute 2 to 10, of 19.
    assert len(rows) == 2 * 96
    assert {(row.buffer, round(row.blocking_percent)) for row in rows} == {(None, 0), (0, 42)}


def test_every_pair_of_methods_plans_or_says_why_not(fmsplan):
    # Three lots of 60 minutes, at a cost of 7 each, need two 100-minute shifts on two machines.
    write_case(
        Path("case"),
        "[shift]\nminutes = 100\n[plan]\nloading = 'lagrangian'",
        routings="part,step,machine,minutes,cost P,1,M1,60,7 P,1,M2,60,7",
        orders="order,part A,P B,P C,P",
    )
    code, out, err = fmsplan("study methods case --local --workers 1 --objective max-load")
    assert code == 0, err
    rows = read_rows(Path("study-methods/methods.parquet"), MethodRun)
    pairs = product(get_args(Anticipation), get_args(LoadingMethod))
    assert [row[:2] for row in rows] == [
        pair for pair in pairs if pair[1] != "genetic" or pair[0] == "search"
    ]
    for row in rows:
        if row.loading == "lagrangian":
            assert row.shifts is None
            assert f"Not run: {row.note}" in out
            assert "max-load" in row.note
        else:
            assert (row.lots, row.cost, row.value, row.note) == (3, 21, 60 * row.shifts, "")
            assert 2 <= row.shifts <= row.rounds
            assert row.bound <= row.value
    assert sorted(os.listdir("study-methods")) == ["methods.parquet", "methods.png", "summary.json"]


def test_every_bad_range_is_listed(fmsplan):
    code, _, err = fmsplan("study rules case --vehicles 0,5-2 --buffers 1.5 --ratios nan")
    assert code == 2
    assert [line.split(" is no ")[0] for line in err.splitlines()[:-1]] == [
        *["--vehicles: '0'", "--vehicles: '5-2'"],
        *["--buffers: '1.5'", "--ratios: 'nan'"],
    ]
    assert not Path("study-rules").exists()


@pytest.mark.parametrize("study", ["rules", "methods"])
def test_a_book_that_cannot_run_is_refused(fmsplan, study):
    write_case(Path("case"), orders="order,part A,unknown")
    code, _, err = fmsplan(f"study {study} case")
    assert code == 2
    assert "nothing to study" in err


def test_a_study_replaces_only_its_own_kind(fmsplan):
    assert rules_study(fmsplan, OWN) == rules_study(fmsplan, OWN)
    assert "holds a rules study" in fmsplan("study methods case --out study-rules")[2]
    fmsplan("plan case --local")
    assert "holds a plan" in fmsplan("study rules case --out plan")[2]
    assert fmsplan("verify case plan")[0] == 0


def test_jobs_run_in_other_processes_and_keep_their_order():
    jobs = [Job("pid", os.getpid), *(Job("square", partial(pow, number, 2)) for number in range(4))]
    pid, *squares = in_processes(jobs, workers=2)
    assert pid != os.getpid()
    assert squares == [0, 1, 4, 9]


def test_dask_is_refused_without_prefect(fmsplan):
    code, _, err = fmsplan("study rules case --local --dask local")
    assert code == 2
    assert "leave out --local" in err
