"""`fmsplan export`."""

import csv
from pathlib import Path

import pytest
from shops import write_case

from fmsplan.flows.cli import main
from fmsplan.pipeline import InputError, export, plan

GERMAN = """
[calendar]
timezone = "Europe/Berlin"
shifts = [{ name = "früh", start = "06:00", end = "14:00" }]
[columns.orders]
order = "Auftrag"
part = "Teil"
quantity = "Menge"
due = "Termin"
[columns.routings]
step = "Vorgang"
machine = "Maschine"
"""


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_dates_go_back_in_the_tables_own_titles_and_format(tmp_path):
    case = write_case(
        tmp_path / "case", GERMAN, machines="machine M1", routings="part,Vorgang,Maschine,minutes P,10,M1,7.5"
    )
    table = "Auftrag;Kunde;Teil;Menge;Termin;planned_start\r\n007;Müller;P;3;15.03.2027;x\r\n"
    (case / "orders.csv").write_bytes(table.encode("cp1252"))
    plan(case, tmp_path / "plan", start="2027-03-01 06:00")
    with pytest.raises(SystemExit, match="0"):
        main(["export", str(tmp_path / "plan"), "--out", str(tmp_path / "erp")])
    assert (tmp_path / "erp" / "order_dates.csv").read_text("cp1252").splitlines() == [
        "Auftrag;Kunde;Teil;Menge;Termin;planned_start;planned_start (plan);planned_finish;last_shift;"
        "minutes_late;plan_status;forecast",
        "007;Müller;P;3;15.03.2027;x;01.03.2027 06:00;01.03.2027 06:22;1;0;on time;no",
    ]
    titles, step = (tmp_path / "erp" / "step_dates.csv").read_text("cp1252").splitlines()
    assert titles.startswith("Auftrag;Teil;Menge;Vorgang;Maschine;lot;")
    assert step == "007;P;3;10;M1;007;01.03.2027 06:00;01.03.2027 06:22;1;0;22,5;0;22,5;firm"


def test_forecast_steps_and_those_under_way_are_marked(running, tmp_path):
    def steps(result):
        found = rows(export(result.folder, tmp_path / "erp")[1])
        return sorted((row["lot"], row["run_minutes"], row["plan_status"]) for row in found)

    assert steps(running) == [("A", "100", "firm"), ("B", "40", "forecast"), ("L", "150", "firm")]
    later = plan(running.folder.parent / "case", tmp_path / "plan", state=running.closing, start="2027-03-02")
    assert steps(later) == [("B", "40", "firm"), ("L", "30", "under way")]


def test_a_formula_stays_text(odd_cell, odd_names, tmp_path):
    for verbatim, first in ((False, "'=1+1"), (True, "=1+1")):
        orders, _ = export(odd_cell.folder, tmp_path, verbatim=verbatim)
        assert [row["order"] for row in rows(orders)] == [first, *odd_names[1:]]


def test_a_plan_of_version_1_is_exported(tmp_path):
    orders, _ = export(Path(__file__).parents[1] / "compatibility" / "v1" / "plan", tmp_path)
    assert [row["order"] for row in rows(orders)] == ["007", "B"]


def test_a_trial_or_a_folder_without_a_plan_is_refused(cell, edited, tmp_path):
    for folder, fault in ((edited(cell, {"trial": []}).folder, "is a trial"), (tmp_path, "is missing")):
        with pytest.raises(InputError, match=fault):
            export(folder, tmp_path / "erp")
    assert not (tmp_path / "erp").exists()
