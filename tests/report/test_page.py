"""report.html, in Chromium."""

import re
import shutil
from datetime import UTC, datetime

import pytest
from shops import make_case

from fmsplan.data.events import Events, MachineDown
from fmsplan.pipeline import plan, read_case
from fmsplan.pipeline.replanning import replan


def texts(page, selector):
    return page.locator(selector).all_text_contents()


def rows(page, selector):
    lines = page.locator(f"{selector} tbody tr").all()
    return [line.locator("td").all_text_contents() for line in lines]


def turn(page, tab):
    page.get_by_role("link", name=tab).click()


def place(page, lane, minute):
    """Where the chart shows a minute of a lane."""
    return page.evaluate(
        """([lane, minute]) => {
            timeline.draw();
            const { names, width, from, to } = timeline.view;
            const share = (minute - from) / (to - from);
            return { x: names + (width - names) * share, y: AXIS + LANE * (lane + 0.5) };
        }""",
        [lane, minute],
    )


def read(page, lane, minute):
    page.hover(".scroller canvas", position=place(page, lane, minute))
    return page.inner_text(".readout")


def colour(page, lane, minute, down=0):
    script = "({x, y}) => [...timeline.canvas.getContext('2d').getImageData(x, y, 1, 1).data].slice(0, 3)"
    at = place(page, lane, minute)
    return "#" + bytes(page.evaluate(script, at | {"y": at["y"] + down})).hex()


def test_the_overview_leads_with_the_on_time_share_and_has_no_solvers_words(show, cell):
    page = show(cell)
    # 110 minutes of work, in two shifts of 240 less a service of 30.
    assert texts(page, ".tile strong") == ["50%", "1", "1", "24%", "2"]
    assert texts(page, "h3") == ["Orders that cannot be planned (1)", "Late orders (1)"]
    assert texts(page, ".status") == ["cannot be planned", "26 min late"]
    assert texts(page, ".finish")[1] == "Finish Mon 2027-03-01 06:56"
    assert not re.search("gap|bound|makespan|refit|round", page.inner_text("main"), re.IGNORECASE)


def test_the_overview_shows_the_change_since_the_plan_that_was_replaced(show, cell, tmp_path):
    folder = shutil.copytree(cell.folder, tmp_path / "plan")
    page = show(plan(cell.folder.parent / "case", folder, start="2027-03-03 06:00"))
    assert texts(page, ".change")[:2] == ["▼ from 50%", "▲ from 1"]
    assert "1 order newly late, 2 orders later than before." in page.inner_text("#changes")


@pytest.mark.parametrize(("text", "found"), [("muller", ["A"]), ("CME", ["B"]), ("ump a", ["A"]), ("zz", [])])
def test_any_part_of_a_cell_finds_the_order(show, cell, text, found):
    page = show(cell)
    page.locator("#search").press_sequentially(text)
    assert texts(page, ".order strong") == found


@pytest.mark.parametrize("width", [390, 820, 1440])
def test_nothing_lies_off_the_screen(show, cell, width):
    page = show(cell, width=width)
    for tab in texts(page, "#tabs a"):
        turn(page, tab)
        wide = "[document.documentElement, ...document.querySelectorAll('.table, .order')]"
        assert not page.evaluate(f"{wide}.some((node) => node.scrollWidth > node.clientWidth)"), tab
    turn(page, "Overview")
    for part in (".finish", ".why"):
        box = page.locator(part).last.bounding_box()
        assert box["width"] > 100 and box["x"] + box["width"] <= width


def test_the_timeline_spans_the_days_and_zooms_to_minutes(show, cell):
    page = show(cell, "Timeline")
    step = "M1: machining · lot A · 2 × a · step 1 · Mon 1 Mar 06:02–06:32 · late lot"
    assert read(page, 0, 20) == step
    assert read(page, 0, 1440 + 30).endswith("lot B · 1 × b · step 1 · Tue 2 Mar 06:02–07:02")
    assert read(page, 1, 100) == "M2: stopped · service · Mon 1 Mar 07:30–08:00"
    assert colour(page, 0, 750) == page.evaluate("BANDS.closed")
    assert colour(page, 0, 20, down=10) == page.evaluate("ALARM") != colour(page, 0, 1470, down=10)
    page.get_by_role("button", name="Hour").click()
    assert read(page, 2, 1) == "V1: trip · lot A · 2 × a · LU → M1 · Mon 1 Mar 06:00–06:02 · late lot"
    box, start, end = page.locator(".scroller canvas").bounding_box(), place(page, 0, 50), place(page, 0, 20)
    page.mouse.move(box["x"] + start["x"], box["y"] + start["y"])
    page.mouse.down()
    page.mouse.move(box["x"] + end["x"], box["y"] + end["y"])
    page.mouse.up()
    assert page.evaluate("[timeline.view.from, timeline.view.to]") == pytest.approx([30, 90], abs=0.2)
    assert page.inner_text("#picked") == ""


