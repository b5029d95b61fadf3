"""One broken plan per rule. Each breaks that rule and no other."""

from math import nan
from pathlib import Path

import pytest

from fmsplan.pipeline import verification
from fmsplan.pipeline.verification import Violation, running, running_form
from fmsplan.pipeline.verification.state import RULES as STATE_RULES


def rename_second_lot(plan):
    for table in ("batch", "loading", "operations", "moves"):
        rows = plan.shifts[1][table]
        rows[:] = [tuple("b" if cell == "c" else cell for cell in row) for row in rows]


def pooled(first, second):
    """Gives the machines these minutes. Their loads are 10 and 12."""

    def change(plan):
        plan.options = {"machine_time": "pooled"}
        plan.edit_case("machines", "40,0.5,1,1 M2,2,,", f"{first},1,1,1 M2,2,{second},")

    return change


def lot_of_two(plan):
    plan.edit_case("orders", "A,P,2,2", "A,P,2,1")


def run_elsewhere(plan):
    # The loading of shift 2 moves to M1, where it is valid, and the schedule stays on M2.
    plan.tables["routings"] += " Q,1,M1,4,T1,4"
    plan.shifts[1]["loading"] = [("c", 1, "M1", "T1", 4, 4)]


def without_travel(plan):
    del plan.tables["travel"]
    plan.shifts[0]["moves"] = []
    plan.shifts[0]["values"][2] = 22
    plan.shifts[1]["moves"] = [("V1", "c", "LU", "M2", 0, 0)]
    plan.shifts[1]["values"][2] = plan.shifts[1]["bounds"][2] = 6


def second_step_first(plan):
    without_travel(plan)
    plan.shifts[1]["moves"] = []
    plan.edit("operations", 0, start=10, end=20, leave=20)


def state(key, stage, figure):
    return lambda plan: plan.shifts[0][key].__setitem__(stage, figure)


BREAKS = {
    "shift-folders": lambda plan: (plan.folder / "shifts/003").mkdir(parents=True),
    "order-quantity": lambda plan: plan.unplanned.pop(),
    "unplanned": lambda plan: plan.unplanned.append(("Z", 1, "no routing")),
    "lot-name": rename_second_lot,
    "number": lambda plan: plan.edit("operations", 0, leave=nan),
    "unknown-name": lambda plan: plan.edit("moves", 0, destination="M9"),
    "duplicate": lambda plan: plan.shifts[0]["magazines"].append(("M2", "T2", 1)),
    "process-plan": lambda plan: plan.edit("batch", 0, plan="2"),
    "steps": lambda plan: plan.shifts[0]["operations"].pop(),
    "lot-part": lambda plan: plan.edit_case("orders", "A,P", "A,Q"),
    "lot-size": lot_of_two,
    # Lot b would have the minutes of one alternative and the cost of the other.
    "routing": lambda plan: plan.edit_case(
        "routings", "4,T2,4 Q,1,M2,6,T2,1", "4,T2,4 Q,1,M2,6,T2,4 Q,1,M2,4,T2,1"
    ),
    "machine-time": lambda plan: plan.edit_case("machines", "40,0.5", "40,0.24"),
    "tool-mounted": lambda plan: plan.shifts[0]["magazines"].pop(),
    "magazine-slots": lambda plan: plan.edit_case("machines", "M1,4", "M1,3"),
    "tool-copies": lambda plan: plan.shifts[1]["magazines"].append(("M1", "T2", 1)),
    "tool-life": lambda plan: plan.edit("magazines", 0, copies=1),
    "pooled-tool-life": lambda plan: plan.options.update(tool_life="pooled"),  # sisters do not help
    "operation-machine": run_elsewhere,
    "operation-time": lambda plan: plan.edit("operations", 0, end=11),
    "leave-time": lambda plan: plan.edit("operations", 0, leave=11),
    "step-order": second_step_first,
    "machine-overlap": lambda plan: (
        plan.edit("operations", 2, leave=17),  # b blocks M2 past a's start
        plan.edit("moves", 3, start=17, end=19),
    ),
    "shift-length": lambda plan: setattr(plan, "settings", "[shift]\nminutes = 23.5"),  # the last move counts
    "no-travel": without_travel,
    "vehicle-count": lambda plan: plan.edit("moves", 1, vehicle="V2"),
    "travel-time": lambda plan: plan.edit("moves", 2, start=12),  # it would wait loaded
    "vehicle-reach": lambda plan: plan.edit("moves", 1, start=3, end=5),  # no time to drive back empty
    "lot-route": lambda plan: plan.shifts[0]["moves"].pop(3),
    "lot-timing": lambda plan: plan.edit("moves", 2, start=11, end=13),
    "input-buffer": lambda plan: plan.edit_case("machines", "M2,2,,1,1,1", "M2,2,,1,0,1"),
    "output-buffer": lambda plan: plan.edit_case("machines", "M2,2,,1,1,1", "M2,2,,1,1,0"),
    "pooled-machine-time": pooled(9, 12),
    "overtime": lambda plan: plan.shifts[0].update(dates={"overtime": {"M1": 1}}),
    "batching-value": state("values", 0, 37),
    "loading-value": state("values", 1, 22),
    "scheduling-value": state("values", 2, 22),
    "bound": state("bounds", 0, 35),
}


def test_the_unbroken_plan_is_valid(plan):
    assert plan.broken() == set()


@pytest.mark.parametrize("rule", BREAKS)
def test_broken_plan(plan, rule):
    BREAKS[rule](plan)
    assert plan.broken() == {rule}


