"""The layout study's input, its written design and the check of it."""

import pytest
from shops import write_case

from fmsplan.data.design.layout_reader import read_layout_case
from fmsplan.data.errors import InputError
from fmsplan.data.example import write_example
from fmsplan.flows.cli import main
from fmsplan.pipeline.design.layout.study import STUDY
from fmsplan.pipeline.design.run import run_design
from fmsplan.pipeline.design.study import Request
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.design.layout.stage import design_layout

TABLES = {
    "machines": "machine,minutes,relocation_cost M1,50,2 M2,50,3",
    "parts": "part,handling_cost,holding_cost P,1,1",
    "routings": "part,step,machine,minutes,capability P,1,M1,1,cut P,2,M2,1,wash",
    "demand": "part,period,quantity P,1,10 P,2,10",
    "locations": "from,to,distance A,B,1 B,C,9 A,C,10",
    "layout": "machine,location M1,C M2,A",
}


def run(folder, mode="dynamic", **tables):
    case = write_case(folder / "case", **TABLES | tables)
    return run_design(STUDY, case, folder / "out", Request(options={"mode": mode}))


@pytest.fixture(scope="module")
def designed(tmp_path_factory):
    return run(tmp_path_factory.mktemp("layout"))


def test_the_saving_is_net_of_the_moves_from_today(designed):
    # Today 20 pieces travel 10. Moving M1 to B costs 2 × 9, and then they travel 1.
    _, design = designed
    assert (design.value, design.gap) == pytest.approx((38, 0))
    assert (design.summary["given"]["value"], design.summary["saving"]) == pytest.approx((200, 162))
    assert "Saving over the given layout" in (design.folder / "report.html").read_text("utf-8")


def test_a_given_layout_is_priced_with_its_own_moves(tmp_path):
    # 10 pieces travel 10, M1 moves for 18, and 10 pieces travel 1.
    _, design = run(tmp_path, "given", layout="machine,location,period M1,C, M2,A, M1,B,2")
    assert (design.value, design.gap) == pytest.approx((128, 0))


def test_a_written_layout_can_be_given_back(tmp_path, designed):
    case = write_case(tmp_path, **{name: text for name, text in TABLES.items() if name != "layout"})
    with pytest.raises(InputError, match="given needs a table called layout"):
        design_layout(read_layout_case(case), "auto", "given", Budget(), 0)
    (case / "layout.parquet").write_bytes((designed[1].folder / "layout.parquet").read_bytes())
    assert design_layout(read_layout_case(case), "auto", "given", Budget(), 0)[0].cost == pytest.approx(20)


@pytest.mark.parametrize(
    ("table", "change", "rule"),
    [
        ("layout", {"location": "A"}, "location"),
        ("layout", {"location": "C"}, "value"),
        ("layout", {"period": 2}, "form"),
        ("production", {"held": 3.0}, "demand"),
        ("production", {"bought": 3.0}, "buying"),
        ("production", {"made": 3.0}, "sublots"),
        ("sublots", {"machine": "M2"}, "route"),
        ("sublots", {"sublot": 2}, "sublots"),
        ("sublots", {"pieces": 60.0}, "capacity"),
    ],
)
def test_the_check_finds_a_changed_row(designed, table, change, rule):
    case, design = designed
    first, *rest = design.tables[table]
    changed = design._replace(tables=design.tables | {table: [first._replace(**change), *rest]})
    assert rule in dict(STUDY.check(case, changed))


def test_the_check_holds_a_design_to_the_balance(tmp_path, designed):
    routings = TABLES["routings"] + " P,1,M2,1,cut"
    case = read_layout_case(
        write_case(tmp_path, "[layout]\nbalance = 0.5", **TABLES | {"routings": routings})
    )
    assert set(dict(STUDY.check(case, designed[1]))) == {"balance"}


def test_all_faults_are_listed_together(tmp_path):
    faulty = {
        "demand": "part,period,quantity P,0,10 X,1,ten",
        "locations": "from,to,distance A,B,1 B,C,9",
        "layout": "machine,location M1,A M2,A",
    }
    with pytest.raises(InputError) as error:
        read_layout_case(write_case(tmp_path, "[layout]\nbalance = 2", **TABLES | faulty))
    assert {fault[:3] for fault in error.value.faults} == {
        ("shop.toml", None, "layout.balance"),
        ("demand.csv", 2, "period"),
        ("demand.csv", 3, "part"),
        ("demand.csv", 3, "quantity"),
        ("locations.csv", None, None),
        ("layout.csv", 3, "location"),
    }


def test_a_seed_gives_one_design(tmp_path):
    write_example(tmp_path, study="layout")
    case = read_layout_case(tmp_path)
    first, second = (design_layout(case, "auto", "dynamic", Budget(effort=0.05), 3) for _ in range(2))
    assert first == second and first[0].cost < first[1].cost


def test_the_command_writes_a_design_that_verifies(tmp_path, capsys):
    case, out = str(write_case(tmp_path / "case", **TABLES)), str(tmp_path / "out")
    for words in (
        ["design", "layout", case, "--local", "--mode", "static", "--out", out],
        ["verify", case, out],
    ):
        with pytest.raises(SystemExit) as end:
            main(words)
        assert not end.value.code
    said = capsys.readouterr().out
    assert "Before period 1, move M1 to B" in said and "is a valid layout design" in said
