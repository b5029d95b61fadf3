"""A plan as a few pages of Markdown."""

from typing import NamedTuple

from fmsplan.pipeline.publishing.order_book import on_time
from fmsplan.pipeline.report.digest import Digest, Rows
from fmsplan.pipeline.report.gantt_bars import Gantt
from fmsplan.pipeline.report.gantt_image import gantt_png
from fmsplan.pipeline.report.markdown import escaped, picture, table
from fmsplan.pipeline.report.wording import duration, edition, on_time_share

# A page is stored and shown whole, so a long plan's are cut short.
_MOST_CHARTS = 4
_MOST_ROWS = 300


class Page(NamedTuple):
    name: str
    summary: str  # one line, free of people's own text
    markdown: str


def pages(digest: Digest) -> list[Page]:
    shifts = digest.shifts
    span = escaped(digest.title(shifts[0])) + (" onward" * (len(shifts) > 1)) if shifts else "no shifts"
    span = " · ".join([span, *edition(digest.plan.summary)])

    def listing(title: str, rows: Rows, otherwise: str, file: str) -> Page:
        text = f"## {title}: {span}\n\n{_table(rows, file) if rows else otherwise}"
        return Page(title.lower().replace(" ", "-"), f"{title}: {len(rows) or 'none'}", text)

    lots, late = sum(shift["lots"] for shift in shifts), digest.late_orders()
    left_out = digest.unplannable_orders()
    headline = f"Lots planned: {lots}. Orders late: {len(late)}"
    if left_out:
        headline = f"Orders that cannot be planned: {len({row['Order'] for row in left_out})}. {headline}"
    made = [
        Page("key-figures", headline, _figures(digest, span, late, left_out)),
        Page("gantt-chart", "Machines and vehicles over time", _charts(digest)),
        listing("Tool changes", digest.tool_changes(), "No tool is changed.", "tool_changes.parquet"),
        listing("Waiting orders", digest.unplanned("waits"), "No order waits.", "unplanned.parquet"),
    ]
    if (differences := digest.differences()) is not None:
        made.append(listing("Differences", differences, "Nothing changes.", "differences.parquet"))
    if (trial := digest.plan.summary.get("trial")) is None:
        return made
    banner = f"**This is a trial, not the plan in force.** {escaped(' '.join(trial))}\n\n"
    return [Page(page.name, f"Trial. {page.summary}", banner + page.markdown) for page in made]


def _table(rows: Rows, file: str) -> str:
    used = [column for column in rows[0] if any(row[column] for row in rows)]
    text = table([{column: row[column] for column in used} for row in rows[:_MOST_ROWS]])
    more = len(rows) - _MOST_ROWS
    return f"{text}\n\nAnd {more} more, in `{file}`." if more > 0 else text


def _figures(digest: Digest, span: str, late: Rows, left_out: Rows) -> str:
    blocks = [f"## Key figures: {span}"]
    if left_out:
        blocks += ["### Orders that cannot be planned", _table(left_out, "unplanned.parquet"), "### The plan"]
    punctual, dated = on_time(digest.outcomes)
    if dated:
        blocks.append(f"**Orders on time:** {on_time_share(punctual, dated)}")
    rows = digest.key_figures()
    if len(rows) == 1:
        rows = [
            {"Figure": name, "Value": value} for name, value in rows[0].items() if value and name != "Shift"
        ]
    blocks.append(_table(rows, "summary.json") if rows else "Nothing is planned.")
    if (revision := digest.view.revision) and revision.overtime:
        blocks.append(f"**Overtime:** {duration(revision.overtime)}, to bring the lots back.")
    if late:
        blocks += ["### Late orders", _table(late, "orders.parquet")]
    elif not left_out:
        blocks.append("No order is late.")
    if held := digest.unplanned("held"):
        blocks += ["### Held orders", _table(held, "unplanned.parquet")]
    if warnings := [{"Warning": warning} for warning in digest.plan.warnings]:
        blocks.append(_table(warnings, "summary.json"))
    return "\n\n".join([*blocks, f"The verified plan is in {escaped(digest.folder.absolute())}"])


def _charts(digest: Digest) -> str:
    chart, blocks = Gantt(digest.view), []
    for shift in digest.view.firm[:_MOST_CHARTS]:
        title = " · ".join([escaped(digest.title(shift.entry)), *edition(digest.plan.summary)])
        blocks.append(f"## {title}\n\n{picture('Gantt chart', gantt_png(chart, shift))}")
    if len(digest.shifts) > _MOST_CHARTS:
        blocks.append(f"These are the first {_MOST_CHARTS} of {len(digest.shifts)} shifts.")
    return "\n\n".join(blocks) or "Nothing is planned."
