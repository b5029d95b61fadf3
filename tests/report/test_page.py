"""report.html, in Chromium."""

import json
import re
import shutil

import pytest
from shops import make_case

from fmsplan.data.artifacts import read_rows, write_rows
from fmsplan.data.events import Events, MachineDown
from fmsplan.data.records import Operation
from fmsplan.pipeline import Plan, plan, read_case
from fmsplan.pipeline.replanning import replan
from fmsplan.pipeline.report.documents import write_documents


def texts(page, selector):
    return page.locator(selector).all_text_contents()


def rows(page, selector):
    lines = page.locator(f"{selector} tbody tr").all()
    return [line.locator("td").all_text_contents() for line in lines]


def test_the_overview_has_the_late_and_the_waiting_order(show, cell):
    page = show(cell)
    # 110 minutes of work, in two shifts of 240 less a service of 30.
    assert texts(page, ".tile strong")[:4] == ["2", "24%", "1", "1"]
    [late] = rows(page, "h3:text('Late orders') + .table")
    assert late[:7] == ["A", "a", "2", "1", "Mon 2027-03-01 06:30", "Mon 2027-03-01 06:56", "26 min"]
    [waiting] = rows(page, "h3:text('Waiting orders') + .table")
    assert (waiting[0], waiting[-1]) == ("C", cell.unplanned[0].reason)


def test_set_ups_and_overtime_are_shown(show, cell, tmp_path):
    folder = shutil.copytree(cell.folder, tmp_path / "plan")
    path = folder / "shifts" / "001" / "operations.parquet"
    write_rows(path, Operation, [row._replace(setup=2) for row in read_rows(path, Operation)])
    summary = json.loads((folder / "summary.json").read_text())
    summary["shifts"][0]["overtime"] = {"M1": 7}
    (folder / "summary.json").write_text(json.dumps(summary))
    write_documents(read_case(cell.folder.parent / "case"), folder)
    page = show(Plan(folder))
    assert page.locator(".lane .setup").first.get_attribute("title").endswith("06:00–06:02")
    loads = rows(page, "h3:text('Machine loads') + .table")
    assert [row[5:7] for row in loads] == [["7 min", "2 min"], ["", "2 min"]]


def test_only_a_value_at_its_bound_is_called_optimal(show, cell, tmp_path):
    folder = shutil.copytree(cell.folder, tmp_path / "plan")
    summary = json.loads((folder / "summary.json").read_text())
    shift = summary["shifts"][0]
    shift["batching"] |= {"value": 99_999, "bound": 100_000}
    shift["loading"] |= {"value": 50, "bound": 50}
    shift["scheduling"] |= {"bound": None}
    shift["bottleneck"] = "M1 is <full>"
    (folder / "summary.json").write_text(json.dumps(summary))
    write_documents(read_case(cell.folder.parent / "case"), folder)
    page = show(Plan(folder))
    assert texts(page, "#chosen td.gap") == ["≤ 0.1%", "optimal", "no bound"]
    assert "Bottleneck: M1 is <full>" in texts(page, "#chosen p")


def test_bars_stand_at_their_times_and_grow_with_the_zoom(show, cell):
    page = show(cell)
    assert texts(page, ".names div") == ["M1", "M2", "V1"]
    assert texts(page, ".tick")[0] == "06:00"
    assert page.locator(".lane .stop").get_attribute("title") == "M2: stopped · service · 07:30–08:00"
    track, step = page.locator(".track").bounding_box(), page.locator(".lane .step").first
    minute = track["width"] / 120
    assert step.bounding_box()["x"] - track["x"] == pytest.approx(2 * minute, abs=1)
    for button, factor in (("Fit", 1), ("Zoom in", 2), ("Zoom in", 4), ("Zoom out", 2), ("Fit", 1)):
        page.get_by_role("button", name=button).click()
        assert step.bounding_box()["width"] == pytest.approx(30 * minute * factor, abs=1)


def test_picking_an_order_lights_up_its_path(show, cell):
    page = show(cell)
    page.locator(".lane .step").first.click()
    # Two steps and three trips, with a line from each to the next.
    assert (page.locator(".bar.lit").count(), page.locator(".paths line").count()) == (5, 4)
    page.fill("#order", "B")
    assert texts(page, "#chosen h2") == ["Shift 2 · early · Tue 2027-03-02 06:00"]
    assert texts(page, ".step.lit") == ["B"]
    page.fill("#order", "C")
    assert page.locator(".bar.lit").count() == 0
    assert cell.unplanned[0].reason in page.inner_text("#picked")
    page.keyboard.press("Escape")
    assert page.inner_text("#picked") == ""


