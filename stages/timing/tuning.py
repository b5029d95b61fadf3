"""The weights and temperatures of the schedule search, for each thing that it can be asked for."""

from math import inf
from typing import NamedTuple

import numpy as np

from fmsplan.stages.core.objective_kernel import BY_TOOL_CHANGES, BY_TRAVEL
from fmsplan.stages.core.objectives import OBJECTIVES
from fmsplan.stages.core.packing.arrays import NOWHERE
from fmsplan.stages.timing.chain import Search, Tuning
from fmsplan.stages.timing.encoding import Solution
from fmsplan.stages.timing.goals_kernel import Weights

# The steps that the search can order well in the time that a planner gives it.
WINDOW_STEPS = 200
_LOAD = 0.1  # of a step, what a tool load counts that takes no time
_TOOLS_PER_MOVE = 3.0  # the loads that one move usually makes or saves
_GROUP_MOVES = 0.3  # see `Weights.groups`
_BLOCK_MOVES = 0.15  # the share of moves that take a run of one-step lots along
# Times the mean step. One move changes the lateness of many orders, so this search is the hottest.
_LATENESS_HOT, _LATENESS_COLD = 4.0, 0.5
_LOADS_HOT, _LOADS_COLD, _LOADS_GROWTH = 0.4, 0.12, 0.4  # in loads, and an exponent
_AMPLE, _QUENCH = 10_000, 0.05  # see `Tuning`
_REPAIR_HOT, _REPAIR_COLD, _REPAIR_MOVES = 1.0, 0.05, 300  # the moves are for each token and cooling
_TRACE = 1e-9  # a weight that only puts its term into the rank


