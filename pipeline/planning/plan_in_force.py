"""The plan that a run starts from, as a baseline for each of its shifts or windows."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from math import inf
from statistics import fmean
from typing import Any

from fmsplan.data.records import TOLERANCE, Lot, Move, Operation
from fmsplan.data.stage_records import Baseline, Pool, Promise, Target, Window
from fmsplan.stages.core.problem import Problem
from fmsplan.stages.timing.encoding import EARLIER_STEP
from fmsplan.stages.timing.keeping import deferrals, least_gain
from fmsplan.stages.timing.lateness import weighted_lateness
from fmsplan.stages.timing.rows import Row
from fmsplan.stages.timing.stability import grace


def later(row: Row, minutes: float) -> Row:
    """Unlike `rows.moved`, it lets a start lie in the past."""
    row = row._replace(start=row.start + minutes, end=row.end + minutes, start_time=None, end_time=None)
    if isinstance(row, Move):
        return row
    return row._replace(leave=row.leave + minutes, enter=None if row.enter is None else row.enter + minutes)


def _lateness(problem: Problem, ends: Mapping[Lot, float]) -> float:
    """At the usual priority."""
    return weighted_lateness(problem, ends.items()) / fmean([*map(problem.priority, ends)] or [1.0])


@dataclass(frozen=True)
class PlanInForce:
    whole: Baseline  # from the start of the new plan's first shift
    offsets: Sequence[float]  # of its shifts from that one on
    published: int  # how many of those are no forecast
    waiting: frozenset[str]  # orders that have not changed, and that its published shifts do not finish
    gone: frozenset[str]  # lots whose coming steps are no longer wanted
    windows: Sequence[Window]  # of a running cell, if they begin with the same shift as the new plan

    def for_window(self, pool: Pool, offset: float) -> Pool:
        """With the baseline for a running cell, whose shift starts at minute `offset`."""
        baseline, number = self.for_forecast(pool, offset, repairs=False), pool.shift.number
        if baseline is None or number > self.published:
            return pool._replace(baseline=baseline)
        baseline = baseline._replace(firm=True, repairs=self.whole.repairs, promises=self._promises(offset))
        if not (window := self._window(number)):
            return pool._replace(baseline=baseline)
        assert pool.opening
        members = {*self.in_window(number), *(lot.lot for lot in pool.opening.cell.lots)}
        first = {target.lot: target.shift for target in reversed(baseline.targets)}
        lots = tuple(
            lot for lot in pool.lots if lot.lot in members or first.get(lot.lot, 0) <= window.last_shift
        )
        partial = pool.partial or len(lots) < len(pool.lots)
        return pool._replace(lots=lots, partial=partial, baseline=_as_searched(baseline, window))

    def _window(self, number: int) -> Window | None:
        repaired = self.windows if self.whole.repairs and number <= self.published else ()
        return next((window for window in repaired if window.first_shift == number), None)

    def in_window(self, number: int) -> set[str]:
        """The lots of the window that is repaired from this shift on. All of them shaped its times."""
        window = self._window(number)
        return {lot.lot for lot in window.found.loading.lots} if window else set()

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

    def with_baseline(self, problem: Problem, pool: Pool) -> Pool:
        """For a shift that ends empty."""
        pool = pool._replace(baseline=self.for_shift(problem.shift.number, pool.lots))
        if not (pool.baseline and pool.baseline.repairs):
            return pool
        # After the last shift it would take one more, which outweighs any move.
        is_last = problem.shift.number == len(self.offsets) and not pool.baseline.later
        stakes = deferrals(Problem.of(problem.case, pool), pool.lots, pool.baseline.end * is_last)
        return pool._replace(suggestion=None, urgent=(), stakes=stakes)

    def repairing(self) -> "PlanInForce":
        """As if the news were small, and the forecast's shifts were published too."""
        return replace(self, whole=self.whole._replace(repairs=True), published=len(self.offsets))

    def _kept_out(self, number: int, lots: Iterable[Lot]) -> tuple[str, ...]:
        """Those that found no room in a shift that ends empty. None, if room has come free since."""
        if any(target.lot in self.gone for target in self.whole.targets if target.shift == number):
            return ()
        first = {target.lot: target.shift for target in reversed(self.whole.targets)}
        return tuple(
            lot.lot for lot in lots if first.get(lot.lot, inf if lot.order in self.waiting else 0) > number
        )

    def has(self, rows: Iterable[Operation]) -> bool:
        """Whether these steps keep their machines and about their ends."""
        known, spare = {row[:3]: row.end for row in self.whole.operations}, grace(self.whole)
        return all(row.end <= known.get(row[:3], -inf) + spare for row in rows if row.step != EARLIER_STEP)

    def is_much_worse(self, problem: Problem, ends: Mapping[Lot, float]) -> bool:
        """Whether a forecast with these ends has lost so much that a new one might be worth the change."""
        late = _lateness(replace(problem, baseline=self.whole), ends)
        return late + max(0.0, max(ends.values(), default=0.0) - self.whole.end) > least_gain(self.whole)

    def gains_much(self, problem: Problem, kept: Mapping[Lot, float], anew: Mapping[Lot, float]) -> bool:
        """Whether the new forecast finishes more lots, is much less late, or else ends much sooner."""
        if len(anew) != len(kept):
            return len(anew) > len(kept)
        was, now = (_lateness(problem, ends) for ends in (kept, anew))
        sooner = max(kept.values(), default=0.0) - max(anew.values(), default=0.0)
        return was - now + sooner * (now <= was) > least_gain(self.whole)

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
