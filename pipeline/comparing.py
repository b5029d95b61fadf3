"""Two written plans side by side."""

from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from fmsplan.data.moments import minutes_between
from fmsplan.data.records import OrderFinish
from fmsplan.pipeline.publishing import order_book
from fmsplan.pipeline.publishing.stored import rows_if_any
from fmsplan.pipeline.report import key_figures
from fmsplan.pipeline.report.wording import CLOCK, duration

MINUTES_NOTICED = 0.5  # what moves by less is not worth telling
_ORDERS_SHOWN = 10


class Figures(NamedTuple):
    """Lateness covers the forecast too. Machine use and tool loads are of the published shifts."""

    shifts: int
    lateness: float  # minutes late × priority
    late_orders: int
    on_time: float | None  # the share of the orders that have a due date and work left
    machine_use: float | None
    tool_loads: int


class OrderChange(NamedTuple):
    """An order's finish in two plans. It has none in a plan that does not finish it, or has no clock."""

    order: str
    before: datetime | None
    after: datetime | None
    lateness: float = 0.0  # minutes, in the second plan
    shifts: tuple[int | None, int | None] = None, None

    @property
    def minutes(self) -> float:
        """By how many it is later; negative if it gains."""
        return (
            minutes_between(self.before.astimezone(UTC), self.after.astimezone(UTC))
            if self.before and self.after
            else 0.0
        )

    @property
    def kind(self) -> str:
        old, new = self.shifts
        if old is None or new is None:
            return "added" if old is None else "dropped"
        return "later" if (self.minutes or new - old) > 0 else "earlier"

    def __str__(self) -> str:
        old, new = (
            f"{moment:{CLOCK}}" if moment else f"in shift {shift}"
            for moment, shift in zip((self.before, self.after), self.shifts)
        )
        late = f", {duration(self.lateness)} late" if self.lateness else ""
        if self.kind == "dropped":
            return f"{self.order}: no longer planned, was to finish {old}"
        if self.kind == "added":
            return f"{self.order}: newly planned, finishes {new}{late}"
        by = f"{duration(abs(self.minutes))} " if self.minutes else ""
        return f"{self.order}: {by}{self.kind}, finishes {new}{late}"


class Comparison(NamedTuple):
    before: Figures
    after: Figures
    orders: tuple[OrderChange, ...]  # those that lose first, the worst at the top

    def lines(self, titles: tuple[str, str] = ("A", "B")) -> list[str]:
        labels = (
            "",
            "Shifts",
            "Lateness (minutes × priority)",
            "Late orders",
            "On time",
            "Machine use",
            "Tool loads",
        )
        columns = [(title, *_cells(one)) for title, one in zip(titles, (self.before, self.after))]
        left, width = max(map(len, labels)), max(len(cell) for column in columns for cell in column)
        table = [
            f"{label:{left}}  {old:>{width}}  {new:>{width}}" for label, old, new in zip(labels, *columns)
        ]
        return [*table, "", *order_lines(self.orders)]

    def __str__(self) -> str:
        return "\n".join(self.lines())


def compare(a: str | PathLike[str], b: str | PathLike[str]) -> Comparison:
    """The plans in two folders, and the orders that gain or lose from the first to the second."""
    return Comparison(_figures(Path(a)), _figures(Path(b)), order_changes(Path(a), Path(b)))


def order_changes(before: Path, after: Path) -> tuple[OrderChange, ...]:
    return finishes_moved(_orders(before), _orders(after))


def finishes_moved(before: Iterable[OrderFinish], after: Iterable[OrderFinish]) -> tuple[OrderChange, ...]:
    old, new = ({row.order: row for row in rows if row.shift} for rows in (before, after))
    changes = []
    for order in old | new:
        was, now = old.get(order), new.get(order)
        change = OrderChange(
            order,
            was.finish if was else None,
            now.finish if now else None,
            now.lateness or 0.0 if now else 0.0,
            (was.shift if was else None, now.shift if now else None),
        )
        timed = change.before and change.after
        if abs(change.minutes) >= MINUTES_NOTICED if timed else len(set(change.shifts)) > 1:
            changes.append(change)
    kinds = "later", "dropped", "added", "earlier"
    changes.sort(key=lambda change: (kinds.index(change.kind), not change.lateness, -abs(change.minutes)))
    return tuple(changes)


def order_lines(changes: Sequence[OrderChange]) -> list[str]:
    """The first few of those that lose, and of the others."""
    lines = []
    losing = [change for change in changes if change.kind in ("later", "dropped")]
    for title, group in ("lose", losing), ("gain or are new", changes[len(losing) :]):
        if group:
            lines += [f"Orders that {title}: {len(group)}", *(f"  {one}" for one in group[:_ORDERS_SHOWN])]
            lines += ["  ..."] * (len(group) > _ORDERS_SHOWN)
    return lines or ["No order's finish moves."]


def _orders(folder: Path) -> list[OrderFinish]:
    return rows_if_any(folder / "orders.parquet", OrderFinish)


def _figures(folder: Path) -> Figures:
    """As the report counts them."""
    plan = key_figures.PlanResults.of(folder)
    orders, (punctual, dated) = [one.row for one in plan.outcomes], order_book.on_time(plan.outcomes)
    return Figures(
        len(plan.summary["shifts"]),
        sum(row.priority * (row.lateness or 0.0) for row in orders),
        sum(bool(row.lateness) for row in orders),
        punctual / dated if dated else None,
        plan.machine_use,
        plan.tool_loads,
    )


def _cells(figures: Figures) -> list[str]:
    on_time, use = (
        "-" if share is None else f"{share:.0%}" for share in (figures.on_time, figures.machine_use)
    )
    return [
        str(figures.shifts),
        f"{figures.lateness:.0f}",
        str(figures.late_orders),
        on_time,
        use,
        str(figures.tool_loads),
    ]
