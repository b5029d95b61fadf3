import json
import random
import subprocess
import sys
from itertools import pairwise, product

import highspy
import numpy as np
import pytest
from shops import make_case, write_case

from fmsplan.data.artifacts import read_rows, write_rows
from fmsplan.data.errors import InputError
from fmsplan.flows.cli import main
from fmsplan.pipeline.design.run import run_design
from fmsplan.pipeline.design.stored import verify_design
from fmsplan.pipeline.design.study import Request
from fmsplan.pipeline.design.tooling.study import STUDY
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.design.errors import NoDesign
from fmsplan.stages.design.tooling.period import Period
from fmsplan.stages.design.tooling.routes import RouteLp
from fmsplan.stages.design.tooling.search import MagazineSearch
from fmsplan.stages.design.tooling.search_kernel import CURRENT
from fmsplan.stages.design.tooling.stage import design_tooling

# A is 1 from the station and B is 5. A has the minutes for 6 of the 10 pieces: 6 × 2 + 4 × 10 = 52.
LINE = {
    "machines": "machine,magazine_slots,minutes,efficiency A,3,120,0.5 B,3,,",
    "tools": "tool,slots,copies T1,1,2 T2,2,2",
    "routings": "part,step,machine,minutes,tools P,1,A,10,T1|T2 P,1,B,10,T1|T2",
    "orders": "order,part,quantity O1,P,4 O2,P,6",
    "travel": "from,to,minutes LU,A,1 A,LU,1 LU,B,5 B,LU,5 A,B,4 B,A,4",
}


def solved(case, method="auto"):
    return design_tooling(case, method, Budget(effort=0.5), 0)


def random_case(seed):
    draw, machines, tools = random.Random(seed), "ABC", ["T1", "T2", "T3", "T4"]
    rows = [
        f"{part},{plan},{step},{machine},{draw.randint(2, 6)},{needed}"
        for part, plan, step in product("PQR", (1, 2), (1, 2, 3))
        for needed in ["|".join(draw.sample(tools, draw.choice((1, 1, 2))))]
        for machine in draw.sample(machines, 2)
    ]
    legs = [f"{a},{b},{draw.randint(1, 9)}" for a, b in product(["LU", *machines], repeat=2) if a != b]
    return make_case(
        machines="machine,magazine_slots,minutes A,3,150 B,3,150 C,2,150",
        tools="tool,copies,life_minutes T1,2, T2,2, T3,1, T4,3,40",
        routings=" ".join(["part,plan,step,machine,minutes,tools", *rows]),
        orders="order,part,quantity P,P,8 Q,Q,10 R,R,7",
        travel=" ".join(["from,to,minutes", *legs]),
    )


def route_listing_optimum(case):
    """MIP2, with a variable for every machine route."""
    mip = highspy.Highs()
    mip.silent()
    mip.setOptionValue("mip_rel_gap", 0)
    copies = {pair: mip.addIntegral(0, 9) for pair in product(case.tools, case.machines)}
    routes = []
    for order in case.orders.values():
        own = [
            (mip.addVariable(), steps)
            for plan in case.routes[order.part].values()
            for steps in product(*plan)
        ]
        mip.addConstr(sum(pieces for pieces, _ in own) == order.quantity)
        routes += own
    for name, machine in case.machines.items():
        here = [(pieces, step) for pieces, steps in routes for step in steps if step.machine == name]
        mip.addConstr(sum(pieces * step.minutes for pieces, step in here) <= machine.minutes)
        mip.addConstr(sum(copies[tool, name] for tool in case.tools) <= machine.magazine_slots)
        for tool in case.tools.values():
            wear = sum(pieces * step.wear[tool.tool] for pieces, step in here if tool.tool in step.wear)
            mip.addConstr(min(tool.life, machine.minutes) * copies[tool.tool, name] - wear >= 0)
    for name, tool in case.tools.items():
        mip.addConstr(sum(copies[name, machine] for machine in case.machines) <= tool.copies)
    places = [["LU", *(step.machine for step in steps), "LU"] for _, steps in routes]
    lengths = [sum(case.distance(*leg) for leg in pairwise(route)) for route in places]
    mip.minimize(sum(pieces * length for (pieces, _), length in zip(routes, lengths)))
    assert mip.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return mip.getObjectiveValue()


@pytest.mark.parametrize("seed", range(5))
def test_the_flow_model_and_the_search_meet_the_optimum_of_the_route_listing(seed):
    case = random_case(seed)
    best = pytest.approx(route_listing_optimum(case))
    exact, auto = solved(case, "exact"), solved(case, "auto")
    assert [exact.distance, exact.bound, auto.distance, auto.bound] == [best] * 4
    period = Period(case)
    copies = MagazineSearch(period.network, 0).run(Budget(), 0.0, cycles=2)
    assert RouteLp(period.network).split(copies).cost * period.scale == best


@pytest.mark.parametrize("seed", range(5))
def test_the_genetic_algorithm_meets_it_too(seed):
    case = random_case(seed)
    best, found = route_listing_optimum(case), solved(case, "genetic")
    assert found.distance == pytest.approx(best) and found.bound <= best + 1e-6


@pytest.mark.parametrize("seed", range(5))
def test_the_compiled_simplex_agrees_with_highs_along_a_walk(seed):
    net = Period(random_case(seed)).network
    chain, lp = MagazineSearch(net, seed).chains[0], RouteLp(net)
    for _ in range(40):
        chain.advance(5, 0.0)
        copies = chain.state.copies
        assert chain.state.costs[CURRENT] == pytest.approx(lp.penalised(copies))
        assert np.all(net.slots @ copies <= net.room) and np.all(copies.sum(axis=1) <= net.stock)


