import pyarrow.parquet as pq
import pytest
from oracle import random_tables
from shops import travel_table, write_case

from fmsplan.data.artifacts import read_one
from fmsplan.data.stage_records import Reaction
from fmsplan.pipeline import FmsplanError, InputError, api, plan, verify

# Three lots load into 100 minutes a machine, but the third would leave B at minute 120.
FLOW_LINE = {
    "settings": "[shift]\nminutes = 100",
    "machines": "machine A B",
    "routings": "part,step,machine,minutes P,1,A,30 P,2,B,30",
    "orders": "order,part X,P Y,P Z,P",
}


@pytest.fixture
def line(tmp_path):
    return write_case(tmp_path / "case", **FLOW_LINE)


@pytest.mark.parametrize("anticipation", ["search", "heuristic"])
def test_an_overrun_goes_back_to_batching(line, tmp_path, anticipation):
    result = plan(line, tmp_path / "out", anticipation=anticipation)
    assert [shift["lots"] for shift in result.summary["shifts"]] == [2, 1]
    assert read_one(result.folder / "shifts/001/rounds/01-reaction.parquet", Reaction).kind == "overrun"


def test_orders_beyond_the_shifts_asked_for_are_listed(line, tmp_path):
    result = plan(line, tmp_path / "out", shifts=1)
    assert len(result.table("batch")) == 2
    assert [(row.quantity, row.reason[:5]) for row in result.unplanned] == [(1, "waits")]


def test_the_tables_have_their_documented_columns_and_a_version(line, tmp_path):
    folder = plan(line, tmp_path / "out").folder
    for name, columns in {
        "batch": "lot order part plan quantity",
        "loading": "lot step machine tools minutes cost",
        "magazines": "machine tool copies",
        "operations": "lot step machine start end leave",
        "moves": "vehicle lot from to start end",
    }.items():
        names = pq.read_schema(folder / f"shifts/001/{name}.parquet").names
        assert names[: len(columns.split())] == columns.split()
    assert {pq.read_schema(path).metadata[b"format_version"] for path in folder.rglob("*.parquet")} == {b"2"}


@pytest.mark.parametrize("anticipation", ["search", "heuristic"])
@pytest.mark.parametrize("seed", range(4))
def test_random_books_are_planned_whole_and_repeat(tmp_path, seed, anticipation):
    tables = random_tables(seed, orders=7) | {"travel": travel_table(["M0", "M1", "M2"], 1)}
    case = write_case(tmp_path / "case", "[shift]\nminutes = 40", **tables)
    one, other = (plan(case, tmp_path / name, anticipation=anticipation, seed=seed) for name in "ab")
    assert verify(case, one.folder) == []
    assert not any(row.reason.startswith("waits") for row in one.unplanned)
    assert one.table("operations").equals(other.table("operations"))


def test_no_time_at_all_still_gives_a_plan(line, tmp_path):
    assert len(plan(line, tmp_path / "out", time_limit=0).table("batch")) == 3


def test_a_new_plan_replaces_the_old_and_spares_other_files(line, tmp_path):
    out = tmp_path / "out"
    plan(line, out)
    (out / "notes.txt").write_text("mine")
    plan(line, out, shifts=1)
    assert [path.name for path in (out / "shifts").iterdir()] == ["001"]
    assert (out / "notes.txt").read_text() == "mine"


def test_someone_elses_shifts_folder_is_not_overwritten(line, tmp_path):
    (tmp_path / "out/shifts").mkdir(parents=True)
    with pytest.raises(InputError, match="did not write"):
        plan(line, tmp_path / "out")


def test_a_plan_that_the_verifier_refuses_is_not_published(line, tmp_path, monkeypatch):
    monkeypatch.setattr(api, "verify_plan", lambda case, folder: ["broken"])
    with pytest.raises(FmsplanError, match="broken"):
        plan(line, tmp_path / "out")
    assert not (tmp_path / "out").exists()
