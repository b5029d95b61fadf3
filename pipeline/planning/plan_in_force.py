"""The plan that a run starts from, as a baseline for each of its shifts or windows."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from math import inf
from typing import Any

from fmsplan.data.records import TOLERANCE, Lot, Move, Operation
from fmsplan.data.stage_records import Baseline, Pool, Promise, Target, Window
from fmsplan.stages.timing.encoding import EARLIER_STEP
from fmsplan.stages.timing.rows import Row
from fmsplan.stages.timing.stability import grace


def later(row: Row, minutes: float) -> Row:
    """Unlike `rows.moved`, it lets a start lie in the past."""
    row = row._replace(start=row.start + minutes, end=row.end + minutes, start_time=None, end_time=None)
    if isinstance(row, Move):
        return row
    return row._replace(leave=row.leave + minutes, enter=None if row.enter is None else row.enter + minutes)


@dataclass(frozen=True)
class PlanInForce:
    whole: Baseline  # from the start of the new plan's first shift
    offsets: Sequence[float]  # of its shifts from that one on
    published: int  # how many of those are no forecast
    known_orders: frozenset[str]  # that have not changed
    gone: frozenset[str]  # lots whose coming steps are no longer wanted
    windows: Sequence[Window]  # of a running cell, if they begin with the same shift as the new plan

    def for_window(self, pool: Pool, offset: float) -> Pool:
        """With the baseline for a running cell, whose shift starts at minute `offset`."""
        baseline, number = self.for_forecast(pool, offset, repairs=False), pool.shift.number
        if baseline is None or number > self.published:
            return pool._replace(baseline=baseline)
        baseline = baseline._replace(firm=True, repairs=self.whole.repairs, promises=self._promises(offset))
        window = next((window for window in self.windows if window.first_shift == number), None)
        if not (window and baseline.repairs):
            return pool._replace(baseline=baseline)
        assert pool.opening
        members = {lot.lot for lot in (*window.found.loading.lots, *pool.opening.cell.lots)}
        first = {target.lot: target.shift for target in reversed(baseline.targets)}
        lots = tuple(
            lot for lot in pool.lots if lot.lot in members or first.get(lot.lot, 0) <= window.last_shift
        )
        partial = pool.partial or len(lots) < len(pool.lots)
        return pool._replace(lots=lots, partial=partial, baseline=_as_searched(baseline, window))

    def for_forecast(self, pool: Pool, offset: float, repairs: bool) -> Baseline | None:
        """For all that a running cell has left."""
        assert pool.opening
        lots = {lot.lot for lot in (*pool.lots, *pool.opening.cell.lots)}
        targets = [target for target in self.whole.targets if target.lot in lots]
        later = self._kept_out(pool.shift.number, pool.lots)
        return self._part(offset, targets, lots)._replace(repairs=repairs, later=later) if targets else None

    def for_shift(self, number: int, lots: Iterable[Lot]) -> Baseline | None:
        """For a shift that ends empty."""
        if number > len(self.offsets):
            return None
        targets = [target for target in self.whole.targets if target.shift == number]
        offset, firm = self.offsets[number - 1], number <= self.published
        part = self._part(offset, targets, {target.lot for target in targets})
        end = self.offsets[number] - offset if number < len(self.offsets) else inf
        return part._replace(
            moves=tuple(move for move in part.moves if -TOLERANCE <= move.start <= end),
            end=min(part.end, end),
            firm=firm,
            repairs=firm and self.whole.repairs,
            promises=self._promises(offset) if firm else (),
            later=self._kept_out(number, lots),
        )

    def _kept_out(self, number: int, lots: Iterable[Lot]) -> tuple[str, ...]:
        """Those that found no room in a shift that ends empty. None, if room has come free since."""
        passed = {target.lot for target in self.whole.targets if target.shift <= number}
        if any(target.lot in self.gone for target in self.whole.targets if target.shift == number):
            return ()
        return tuple(lot.lot for lot in lots if lot.order in self.known_orders and lot.lot not in passed)

    def has(self, rows: Iterable[Operation], offset: float = 0.0) -> bool:
        """Whether these steps, timed from minute `offset`, keep their machines and about their ends."""
        known, spare = {row[:3]: row.end for row in self.whole.operations}, grace(self.whole)
        return all(
            row.end + offset <= known.get(row[:3], -inf) + spare for row in rows if row.step != EARLIER_STEP
        )

    def _promises(self, offset: float) -> tuple[Promise, ...]:
        return tuple(Promise(order, minute - offset) for order, minute in self.whole.promises)

    def _part(self, offset: float, targets: list[Target], lots: Collection[str]) -> Baseline:
        whole, steps = self.whole, {(target.lot, target.step) for target in targets}
        return Baseline(
            tuple(targets),
            tuple(later(row, -offset) for row in whole.operations if row[:2] in steps),
            tuple(later(move, -offset) for move in whole.moves if move.lot in lots),
            tuple(token for token in whole.tokens if token.lot in lots),
            whole.end - offset,
            firm=False,
        )


def _as_searched(baseline: Baseline, window: Window) -> Baseline:
    """With the window's own rows. Those that the next window replaced still shaped the others' times."""
    loading, schedule, _ = window.found
    known = {target.lot for target in baseline.targets}
    plans = {lot.lot: lot.plan or "" for lot in loading.lots if lot.lot in known}
    targets = (
        Target(step.lot, plans[step.lot], step.step, window.first_shift, step.machine, step.tools, 0.0, 1.0)
        for step in loading.steps
        if step.lot in plans
    )

    def joined(others: Iterable[Any], own: Iterable[Any]) -> tuple[Any, ...]:
        return (*(row for row in others if row.lot not in plans), *(row for row in own if row.lot in plans))

    return baseline._replace(
        targets=joined(baseline.targets, targets),
        operations=joined(baseline.operations, schedule.operations),
        moves=joined(baseline.moves, schedule.moves),
        tokens=schedule.tokens,
        last_shift=window.last_shift,
    )
