"""The horizon as the shift loops use it: read shift by shift, and run again when it is corrected."""

from collections.abc import Iterable, Mapping
from math import inf
from pathlib import Path
from statistics import fmean

from fmsplan.data.case import Case
from fmsplan.data.records import Assignment, Lot, Score
from fmsplan.data.stage_records import Batch, Horizon, Pool, Reaction, Target
from fmsplan.pipeline.planning.calls import Stages, store
from fmsplan.pipeline.planning.catalogue import HORIZON
from fmsplan.pipeline.planning.plan_in_force import PlanInForce
from fmsplan.pipeline.planning.rounds import shift_folder
from fmsplan.pipeline.runner import Artifact, Runner
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.problem import Problem
from fmsplan.stages.horizon.stage import look_ahead

# The horizon's limit is on each machine, so it lies this far above the mean of the busier half of them.
_ABOVE_MEAN = 0.02
_LEAST_FILL = 0.5
# Where lots travel and have due dates, a shift that holds less than foreseen makes orders late. So the first
# guess at the share of machine time that fits is cautious, and so is what stands for `_ABOVE_MEAN`.
_CAUTIOUS_RUNNING, _CAUTIOUS_EMPTY = (0.88, -0.04), (0.92, -0.02)


def _by_lot(targets: Iterable[Target]) -> dict[str, list[Target]]:
    found: dict[str, list[Target]] = {}
    for target in targets:
        found.setdefault(target.lot, []).append(target)
    return found


class LookAhead:
    def __init__(self, case: Case, runner: Runner, folder: Path, in_force: PlanInForce | None = None) -> None:
        self.case, self.runner, self.folder, self.in_force = case, runner, folder, in_force
        self.horizon: Horizon | None = None
        self.reaction: Reaction | None = None
        self._correction: Artifact[Reaction] | None = None  # the file that holds `reaction`
        self.is_stale, self._above_mean = True, _ABOVE_MEAN
        self._by_lot = _by_lot(in_force.whole.targets if in_force else ())
        # While a plan is only repaired, its lots stay where they are, and new ones go where they fit.
        self._kept = dict(self._by_lot) if in_force and in_force.whole.repairs else {}

    def update(self, pool: Pool, budget: Budget, stored: bool = True) -> None:
        """`pool` has all the lots that wait."""
        if self._kept:
            self.take(self.horizon or Horizon((), 1.0))
            return
        dated = any(order.due for order in self.case.orders.values())
        if self.horizon is None and dated and self.case.travel and pool.shift.minutes:
            fill, self._above_mean = _CAUTIOUS_RUNNING if pool.opening else _CAUTIOUS_EMPTY
            self.reaction = Reaction(
                "fill", f"it counts on {fill:.0%} of machine time at first", (), fill=fill
            )
        pool = pool._replace(
            targets=tuple(t for lot in pool.lots for t in self.targets(lot._replace(last_step=None)))
        )
        if not stored:
            self.take(look_ahead(Problem.of(self.case, pool), pool, self.reaction, budget))
            return
        rounds = shift_folder(self.folder, pool.shift.number) / "rounds"
        stages = Stages(self.case, self.runner, rounds, pool.shift.number)
        correction = self._correction or (self.reaction and stages.put("correction", self.reaction))
        inputs = stages.put("book", pool), *([correction] if correction else [])
        self.take(stages.read(stages.run(HORIZON, 0, budget, *inputs)))

    @property
    def keeps(self) -> bool:
        """Whether it holds the lots of the plan in force to their shifts."""
        return bool(self._kept)

    def new_among(self, lots: Iterable[Lot]) -> bool:
        return any(lot.lot not in self._kept for lot in lots)

    def release(self, pool: Pool, budget: Budget) -> None:
        """Give up the forecast of the plan in force, and spread the lots anew."""
        self._kept = {}
        self.update(pool, budget, stored=False)

    def take(self, horizon: Horizon) -> None:
        self.horizon, self.is_stale, self._by_lot = horizon, False, _by_lot(horizon.targets) | self._kept

    def targets(self, lot: Lot) -> list[Target]:
        first, last = lot.first_step or 0, inf if lot.last_step is None else lot.last_step
        return [
            t for t in self._by_lot.get(lot.lot, ()) if first <= t.step <= last and lot.plan in (None, t.plan)
        ]

    def shift_of(self, lot: Lot) -> float:
        """The shift in which the lot should go on. Without a target: any in a repair, else none."""
        return next((target.shift for target in self.targets(lot)), 0 if self._kept else inf)

    def last_shift(self, lots: Iterable[Lot]) -> int:
        return max((targets[-1].shift for lot in lots if (targets := self._by_lot.get(lot.lot))), default=0)

    def batch(self, problem: Problem, lots: Iterable[Lot], method: str) -> Batch:
        """Their steps that should have run by the problem's shift."""
        members, steps = [], []
        for lot in lots:
            if targets := [target for target in self.targets(lot) if target.shift <= problem.shift.number]:
                route = self.case.routes.get(lot.part, {}).get(targets[0].plan, ())
                rows = {(row.step, row.machine, row.tools): row for step in route[::-1] for row in step[::-1]}
                members.append(lot._replace(plan=targets[0].plan))
                steps += [
                    Assignment.of(lot, rows[key])
                    for t in targets
                    if (key := (t.step, t.machine, t.tools)) in rows
                ]
        return Batch(tuple(members), tuple(steps), Score(method, sum(map(problem.value, members))))

    def correct(
        self, problem: Problem, left: tuple[str, ...], loads: Mapping[str, float], by_clock: bool
    ) -> None:
        """Learn from a planned shift. `left` are the lots with steps that it should hold and does not."""
        assert self.horizon
        shares = sorted(
            loads.get(name, 0.0) / minutes for name, minutes in problem.capacity.items() if 0 < minutes < inf
        )
        fill = known = self.horizon.fill
        if shares and by_clock:
            found = min(1.0, max(_LEAST_FILL, fmean(shares[len(shares) // 2 :]) + self._above_mean))
            fill = max(known, found) if not left else found if self.reaction is None else (known + found) / 2
        if left or fill > known + max(0.0, self._above_mean):
            what = (
                f"{len(left)} of the horizon's lots did not fit" if left else "more fitted than anticipated"
            )
            reaction = Reaction(
                "fill", f"{what}; it now counts on {fill:.0%} of machine time", left, fill=fill
            )
            path = shift_folder(self.folder, problem.shift.number) / "rounds" / "correction.parquet"
            self.reaction, self._correction, self.is_stale = reaction, store(path, reaction), True