def test_now_is_marked(show, cell):
    page = show(cell, "Timeline", now=datetime(2027, 3, 1, 17, 0, tzinfo=UTC))  # 18:00 in the shop
    assert colour(page, 1, 12 * 60) == page.evaluate("NOW")


def test_pauses_set_ups_and_the_forecast_of_a_running_plan(show, running):
    page = show(running, "Timeline")
    assert read(page, 0, 116).startswith("M1: set-up · lot B · 1 × b · step 1 · Mon 1 Mar 07:50–08:00")
    assert read(page, 0, 1480).endswith("Tue 2 Mar 06:20–07:00 · late lot · forecast")
    assert read(page, 1, 700) == "M2: paused · lot L · 1 × l · step 1 · Mon 1 Mar 08:00–Tue 2 Mar 06:00"
    assert colour(page, 1, 1540) == page.evaluate("BANDS.forecast")
    turn(page, "Load")
    assert rows(page, ".load") == [["100%", "50%"], ["100%", "25%"]]
    page.locator(".load .gauge").first.hover()
    assert page.inner_text(".readout") == "M1, Mon 2027-03-01: 100 of 120 minutes, and 20 min of set-ups"


def test_a_step_that_runs_on_is_in_the_next_shifts_list(show, running, tmp_path):
    page = show(plan(running.folder.parent / "case", tmp_path, start="2027-03-01 06:00"), "Shop floor")
    page.get_by_label("Shift").select_option("2")
    assert rows(page, ".sheet")[1][:3] == ["Mon 06:00", "06:30", "L"]


def test_tool_changes_and_unattended_time_are_drawn(show, crewed):
    page = show(crewed, "Timeline")
    assert read(page, 0, 15).startswith("LS: paused")
    assert read(page, 2, 66) == "M2: tool change · load T2 · Mon 1 Mar 07:03–07:09"
    assert colour(page, 1, 14) == page.evaluate("BANDS.unattended")
    turn(page, "Shop floor")
    page.get_by_label("List").select_option(label="Load stations")
    assert rows(page, ".sheet") == [["LS", "06:00", "06:40", "A", "a", "1", "1", "1", "10 min"]]
    turn(page, "Tool room")
    assert "4 tools to load: 3 from stock, 1 from other machines." in texts(page, "#pages p")


def test_an_order_is_followed_in_the_view_by_order(show, cell):
    page = show(cell, "Timeline")
    page.get_by_label("Lanes").select_option("order")
    assert colour(page, 1, 1440 + 90, down=5) != page.evaluate("ALARM") == colour(page, 0, 30, down=14)
    page.click(".scroller canvas", position=place(page, 1, 1470))
    assert texts(page, "#picked strong") == ["B"]
    page.keyboard.press("Escape")
    assert page.inner_text("#picked") == ""
    page.fill("#search", "pumps")
    page.get_by_role("button", name="Show in the timeline").click()
    assert texts(page, "#picked strong") == ["A"]
    assert page.evaluate("timeline.view.to") < 120


def test_a_shift_lists_its_work_and_its_tools(show, cell):
    page = show(cell, "Shop floor")
    assert rows(page, ".sheet") == [
        ["06:02", "06:32", "A", "a", "1", "2", "T1", "M2"],
        ["06:34", "06:54", "A", "a", "2", "2", "(finished)"],
    ]
    page.get_by_label("List").select_option(label="Machine loads")
    assert [row[2:4] for row in rows(page, ".sheet")] == [
        ["30 of 120 minutes", "25%"],
        ["20 of 90 minutes", "22%"],
    ]
    page.get_by_label("List").select_option(label="Tool changes and magazines")
    page.get_by_label("Shift").select_option(label="Shift 2 · early shift · Tue 2027-03-02 06:00")
    assert texts(page, ".tools dl > *") == ["Unload (1)", "T1", "Load (1)", "T2", "Holds (1)", "T2"]


