"""Input at the edges: each case gets the right plan or a plain message."""

import pandas as pd
import pytest
from shops import travel_table, write_case

from fmsplan.pipeline import InputError, plan, verify

ROUTINGS = "part,step,machine,minutes "
TINY = {"machines": "machine A B", "routings": ROUTINGS + "P,1,A,10", "orders": "order,part X,P"}


@pytest.fixture
def planned(tmp_path):
    def run(settings="", options=None, **tables):
        case = write_case(tmp_path / "case", settings, **TINY | tables)
        result = plan(case, tmp_path / "out", **options or {})
        assert verify(case, result.folder) == []
        return result

    return run


def makespans(result):
    return [shift["scheduling"]["value"] for shift in result.summary["shifts"]]


@pytest.mark.parametrize("form", ["utf-8", "utf-16", "cp1252", "parquet", "xlsx", "workbook"])
def test_names_pass_unchanged_through_every_format(tmp_path, form):
    names = ["007", "7", "1E3", "NA", "Größe"]
    tables = {
        "machines": {"machine": names},
        "tools": {"tool": names},
        "routings": {"part": names, "step": 1, "machine": names, "minutes": 2.5, "tools": names},
        "orders": {"order": names, "part": names},
    }
    frames = {name: pd.DataFrame(columns) for name, columns in tables.items()}
    case = tmp_path / "book.xlsx" if form == "workbook" else tmp_path
    if form == "workbook":
        with pd.ExcelWriter(case, engine="openpyxl") as book:
            for name, frame in frames.items():
                frame.to_excel(book, sheet_name=name, index=False)
    for name, frame in frames.items():
        if form == "parquet":
            frame.to_parquet(case / f"{name}.parquet")
        elif form == "xlsx":
            frame.to_excel(case / f"{name}.xlsx", index=False, engine="openpyxl")
        elif form != "workbook":
            frame.to_csv(case / f"{name}.csv", index=False, encoding=form, sep=";", decimal=",")
    result = plan(case, tmp_path / "out")
    rows = result.table("loading")[["lot", "machine", "tools"]].itertuples(index=False)
    assert sorted(map(tuple, rows)) == sorted((name, name, name) for name in names)
    assert makespans(result) == [2.5] and verify(case, result.folder) == []


@pytest.mark.parametrize("scheduler", ["search", "dispatch", "exact"])
@pytest.mark.parametrize("travel", [None, 0, 1])
def test_steps_of_no_and_of_odd_length(planned, scheduler, travel):
    # One lot of three pieces, with four trips: LU, A, B, A, LU.
    result = planned(
        "[shift]\nminutes = 60",
        {"scheduler": scheduler},
        routings=ROUTINGS + "P,1,A,0 P,2,B,0.1 P,3,A,12.333333333",
        orders="order,part,quantity X,P,3",
        **{} if travel is None else {"travel": travel_table(["A", "B"], travel)},
    )
    assert makespans(result) == [pytest.approx(37.3 + 4 * (travel or 0))]


def test_a_book_that_takes_no_time(planned):
    result = planned("[shift]\nminutes = 60", routings=ROUTINGS + "P,1,A,0", orders="order,part X,P Y,P")
    assert (makespans(result), len(result.table("batch"))) == ([0], 2)


@pytest.mark.parametrize(("slots", "shifts"), [(5, 1), (4, 2)])
def test_a_magazine_that_is_exactly_full(planned, slots, shifts):
    result = planned(
        machines=f"machine,magazine_slots A,{slots}",
        tools="tool,slots T,2 U,3",
        routings="part,step,machine,minutes,tools P,1,A,5,T Q,1,A,5,U",
        orders="order,part X,P Y,Q",
    )
    assert (len(makespans(result)), result.unplanned) == (shifts, ())


@pytest.mark.parametrize("anticipation", ["search", "heuristic"])
@pytest.mark.parametrize(("step", "shift", "shifts"), [(160, 480, 1), (0.1, 0.3, 1), (160.01, 480, 2)])
def test_a_shift_that_is_exactly_full(planned, anticipation, step, shift, shifts):
    # In floating point, 0.1 + 0.1 + 0.1 is more than 0.3.
    result = planned(
        f"[shift]\nminutes = {shift}",
        {"anticipation": anticipation},
        routings=ROUTINGS + f"P,1,A,{step}",
        orders="order,part X,P Y,P Z,P",
    )
    assert (len(makespans(result)), result.unplanned) == (shifts, ())


