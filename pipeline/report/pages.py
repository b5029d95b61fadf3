"""A plan as a few pages of Markdown."""

from typing import NamedTuple

from fmsplan.pipeline.report.digest import Digest, Rows
from fmsplan.pipeline.report.gantt_image import gantt_png
from fmsplan.pipeline.report.markdown import escaped, picture, table
from fmsplan.pipeline.report.wording import duration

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
        listing("Waiting orders", digest.waiting_orders(), "No order waits.", "unplanned.parquet"),
    ]
    if (differences := digest.differences()) is not None:
        made.append(listing("Differences", differences, "Nothing changes.", "differences.parquet"))
    return made


def _table(rows: Rows, file: str) -> str:
    used = [column for column in rows[0] if any(row[column] for row in rows)]
    text = table([{column: row[column] for column in used} for row in rows[:_MOST_ROWS]])
    more = len(rows) - _MOST_ROWS
    return f"{text}\n\nAnd {more} more, in `{file}`." if more > 0 else text


def _figures(digest: Digest, span: str, late: Rows, left_out: Rows) -> str:
    blocks = [f"## Key figures: {span}"]
    if left_out:
        blocks += ["### Orders that cannot be planned", _table(left_out, "unplanned.parquet"), "### The plan"]
    rows = digest.key_figures()
    if len(rows) == 1:
        rows = [{"Figure": name, "Value": value} for name, value in rows[0].items() if name != "Shift"]
    blocks.append(_table(rows, "summary.json") if rows else "Nothing is planned.")
    for revision in filter(None, map(digest.revision, digest.shifts[:1])):
        if revision.overtime:
            blocks.append(f"**Overtime:** {duration(revision.overtime)}, to bring the lots back.")
    if late:
        blocks += ["### Late orders", _table(late, "orders.parquet")]
    elif not left_out:
        blocks.append("No order is late.")
    if warnings := [{"Warning": warning} for warning in digest.plan.warnings]:
        blocks.append(_table(warnings, "summary.json"))
    return "\n\n".join([*blocks, f"The verified plan is in {escaped(digest.folder.absolute())}"])


def _charts(digest: Digest) -> str:
    blocks = [
        f"## {escaped(digest.title(shift))}\n\n{picture('Gantt chart', gantt_png(digest.timeline(shift)))}"
        for shift in digest.shifts[:_MOST_CHARTS]
    ]
    if len(digest.shifts) > _MOST_CHARTS:
        blocks.append(f"These are the first {_MOST_CHARTS} of {len(digest.shifts)} shifts.")
    return "\n\n".join(blocks) or "Nothing is planned."