def test_a_shift_lists_its_work_and_its_tools(show, cell):
    page = show(cell)
    assert rows(page, ".dispatch") == [
        ["06:02", "06:32", "A", "a", "1", "2", "T1", "M2"],
        ["06:34", "06:54", "A", "a", "2", "2", "(finished)"],
    ]
    assert [row[4] for row in rows(page, "h3:text('Machine loads') + .table")] == ["25%", "22%"]
    page.get_by_label("Next shift").click()
    assert texts(page, ".tools dl > *") == ["Unload (1)", "T1", "Load (1)", "T2", "Holds (1)", "T2"]


def test_blocking_is_drawn(show, tmp_path):
    # Without buffers, the second lot stays on M1 from minute 20 until M2 is free at 40.
    case = make_case(
        options={"scheduler": "dispatch"},
        machines="machine,input_buffer,output_buffer M1,0,0 M2,0,0",
        routings="part,step,machine,minutes a,1,M1,10 a,2,M2,30",
        orders="order,part A,a B,a",
    )
    page = show(plan(case, tmp_path))
    assert page.locator(".lane .blocked").get_attribute("title").endswith("minute 20–40")
    assert "blocked" in texts(page, ".legend > span")


@pytest.mark.parametrize(("shifts", "lists"), [("chosen", 2), ("all", 3)])
def test_each_dispatch_list_prints_on_its_own_page(show, cell, shifts, lists):
    page = show(cell)
    page.select_option("#print-shifts", shifts)

    def pages(what):
        page.select_option("#print-what", what)
        return len(re.findall(rb"/Type\s*/Page\b", page.pdf()))

    assert pages("dispatch") == lists
    # The overview, and for each shift its chart, its tools and the vehicle's trips.
    assert pages("report") >= 1 + 3 * (lists - 1) + lists


def test_names_are_shown_as_typed(show, odd_cell, odd_names):
    page = show(odd_cell)
    assert texts(page, ".names div") == texts(page, ".lane .step") == odd_names
    assert [row[2:4] for row in rows(page, ".dispatch")] == [[name, name] for name in odd_names]
    assert set(texts(page, ".chip")) == set(odd_names)
    for name in odd_names:
        page.fill("#order", name)
        assert texts(page, ".bar.lit") == [name]
    assert page.locator("b").count() == 0


def test_feedback_rounds_and_convergence(show, tmp_path):
    # The two machines offer the minutes for three lots, but each holds only one.
    case = make_case(
        "[shift]\nminutes = 100",
        {"anticipation": "heuristic", "loading": "lagrangian"},
        machines="machine M1 M2",
        routings="part,step,machine,minutes,cost a,1,M1,60,1 a,1,M2,60,5",
        orders="order,part A,a B,a C,a",
    )
    result = plan(case, tmp_path)
    page = show(result)
    answers = [row[4] for row in rows(page, "h3:has-text('Feedback rounds') + .table")]
    assert len(answers) == result.summary["shifts"][0]["rounds"]
    assert answers[0].startswith("refused") and answers[-1] == "accepted"
    assert texts(page, "figcaption")[-1].endswith("best loading 6")
    assert page.locator("figure polyline.bound").last.get_attribute("points")


def test_a_revision_shows_what_changed(show, cell, tmp_path):
    events = Events(at="2027-03-01 06:10", machines_down=[MachineDown(machine="M2", minutes=40)])
    page = show(replan(read_case(cell.folder.parent / "case"), cell.folder, events, tmp_path))
    assert "Replanned at 06:10" in page.inner_text("#overview")
    changes = rows(page, "h3:text('Changes to the plan') + .table")
    assert changes == [["A", "2", "later", "M2 at 06:34", "M2 at 06:50"]]
    assert texts(page, ".mark") == ["replanned"]
    assert page.locator(".lane .stop").count() == 2


def test_an_empty_book(show, tmp_path):
    case = make_case(
        machines="machine M1", routings="part,step,machine,minutes a,1,M1,1", orders="order,part"
    )
    assert "Nothing is planned." in show(plan(case, tmp_path)).inner_text("#overview")