@pytest.mark.parametrize("orders", ["order,part", "order,part,quantity X,P,0"])
def test_an_empty_order_book(planned, orders):
    result = planned(orders=orders)
    assert (result.summary["shifts"], result.unplanned) == ([], ())


def test_one_order_among_many_idle_machines_and_vehicles(planned):
    names = ["A", *(f"M{number}" for number in range(30))]
    result = planned(
        "[transport]\nvehicles = 50", machines=" ".join(["machine", *names]), travel=travel_table(names)
    )
    assert (makespans(result), len(result.table("moves"))) == ([2 + 10 + 2], 2)


def test_a_repeated_routing_row_counts_once(planned):
    result = planned(routings=ROUTINGS + "P,1,A,10 P,1,A,10")
    assert (makespans(result), result.warnings) == (
        [10],
        ("routings.csv, row 3: repeats row 2, and is left out",),
    )


def test_one_step_twice_on_a_machine_is_a_choice_and_is_warned_of(planned):
    result = planned(routings=ROUTINGS + "P,1,A,10 P,1,A,7")
    assert makespans(result) == [7]
    assert result.warnings[0].startswith("routings.csv, row 3: differs from row 2 only in minutes or cost")


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"orders": "order,part X,P X,P"}, "orders.csv, row 3, order: 'X' is in row 2 already"),
        ({"routings": ROUTINGS + "P,1,A,-1"}, "routings.csv, row 2, minutes: '-1' must be at least 0"),
        ({"routings": ROUTINGS + "P,1,A,inf"}, "routings.csv, row 2, minutes: 'inf' is not a finite number"),
        (
            {"routings": ROUTINGS + "P,1,A,1e999"},
            "routings.csv, row 2, minutes: 'inf' is not a finite number",
        ),
        ({"routings": ROUTINGS + "P,1,A,"}, "routings.csv, row 2, minutes: is blank, and needs a value"),
        ({"travel": travel_table(["A", "B"]).replace("B,A,2", "")}, "travel.csv: has no leg from B to A"),
        (
            {"orders": "order,part,quantity,lot_size X,P,1000000000,1"},
            "orders: 'X' takes the book past the limit of 100000 lots",
        ),
    ],
)
def test_faulty_input_gets_a_message_and_no_plan(planned, tmp_path, tables, message):
    with pytest.raises(InputError) as caught:
        planned(**tables)
    assert str(caught.value) == message and not (tmp_path / "out").exists()


@pytest.mark.parametrize("scheduler", ["search", "dispatch", "exact"])
def test_a_time_limit_near_zero_still_plans_everything(planned, scheduler):
    options = {"time_limit": 1e-6, "scheduler": scheduler}
    result = planned(
        "[shift]\nminutes = 25", options, orders="order,part X,P Y,P Z,P", travel=travel_table(["A", "B"])
    )
    assert sorted(result.table("batch")["order"]) == ["X", "Y", "Z"]


def test_an_edit_between_two_runs_counts(planned, tmp_path):
    assert makespans(planned()) == [10]
    write_case(tmp_path / "case", routings=ROUTINGS + "P,1,A,20")
    assert verify(tmp_path / "case", tmp_path / "out")  # the old plan no longer holds
    assert makespans(planned(routings=ROUTINGS + "P,1,A,20")) == [20]


def test_other_files_in_the_output_folder_are_spared(planned, tmp_path):
    theirs = [tmp_path / "out/notes.txt", tmp_path / "out/photos/a.jpg"]
    for path in theirs:
        path.parent.mkdir(exist_ok=True)
        path.write_text("mine")
    planned()
    planned()
    assert [path.read_text() for path in theirs] == ["mine", "mine"]


def test_someone_elses_summary_is_not_overwritten(planned, tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/summary.json").write_text("{}")
    with pytest.raises(InputError, match="choose another --out"):
        planned()
    assert {path.name: path.read_text() for path in (tmp_path / "out").iterdir()} == {"summary.json": "{}"}


def test_a_file_put_among_the_shifts_is_not_lost(tmp_path):
    tables = {
        "machines": "machine A",
        "routings": "part,step,machine,minutes P,1,A,5",
        "orders": "order,part X,P",
    }
    case, out = write_case(tmp_path / "case", **tables), tmp_path / "out"
    rota = plan(case, out).folder / "shifts" / "rota.txt"
    rota.write_text("mine")
    with pytest.raises(InputError, match=r"rota\.txt: would be lost"):
        plan(case, out)
    assert rota.read_text() == "mine"
