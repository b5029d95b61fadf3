"""Are we on time? A plan's key figures, and how they and its orders changed since the plan before."""

from pathlib import Path
from typing import Any, NamedTuple

from fmsplan.data.errors import InputError
from fmsplan.data.records import ToolChange
from fmsplan.pipeline.planning.rounds import shift_folder
from fmsplan.pipeline.publishing.order_book import OrderOutcome, on_time, read_outcomes
from fmsplan.pipeline.publishing.stored import read_summary, rows_if_any
from fmsplan.pipeline.report.listing import Kind, Listing

_MINUTES_NOTICED = 1.0


class PlanResults(NamedTuple):
    summary: dict[str, Any]
    outcomes: list[OrderOutcome]
    tool_loads: int

    @classmethod
    def of(cls, folder: Path) -> "PlanResults":
        """From the files alone, as the case of an earlier plan may be gone."""
        summary = read_summary(folder)
        files = (shift_folder(folder, one["number"]) / "tool_changes.parquet" for one in summary["shifts"])
        loads = sum(row.action == "load" for path in files for row in rows_if_any(path, ToolChange))
        return cls(summary, read_outcomes(folder), loads)

    @property
    def machine_use(self) -> float | None:
        shifts = [one for one in self.summary["shifts"] if one["utilisation"] is not None]
        weights = [one.get("offered") or one["minutes"] or 1.0 for one in shifts]
        used = sum(one["utilisation"] * weight for one, weight in zip(shifts, weights))
        return used / sum(weights) if shifts else None

    def values(self) -> dict[str, float | None]:
        """By name."""
        punctual, dated = on_time(self.outcomes)
        statuses, use = [one.status for one in self.outcomes], self.machine_use
        return {
            "On time, %": 100 * punctual / dated if dated else None,
            "Orders on time": punctual,
            "Orders with a due date": dated,
            "Late orders": statuses.count("late"),
            "Orders that cannot be planned": statuses.count("cannot be planned"),
            "Held orders": statuses.count("held"),
            "Machine use, %": None if use is None else 100 * use,
            "Tool loads": self.tool_loads,
            "Shifts": len(self.summary["shifts"]),
        }


def earlier_results(folder: Path | None) -> PlanResults | None:
    """A plan before that is missing or damaged must not stop a new one."""
    try:
        return PlanResults.of(folder) if folder else None
    except (InputError, KeyError, TypeError):
        return None


def key_figures(now: PlanResults, before: PlanResults | None) -> Listing:
    earlier = before.values() if before else {}
    rows = [(name, value, earlier.get(name)) for name, value in now.values().items()]
    return Listing("Key figures", {"Figure": "text", "Now": "number", "Before": "number"}, rows)


def moved_orders(now: PlanResults, before: PlanResults | None) -> Listing:
    """Orders whose status or finish has changed: a new status first, then the furthest moved."""
    columns: dict[str, Kind] = {"Order": "text", "Status": "text", "Status before": "text"}
    columns |= {"Finish": "moment", "Finish before": "moment", "Later by": "minutes", "Sooner by": "minutes"}
    earlier, rows = {one.row.order: one for one in before.outcomes} if before else {}, []
    for row, status, _ in now.outcomes if before else ():
        old = earlier.get(row.order)
        finish = old.row.finish if old else None
        later = (row.finish.timestamp() - finish.timestamp()) / 60 if row.finish and finish else 0.0
        was = old.status if old else "new"
        if status != "done" and (was != status or abs(later) >= _MINUTES_NOTICED):
            moved = max(later, 0.0) or None, max(-later, 0.0) or None
            rank = was == status, status != "late", -abs(later)
            rows.append((rank, (row.order, status, was, row.finish, finish, *moved)))
    return Listing("Moved orders", columns, [cells for _, cells in sorted(rows, key=lambda item: item[0])])
