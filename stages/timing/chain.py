"""Annealing chains over schedules, and the arrays that they own."""

from collections.abc import Callable
from copy import copy
from math import inf
from time import perf_counter
from typing import NamedTuple

import numpy as np

from fmsplan.data.records import TOLERANCE, Schedule, Score
from fmsplan.data.stage_records import Scheduled
from fmsplan.stages.core.annealing import CHAINS, anneal, between
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.packing.arrays import NOWHERE, Placement, Work, floats, ints, without_tools
from fmsplan.stages.core.packing.encoding import Packing, tally
from fmsplan.stages.core.packing.penalties import new_penalties
from fmsplan.stages.core.random import new_rng
from fmsplan.stages.timing import encoding
from fmsplan.stages.timing.adapting import Adapter
from fmsplan.stages.timing.anneal_kernel import Best, search
from fmsplan.stages.timing.arrays import Clock, Shop, Times
from fmsplan.stages.timing.encoding import Solution
from fmsplan.stages.timing.goals_kernel import Goals, Weights
from fmsplan.stages.timing.kits import as_changes
from fmsplan.stages.timing.reload_kernel import MOST_LOTS_MOVED, MOST_STEPS_MOVED, Stock
from fmsplan.stages.timing.reorder_kernel import MARK, Accepted
from fmsplan.stages.timing.resume_kernel import Checkpoints
from fmsplan.stages.timing.shop import new_shop, timed_lots
from fmsplan.stages.timing.stability import new_stability

# As a chain cools, overrun grows so many times dearer, so that it ends among schedules that fit.
_OVERRUN_RISE = 3000.0
_QUENCHING = 0.15  # the last share of a cooling
_TRIAL_MOVES = 500
_WORTH_OF_WORK = 0.5  # minutes of lateness for a minute of machining
# Checkpoints lie at least so many tokens apart, and so far that saving them costs little beside the timing.
_LEAST_STRETCH, _WORDS_PER_TOKEN = 16, 12
_NO_GOALS = Weights()


class Rank(NamedTuple):
    """See `goals_kernel`."""

    lateness: float
    size: float
    precedence: float
    objective: float
    makespan: float
    loads: float


class Tuning(NamedTuple):
    weights: Weights
    hot: float  # the first temperature, in minutes
    cold: float
    lateness_rise: float = 20.0  # how many times dearer lateness grows as the chain cools
    cycle: int = 0  # the most moves of one cooling
    ample: float = 0.0  # moves per token; with fewer, the search cannot afford to be this hot
    quench: float = 1.0  # the share of `cold` to which the end of a cooling falls
    adapts: bool = False  # whether the temperatures are only a first guess, and the chain mixes its own moves


