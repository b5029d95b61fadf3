"""Breeding schedules against lateness, and moving steps that share their tools together."""

import random
from itertools import permutations

import pytest
from plants import clock
from shops import make_case, travel_table

from fmsplan.pipeline import plan
from fmsplan.stages.timing import breeding

MINUTES, DUE, WEIGHTS = [9, 14, 6, 11, 17, 8, 12], [20, 15, 40, 25, 30, 10, 45], [1, 3, 2, 1, 4, 1, 2]


@pytest.fixture
def children(monkeypatch):
    made, crossed = [], breeding._crossed
    monkeypatch.setattr(breeding, "_FEWEST_CHILDREN", 10)
    monkeypatch.setattr(breeding, "_crossed", lambda *parents: made.append(1) or crossed(*parents))
    return made


def lateness_of(order):
    ends = [sum(MINUTES[job] for job in order[: place + 1]) for place in range(len(order))]
    return sum(WEIGHTS[job] * max(0, end - DUE[job]) for job, end in zip(order, ends))


def test_breeding_finds_the_least_lateness_on_one_machine_and_repeats_itself(tmp_path, children):
    jobs = range(len(MINUTES))
    case = make_case(
        machines="machine M",
        routings="part,step,machine,minutes " + " ".join(f"P{n},1,M,{MINUTES[n]}" for n in jobs),
        orders="order,part,priority,due " + " ".join(f"O{n},P{n},{WEIGHTS[n]},{clock(DUE[n])}" for n in jobs),
    )
    first, second = (plan(case, tmp_path / name, start=clock(0)) for name in "ab")
    assert children
    assert first.summary["lateness"]["value"] == pytest.approx(min(map(lateness_of, permutations(jobs))))
    assert first.table("operations").equals(second.table("operations"))


@pytest.mark.parametrize("handover", ["empty", "running"])
def test_children_of_parents_with_other_plans_and_tools_are_valid(tmp_path, children, handover):
    """`plan` returns only what the verifier accepts."""
    rng = random.Random(handover)
    rows = (
        f"P{part},{way},{step},{machine},{rng.randint(3, 9)},T{rng.randrange(5)}"
        for part in range(5)
        for way in (1, 2)
        for step in range(way)
        for machine in "AB"
    )
    case = make_case(
        "[shift]\nminutes = 480" * (handover == "running"),
        machines="machine,magazine_slots,input_buffer,output_buffer A,3,1,0 B,3,0,1",
        tools="tool T0 T1 T2 T3 T4",
        routings="part,plan,step,machine,minutes,tools " + " ".join(rows),
        orders="order,part,due " + " ".join(f"O{n},P{n},{clock(8)}" for n in range(5)),
        travel=travel_table("AB", 1),
    )
    assert plan(case, tmp_path, start=clock(0), handover=handover).unplanned == () and children


def test_a_family_of_steps_goes_to_the_machine_that_has_room_for_its_tools(tmp_path):
    """No single step's move saves a load, as the others of its family keep the tools on the first machine."""
    rows = (
        f"{family}{n},1,{machine},{minutes},{family}1|{family}2"
        for family in "XY"
        for n in range(5)
        for machine, minutes in (("A", 10), ("B", 30))
    )
    case = make_case(
        machines="machine,magazine_slots A,2 B,2",
        tools="tool X1 X2 Y1 Y2",
        routings="part,step,machine,minutes,tools " + " ".join(rows),
        orders="order,part " + " ".join(f"{family}{n},{family}{n}" for family in "XY" for n in range(5)),
    )
    result = plan(case, tmp_path, retooling="any-time", objective="tool-changes")
    assert result.table("tool_changes").time.isna().all()
