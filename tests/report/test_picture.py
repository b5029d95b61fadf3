"""The Gantt chart of Prefect's artifacts."""

from fmsplan.pipeline import read_case
from fmsplan.pipeline.report.digest import Digest
from fmsplan.pipeline.report.gantt_bars import Gantt
from fmsplan.pipeline.report.gantt_image import bars_in
from fmsplan.pipeline.report.pages import pages


def digest(result, original):
    return Digest(read_case(original.folder.parent / "case"), result)


def test_a_shifts_picture_has_the_work_that_runs_on_into_it(running):
    view = digest(running, running).view
    assert sorted(bar[:5] for bar in bars_in(Gantt(view), view.shifts[1])) == [
        ("setup", 0, 0, 20, "B"),
        ("step", 0, 20, 60, "B"),
        ("step", 1, 0, 30, "L"),
    ]


def test_every_page_of_a_trial_says_so(running, edited):
    made = pages(digest(edited(running, {"trial": ["M1 is out"], "revision": 2}), running))
    assert all(page.markdown.startswith("**This is a trial") for page in made)
    assert all("M1 is out" in page.markdown and "revision 2" in page.markdown for page in made)


def test_an_order_that_cannot_be_planned_does_not_wait(cell):
    summaries = {page.name: page.summary for page in pages(digest(cell, cell))}
    assert summaries["waiting-orders"] == "Waiting orders: none"
    assert summaries["key-figures"].startswith("Orders that cannot be planned: 1.")
