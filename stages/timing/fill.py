"""Fill a shift by the clock: trim, swap and add lots while the schedule is being improved."""

from collections.abc import Callable, Sequence
from math import inf

import numpy as np

from fmsplan.data.records import TOLERANCE, Lot, Scheduled
from fmsplan.stages.core.annealing import CHAINS, anneal
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.objective_kernel import BY_TRAVEL
from fmsplan.stages.core.objectives import OBJECTIVES
from fmsplan.stages.core.packing.bounds import least_per_lot
from fmsplan.stages.core.packing.encoding import Packing
from fmsplan.stages.core.packing.selection import with_worth
from fmsplan.stages.core.problem import Problem
from fmsplan.stages.timing.anneal_kernel import Aim
from fmsplan.stages.timing.chain import ScheduleChain

# Every timing visits each lot, so the reserve is kept to a multiple of the batch.
_RESERVE_PER_LOT = 3
_LEAST_RESERVE = 100
_AT_STAKE = 5.0  # what a minute of pressing work weighs, beside 1 for other work
_HOT, _COLD = 0.3, 0.05  # times the mean step


def _reserve(problem: Problem, known: Scheduled, waiting: Sequence[Lot]) -> list[Lot]:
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
        if stake := problem.stakes.get(lot.lot):
            return True, stake.lateness / lacking[lot.kind]
        return lot.lot in problem.urgent, problem.value(lot) / lacking[lot.kind]

    ranked = sorted(waiting, key=promise, reverse=True)
    return ranked[: max(_LEAST_RESERVE, _RESERVE_PER_LOT * len(known.loading.lots))]


def fill(
    problem: Problem,
    known: Scheduled,
    waiting: Sequence[Lot],
    budget: Budget,
    worth: Callable[[Lot], float] | None = None,
) -> Scheduled:
    """The most valuable batch found that ends within the shift, from any schedule.

    `worth` takes the place of the lots' own values.
    """
    lots = [lot.reopened for lot in known.loading.lots]
    packing = Packing(problem, (*lots, *_reserve(problem, known, waiting)))
    if worth:
        packing.work.value[:] = list(map(worth, packing.lots))
    work = packing.work = with_worth(packing.work)
    placed = packing.placement(known.loading.steps)
    members = placed.shift == 0 if lots else placed.shift != 0
    unit = float(np.mean([step.minutes for step in known.loading.steps] or work.minutes)) or 1.0
    minutes = least_per_lot(work, work.minutes)[members].sum() or unit
    aim = Aim(
        length=problem.length,
        code=OBJECTIVES[problem.options.objective].code,
        value=float(minutes / work.value[members].sum()),
        ends=0.5,
        machining=0.1,
        driving=0.2,
        overrun=0.3,
        exchanges=0.35,
        options=0.2,
        reinsertions=0.05,
        critical=0.5,
    )
    if problem.options.weighs_handling:
        aim = aim._replace(code=BY_TRAVEL, blend=problem.options.makespan_weight)
    elif problem.options.objective == "makespan":
        aim = aim._replace(blend=1.0)
    if staked := [lot for lot in lots if lot.lot in problem.stakes]:
        # A weekend's lateness would otherwise dwarf the temperature, and freeze the batch.
        credit = sum(problem.stakes[lot.lot].lateness / problem.priority(lot) for lot in staked)
        pressing = sum(map(problem.work, staked))
        aim = aim._replace(lateness=_AT_STAKE * (pressing + 1) / (credit + 1), overrun=0.4 * _AT_STAKE)
    heat = (_HOT * unit, _COLD * unit)
    chains = [ScheduleChain(packing, placed, known.schedule, aim, heat, index) for index in range(CHAINS)]
    size = 2 * max(len(known.loading.steps), min(50, len(packing.lots)))
    effort = min(2000 * size, 60_000_000 // size, 2000 + 300 * size**2)
    if chains[0].rank.makespan == inf:
        return known  # lots that cannot be dropped overrun the shift
    everything = (chains[0].least_lateness + 10 * TOLERANCE, -work.value.sum() + 10 * TOLERANCE)

    def complete(chain: ScheduleChain) -> bool:
        return chain.rank.lateness <= everything[0] and chain.rank.minus_value <= everything[1]

    anneal(
        chains,
        budget,
        effort,
        lambda: any(map(complete, chains)),
        2000 + 300 * size**2,
    )
    best = min(chains, key=lambda chain: chain.rank)
    if complete(best):
        # All lots fit, so what is left goes to the loading objective.
        scale = unit * len(known.loading.steps) / max(best.rank.objective, unit)
        for chain in chains:
            chain.go_back_to(best.best)
            chain.aim = chain.aim._replace(
                exchanges=0.0, ends=0.05, machining=0.0, driving=0.0, objective=scale, overrun=2.0
            )
        anneal(
            chains, budget, effort // 2, lambda: best.rank.objective <= known.loading.score.value + TOLERANCE
        )
    return min(chains, key=lambda chain: chain.rank).result()


def favouring(lots: Sequence[Lot], factor: float, value: Callable[[Lot], float]) -> Callable[[Lot], float]:
    """A worth by which these lots count `factor` times their value."""
    names = {lot.lot for lot in lots}
    return lambda lot: value(lot) * (factor if lot.lot in names else 1.0)
