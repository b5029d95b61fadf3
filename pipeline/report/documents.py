"""Write a plan's report.html and plan.xlsx, from its files and its case."""

from pathlib import Path
from typing import Any

from fmsplan.data.case import Case
from fmsplan.pipeline.report import feedback, floor_lists, overview_lists
from fmsplan.pipeline.report.gantt_bars import Gantt
from fmsplan.pipeline.report.key_figures import PlanResults, earlier_results, key_figures, moved_orders
from fmsplan.pipeline.report.listing import Listing
from fmsplan.pipeline.report.machine_loads import load_lists
from fmsplan.pipeline.report.order_lists import extra_headings, order_lists
from fmsplan.pipeline.report.page import html_page
from fmsplan.pipeline.report.plan_view import PlanView
from fmsplan.pipeline.report.tool_lists import tool_lists
from fmsplan.pipeline.report.wording import CLOCK, edition
from fmsplan.pipeline.report.workbook import write_workbook

_SCRIPTS = (
    "clock gantt_data gantt_paint gantt orders overview load floor tool_room convergence engineers plan"
)
_SOURCES = ("plan.html", "plan.css", *(f"{name}.js" for name in _SCRIPTS.split()))
# Programs may count on the order of these sheets, so any others follow them.
_FIRST_SHEETS = (
    *("Shifts", "Differences", "Late orders", "Waiting orders", "Orders", "Dispatch", "Machine loads"),
    *("Magazines", "Tool changes", "Trips", "Stops", "Bounds", "Rounds", "Probes", "Warnings"),
)
# An empty sheet of these is news. Other lists get a sheet only if they have rows.
_ALWAYS = ("Shifts", "Late orders", "Waiting orders", "Dispatch", "Differences")
# The page has their rows in its chart, its order book or its pick list.
_WORKBOOK_ONLY = ("Forecast", "Late orders", "Waiting orders", "Cannot be planned", "Held orders", "Trial")


def write_documents(case: Case, folder: Path, previous: Path | None = None) -> None:
    """`previous` is the folder of the plan before, if there may be one."""
    plan, now, before = PlanView(case, folder), PlanResults.of(folder), earlier_results(previous)
    summary, trial = plan.summary, plan.summary.get("trial")
    listings = [
        key_figures(now, before),
        moved_orders(now, before),
        overview_lists.shifts(plan.firm),
        *overview_lists.differences(folder),
        *order_lists(plan, now.outcomes),
        *floor_lists.dispatch_lists(plan),
        floor_lists.trips(plan),
        floor_lists.stops(plan),
        *load_lists(plan),
        *tool_lists(plan),
        overview_lists.bounds(plan.firm, summary["options"]),
        feedback.rounds(plan),
        feedback.probes(plan),
        Listing("Warnings", {"Warning": "prose"}, [(warning,) for warning in summary["warnings"]]),
        Listing(
            "Trial", {"This plan is a trial, with these changes": "prose"}, [(line,) for line in trial or ()]
        ),
    ]
    start, marks = plan.clock(0), edition(summary)
    title = ("Revised plan" if plan.revision else "Plan") + (f" from {start:{CLOCK}}" if start else "")
    title = " · ".join([title, *marks])
    shown = [listing for listing in listings if listing.title not in _WORKBOOK_ONLY]
    page = html_page(title, shown, _for_scripts(plan, before is not None), _SOURCES)
    (folder / "report.html").write_text(page, encoding="utf-8")
    sheets = [listing for listing in listings if listing.rows or listing.title in _ALWAYS]
    sheets.sort(
        key=lambda one: _FIRST_SHEETS.index(one.title) if one.title in _FIRST_SHEETS else len(_FIRST_SHEETS)
    )
    header = f"{title}: {' '.join(trial)}" if trial else title
    write_workbook(folder / "plan.xlsx", sheets, header, first="Trial")


def _for_scripts(plan: PlanView, compared: bool) -> dict[str, Any]:
    summary, revision = plan.summary, plan.revision
    return {
        "zone": plan.case.zone.key if plan.clock(0) else None,
        "edition": edition(summary),
        "trial": summary.get("trial"),
        "compared": compared,
        "revision": revision and {"at": revision.at, "overtime": revision.overtime},
        "lots": summary["lots"],
        "pieces": summary["pieces"],
        "hasTools": bool(plan.case.tools),
        "extra": extra_headings(plan),
        "shifts": [
            {
                "title": one.title,
                "offset": one.offset,
                "span": one.span,
                "convergence": feedback.convergence(plan, one),
            }
            for one in plan.firm
        ],
        "gantt": Gantt(plan).for_scripts(),
    }
