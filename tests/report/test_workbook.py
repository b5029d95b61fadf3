"""plan.xlsx, read back with another library than the one that wrote it."""

import shutil
from datetime import datetime

import pytest
from openpyxl import load_workbook
from shops import write_case

from fmsplan.data.artifacts import write_rows
from fmsplan.data.records import ToolChange, Unplanned
from fmsplan.pipeline import InputError, Plan, plan, read_case, site
from fmsplan.pipeline.report import workbook
from fmsplan.pipeline.report.documents import write_documents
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
    assert [row["Why"] for row in sheet(cell, "Cannot be planned")] == [cell.unplanned[0].reason]
    assert sheet(cell, "Waiting orders") == []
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
    headings, *rows = load_workbook(odd_cell.folder / "plan.xlsx")["Orders"].rows
    for cells in ([row[1] for row in rows], [row[-1] for row in rows], headings[-len(odd_names) :]):
        assert [(cell.value, cell.data_type) for cell in cells] == [(name, "s") for name in odd_names]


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


def cells(result, title, *headings):
    return [tuple(row.get(heading) for heading in headings) for row in sheet(result, title)]


def test_new_sheets_and_columns_follow_the_old(cell):
    book = load_workbook(cell.folder / "plan.xlsx")
    assert book.sheetnames[:5] == ["Shifts", "Late orders", "Waiting orders", "Orders", "Dispatch"]
    assert next(book["Orders"].values)[-3:] == ("Last shift", "Status", "Customer")
    assert list(cell.table("orders").Customer[:2]) == ["Müller-Pumps", "Acme"]


def test_a_running_plans_minutes_count_on_the_day_on_which_they_are_worked(running):
    assert cells(running, "Load by day", "Day", "Machine", "Work", "Set-up", "Forecast") == [
        ("Mon 2027-03-01", "M1", 100, 20, None),
        ("Mon 2027-03-01", "M2", 120, None, None),
        ("Tue 2027-03-02", "M1", 40, 20, "yes"),
        ("Tue 2027-03-02", "M2", 30, None, "yes"),
    ]
    assert cells(running, "Dispatch", "Lot", "Paused") == [("A", None), ("L", 22 * 60)]
    assert cells(running, "Forecast", "Lot", "Start") == [("B", datetime(2027, 3, 2, 6, 20))]
    assert running.summary["shifts"][0]["bottleneck"] == "M2, at work for 120 of 120 minutes"


def test_a_step_that_is_under_way_as_the_plan_opens_is_listed_and_counted(running, tmp_path):
    result = plan(running.folder.parent / "case", tmp_path, state=running.closing, start="2027-03-02 06:00")
    assert cells(result, "Dispatch", "Lot", "End minute", "Note") == [("B", 60, None), ("L", 30, "under way")]
    assert cells(result, "Machine loads", "Work", "Set-up") == [(40, 20), (30, None)]


def test_the_load_stations_and_the_tool_room_have_timed_lists(crewed):
    def at(hour, minute):
        return datetime(2027, 3, 1, hour, minute)

    assert cells(crewed, "Load stations", "Station", "End", "Operators", "Paused") == [
        ("LS", at(6, 40), 1, 10)
    ]
    assert cells(crewed, "Tool room", "Start", "End", "Machine", "Tool", "Copies", "From", "To") == [
        (at(6, 0), None, "M1", "T1", 1, "tool room, new", None),
        (at(7, 0), None, "M1", "T1", 1, None, "M2"),
        (at(7, 0), at(7, 3), "M2", "T1", 1, "M1", None),
        (at(7, 3), at(7, 9), "M2", "T2", 2, "tool room, new", None),
    ]
    totals = cells(crewed, "Tool totals", "Tool", "Copies", "From stock", "From machines")
    assert totals == [("T1", 2, 1, 1), ("T2", 2, 2, None)]


def test_every_sheet_of_a_trial_prints_with_its_mark(cell, edited):
    trial = edited(cell, {"trial": ["R&D's M1 is out.", "Long. " * 100], "revision": 3})
    book = load_workbook(trial.folder / "plan.xlsx")
    assert book.active.title == "Trial"
    assert all("TRIAL · revision 3: R&&D's M1 is out." in one.oddHeader.left.text for one in book)


def test_a_held_order_neither_waits_nor_counts_against_the_on_time_share(cell, tmp_path):
    folder = shutil.copytree(cell.folder, tmp_path / "plan")
    write_rows(folder / "unplanned.parquet", Unplanned, [Unplanned("A", 2, "held by the planner")])
    write_documents(read_case(cell.folder.parent / "case"), folder)
    assert cells(Plan(folder), "Held orders", "Order") == [("A",)]
    assert sheet(Plan(folder), "Waiting orders") == []
    assert cells(Plan(folder), "Key figures", "Figure", "Now")[0] == ("On time, %", 100)


def test_a_sites_plan_is_compared_with_the_revision_or_shift_before(running, tmp_path):
    def late_before(result):
        return dict(cells(result, "Key figures", "Figure", "Before"))["Late orders"]

    folder = shutil.copytree(running.folder.parent / "case", tmp_path / "site")
    assert late_before(site.plan_next(folder, at=datetime(2027, 3, 1, 5), time_limit=0.2)) is None
    write_case(folder, orders="order,part A,a B,b L,l")
    assert late_before(site.plan_next(folder, at=datetime(2027, 3, 1, 5), time_limit=0.2)) == 1
    assert late_before(site.plan_next(folder, at=datetime(2027, 3, 2, 5), time_limit=0.2)) == 0


def test_a_damaged_plan_before_is_left_out(cell, tmp_path):
    folder = shutil.copytree(cell.folder, tmp_path / "plan")
    (folder / "orders.parquet").write_text("damaged")
    result = plan(cell.folder.parent / "case", folder, start="2027-03-01 06:00")
    assert {before for (before,) in cells(result, "Key figures", "Before")} == {None}


def test_a_tool_change_pauses_through_a_break_and_a_station_offers_none_of_it(crewed):
    write_rows(
        crewed.folder / "shifts/001/tool_changes.parquet", ToolChange, [ToolChange("M2", "load", "T2", 50, 9)]
    )
    write_documents(read_case(crewed.folder.parent / "case"), crewed.folder)
    assert cells(crewed, "Tool room", "End") == [(datetime(2027, 3, 1, 6, 22),)]
    assert cells(crewed, "Load by day", "Machine", "Offered")[:2] == [("LS", 110), ("M1", 120)]
