import json
import shutil
from datetime import datetime

import pytest

from fmsplan.data.events import Events
from fmsplan.flows.cli import main
from fmsplan.pipeline import InputError, plan, verify
from fmsplan.pipeline.site import SiteBusy, WhatIf, current, inputs, revise, store, what_if


def breakdown(at, minutes=None):
    return Events(at=at, machines_down=[{"machine": "M1", "minutes": minutes}])


def pieces(plan):
    return plan.table("batch")["quantity"].sum()


def test_a_second_run_is_a_new_revision_and_the_first_remains(plant):
    assert current(plant.folder) is None
    first = plant.plan(1)
    files = {path: data for path, data in plant.files().items() if first.folder in path.parents}
    plant.write(orders="order,part,quantity,lot_size B,P,9,1")
    second = plant.plan(1)
    assert second.folder == plant.folder / "plans/2027-03-01-0600-day/r2" == current(plant.folder).folder
    assert (plant.folder / "plans/current").resolve() == second.folder.resolve()
    assert files.items() <= plant.files().items()
    assert verify(first.folder / "input", first.folder) == []
    assert plant.opens_with(2) == {"B": 4}


def test_a_breakdown_reaches_into_the_shift_that_was_already_planned(plant):
    plant.plan(1), plant.plan(2)
    # Two pieces are done by 10:00. The machine is back at 10:00 the next day, in time for two more.
    revised = revise(plant.folder, breakdown("2027-03-01 10:00", 24 * 60))
    assert current(plant.folder, at=datetime(2027, 3, 1, 11)) == revised
    later = current(plant.folder)
    assert later.folder.name == "r2"
    assert dict(plant.opening(later).finished) == {"A": 2}
    assert sorted(later.table("operations")["start"]) == [240, 360]
    assert verify(later.folder / "input", later.folder) == []
    assert pieces(plant.plan(3)) == 4


def test_a_machine_that_is_back_early_works_again(plant):
    plant.plan(1), plant.plan(2), plant.plan(3)
    assert pieces(revise(plant.folder, breakdown("2027-03-01 08:00", 9000))) == 1
    assert pieces(revise(plant.folder, breakdown("2027-03-01 09:00", 60))) == 3  # from 10:00, two more
    revise(plant.folder, breakdown("2027-03-01 13:00", 9000))
    assert pieces(current(plant.folder)) == 0
    assert pieces(revise(plant.folder, breakdown("2027-03-02 08:00", 0))) == 3
    assert pieces(current(plant.folder)) == 4


def test_a_shift_without_work_can_be_listed_and_take_a_rush_order(plant, capsys):
    plant.write(orders="order,part")
    plant.plan(1)
    with pytest.raises(SystemExit, match="0"):
        main(["site", "status", str(plant.folder)])
    assert "r1  0 lots" in capsys.readouterr().out
    plant.write(orders="order,part R,P")
    rush = Events(at="2027-03-01 07:00", rush_orders=["R"], change_magazines=True)
    assert list(revise(plant.folder, rush).table("operations").start) == [60]


def test_a_plan_cannot_be_written_over_a_revision_or_the_case(plant):
    revision, files = plant.plan(1).folder, plant.files()
    for out, message in (revision, "is a revision of a site"), (plant.folder, "holds a case"):
        with pytest.raises(InputError, match=message):
            plan(plant.folder, out)
    assert plant.files() == files


def test_fixed_work_is_never_planned_away(plant):
    plant.plan(1), plant.plan(2)
    revise(plant.folder, breakdown("2027-03-02 10:00"))
    with pytest.raises(InputError, match="2027-03-02 06:00 has begun"):
        plant.plan(2)
    with pytest.raises(InputError, match="has begun"):
        revise(plant.folder, breakdown("2027-03-01 10:00"))
    with pytest.raises(InputError, match="no shift that has a plan is running at 2027-03-02 15:00"):
        revise(plant.folder, breakdown("2027-03-02 15:00"))


