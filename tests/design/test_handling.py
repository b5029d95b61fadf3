import json
import random
import shutil
from collections import Counter
from itertools import product
from math import inf

import pytest
from playwright.sync_api import sync_playwright
from shops import write_case

from fmsplan.data.artifacts import read_rows, write_rows
from fmsplan.data.errors import FmsplanError, InputError
from fmsplan.data.example import write_example
from fmsplan.flows.cli import main
from fmsplan.pipeline.design.handling.study import STUDY
from fmsplan.pipeline.design.run import run_design
from fmsplan.pipeline.design.stored import verify_design
from fmsplan.pipeline.design.study import Request
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.design.errors import NoDesign
from fmsplan.stages.design.handling.choices import Choices
from fmsplan.stages.design.handling.genetic import breed
from fmsplan.stages.design.handling.stage import design_handling

RATINGS = "complexity,precision,diversity,batch_size,size"
# Ten pieces cost 20 + 5 on A, and 10 + 30 on B. Loading costs 10 by hand, 28 by cart and 30 by robot.
# Their ratings are 10, 8 and 0 from the part's, so their compatibilities are 0.5, 0.6 and 1.
CELL = {
    "parts": f"part,quantity,{RATINGS} P,10,3,3,3,3,3",
    "machines": "machine,minutes,setup_cost A,20,5 B,,30",
    "equipment": f"equipment,minutes,needs,{RATINGS} hand,,,1,1,1,5,5 cart,,,1,1,1,1,3 robot,10,,3,3,3,3,3",
    "routings": "part,step,machine,minutes,cost P,1,A,2,2 P,1,B,2,1",
    "handling": "part,step,operation P,1,load",
    "abilities": "equipment,operation,minutes,cost hand,load,1,1 cart,load,1,2.8 robot,load,1,3",
}


@pytest.fixture
def cell(tmp_path):
    def written(settings="", **changes):
        write_case(tmp_path / "case", settings, **CELL | changes)
        return tmp_path / "case"

    return written


def solved(folder, method="auto", weight=1.0, points=inf):
    return design_handling(STUDY.read(folder), method, weight, points, Budget(effort=0.1), 0)


def pairs(found):
    return [(round(one.cost, 6), round(one.compatibility, 6)) for one in found.front]


def random_tables(seed):
    draw = random.Random(seed)

    def ratings():
        return ",".join(str(draw.randint(1, 5)) for _ in range(5))

    def table(header, rows):
        return " ".join([header, *rows])

    steps = ["P,1,1", "P,1,2", "P,2,1", "Q,1,1", "Q,2,1"]
    routings = [(step, machine) for step in steps for machine in draw.sample("ABC", 2)]
    needs = [f"{step},load," for step in steps] + [f"{s},move,{m}" for s, m in draw.sample(routings, 4)]
    abilities = [f"{e},{task}," for task in ("load", "move") for e in draw.sample("XYZ", 2)] + ["Z,load,A"]
    return {
        "parts": table(f"part,quantity,{RATINGS}", (f"{p},{draw.randint(2, 4)},{ratings()}" for p in "PQ")),
        "machines": table(
            "machine,minutes,setup_cost", (f"{m},{draw.randint(4, 16)},{draw.randint(0, 9)}" for m in "ABC")
        ),
        "equipment": table(
            f"equipment,minutes,needs,{RATINGS}",
            (f"{e},{draw.randint(4, 20)},{needs},{ratings()}" for e, needs in zip("XYZ", ("Y", "", ""))),
        ),
        "routings": table(
            "part,plan,step,machine,minutes,cost",
            (f"{step},{m},{draw.randint(1, 3)},{draw.randint(1, 4)}" for step, m in routings),
        ),
        "handling": table("part,plan,step,operation,machine", needs),
        "abilities": table(
            "equipment,operation,machine,minutes,cost,capability",
            (
                f"{a},{draw.randint(1, 2)},{draw.randint(0, 3)},{draw.choice((0.5, 0.75, 1))}"
                for a in abilities
            ),
        ),
    }