def test_every_rule_is_tested_and_documented():
    rules = {*verification._PLAN_RULES, *verification._FORM_RULES, *verification._SHIFT_RULES, *STATE_RULES}
    rules |= {"closing-state", "closing-cell", "order-finish", *running.TIMELINE_RULES, *running_form.RULES}
    rules |= {"change-time", "tool-in-use", "ends-empty"}
    others = [path for path in Path(__file__).parent.glob("test_*.py") if path.name != "test_rules.py"]
    elsewhere = "".join(path.read_text(encoding="utf-8") for path in others)
    manual = (Path(__file__).parents[2] / "docs/verification.md").read_text(encoding="utf-8")
    assert [rule for rule in rules - set(BREAKS) if f'"{rule}"' not in elsewhere] == []
    assert [rule for rule in rules if f"| `{rule}` |" not in manual] == []


def test_a_violation_names_its_shift_and_the_figures(plan):
    BREAKS["magazine-slots"](plan)
    plan.write()
    assert list(map(str, plan.verify())) == [
        "shift 1: the tools on M1 take 4 slots, and its magazine has 3 [magazine-slots]"
    ]
    assert str(Violation("lot-name", None, "twice")) == "plan: twice [lot-name]"


@pytest.mark.parametrize(
    ("options", "stage", "values"),
    [
        ({"batch_objective": "count"}, 0, (2, 1)),
        ({"batch_objective": "pieces"}, 0, (3, 1)),
        # The machines offer 80 minutes, and the book has 6 pieces.
        ({"batch_objective": "blend", "blend_weight": 0.8}, 0, (0.36 + 0.2 * 3 / 6, 0.04 + 0.2 / 6)),
        # Two pieces go three legs and one goes two; then one goes two.
        ({"objective": "travel"}, 1, (12 + 4, 4)),
        # With an idle third machine the loads are 10, 12, 0 and then 0, 4, 0.
        ({"objective": "max-load"}, 1, (12, 4)),
        ({"objective": "spread"}, 1, (2 + 10 + 12, 8)),
        # M1 offers 40 × 0.5. M3 is held to the shift's 30 minutes, like M2.
        ({"objective": "unbalance"}, 1, (80 - 22, 80 - 4)),
    ],
)
def test_values_follow_the_options_of_the_run(plan, options, stage, values):
    plan.tables["machines"] += " M3,,100,1,,"
    plan.tables["travel"] += "".join(f" M3,{place},2 {place},M3,2" for place in ("LU", "M1", "M2"))
    plan.options = options
    assert plan.broken() == {["batching-value", "loading-value"][stage]}
    for shift, value in zip(plan.shifts, values):
        shift["values"][stage] = shift["bounds"][stage] = value
    assert plan.broken() == set()


def test_unbalance_of_a_machine_without_limit_is_against_the_largest_load(plan):
    plan.settings, plan.options = "", {"objective": "unbalance"}
    plan.shifts[0]["values"][1] = plan.shifts[0]["bounds"][1] = 10  # only M1 has time to spare
    plan.shifts[1]["values"][1] = 20
    assert plan.broken() == set()


def test_pooled_machines_lend_each_other_minutes(plan):
    pooled(7, 15)(plan)
    plan.shifts[0]["dates"] = {"overtime": {"M1": 3}}
    assert plan.broken() == set()
    plan.shifts[0]["dates"] = {"overtime": {}}
    assert plan.broken() == {"overtime"}


def test_a_pooled_machine_without_minutes_takes_no_work(plan):
    pooled(0, 30)(plan)
    assert plan.broken() == {"machine-time"}


def test_a_blend_without_capacities_is_against_the_whole_book(plan):
    # The book has 2 × 8 + 4 × 4 minutes in 6 pieces.
    plan.settings, plan.options = "", {"batch_objective": "blend"}
    for shift, value in zip(plan.shifts, (36 / 32 + 3 / 6, 4 / 32 + 1 / 6)):
        shift["values"][0] = value / 2
    assert plan.broken() == set()


def test_the_makespan_is_weighed_against_handling_cost(plan):
    plan.tables["orders"] = "order,part,quantity,lot_size,priority,handling_cost A,P,2,2,2,3 B,Q,4,1,1,1"
    plan.options = {"objective": "makespan", "makespan_weight": 0.25}
    for shift, value in zip(plan.shifts, (24 / 4 + 0.75 * (3 * 12 + 4), 8 / 4 + 0.75 * 4)):
        shift["values"][1] = value
    assert plan.broken() == set()


def test_pooled_life_adds_up_the_machines(plan):
    # T2 wears 2 × 1 on M1 and 12 on M2.
    plan.edit_case("routings", "M1,5,T1,", "M1,5,T2:1,")
    plan.edit_case("tools", "T2,1,1,,1", "T2,1,2,13,1")
    plan.edit("loading", 0, tools="T2:1")
    plan.edit("magazines", 0, tool="T2", copies=1)
    assert plan.broken() == set()
    plan.options = {"tool_life": "pooled"}
    assert plan.broken() == {"pooled-tool-life"}


@pytest.mark.parametrize(("stage", "bound"), [(1, 22), (2, 25), (0, nan)])
def test_false_bounds(plan, stage, bound):
    plan.shifts[0]["bounds"][stage] = bound
    assert plan.broken() == {"bound"}


@pytest.mark.parametrize(("error", "rules"), [(5e-7, set()), (5e-6, {"operation-time", "leave-time"})])
def test_tolerance(plan, error, rules):
    plan.edit("operations", 0, end=12 + error)
    assert plan.broken() == rules
