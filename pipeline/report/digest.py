"""What a supervisor reads of a written plan: a few tables of plain text, and the shifts to draw."""

from collections import Counter
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import pyarrow.parquet as pq

from fmsplan.data.artifacts import read_rows
from fmsplan.data.calendar import shift_from
from fmsplan.data.case import Case
from fmsplan.data.records import Lot, Move, Operation, OrderFinish, Revision, ToolChange
from fmsplan.pipeline.api import Plan
from fmsplan.pipeline.report.gantt_image import Timeline
from fmsplan.pipeline.report.tables import late_orders, rows_if_any
from fmsplan.pipeline.report.wording import CLOCK, deadline, duration

Rows = list[dict[str, str]]


class Digest:
    def __init__(self, case: Case, plan: Plan) -> None:
        self.case, self.plan, self.folder = case, plan, Path(plan.folder)
        self.shifts: list[dict[str, Any]] = plan.summary["shifts"]

    def title(self, shift: dict[str, Any]) -> str:
        if not shift.get("start"):
            return f"shift {shift['number']}"
        return f"{shift['name'] or 'shift'}, {datetime.fromisoformat(shift['start']):{CLOCK}}"

    def key_figures(self) -> Rows:
        """A row per shift."""
        return [
            {
                "Shift": self.title(shift),
                "Lots": str(shift["lots"]),
                "Pieces": str(shift["pieces"]),
                "Machine use": "-" if shift["utilisation"] is None else f"{shift['utilisation']:.0%}",
                "Vehicle use": f"{shift['measures']['vehicle_utilisation']:.0%}" if self.case.travel else "-",
                "Work ends after": duration(shift["scheduling"]["value"]),
                "Tools to load": str(sum(row.action == "load" for row in self._changes(shift))),
            }
            for shift in self.shifts
        ]

    def late_orders(self) -> Rows:
        return [
            {"Order": row.order, "Part": row.part, **self._dates(row)} for row in late_orders(self.folder)
        ]

    def unplannable_orders(self) -> Rows:
        names = set(self.plan.summary.get("unplannable", ()))
        return [row for row in self.waiting_orders() if row["Order"] in names]

    def waiting_orders(self) -> Rows:
        """The most urgent first."""
        finishes = {row.order: row for row in rows_if_any(self.folder / "orders.parquet", OrderFinish)}
        rows = []
        for order, quantity, reason in self.plan.unplanned:
            finish = finishes.get(order) or OrderFinish(order, "", quantity, 1, None, None, None, None)
            row = {"Order": order, "Part": finish.part, "Pieces": str(quantity), **self._dates(finish)}
            rows.append((finish.due or datetime.max.replace(tzinfo=UTC), row | {"Why": reason}))
        return [row for _, row in sorted(rows, key=lambda entry: entry[0])]

    def tool_changes(self) -> Rows:
        """Machine by machine, unloads first, as they make the room."""
        rows = []
        for shift in self.shifts:
            copies = Counter(self._changes(shift))
            for change in sorted(copies, key=lambda row: (row.machine, row.action == "load", row.tool)):
                life = "no limit" if change.life_left is None else f"{change.life_left:.0f} min"
                row = {"Shift": self.title(shift)} if len(self.shifts) > 1 else {}
                row |= {"Machine": change.machine, "Action": change.action, "Tool": change.tool}
                rows.append(row | {"Copies": str(copies[change]), "Life left": life})
        return rows

    def differences(self) -> Rows | None:
        """None unless the plan is a revision."""
        path = self.folder / "differences.parquet"
        if not path.is_file():
            return None
        rows = pq.read_table(path).to_pylist()
        return [{key.title(): "" if cell is None else str(cell) for key, cell in row.items()} for row in rows]

    def revision(self, shift: dict[str, Any]) -> Revision | None:
        return next(iter(rows_if_any(self._file(shift, "revision"), Revision)), None)

    def timeline(self, shift: dict[str, Any]) -> Timeline:
        start = datetime.fromisoformat(shift["start"]).astimezone(UTC) if shift.get("start") else None
        stops, revision = shift_from(self.case, shift["number"], start).stops, self.revision(shift)
        return Timeline(
            machines=list(self.case.machines),
            operations=read_rows(self._file(shift, "operations"), Operation),
            moves=read_rows(self._file(shift, "moves"), Move),
            orders={lot.lot: lot.order for lot in read_rows(self._file(shift, "batch"), Lot)},
            stops=stops + (revision.stops if revision else ()),
            outages=revision.outages if revision else (),
            minutes=shift["minutes"],
            start=start,
            zone=self.case.zone,
            revised_at=revision.at if revision else None,
        )

    def _file(self, shift: dict[str, Any], name: str) -> Path:
        return self.folder / "shifts" / f"{shift['number']:03}" / f"{name}.parquet"

    def _changes(self, shift: dict[str, Any]) -> list[ToolChange]:
        return rows_if_any(self._file(shift, "tool_changes"), ToolChange)

    def _dates(self, row: OrderFinish) -> dict[str, str]:
        due = f"{deadline(row.due.astimezone(self.case.zone)):{CLOCK}}" if row.due else ""
        finish = f"{row.finish.astimezone(self.case.zone):{CLOCK}}" if row.finish else ""
        about = "about " * row.estimated
        return {
            "Due": due,
            "Finish": finish and about + finish,
            "Late by": about + duration(row.lateness) if row.lateness else "",
        }