def brute_force(case):
    def doings(ways):
        return [
            (w, able) for w in ways for able in product(*(case.able(w, t).values() for t in case.tasks(w)))
        ]

    parts = [
        [route for plan in plans.values() for route in product(*map(doings, plan.values()))]
        for plans in case.plans.values()
    ]
    feasible = set()
    for routes in product(*parts):
        cost, fit, machines, equipment = 0, 0, Counter(), Counter()
        for way, abilities in sum(routes, ()):
            part = case.parts[way.part]
            cost += part.quantity * (way.cost + sum(row.cost for row in abilities))
            machines[way.machine] += part.quantity * way.minutes
            for row in abilities:
                equipment[row.equipment] += part.quantity * row.minutes
                apart = sum(abs(a - b) for a, b in zip(part.ratings, case.equipment[row.equipment].ratings))
                fit += row.capability * (1 - apart / 20)
        if (
            all(load <= case.machines[name].minutes for name, load in machines.items())
            and all(load <= case.equipment[name].minutes for name, load in equipment.items())
            and all(set(case.equipment[name].prerequisites) <= set(equipment) for name in equipment)
        ):
            feasible.add((cost + sum(case.machines[name].setup_cost for name in machines), round(fit, 6)))
    front = []
    for cost, fit in sorted(feasible, key=lambda pair: (pair[0], -pair[1])):
        if not front or fit > front[-1][1]:
            front.append((cost, fit))
    return front


@pytest.mark.parametrize("seed", range(12))
def test_the_front_and_the_weighted_optimum_are_those_of_brute_force(cell, seed):
    folder, weight = cell(**random_tables(seed)), seed % 3 * 6
    front = brute_force(STUDY.read(folder))
    if not front:
        with pytest.raises(NoDesign, match=r"× [PQ]"):
            solved(folder)
        return
    best = min(cost - weight * fit for cost, fit in front)
    found = solved(folder, weight=weight, points=inf if seed % 2 else 100)
    assert pairs(found) == front and found.whole and all(one.proven for one in found.front)
    assert found.front[found.best].value(weight) == found.bound == pytest.approx(best)
    bred = solved(folder, "genetic", weight, 1)
    assert bred.front[0].value(weight) == pytest.approx(best) and not bred.front[0].proven


def test_a_few_points_include_both_ends(cell):
    folder = cell(**random_tables(1))
    whole, few = brute_force(STUDY.read(folder)), solved(folder, points=3)
    assert len(whole) > 3 and not few.whole
    assert pairs(few)[::2] == [whole[0], whole[-1]] and pairs(few)[1] in whole


def test_the_exact_front_has_a_point_that_no_weight_gives(cell):
    # The cart lies under the line from the hand to the robot.
    assert pairs(solved(cell())) == [(35, 0.5), (53, 0.6), (55, 1)]
    assert pairs(solved(cell(), "genetic", points=3)) == [(35, 0.5), (55, 1)]


def test_equipment_is_not_used_without_its_prerequisite(cell):
    # There is one task, so the robot and the cart cannot both have one.
    folder = cell(equipment=CELL["equipment"].replace("robot,10,", "robot,10,cart"))
    assert pairs(solved(folder)) == [(35, 0.5), (53, 0.6)]


def test_a_row_for_the_part_goes_before_one_for_the_machine(cell):
    rows = "equipment,operation,minutes,cost,part,machine hand,load,1,1,, hand,load,1,9,,A"
    assert pairs(solved(cell(abilities=rows))) == [(50, 0.5)]  # on B
    assert pairs(solved(cell(abilities=rows + " hand,load,1,2,P,"))) == [(45, 0.5)]  # on A


def test_without_demand_or_tasks_there_is_one_point(cell):
    assert pairs(solved(cell(handling="part,step,operation"))) == [(25, 0)]
    assert pairs(solved(cell(parts=CELL["parts"].replace("P,10", "P,0")))) == [(0, 0)]


def test_a_part_with_more_sequences_than_a_float_can_number_is_bred(cell):
    # 3⁴⁰ sequences. Were they one gene, the last tasks would all go to the first equipment.
    tasks = [f"t{number}" for number in range(40)]
    folder = cell(
        equipment=CELL["equipment"].replace("robot,10", "robot,"),
        handling="part,step,operation " + " ".join(f"P,1,{task}" for task in tasks),
        abilities="equipment,operation,minutes,cost "
        + " ".join(f"{name},{task},1,1" for task in tasks for name in ("hand", "cart", "robot")),
    )
    [(_, options)] = breed(Choices(STUDY.read(folder)), 1, Budget(effort=0.1), 0).picks
    assert "robot" in {option.equipment for option in options[-5:]}


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"machines": "machine,minutes A,15 B,5"}, "machine A has 15 minutes, .* needs 20 of it, for 10 × P"),
        (
            {"abilities": "equipment,operation,minutes,cost robot,load,2,1"},
            "equipment robot has 10 .* 10 × P",
        ),
        ({"handling": "part,step,operation P,1,wash"}, "demand for P .* no equipment does wash/none at A"),
        (
            {
                "abilities": "equipment,operation,minutes,cost robot,load,1,1",
                "equipment": CELL["equipment"].replace("robot,10,", "robot,10,cart"),
            },
            "10 × P takes robot, which needs cart",
        ),
    ],
)
def test_a_case_without_a_design_names_the_cause(cell, changes, cause):
    with pytest.raises(NoDesign, match=cause):
        solved(cell(**changes))