class Search:
    """Some lots as the timer sees them, with their due dates. All chains over them share it."""

    def __init__(self, packing: Packing, boundary: float = inf, deferring: bool = False) -> None:
        """With `deferring`, a lot that is left out costs the lateness that it will then have."""
        self.packing, self.problem, self.shop = packing, packing.problem, new_shop(packing, boundary)
        self.work = packing.work
        lots = timed_lots(packing)
        self.usual_priority = float(np.mean([self.problem.priority(lot) for lot in lots] or [1.0]))
        self.goals = self._goals(deferring)

    def _goals(self, deferring: bool) -> Goals:
        problem, lots, first = self.problem, timed_lots(self.packing), dict[str, int]()
        due, end = floats([problem.due(lot) for lot in lots]), self.shop.calendar.end[-1]
        weight = floats([problem.priority(lot) for lot in lots]) / self.usual_priority
        order = ints([first.setdefault(lot.order, index) for index, lot in enumerate(lots)])
        deferral = np.zeros(len(lots))
        for index, lot in enumerate(self.packing.lots if deferring else ()):
            if known := problem.deferrals.get(lot.lot):
                due[index], deferral[index] = max(0.0, due[index]), known.lateness / self.usual_priority
                weight[index] *= known.share
                order[index] = index if known.share < 1 else order[index]
            elif end < inf:
                # Its lateness at the shift's end, and a whole shift more if it is urgent.
                deferral[index] = weight[index] * (
                    max(0.0, end - due[index]) + end * (lot.lot in problem.urgent)
                )
        if deferring and problem.baseline and problem.baseline.firm:
            # Moved steps have their price in lateness, so work that is done must be worth some of that too.
            work = floats([problem.priority(lot) * problem.work(lot) for lot in self.packing.lots])
            deferral[: len(work)] += _WORTH_OF_WORK * work / self.usual_priority + TOLERANCE
        return Goals(
            due=due,
            weight=weight * (due < end),
            order=order,
            worst=np.zeros(len(lots)),
            deferral=deferral,
            precedence=floats([problem.precedence(lot) for lot in lots]),
            undone=np.zeros(encoding.token_count(self.shop)),
            commitment=np.zeros(len(self.packing.rows)),
            stability=new_stability(self.packing, self.shop),
        )

    def unpriced(self) -> "Search":
        """The same, but free to leave the baseline."""
        other = copy(self)
        other.goals = self.goals._replace(stability=self.goals.stability._replace(move_price=0.0))
        return other

    def follow(self, shifts: int) -> Work:
        """In a running cell, let the ledger follow the magazines of so many shifts. Time is the timer's."""
        capacity = np.full((shifts, self.shop.station), inf)
        self.work = self.packing.work._replace(capacity=capacity, total=np.full(shifts, inf), wears=False)
        if self.problem.retools_any_time:
            self.work = without_tools(self.work)
        return self.work

    def solution(self, placed: Placement, schedule: Schedule) -> Solution:
        return encoding.as_solution(self.packing, self.shop, placed, schedule)

    def has_choice(self, placed: Placement) -> bool:
        """Whether any of the lots could take another option or plan."""
        work, lots = self.work, placed.shift != NOWHERE
        options = np.diff(work.option_start[work.step_start]) - np.diff(work.step_start)
        return bool((work.end_plan - work.first_plan > 1)[lots].any() or options[placed.plan[lots]].any())

    def stock(self, placed: Placement) -> Stock:
        work = self.work
        return Stock(
            work=work,
            ledger=tally(work, placed)[0],
            placed=placed.copy(),
            booked=np.zeros(encoding.token_count(self.shop), np.int32),
            spare=placed.copy(),
            prices=new_penalties(
                work, 1.0, float(work.minutes.sum() / max(1, len(work.minutes), len(work.use_mount)))
            ),
            steps=np.zeros((MOST_STEPS_MOVED, 2), np.int32),
            lots=np.zeros(MOST_LOTS_MOVED, np.int32),
            counts=np.zeros(2, np.int32),
        )

    def timed(self, solution: Solution, ranking: Weights = _NO_GOALS) -> "ScheduleChain":
        """A chain that has timed the list, and is not meant to search."""
        return ScheduleChain(self, solution, Tuning(ranking, 1.0, 1.0))

    def chains(self, start: Solution, tuning: Tuning) -> list["ScheduleChain"]:
        return [ScheduleChain(self, start, tuning, index) for index in range(CHAINS)]

    def anneal(
        self, start: Solution, tuning: Tuning, budget: Budget, moves: int, enough: Callable[[Rank], bool]
    ) -> "ScheduleChain":
        """The chain with the best schedule. `moves` are for a budget without a deadline."""
        chains = self.chains(start, tuning)
        if tuning.ample and len(start.order) and budget.left > 0:
            expected = chains[0].affordable(budget, moves)
            afforded = min(1.0, (1 + expected) / len(start.order) / tuning.ample) ** 0.5
            for chain in chains:
                chain.tuning = tuning._replace(hot=afforded * tuning.hot, cold=afforded * tuning.cold)
        anneal(
            chains,
            budget,
            moves,
            lambda: any(enough(chain.rank) for chain in chains),
            tuning.cycle,
            lambda: min(chain.rank for chain in chains),
        )
        if tuning.weights.drops and tuning.weights.bounded:
            # A chain that had few moves may still overrun. A new one begins by dropping its latest lots.
            chains += [ScheduleChain(self, chain.present, tuning) for chain in chains]
        return min(chains, key=lambda chain: chain.rank)


