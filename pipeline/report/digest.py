"""What a supervisor reads of a written plan: a few tables of plain text."""

from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import Any

import pyarrow.parquet as pq

from fmsplan.data.case import Case
from fmsplan.data.records import OrderFinish
from fmsplan.pipeline.api import Plan
from fmsplan.pipeline.publishing.order_book import OrderOutcome, Status, late_orders, read_outcomes, status_of
from fmsplan.pipeline.report.plan_view import PlanView
from fmsplan.pipeline.report.wording import CLOCK, deadline, duration, shift_title

Rows = list[dict[str, str]]


class Digest:
    def __init__(self, case: Case, plan: Plan) -> None:
        self.case, self.plan, self.folder = case, plan, Path(plan.folder)
        self.shifts: list[dict[str, Any]] = plan.summary["shifts"]

    @cached_property
    def view(self) -> PlanView:
        return PlanView(self.case, self.folder)

    @cached_property
    def outcomes(self) -> list[OrderOutcome]:
        return read_outcomes(self.folder)

    def title(self, shift: dict[str, Any]) -> str:
        return shift_title(shift)

    def key_figures(self) -> Rows:
        """A row per shift."""
        return [
            {
                "Shift": self.title(shift),
                "Lots": str(shift["lots"]),
                "Pieces": str(shift["pieces"]),
                "Machine use": "-" if shift["utilisation"] is None else f"{shift['utilisation']:.0%}",
                "Vehicle use": f"{shift['measures']['vehicle_utilisation']:.0%}" if self.case.travel else "",
                "Work ends after": "" if self.view.running else duration(shift["scheduling"]["value"]),
                "Tools to load": str(sum(row.action == "load" for row in view.stored.changes)),
            }
            for shift, view in zip(self.shifts, self.view.firm)
        ]

    def late_orders(self) -> Rows:
        return [
            {"Order": row.order, "Part": row.part, **self._dates(row)} for row in late_orders(self.folder)
        ]

    def unplannable_orders(self) -> Rows:
        return self.unplanned("cannot be planned")

    def unplanned(self, status: Status) -> Rows:
        """The most urgent first."""
        return [
            {"Order": row.order, "Part": one.row.part, "Pieces": str(row.quantity)}
            | self._dates(one.row)
            | {"Why": row.reason}
            for one in sorted(self.outcomes, key=lambda one: one.row.due or datetime.max.replace(tzinfo=UTC))
            for row in one.unplanned
            if status_of(row) == status
        ]

    def tool_changes(self) -> Rows:
        rows, firm = [], [one for one in self.view.retools if one.shift.firm]
        timed = any(one.change.time is not None for one in firm)
        for shift, change, copies, start, _ in firm:
            row = {"Shift": self.title(shift.entry)} if len(self.shifts) > 1 else {}
            if timed:
                clock = self.view.clock(start)
                row["Time"] = f"{clock:%H:%M}" if clock else f"minute {start - shift.offset:g}"
            tool = self.case.tools.get(change.tool)
            unit = "pieces" if tool and tool.life_pieces else "min"
            life = "no limit" if change.life_left is None else f"{change.life_left:.0f} {unit}"
            row |= {"Machine": change.machine, "Action": change.action, "Tool": change.tool}
            rows.append(row | {"Copies": str(copies), "Life left": life})
        return rows

    def differences(self) -> Rows | None:
        """None unless the plan is a revision."""
        path = self.folder / "differences.parquet"
        if not path.is_file():
            return None
        rows = pq.read_table(path).to_pylist()
        return [{key.title(): "" if cell is None else str(cell) for key, cell in row.items()} for row in rows]

    def _dates(self, row: OrderFinish) -> dict[str, str]:
        due = f"{deadline(row.due.astimezone(self.case.zone)):{CLOCK}}" if row.due else ""
        finish = f"{row.finish.astimezone(self.case.zone):{CLOCK}}" if row.finish else ""
        about = "about " * row.estimated
        return {
            "Due": due,
            "Finish": finish and about + finish,
            "Late by": about + duration(row.lateness) if row.lateness else "",
        }