def test_no_time_is_not_taken_for_no_design(cell):
    with pytest.raises(FmsplanError, match="nor proven impossible"):
        design_handling(STUDY.read(cell()), "exact", 1, 20, Budget.of(0), 0)


def test_every_fault_is_listed_with_its_place(cell):
    folder = cell(
        parts=f"part,quantity,{RATINGS} P,10,3,3,3,3,6 Q,1,1,1,1,1,1",
        equipment=CELL["equipment"].replace("robot,10,", "robot,10,kart"),
        handling="part,step,operation P,2,load",
        abilities=CELL["abilities"] + " hand,load,2,2 crane,load,1,1",
    )
    with pytest.raises(InputError) as error:
        STUDY.read(folder)
    assert [fault[:3] for fault in error.value.faults] == [
        ("parts.csv", 2, "size"),
        ("parts.csv", 3, "part"),
        ("equipment.csv", 4, "needs"),
        ("handling.csv", 2, "step"),
        ("abilities.csv", 5, "equipment"),
        ("abilities.csv", 6, "equipment"),
    ]


@pytest.mark.parametrize(
    ("table", "change", "rule"),
    [
        ("steps", {"machine": "C"}, "routing"),
        ("steps", None, "plan"),
        ("steps", {"cost": 1.0}, "figures"),
        ("tasks", None, "task"),
        ("tasks", {"equipment": "crane"}, "ability"),
        ("tasks", {"compatibility": 0.9}, "figures"),
        ("front", {"setup_cost": 0.0}, "figures"),
        ("front", {"cost": 99.0}, "front"),
        ("front", {"compatibility": 0.55}, "value"),
    ],
)
def test_the_check_finds_altered_files(cell, tmp_path, table, change, rule):
    case, design = run_design(STUDY, cell(), tmp_path / "out")
    path, record = design.folder / f"{table}.parquet", STUDY.tables[table]
    first, *rest = read_rows(path, record)
    write_rows(path, record, [first._replace(**change), *rest] if change else rest)
    assert rule in {breach.rule for breach in verify_design(STUDY, case, design.folder)}


def test_the_check_finds_broken_limits(cell, tmp_path):
    run_design(STUDY, cell(), tmp_path / "out")
    tighter = cell(
        machines="machine,minutes,setup_cost A,19,5 B,,30",
        equipment=CELL["equipment"].replace("robot,10,", "robot,9,cart"),
    )
    rules = {breach.rule for breach in verify_design(STUDY, STUDY.read(tighter), tmp_path / "out")}
    assert rules == {"machine-time", "equipment-time", "prerequisite"}


def exit_code(*words):
    try:
        return main(list(map(str, words))) or 0
    except SystemExit as end:
        return end.code or 0


def test_the_weight_comes_from_the_flag_or_else_the_settings(cell, tmp_path):
    case, out = cell("[handling]\nweight = 100"), tmp_path / "out"
    for flags, point, value in ([], 3, 55 - 100), (["--weight", 10], 1, 35 - 5):
        assert exit_code("design", "handling", case, "--out", out, "--local", *flags) == 0
        summary = json.loads((out / "summary.json").read_bytes())
        assert (summary["point"], summary["value"], summary["bound"]) == (point, value, value)
    assert exit_code("verify", case, out) == 0


@pytest.mark.parametrize(
    "flags", ["--points 0", "--points x", "--weight nan", "--points all --method genetic"]
)
def test_a_faulty_flag_exits_with_2(cell, tmp_path, flags):
    assert exit_code("design", "handling", cell(), "--out", tmp_path / "out", "--local", *flags.split()) == 2
    assert not (tmp_path / "out").exists()


def test_the_example_is_solved_to_a_proven_optimum(tmp_path):
    write_example(tmp_path / "case", study="handling")
    case, design = run_design(STUDY, tmp_path / "case", tmp_path / "out", Request(options={"points": 1}))
    assert (len(case.parts), len(case.machines), len(case.equipment)) == (14, 10, 9)
    assert design.gap == 0 and not case.warnings


def test_the_report_shows_the_assignment_of_the_point_that_is_clicked(cell, tmp_path):
    if not (chromium := shutil.which("chromium")):
        pytest.skip("Chromium is not on PATH")
    run_design(STUDY, cell(), tmp_path / "out")
    flags = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium, args=flags).new_page()
        page.goto((tmp_path / "out" / "report.html").as_uri())
        assert "load: hand" in page.inner_text("main") and page.locator("circle").count() == 3
        page.locator("circle").last.click()
        assert "load: robot" in page.inner_text("main") and "load: hand" not in page.inner_text("main")