def _new_checkpoints(shop: Shop, clock: Clock, times: Times) -> Checkpoints:
    tokens = encoding.token_count(shop)
    stretch = tokens + 1 if shop.kits.any_time else max(_LEAST_STRETCH, len(clock.words) // _WORDS_PER_TOKEN)
    rows = tokens // stretch + 1
    return Checkpoints(
        stretch,
        np.zeros((rows, len(clock.words)), np.int64),
        np.zeros((rows, len(times.totals))),
        np.zeros(rows, np.int32),
        np.full(rows, NOWHERE, np.int32),
    )


class ScheduleChain:
    def __init__(self, space: Search, start: Solution, tuning: Tuning, index: int = 0) -> None:
        self.space, self.tuning, self.shop = space, tuning, space.shop
        stability = space.goals.stability._replace(latest=space.goals.stability.latest.copy())
        self.goals = space.goals._replace(worst=space.goals.worst.copy(), stability=stability)
        dated = bool(self.goals.weight.any() or self.goals.deferral.any() or self.shop.boundary < inf)
        dated |= bool(self.shop.changeovers.pinned.any() or stability.move_price)
        self.weights = tuning.weights._replace(lateness=(tuning.weights.lateness or 1.0) * dated)
        tokens, lots = encoding.token_count(self.shop), len(self.shop.fixture)
        self.sequence = encoding.new_sequence(self.shop, start)
        self.clock, self.times = encoding.new_clock(self.shop), encoding.new_times(tokens)
        self.stock = space.stock(start.placed)
        self.accepted = Accepted(
            order=np.zeros(tokens, np.int32),
            position=np.zeros(tokens, np.int32),
            start=np.zeros(tokens),
            critical=np.zeros(tokens, np.int32),
            sizes=np.zeros(4, np.int32),
            counts=np.zeros((2, 2), np.int32),
            dragged=np.zeros(tokens, np.int32),
            lot_mark=np.zeros(lots, np.int32),
            place_mark=np.zeros(self.shop.station + 1, np.int32),
        )
        self.saved = _new_checkpoints(self.shop, self.clock, self.times)
        self.best = Best(
            np.full(len(Rank._fields), inf),
            np.zeros(len(Rank._fields)),
            self.sequence.order.copy(),
            self.sequence.size.copy(),
            start.flags.copy(),
            start.placed.copy(),
        )
        self.rng = new_rng(space.problem.options.seed, index)
        self.adapter = Adapter() if tuning.adapts else None
        self.advance(0, 0.0)

    @property
    def rank(self) -> Rank:
        """Of the best schedule."""
        return Rank(*self.best.rank.round(7).tolist())

    @property
    def solution(self) -> Solution:
        """The best."""
        return Solution(
            self.best.order[: self.best.size[0]].copy(), self.best.flags.copy(), self.best.placed.copy()
        )

    @property
    def present(self) -> Solution:
        order, size, flags = self.sequence.order, self.sequence.size[0], self.sequence.flags
        return Solution(order[:size].copy(), flags.copy(), self.stock.placed.copy())

    def state(self) -> tuple:
        """The arguments of the search kernel, for one slice. A fresh ledger keeps rounding from adding up."""
        self.stock = self.stock._replace(ledger=tally(self.stock.work, self.stock.placed)[0])
        self.stock.booked[:] = self.accepted.sizes[MARK] = 0
        self.accepted.lot_mark[:] = self.accepted.place_mark[:] = 0
        return (
            self.goals,
            self.shop,
            self.sequence,
            self.stock,
            self.clock,
            self.times,
            self.accepted,
            self.saved,
            self.best,
            self.rng,
        )

    def advance(self, iterations: int, cooled: float) -> None:
        weights = self.weights._replace(
            overrun=self.weights.overrun * between(1.0, _OVERRUN_RISE, cooled**8),
            lateness=self.weights.lateness * between(1.0, self.tuning.lateness_rise, cooled**2),
        )
        temperature = between(self.tuning.hot, self.tuning.cold, cooled)
        temperature *= self.tuning.quench ** max(0.0, 1 - (1 - cooled) / _QUENCHING)
        if self.adapter:
            temperature *= self.adapter.correction
            weights = weights._replace(reinsertions=self.adapter.lot_moves * (1 - weights.blocks))
        self.accepted.counts[:] = 0
        search(weights, *self.state(), iterations, temperature)  # type: ignore[call-arg]
        if self.adapter and iterations:
            self.adapter.learn(self.accepted.counts, cooled)

    def affordable(self, budget: Budget, moves: int) -> float:
        """How many moves the budget allows. Under a time limit it tries some, to see how long they take."""
        if not budget.timed:
            return moves * budget.effort
        began = perf_counter()
        self.advance(_TRIAL_MOVES, 1.0)
        return budget.left * _TRIAL_MOVES / max(1e-6, perf_counter() - began)

    def schedule(self) -> Schedule:
        """The best, timed afresh."""
        timer = self.space.timed(self.solution)
        if self.shop.kits.any_time:
            timer.shop = self.shop._replace(kits=self.shop.kits._replace(counted=True))
            timer.sequence = encoding.new_sequence(self.shop, self.solution)
            timer.advance(0, 0.0)
            timer.clock = encoding.new_clock(self.shop, int(timer.clock.carousels.logged[0]))
            timer.sequence, timer.times = (
                encoding.new_sequence(self.shop, self.solution),
                encoding.new_times(len(timer.times.end)),
            )
            timer.advance(0, 0.0)
        schedule = encoding.as_schedule(
            self.space.packing, self.shop, timer.sequence, timer.times, self.solution.order
        )
        return schedule._replace(changes=as_changes(self.space.packing, timer.clock.carousels))

    def result(self) -> Scheduled:
        """The best schedule of one shift. The loading's score is left to the caller."""
        return Scheduled(self.space.packing.loading(self.best.placed, Score("search", 0.0)), self.schedule())
