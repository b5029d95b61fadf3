"""Fill a shift by the clock: trim, swap and add lots while the schedule is being improved."""

from collections.abc import Sequence
from math import inf

from fmsplan.data.records import TOLERANCE, Lot
from fmsplan.data.stage_records import Scheduled
from fmsplan.stages.core.annealing import between
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.packing.bounds import least_per_lot
from fmsplan.stages.core.packing.encoding import Packing
from fmsplan.stages.core.packing.selection import with_worth
from fmsplan.stages.core.problem import Problem
from fmsplan.stages.timing import tuning
from fmsplan.stages.timing.chain import Rank, Search
from fmsplan.stages.timing.tuning import Scale

# Every timing visits each lot, so the reserve is kept to a multiple of the batch.
_RESERVE_PER_LOT = 3
_LEAST_RESERVE = 100
_PRESSING = 5.0  # what a minute of work with a deferral cost weighs, beside 1 for other work
_ALL_PRESSING = 0.2  # and if there is no other work
_OVERRUN = 0.45  # what a minute past the shift weighs at first, as a share of that


def reserve(problem: Problem, known: Scheduled, waiting: Sequence[Lot]) -> list[Lot]:
    """The waiting lots that need the fewest tools beyond those mounted, for their value."""
    mounted = {(mount.machine, mount.tool) for mount in known.loading.magazines}
    lacking: dict[tuple[object, ...], int] = {}
    for lot in waiting:
        if lot.kind not in lacking:
            lacking[lot.kind] = min(
                sum(
                    2 + min(sum((row.machine, tool) not in mounted for tool in row.wear) for row in step)
                    for step in route
                )
                for route in problem.routes(lot).values()
            )

    def promise(lot: Lot) -> tuple[bool, float]:
        if deferral := problem.deferrals.get(lot.lot):
            return True, deferral.lateness / lacking[lot.kind]
        return lot.lot in problem.urgent, problem.value(lot) / lacking[lot.kind]

    ranked = sorted(waiting, key=promise, reverse=True)
    return ranked[: max(_LEAST_RESERVE, _RESERVE_PER_LOT * len(known.loading.lots))]


def fill(problem: Problem, known: Scheduled, waiting: Sequence[Lot], budget: Budget) -> Scheduled:
    """The most valuable batch found that ends within the shift, from any schedule."""
    lots = [lot.reopened for lot in known.loading.lots]
    packing = Packing(problem, (*lots, *reserve(problem, known, waiting)))
    work = packing.work = with_worth(packing.work)
    placed = packing.placement(known.loading.steps)
    space = Search(packing, deferring=True)
    start = space.solution(placed, known.schedule)
    scale, members = Scale.of(space, start), placed.shift == 0 if lots else placed.shift != 0
    if not lots:
        scale = scale._replace(step_minutes=float(work.minutes.mean()) or 1.0)
    minutes = least_per_lot(work, work.minutes)
    chosen = tuning.for_filling(
        space, scale, float((minutes[members].sum() or scale.step_minutes) / work.value[members].sum())
    )
    if pressing := [index for index, lot in enumerate(lots) if lot.lot in problem.deferrals]:
        # Deferral costs can be of any size, so they are scaled to the minutes by which temperatures go.
        deferral = space.goals.deferral
        rate = (deferral[pressing].sum() + 1) / (minutes[pressing].sum() + 1)
        # In a book that is far behind, the lots that wait are as pressing, and filling the shift is all.
        alike = min(1.0, deferral[len(lots) :].sum() / (minutes[len(lots) :].sum() + 1) / rate)
        worth_of_minute = between(_PRESSING, _ALL_PRESSING, float(alike))
        weights = chosen.weights._replace(
            lateness=worth_of_minute / float(rate), overrun=_OVERRUN * (1 + worth_of_minute)
        )
        chosen = chosen._replace(weights=weights)
    size = 2 * max(len(known.loading.steps), min(50, len(packing.lots)))
    scale = scale._replace(tokens=size)

    def complete(rank: Rank) -> bool:
        punctual = rank.lateness <= 10 * TOLERANCE - space.goals.deferral.sum()
        return punctual and rank.size <= 10 * TOLERANCE - work.value.sum()

    chosen = chosen._replace(cycle=2000 + 300 * size**2)
    best = space.anneal(
        start, chosen, budget, scale.moves, lambda rank: complete(rank) or rank.makespan == inf
    )
    if best.rank.makespan == inf:
        return known  # lots that cannot be dropped overrun the shift
    if complete(best.rank):
        # All lots fit, so what is left goes to the loading objective.
        chosen, least = (
            tuning.for_loading(space, scale, best.rank.objective, chosen.weights),
            known.loading.score.value,
        )
        best = space.anneal(
            best.solution, chosen, budget, scale.moves // 2, lambda rank: rank.objective <= least + TOLERANCE
        )
    return best.result()
