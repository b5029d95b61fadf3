"""One annealing chain over schedules, and the arrays that it owns."""

from math import inf
from typing import NamedTuple

import numpy as np

from fmsplan.data.records import Schedule, Scheduled, Score
from fmsplan.stages.core.annealing import between
from fmsplan.stages.core.packing.arrays import Placement, floats, ints
from fmsplan.stages.core.packing.encoding import Packing, tally
from fmsplan.stages.core.packing.penalties import new_penalties
from fmsplan.stages.core.random import new_rng
from fmsplan.stages.timing import encoding
from fmsplan.stages.timing.anneal_kernel import CREDIT, WEIGHT, Aim, Best, search
from fmsplan.stages.timing.reload_kernel import Stock
from fmsplan.stages.timing.reorder_kernel import MARK, Accepted


class Rank(NamedTuple):
    lateness: float
    minus_value: float
    objective: float
    makespan: float


class ScheduleChain:
    def __init__(
        self,
        packing: Packing,
        placed: Placement,
        start: Schedule,
        aim: Aim,
        heat: tuple[float, float],
        index: int,
    ) -> None:
        """`start` is a schedule of the lots in `placed`. `heat` is the first and last temperature."""
        terms = encoding.new_terms(packing, credits=aim.exchanges > 0 and aim.length < inf)
        dated = terms[:, [WEIGHT, CREDIT]].any()
        self.packing, self.aim, self.heat = (
            packing,
            aim._replace(lateness=(aim.lateness or 1.0) * dated),
            heat,
        )
        self.least_lateness = -float(terms[:, CREDIT].sum())
        work, lots = packing.work, len(terms)
        self.shop = shop = encoding.new_shop(packing, placed)
        tokens = lots << shop.bits
        self.sequence = encoding.new_sequence(shop, lots, encoding.token_order(packing, shop, start))
        self.clock = encoding.new_clock(shop)
        self.times = encoding.new_times(tokens)
        self.stock = Stock(
            work=work,
            ledger=tally(work, placed)[0],
            placed=placed.copy(),
            spare=placed.copy(),
            prices=new_penalties(
                work, 1.0, float(work.minutes.sum() / max(1, len(work.minutes), len(work.use_mount)))
            ),
            steps=np.zeros((2, 2), np.int32),
            lots=np.zeros(2, np.int32),
            counts=np.zeros(2, np.int32),
        )
        self.accepted = Accepted(
            order=np.zeros(tokens, np.int32),
            position=np.zeros(tokens, np.int32),
            start=np.zeros(tokens),
            critical=np.zeros(tokens, np.int32),
            sizes=np.zeros(3, np.int32),
            dragged=np.zeros(tokens, np.int32),
            lot_mark=np.zeros(lots, np.int32),
            place_mark=np.zeros(shop.station + 1, np.int32),
        )
        self.best = Best(
            terms,
            floats([inf] * 4),
            self.sequence.order.copy(),
            ints([0]),
            self.sequence.second.copy(),
            placed.copy(),
        )
        self.rng = new_rng(packing.problem.options.seed, index)
        self.advance(0, 0.0)

    @property
    def rank(self) -> Rank:
        """Of the best schedule."""
        return Rank(*self.best.rank.round(7).tolist())

    def advance(self, iterations: int, cooled: float) -> None:
        # A fresh ledger for each slice keeps rounding from adding up.
        self.stock = self.stock._replace(ledger=tally(self.stock.work, self.stock.placed)[0])
        self.accepted.sizes[MARK] = self.accepted.lot_mark[:] = self.accepted.place_mark[:] = 0
        state = self.shop, self.sequence, self.stock, self.clock, self.times, self.accepted, self.best
        # Overrun and lateness grow dear as the chain cools, so that it ends among schedules that fit.
        aim = self.aim._replace(
            overrun=self.aim.overrun * between(1.0, 3000.0, cooled**8),
            lateness=self.aim.lateness * between(1.0, 20.0, cooled**2),
        )
        search(aim, *state, self.rng, iterations, between(*self.heat, cooled))

    def go_back_to(self, best: Best) -> None:
        self.sequence.order[:], self.sequence.size[:], self.sequence.second[:] = (
            best.order,
            best.size,
            best.second,
        )
        self.stock = self.stock._replace(placed=best.placed.copy())

    def result(self) -> Scheduled:
        """The best schedule. The loading's score is left to the caller."""
        self.go_back_to(self.best)
        self.times = encoding.new_times(len(self.times.start))
        self.advance(0, 1.0)
        placed = self.stock.placed
        schedule = encoding.as_schedule(self.packing, placed, self.shop, self.sequence, self.times)
        return Scheduled(self.packing.loading(placed, Score("search", 0.0)), schedule)