@pytest.mark.parametrize("method", ["auto", "genetic"])
def test_a_seed_gives_one_design(method):
    assert solved(random_case(1), method) == solved(random_case(1), method)


@pytest.mark.parametrize(
    ("change", "distance"),
    [
        ({}, 52),
        ({"tools": "tool,slots,copies T1,1,2 T2,2,1"}, 100),  # the one T2 must be where all ten fit
        ({"tools": "tool,slots,life_minutes T1,1,15 T2,0,"}, 52),  # two copies of T1 last six pieces
        ({"tools": "tool,slots,life_minutes T1,1,25 T2,2,"}, 60),  # one T1 a magazine lasts five
        ({"settings": "[transport]\nreturn_to_station = false"}, 26),
        ({"orders": "order,part,quantity O1,P,0"}, 0),
    ],
)
def test_limits_shape_the_design(tmp_path, change, distance):
    _, design = run_design(STUDY, write_case(tmp_path / "case", **LINE | change), tmp_path / "out")
    assert design.value == pytest.approx(distance) and design.gap == 0


@pytest.mark.parametrize("method", ["auto", "exact", "genetic"])
@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"machines": "machine,magazine_slots A,2 B,1"}, "part P .* take 3 slots and A has 2"),
        ({"machines": "machine,minutes A,30 B,40"}, r"A's time \(30 minutes\), B's time .* 3 of 10 P"),
        ({"tools": "tool,slots,life_minutes T1,1,4 T2,2,"}, "T1's life on A"),
        ({"machines": "machine,minutes A,60 B,60", "tools": "tool,copies T1,2 T2,1"}, "1 more copy of T2"),
        (
            {"settings": "[plan]\ntool_life = 'pooled'", "tools": "tool,life_minutes T1,40 T2,"},
            r"T1's life \(40 minutes\).* 2 of 10 P",
        ),
    ],
)
def test_a_case_without_a_design_names_the_cause(change, cause, method):
    with pytest.raises(NoDesign, match=cause):
        solved(make_case(**LINE | change), method)


@pytest.mark.parametrize(
    ("table", "edit", "rule"),
    [
        ("magazines", lambda rows: rows[1:], "tools"),
        ("magazines", lambda rows: [row._replace(copies=2) for row in rows], "slots"),
        ("magazines", lambda rows: [row._replace(copies=2) for row in rows], "copies"),
        ("magazines", lambda rows: [row._replace(tool="T9") for row in rows], "magazine"),
        ("routes", lambda rows: rows[1:], "demand"),
        ("routes", lambda rows: [row._replace(machine="A") for row in rows], "machine-time"),
        ("routes", lambda rows: [row._replace(machine="B") for row in rows], "tool-life"),
        ("routes", lambda rows: [row._replace(machine="B") for row in rows], "value"),
        ("routes", lambda rows: [row._replace(machine="A") for row in rows], "bound"),
        ("routes", lambda rows: [row._replace(minutes=1) for row in rows], "route"),
        ("flows", lambda rows: rows[1:], "flows"),
    ],
)
def test_the_check_finds_an_edited_table(tmp_path, table, edit, rule):
    folder = write_case(
        tmp_path / "case", **LINE | {"tools": "tool,slots,copies,life_minutes T1,1,2,40 T2,2,2,"}
    )
    case, design = run_design(STUDY, folder, tmp_path / "out")
    path, record = design.folder / f"{table}.parquet", STUDY.tables[table]
    write_rows(path, record, edit(read_rows(path, record)))
    assert rule in {violation.rule for violation in verify_design(STUDY, case, design.folder)}


def test_faults_write_nothing(tmp_path):
    with pytest.raises(InputError, match="no travel table"):
        tables = {name: text for name, text in LINE.items() if name != "travel"}
        run_design(STUDY, write_case(tmp_path / "bare", **tables), tmp_path / "out")
    with pytest.raises(InputError, match="--time-limit"):
        run_design(STUDY, write_case(tmp_path / "case", **LINE), tmp_path / "out", Request(time_limit=-1))
    assert not (tmp_path / "out").exists()


def exit_code(*words):
    with pytest.raises(SystemExit) as stop:
        main(list(map(str, words)))
    return stop.value.code


def test_the_example_is_designed_and_verified(tmp_path, capsys):
    case, out = tmp_path / "case", tmp_path / "out"
    assert exit_code("init", case, "--example", "tooling") == 0
    assert exit_code("design", "tooling", case, "--out", out, "--local") == 0
    assert "proven optimal" in capsys.readouterr().out
    assert "data:image/svg+xml" in (out / "report.html").read_text("utf-8")
    assert exit_code("verify", case, out) == 0
    summary = json.loads((out / "summary.json").read_bytes())
    assert (summary["format_version"], summary["study"]) == (2, "tooling")
    (out / "summary.json").write_text(json.dumps(summary | {"value": 1}))
    assert exit_code("verify", case, out) == 1
    assert "[value]" in capsys.readouterr().out


def test_a_local_run_imports_no_prefect(tmp_path):
    script = (
        "import sys; from fmsplan.flows.cli import app; app(sys.argv[1:], standalone_mode=False);"
        "sys.exit('prefect' in sys.modules)"
    )
    words = ["design", "tooling", write_case(tmp_path / "case", **LINE), "--local", "--out", tmp_path / "out"]
    subprocess.run([sys.executable, "-c", script, *words], check=True, capture_output=True)
    assert (tmp_path / "out" / "routes.parquet").is_file()
