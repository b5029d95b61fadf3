"""A synthetic week, with runs that are really killed."""

import subprocess
import sys
from collections import Counter
from datetime import datetime

from shops import travel_table

from fmsplan.data.events import Events
from fmsplan.pipeline import verify
from fmsplan.pipeline.site import current, revise

# Plans a day, and halts just before or after the rename whose target ends as given.
HALTING_RUN = """
import os, sys
from datetime import datetime
from fmsplan.pipeline.site import plan_next

site, day, side, target = sys.argv[1:]
rename = os.replace

def halt(now, path):
    if now == side and str(path).endswith(target):
        print("halted", flush=True)
        sys.stdin.read()

def replace(source, path):
    halt("before", path)
    rename(source, path)
    halt("after", path)

os.replace = replace
plan_next(site, at=datetime(2027, 3, int(day), 5, 30))
"""


def kill_a_run(plant, day, side, target):
    """Publishing is the same for both handovers, so for one of them a run only takes effect or does not."""
    if plant.handover == "empty":
        if (side, target) == ("after", "state.json"):
            plant.plan(day)
        return
    command = [sys.executable, "-c", HALTING_RUN, str(plant.folder), str(day), side, target]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as run:
        try:
            assert run.stdout.readline() == "halted\n"
        finally:
            run.kill()


def test_a_week_accounts_for_every_piece_once(either):
    plant = either
    orders = {"A": "P,12,2", "B": "P,7,3", "long": "L,1,1", "dropped": "P,60,2"}

    def export():
        rows = (f"{name},{row},{0.1 if name == 'dropped' else 1}" for name, row in orders.items())
        plant.write(orders="order,part,quantity,lot_size,priority " + " ".join(rows))

    # One piece of L takes 600 minutes, so it runs over two shifts.
    plant.write(
        machines="machine M1 M2",
        routings="part,step,machine,minutes,tools P,1,M1,30,T1 P,2,M2,25, L,1,M1,300,T1 L,2,M2,300,",
        travel=travel_table(["M1", "M2"]),
    )
    export()
    kill_a_run(plant, 1, "after", "r1")
    assert current(plant.folder) is None
    monday = plant.plan(1)

    kill_a_run(plant, 2, "before", ".pending")
    assert current(plant.folder) == monday
    orders["C"] = "P,9,3"
    export()
    assert plant.plan(2).folder.name == "r1"

    wednesday = plant.plan(3)
    revise(plant.folder, Events(at="2027-03-02 09:00", machines_down=[{"machine": "M2", "minutes": 1400}]))
    assert current(plant.folder) != wednesday
    wednesday = current(plant.folder)

    plant.write(scrap="order,quantity A,2")
    del orders["dropped"]
    export()
    kill_a_run(plant, 4, "before", "state.json")
    assert current(plant.folder) == wednesday
    assert plant.plan(4).folder.name == "r1"

    orders["D"] = "P,4,2"
    export()
    kill_a_run(plant, 5, "after", "state.json")
    assert current(plant.folder).folder.parent.name == "2027-03-05-0600-day"
    assert plant.plan(5).folder.name == "r2"
    plant.plan(6)
    sunday = plant.plan(7)

    # Counted from the plans in force, not from the state: each step of each piece ran once.
    done, ran = Counter(), Counter()
    for day in range(1, 8):
        plan = current(plant.folder, at=datetime(2027, 3, day, 10))
        assert verify(plan.folder / "input", plan.folder) == []
        for row in plan.table("operations").merge(plan.table("batch"), on="lot").itertuples():
            assert row.order in orders or day < 4
            done[row.order, row.step] += row.quantity
            ran[row.lot, row.step] += 1
    assert set(ran.values()) == {1}
    wanted = {"A": 12, "B": 7, "long": 1, "C": 9, "D": 4}
    made = wanted | {"A": 12 + 2}
    assert {key: count for key, count in done.items() if key[0] != "dropped"} == {
        (order, step): count for order, count in made.items() for step in (1, 2)
    }
    assert dict(sunday.closing.finished) == wanted
    assert sunday.closing.started == sunday.unplanned == ()
    assert [path.name for path in (plant.folder / "plans").glob(".*") if path.name != ".lock"] == []
