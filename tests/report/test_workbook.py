"""plan.xlsx, read back with another library than the one that wrote it."""

from datetime import datetime

import pytest
from openpyxl import load_workbook

from fmsplan.pipeline import InputError, plan
from fmsplan.pipeline.report import workbook
from fmsplan.pipeline.report.listing import Listing


def sheet(result, title):
    headings, *rows = load_workbook(result.folder / "plan.xlsx")[title].values
    return [dict(zip(headings, row)) for row in rows]


def test_dates_and_numbers_are_real_and_in_the_shops_time(cell):
    steps = sheet(cell, "Dispatch")
    assert [(row["Shift"], row["Machine"], row["Start"], row["End minute"]) for row in steps] == [
        (1, "M1", datetime(2027, 3, 1, 6, 2), 32),
        (1, "M2", datetime(2027, 3, 1, 6, 34), 54),
        (2, "M1", datetime(2027, 3, 2, 6, 2), 62),
    ]
    [late] = sheet(cell, "Late orders")
    assert (late["Order"], late["Due"], late["Late by"]) == ("A", datetime(2027, 3, 1, 6, 30), 26)


def test_the_lists_are_those_of_the_plan(cell):
    assert [row["Why"] for row in sheet(cell, "Waiting orders")] == [cell.unplanned[0].reason]
    assert [tuple(row.values()) for row in sheet(cell, "Tool changes")] == [
        (1, "M1", "load", "T1", 1),
        (2, "M1", "unload", "T1", 1),
        (2, "M1", "load", "T2", 1),
    ]
    assert [row["Offered"] for row in sheet(cell, "Machine loads")] == [120, 90, 120, 120]
    assert len(sheet(cell, "Trips")) == len(cell.table("moves"))


def test_the_dispatch_sheet_filters_and_prints_by_machine(cell):
    dispatch = load_workbook(cell.folder / "plan.xlsx")["Dispatch"]
    assert (dispatch.freeze_panes, dispatch.auto_filter.ref) == ("A2", dispatch.dimensions)
    assert [page.id for page in dispatch.row_breaks.brk] == [2, 3]


def test_names_stay_text(odd_cell, odd_names):
    _, *rows = load_workbook(odd_cell.folder / "plan.xlsx")["Orders"].rows
    assert [(row[1].value, row[1].data_type) for row in rows] == [(name, "s") for name in odd_names]


def test_a_list_too_long_for_a_sheet_goes_on_in_the_next(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "_ROWS_PER_SHEET", 2)
    workbook.write_workbook(tmp_path / "a.xlsx", [Listing("Lots", {"N": "whole"}, [(1,), (2,), (3,)])])
    sheets = {part.title: list(part.values)[1:] for part in load_workbook(tmp_path / "a.xlsx")}
    assert sheets == {"Lots": [(1,), (2,)], "Lots 2": [(3,)]}


def test_someone_elses_workbook_is_not_overwritten(cell, tmp_path):
    (tmp_path / "plan.xlsx").write_text("mine")
    with pytest.raises(InputError, match=r"plan\.xlsx"):
        plan(cell.folder.parent / "case", tmp_path)
    assert (tmp_path / "plan.xlsx").read_text() == "mine"