def test_a_shift_that_becomes_a_holiday_is_withdrawn(plant):
    plant.plan(1), plant.plan(2)
    settings = plant.folder / "shop.toml"
    settings.write_text(settings.read_text().replace("[calendar]", "[calendar]\nholidays = [2027-03-02]"))
    assert plant.opens_with(2) == {"A": 4}
    assert current(plant.folder).folder.parent.name == "2027-03-03-0600-day"


def test_a_what_if_changes_no_state(plant):
    plant.plan(1)
    before = plant.files()
    changes = WhatIf(
        at="2027-03-02 05:00",
        shifts=2,
        pallets=3,
        machines_down=[{"machine": "M1", "minutes": 240}],
        extra_orders=[{"order": "X", "part": "P", "priority": 9}],
    )
    trial = what_if(plant.folder, changes)
    assert trial.folder == plant.folder / "what-if/001"
    assert dict(plant.opening(trial).finished) == {"A": 4}
    assert pieces(trial) == 2 + 4 and "X" in set(trial.table("batch")["order"])
    assert verify(trial.folder / "input", trial.folder) == []
    assert plant.files() == before
    with pytest.raises(InputError, match="'M7' is no machine"):
        what_if(plant.folder, WhatIf(machines_down=[{"machine": "M7"}]))


@pytest.mark.parametrize(
    ("file", "text", "message"),
    [
        ("orders.csv", "order,part,quantity\nA,P,ten", "orders.csv, row 2, quantity"),
        ("shop.toml", "", "a site needs one"),
        ("plans/state.json", '{"shifts": [', "state.json: is damaged"),
        ("plans/state.json", json.dumps({"format_version": 99}), "format version 99"),
        ("plans/current/revision.json", "{}", "revision.json: is damaged"),
    ],
)
def test_bad_input_leaves_the_last_good_plan(plant, file, text, message):
    plant.plan(1)
    (plant.folder / file).write_text(text)
    before = plant.files()
    with pytest.raises(InputError, match=message):
        plant.plan(2)
    assert plant.files() == before


def test_lost_state_is_not_taken_for_a_new_site(plant):
    plant.plan(1)
    (plant.folder / "plans/state.json").unlink()
    with pytest.raises(InputError, match="is missing"):
        plant.plan(2)


def test_a_site_can_be_moved(plant, tmp_path):
    plant.plan(1)
    plant.folder = shutil.move(plant.folder, tmp_path / "moved")
    assert plant.opens_with(2) == {"A": 4}


def test_one_writer_at_a_time(plant, monkeypatch):
    monkeypatch.setattr(store, "WAIT_SECONDS", 0)
    with store.alone_in(plant.folder / "plans"), pytest.raises(SiteBusy, match="Another run"):
        plant.plan(1)
    assert pieces(plant.plan(1)) == 4


def test_a_file_that_is_being_written_is_not_planned_from(plant, monkeypatch):
    def export(_):
        with (plant.folder / "orders.csv").open("a") as file:
            file.write("\n")

    monkeypatch.setattr(inputs, "sleep", export)
    with pytest.raises(SiteBusy, match=r"orders\.csv kept changing"):
        plant.plan(1)


def test_the_commands(plant, command):
    def run(name, *flags):
        return command("site", name, plant.folder, *flags)

    assert "no plan yet" in run("status")[1]
    assert "4 pieces" in run("plan", "--at", "2027-03-01 05:30")[1]
    code, text = run("replan", "--at", "2027-03-01 10:00", "--down", "M1=60")
    assert code == 0 and text.startswith("Revision 2, against r1:\nOrders that lose: 1\n  A: 2 h later")
    assert "r2  3 lots, 3 pieces; replanned at 10:00: M1 down" in run("status")[1]
    assert "1 piece)" in run("what-if", "--at", "2027-03-02", "--order", "P=1", "--cancel", "A")[1]
    assert "Since the plan before: " in run("plan", "--at", "2027-03-02 05:30")[1]
    code, text = run("replan", "--at", "noon", "--down", "M1=long")
    assert code == 2 and "--at: 'noon' is not a date" in text and "--down: 'long' is not a number" in text