class Scale(NamedTuple):
    """The size of what is to be scheduled."""

    steps: int
    tokens: int
    machines: int
    step_minutes: float  # the mean
    token_minutes: float  # the mean of steps and trips
    choice: bool
    blocks: float  # the share of one-step lots, if the order on a machine costs set-ups or tool changes
    change_minutes: float  # the mean for a tool that is loaded within a shift

    @classmethod
    def of(cls, space: Search, start: Solution) -> "Scale":
        work, shop, steps = space.work, space.shop, start.order[start.order & 1 == 1]
        lots, positions = steps >> shop.bits, (steps & ((1 << shop.bits) - 1)) >> 1
        options = start.placed.option[lots, positions]
        minutes, machines = work.quantity[lots] * work.minutes[options], np.unique(work.machine[options])
        trips = (len(start.order) - len(steps)) * shop.carried
        places = [*machines, shop.station]
        trip = shop.travel[np.ix_(places, places)].sum() / max(1, len(places) * (len(places) - 1))
        return cls(
            max(1, len(steps)),
            max(1, len(start.order)),
            max(1, len(machines)),
            float(minutes.sum() / max(1, len(steps))) or 1.0,
            float((minutes.sum() + trips * trip) / max(1, len(steps) + trips)) or 1.0,
            bool((start.placed.shift != NOWHERE).any()) and space.has_choice(start.placed),
            float(np.mean(np.bincount(lots)[lots] == 1))
            if len(lots) and shop.stride == 2 and (shop.detailed or shop.kits.any_time)
            else 0.0,
            float(shop.kits.change_minutes.mean()) * shop.kits.any_time,
        )

    @property
    def moves(self) -> int:
        """For a chain without a deadline."""
        return min(2000 * self.tokens, 60_000_000 // self.tokens, 2000 + 300 * self.tokens**2)

    @property
    def lateness_moves(self) -> int:
        """Lateness has many local optima, and a small book can afford to leave them."""
        return max(self.moves, min(100_000, 2000 + 1000 * self.tokens**2))

    @property
    def cycle(self) -> int:
        return 200 * self.tokens**2


def ranking(space: Search, flexible: bool = True) -> Weights:
    """No energy yet, only the loading objective that tells otherwise equal schedules apart."""
    options = space.problem.options
    weights = Weights(
        groups=_GROUP_MOVES,
        precedence=_TRACE * (space.goals.precedence.any() and len(space.shop.calendar.end) > 1),
    )
    if options.weighs_handling:
        return weights._replace(code=BY_TRAVEL, blend=options.makespan_weight)
    # Tool loads depend on the order of the steps, and the other objectives only on their machines.
    blend = options.objective == "makespan" or not (
        flexible or (space.shop.running and options.objective == "tool-changes")
    )
    return weights._replace(code=OBJECTIVES[options.objective].code, blend=float(blend))


def for_makespan(space: Search, scale: Scale, flexible: bool) -> Tuning:
    case, options, unit = (
        space.problem.case,
        space.problem.options,
        scale.token_minutes + _TOOLS_PER_MOVE * scale.change_minutes,
    )
    weights = ranking(space, flexible)._replace(
        makespan=1.0,
        ends=0.2 / scale.machines,
        machining=1.0 / scale.machines,
        driving=0.4 / case.settings.transport.vehicles,
        options=(0.3 + 0.4 * scale.blocks) * (flexible and scale.choice),
        blocks=_BLOCK_MOVES * scale.blocks,
        loads=0.5 * scale.change_minutes / scale.machines + _LOAD * unit / scale.steps,
        critical=0.7,
    )
    if options.weighs_handling:
        # A mean trip's cost becomes the size of a move, beside a mean step's minutes.
        share, trip = options.makespan_weight, float(space.work.distance.mean() * space.work.carry.mean())
        price = unit / (share * unit + (1 - share) * trip or 1.0)
        weights = weights._replace(
            objective=price, makespan=0.01, machining=0.0, ends=share * price * weights.ends
        )
    return Tuning(weights, 0.25 * unit, 0.05 * unit, cycle=scale.cycle, adapts=True)


def for_polishing(tuning: Tuning) -> Tuning:
    """So cold that a good list keeps its shape."""
    weights = tuning.weights._replace(reinsertions=0.03)
    return Tuning(weights, 0.25 * tuning.hot, 0.5 * tuning.cold, cycle=tuning.cycle)


def for_lateness(space: Search, scale: Scale) -> Tuning:
    """Also for what is left over at the boundary, and for work that moves between shifts that end empty."""
    shop, unit = space.shop, scale.step_minutes
    bounded = not shop.running and shop.calendar.end[-1] < inf
    weights = ranking(space)._replace(
        bounded=bool(bounded),
        lateness=1.0,
        ends=0.1 * (shop.boundary == inf),
        finishes=0.02,
        machining=0.3,
        driving=0.1,
        overrun=2.0 * bounded,
        exchanges=0.2 * (bounded and len(shop.calendar.end) > 1),
        options=0.25 * scale.choice,
        reinsertions=0.3,
        blocks=0.1 * scale.blocks,
        loads=0.1 * _LOAD * unit,
        critical=0.5,
    )
    return Tuning(
        weights, _LATENESS_HOT * unit, _LATENESS_COLD * unit, 1.0, scale.cycle, ample=_AMPLE, quench=_QUENCH
    )


def for_window(space: Search, scale: Scale) -> Tuning:
    """For lateness and for what is left over at the boundary, whose prices set the scale."""
    weights, prices = for_lateness(space, scale).weights, space.goals.undone[space.goals.undone > 0]
    weights = weights._replace(
        lateness=1 / max(1.0, float(np.median(prices)) if len(prices) else 1.0),
        finishes=0.0,
        critical=0.2,
        reinsertions=0.05,
        machining=0.1,
        driving=0.1,
        options=0.25 * scale.choice,
    )
    if space.goals.deferral.any():
        ends_empty = space.problem.ends_empty
        weights = weights._replace(drops=True, exchanges=0.15, bounded=ends_empty, overrun=1.0 * ends_empty)
    return for_lateness(space, scale)._replace(weights=weights)


def for_running(space: Search, start: Solution) -> Tuning:
    return (for_window if space.shop.boundary < inf else for_lateness)(space, Scale.of(space, start))


def for_repair(tuning: Tuning, scale: Scale) -> Tuning:
    """With a price on moved steps: cool enough to stay near the baseline, and cooled many times."""
    unit = scale.step_minutes
    weights = tuning.weights._replace(lateness=1.0)
    return Tuning(weights, _REPAIR_HOT * unit, _REPAIR_COLD * unit, 1.0, _REPAIR_MOVES * scale.tokens)


def for_fewer_shifts(space: Search, scale: Scale, ends_plan: bool) -> Tuning:
    """And for higher priorities in earlier ones. `ends_plan` if the last shift is the plan's."""
    shop, unit = space.shop, scale.step_minutes
    if shop.running:
        tuning = for_makespan(space, scale, flexible=True)
        return tuning._replace(weights=tuning.weights._replace(precedence=unit / scale.machines))
    weights = for_lateness(space, scale).weights._replace(
        ends=0.3,
        finishes=0.0,
        machining=0.1,
        last_shift=1.0 * ends_plan,
        precedence=unit,
        overrun=0.5,
        exchanges=0.35,
        reinsertions=0.05,
    )
    return Tuning(weights, 0.3 * unit, 0.05 * unit, cycle=scale.cycle)


def for_loading(space: Search, scale: Scale, objective: float, weights: Weights) -> Tuning:
    """For the loading objective, whose value is now `objective`, without a loss in any goal before it."""
    unit = scale.step_minutes
    if space.shop.kits.any_time and weights.code == BY_TOOL_CHANGES:
        weights = weights._replace(
            objective=unit,
            makespan=0.0,
            ends=0.0,
            machining=0.0,
            driving=0.0,
            loads=0.0,
            critical=0.0,
            blocks=0.55 * scale.blocks,
            reinsertions=0.3,
            options=0.8 * scale.choice,
        )
        # The more loads a step takes, the more of them one move makes or saves.
        size = unit * max(1.0, objective / scale.steps) ** _LOADS_GROWTH
        return Tuning(weights, _LOADS_HOT * size, _LOADS_COLD * size, 200.0, 10 * scale.cycle)
    weights = weights._replace(
        objective=unit * scale.steps / max(objective, unit),
        makespan=weights.makespan * 0.3,
        exchanges=0.0,
        ends=0.05,
        machining=0.0,
        driving=0.0,
        overrun=2.0 * weights.bounded,
        reinsertions=0.05 + 0.25 * scale.blocks,
    )
    return Tuning(weights, 0.3 * unit, 0.05 * unit, cycle=scale.cycle)


def for_filling(space: Search, scale: Scale, per_value: float) -> Tuning:
    """For the most valuable batch that ends in time. `per_value` is the minutes in a unit of value."""
    weights = ranking(space)._replace(
        bounded=True,
        drops=True,
        value=per_value,
        ends=0.5,
        machining=0.1,
        driving=0.2,
        overrun=0.3,
        exchanges=0.35,
        options=0.2,
        reinsertions=0.05,
        critical=0.5,
    )
    return Tuning(weights, 0.3 * scale.step_minutes, 0.05 * scale.step_minutes)
