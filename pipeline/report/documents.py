"""Write a plan's report.html and plan.xlsx, from its files and its case."""

from pathlib import Path

from fmsplan.data.case import Case
from fmsplan.pipeline.publishing.stored import read_summary
from fmsplan.pipeline.report import feedback, overview_lists
from fmsplan.pipeline.report.floor_lists import floor_lists
from fmsplan.pipeline.report.gantt_bars import KINDS, gantt
from fmsplan.pipeline.report.listing import Listing
from fmsplan.pipeline.report.page import html_page
from fmsplan.pipeline.report.shift_view import ShiftView
from fmsplan.pipeline.report.workbook import write_workbook

_SOURCES = ("plan.html", "plan.css", "gantt.js", "convergence.js", "overview.js", "shift.js", "plan.js")
# An empty sheet of these is news. Other lists get a sheet only if they have rows.
_ALWAYS = ("Shifts", "Late orders", "Waiting orders", "Dispatch", "Differences")


def write_documents(case: Case, folder: Path) -> None:
    summary = read_summary(folder)
    views = [ShiftView(case, folder, entry) for entry in summary["shifts"]]
    listings = [
        overview_lists.shifts(views),
        *overview_lists.differences(folder),
        *overview_lists.orders(case, folder),
        *floor_lists(views),
        overview_lists.bounds(views, summary["options"]),
        feedback.rounds(views),
        feedback.probes(views),
        Listing("Warnings", {"Warning": "prose"}, [(warning,) for warning in summary["warnings"]]),
    ]
    shifts = [
        {
            "gantt": gantt(view),
            "convergence": feedback.convergence(view),
            "revision": view.revision and {"at": view.revision.at, "overtime": view.revision.overtime},
        }
        for view in views
    ]
    start = views[0].clock(0) if views else None
    title = "Revised plan" if views and views[0].revision else "Shift plan"
    title += f" from {start:%a %Y-%m-%d %H:%M}" if start else ""
    data = {"zone": case.zone.key if start else None, "kinds": KINDS, "shifts": shifts}
    data |= {"lots": summary["lots"], "pieces": summary["pieces"]}
    (folder / "report.html").write_text(html_page(title, listings, data, _SOURCES), encoding="utf-8")
    write_workbook(folder / "plan.xlsx", [item for item in listings if item.rows or item.title in _ALWAYS])
