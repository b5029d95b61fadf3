"""Seeded plants, planned whole and then shift by shift with replans and cancelled orders.

`plan` and `replan` return only what the verifier has accepted. FMSPLAN_EXAMPLES multiplies the seeds.
"""

import random
from dataclasses import replace
from datetime import datetime, timedelta

import pytest
from plants import START, clock, random_events, random_plant
from properties.strategies import FACTOR
from shops import make_case

from fmsplan.data.events import Events
from fmsplan.pipeline import api, plan
from fmsplan.pipeline.planning import running
from fmsplan.pipeline.planning.state import opening_state
from fmsplan.pipeline.replanning import replan
from fmsplan.stages.scheduling import across_shifts, window

RUSH = "O7"  # the events name it, so it is never cancelled


def with_column(table, name, rng, choices):
    header, *rows = table.split()
    return " ".join([f"{header},{name}", *(f"{row},{rng.choice(choices)}" for row in rows)])


def calendar(rng, staffed):
    crews = ["", "", ""]
    if staffed:
        later = (f", operators = {rng.choice(sizes)}" for sizes in ([0, 0, 1], [0, 1, 3]))
        crews = [', operators = 2, breaks = ["06:15-06:20"]', *later]
    spans = [("06:00", "06:40"), ("06:40", "07:10"), ("07:30", "08:00")]
    shifts = (f'{{ name = "{a}", start = "{a}", end = "{b}"{crew} }}' for (a, b), crew in zip(spans, crews))
    return f"[calendar]\nshifts = [{', '.join(shifts)}]"


def random_cell(seed, rng, staffed):
    tables = random_plant(seed)
    lines = [line.strip() for line in tables["settings"].splitlines() if "machine_time" not in line]
    if rng.random() < 0.5:
        lines = [calendar(rng, staffed), *(line for line in lines if line != "minutes = 40")]
    elif staffed:
        lines.insert(lines.index("[shift]") + 1, "operators = 2")
    tables["settings"] = "\n".join(lines)
    if rng.random() < 0.4:
        lag = ",0" * ("lag" in tables["routings"])
        for step in range(2):
            tables["routings"] += (
                f" BIG,1,{step},M{rng.randrange(3)},T{step},{rng.choice([0, 70, 130])},1{lag}"
            )
        tables["routings"] = with_column(tables["routings"], "unbroken", rng, ["", "", "", "true"])
        tables["orders"] += " B,BIG,2,,"
    if staffed:
        tables["routings"] = with_column(tables["routings"], "operators", rng, ["", "", 1, 1, 2])
        tables["machines"] = with_column(tables["machines"], "change_minutes", rng, [0, 2, 7])
        if rng.random() < 0.4:
            tables["fixtures"] = "fixture,parts,copies,steps,pieces F,P0|P1|LONG,2,0,2 G,LONG,1,1|2,"
    return make_case(**tables)


def perhaps_cancelling(case, rng):
    if rng.random() > 0.25:
        return case
    gone = rng.choice([name for name in case.orders if name != RUSH])
    return replace(case, orders={name: order for name, order in case.orders.items() if name != gone})


def timed_steps(result):
    rows = result.table("operations").itertuples()
    return {(row.lot, row.step, row.machine, row.shift, round(row.start, 4)) for row in rows}


@pytest.mark.parametrize("seed", range(3 * FACTOR))
@pytest.mark.parametrize(
    ("handover", "staffed"), [("running", False), ("running", True), ("empty", False), ("empty", True)]
)
def test_every_plan_and_revision_is_valid(tmp_path, monkeypatch, caplog, handover, staffed, seed):
    rng = random.Random(f"{handover} {staffed} {seed}")
    case, steps = random_cell(seed, rng, staffed), rng.choice([200, 4, 8])
    monkeypatch.setattr(api, "write_documents", lambda *_: None)
    for module in (window, running, across_shifts):  # so that small books take several windows
        monkeypatch.setattr(module, "WINDOW_STEPS", steps)
    retooling = rng.choice(["any-time", "any-time", "between-shifts"]) if staffed else "between-shifts"
    options = {"handover": handover, "retooling": retooling, "time_limit": rng.choice([0, 0.1])}

    whole = plan(case, tmp_path / "whole", **options)
    if handover == "running":
        assert {row.order for row in whole.unplanned} == set(whole.summary["unplannable"])
    changed = perhaps_cancelling(case, rng)
    again = plan(changed, tmp_path / "again", start_from=whole.folder, **options)
    if changed is case:
        assert timed_steps(again) == timed_steps(whole)
    state, start, result = None, clock(0), whole
    for day in range(3):
        result = plan(
            case, tmp_path / f"{day}", state=state, start_from=result.folder, start=start, shifts=1, **options
        )
        if not result.summary["shifts"]:
            break
        [shift] = result.summary["shifts"]
        begins = (datetime.fromisoformat(shift["start"]).replace(tzinfo=None) - START) / timedelta(minutes=1)
        for at in sorted(rng.sample(range(30), rng.randint(0, 2))):
            events = Events(**random_events(seed, begins + at, bool(case.travel)))
            case = perhaps_cancelling(case, rng)
            result = replan(case, result.folder, events, tmp_path / f"{day}-{at}", time_limit=0.05)
        case = perhaps_cancelling(case, rng)
        state, start = opening_state(case, result.closing), shift["end"]
    assert [message for message in caplog.messages if "bug" in message] == []