def test_blocking_is_drawn(show, tmp_path):
    # Without buffers, the second lot stays on M1 from minute 20 until M2 is free at 40.
    case = make_case(
        options={"scheduler": "dispatch"},
        machines="machine,input_buffer,output_buffer M1,0,0 M2,0,0",
        routings="part,step,machine,minutes a,1,M1,10 a,2,M2,30",
        orders="order,part A,a B,a",
    )
    page = show(plan(case, tmp_path), "Timeline")
    assert re.fullmatch("M1: blocked .* minute 20–40", read(page, 0, 30))
    assert "blocked" in texts(page, ".legend > span")


@pytest.mark.parametrize(("every_shift", "lists"), [(False, 2), (True, 3)])
def test_each_dispatch_list_prints_on_its_own_page(show, cell, every_shift, lists):
    page = show(cell, "Shop floor")
    page.evaluate("(all) => { state.printAll = all; }", every_shift)
    assert len(re.findall(rb"/Type\s*/Page\b", page.pdf())) == lists


def test_a_trial_and_its_revision_are_marked_on_every_page_and_on_paper(show, cell, edited):
    page = show(edited(cell, {"trial": ["<b>M1</b> is out."], "revision": 3}))
    for tab in texts(page, "#tabs a"):
        turn(page, tab)
        page.evaluate("layOutPaper()")
        assert texts(page, ".trial") == ["TRIAL: this is not the plan in force. <b>M1</b> is out."] * 2
        assert page.locator("#paper thead .trial").count() == 1
        assert all("TRIAL · revision 3" in heading for heading in texts(page, "h1, h2"))


def test_names_are_shown_as_typed(show, odd_cell, odd_names):
    page = show(odd_cell, "Shop floor")
    assert [row[2:4] for row in rows(page, ".sheet")] == [[name, name] for name in odd_names]
    for tab, selector in (("Load", ".load tbody th"), ("Orders", ".order strong")):
        turn(page, tab)
        assert texts(page, selector) == odd_names
    turn(page, "Tool room")
    assert {row[3] for row in rows(page, ".floor")} == set(odd_names)
    turn(page, "Timeline")
    assert [read(page, lane, 5).split(" · ")[1] for lane in range(len(odd_names))] == [
        f"lot {name}" for name in odd_names
    ]
    page.fill("#search", "<b>")
    page.wait_for_selector(".more")
    assert page.inner_text(".more .note").split(" · ")[1:] == [f"{name}: <b>x</b>" for name in odd_names]
    assert page.locator("b").count() == 0


def test_only_a_value_at_its_bound_is_called_optimal(show, cell, edited):
    def score(value, bound):
        return {"method": "search", "value": value, "bound": bound, "seconds": 0}

    levels = {"batching": score(99_999, 100_000), "loading": score(50, 50), "scheduling": score(9, None)}
    page = show(edited(cell, shift=levels), "Engineers")
    assert texts(page, "#bounds td.gap") == ["≤ 0.1%", "optimal", "no bound"]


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
    page = show(result, "Engineers")
    answers = [row[4] for row in rows(page, "#rounds")]
    assert len(answers) == result.summary["shifts"][0]["rounds"]
    assert answers[0].startswith("refused") and answers[-1] == "accepted"
    assert texts(page, "figcaption")[-1].endswith("best loading 6")
    assert page.locator("figure polyline.bound").last.get_attribute("points")


def test_a_revision_shows_what_changed(show, cell, tmp_path):
    events = Events(at="2027-03-01 06:10", machines_down=[MachineDown(machine="M2", minutes=40)])
    page = show(replan(read_case(cell.folder.parent / "case"), cell.folder, events, tmp_path))
    assert "Replanned at 06:10" in page.inner_text("#changes")
    assert ["A", "2", "later", "M2 at 06:34", "M2 at 06:50"] in rows(page, "#changes")
    turn(page, "Timeline")
    assert re.fullmatch("M2: stopped .* 06:10–06:50", read(page, 1, 25))


def test_an_empty_book(show, tmp_path):
    case = make_case(
        machines="machine M1", routings="part,step,machine,minutes a,1,M1,1", orders="order,part"
    )
    assert "Nothing is planned." in show(plan(case, tmp_path)).inner_text("main")
