"""Put new lots into a running cell's list, step by step, where they harm the other lots least.

In a long list with full magazines, most places start an avalanche: a step slips over a shift change, its
tools take another's slots, and that waits a whole shift. No rule foresees it, so each place is timed.
"""

from collections.abc import Iterator
from math import inf
from typing import NamedTuple

import numpy as np

from fmsplan.data.records import TOLERANCE
from fmsplan.stages.core.packing.arrays import NOWHERE, Floats, Ints, floats, ints
from fmsplan.stages.timing.arrays import PAST_PINS
from fmsplan.stages.timing.building import FLOW, Steps
from fmsplan.stages.timing.chain import Search
from fmsplan.stages.timing.encoding import Solution
from fmsplan.stages.timing.goals_kernel import BROKEN_PIN
from fmsplan.stages.timing.lateness import finishes
from fmsplan.stages.timing.shop import timed_lots
from fmsplan.stages.timing.stability import DELAY_PRICE
from fmsplan.stages.timing.stopwatch import Stopwatch

_MOST_TIMED = 6_000_000  # places × tokens, for all new steps together; about half a second
_SOONER = 1e-6  # what a minute counts by which a new lot could end sooner, though it is not late


class Harm:
    """What the baseline's lots lose, in minutes of lateness at the usual priority. Gains make up for none."""

    def __init__(self, space: Search) -> None:
        baseline, lots = space.problem.baseline, timed_lots(space.packing)
        assert baseline
        ends = finishes(baseline)
        self.before = floats([ends.get(lot.lot, inf) for lot in lots])
        self.new = np.isinf(self.before) & (np.arange(len(lots)) < len(space.packing.lots))
        self.priority = floats([space.problem.priority(lot) for lot in lots]) / space.usual_priority
        self.due, self._weight = space.goals.due, space.goals.weight
        # Unrest is weighed against what the new lots gain by it.
        self._delay_price = (
            DELAY_PRICE * (self.priority[self.new].max(initial=0.0) or 1.0) / max(1, len(lots))
        )

    def to_others(self, watch: Stopwatch) -> float:
        ends = watch.ends
        late = self._weight @ np.maximum(0.0, ends - np.maximum(self.due, self.before))
        delay = np.maximum(0.0, ends - self.before).sum()
        return float(late + self._delay_price * delay + BROKEN_PIN * (watch.times.totals[PAST_PINS] > 0))

    def to_new(self, lot: int, end: float) -> float:
        return float(self.priority[lot] * (max(0.0, end - self.due[lot]) + _SOONER * end))

    def in_all(self, space: Search, solution: Solution) -> float:
        watch = Stopwatch(space, solution)
        watch.time(solution.order)
        return self.to_others(watch) + sum(
            self.to_new(lot, watch.ends[lot]) for lot in np.flatnonzero(self.new).tolist()
        )


class _Place(NamedTuple):
    end: float  # the step's, at the earliest
    option: int
    before: int  # the list index of the token that it goes before


def at_the_end(space: Search, solution: Solution, new: np.ndarray) -> Solution:
    """`new` tells by lot."""
    late = new[solution.order >> space.shop.bits]
    return solution._replace(order=np.concatenate((solution.order[~late], np.sort(solution.order[late]))))


def worked_in(space: Search, solution: Solution, harm: Harm) -> Solution:
    """The new lots are at the list's end. If there are very many, they stay there."""
    placed = solution.placed.copy()
    watch, steps = Stopwatch(space, solution), Steps.of(space.packing, placed)
    order, tails = solution.order, steps.tails(steps.lot)
    waiting = sorted(np.flatnonzero(harm.new[steps.lot]), key=lambda step: harm.due[steps.lot[step]])
    allowed = _MOST_TIMED // max(1, len(order) * len(waiting))
    for step in waiting if allowed > 1 else ():
        lot, position = int(steps.lot[step]), int(steps.position[step])
        watch.time(order)
        insertion = _Insertion(space, watch, order, lot, position, int(placed.plan[lot]))
        tail, option = FLOW * float(tails[step]), int(placed.option[lot, position])
        unavoidable = harm.to_others(watch)
        least = unavoidable + harm.to_new(lot, watch.times.end[insertion.token] + tail)
        for place in _thinned(sorted(insertion.places()), allowed):
            if unavoidable + harm.to_new(lot, place.end + tail) >= least:
                break
            watch.choose(insertion.token, place.option)
            watch.time(tried := insertion.at(place))
            cost = harm.to_others(watch) + harm.to_new(lot, watch.times.end[insertion.token] + tail)
            if cost < least:
                least, order, option = cost, tried, place.option
        watch.choose(insertion.token, option)
        placed.option[lot, position] = option
    return Solution(order, solution.flags, placed)


def _thinned(places: list[_Place], most: int) -> list[_Place]:
    """The early ones lie closer."""
    if len(places) <= most:
        return places
    shares = np.linspace(0.0, 1.0, most)
    return [places[index] for index in (np.arange(most) + (len(places) - most) * shares**2).astype(int)]


class _Insertion:
    """Of one step with its trip, and after a lot's last step its way out. `watch` has just timed `order`."""

    def __init__(
        self, space: Search, watch: Stopwatch, order: Ints, lot: int, position: int, plan: int
    ) -> None:
        shop, sequence = space.shop, watch.sequence
        self.space, self.lot, self.token = space, lot, (lot << shop.bits) + 2 * position + 1
        self.step = space.packing.steps_of(plan)[position]
        is_last = position == len(space.packing.steps_of(plan)) - 1
        self.own = ints([self.token - 1, self.token][shop.stride - 1 :])
        self.way_out = ints([self.token + 1] if is_last and shop.returns else [])
        self.rest = order[~np.isin(order, [*self.own, *self.way_out])]
        # By index in `rest`:
        self.start: Floats = watch.times.start[self.rest]
        self.end: Floats = watch.times.end[self.rest]
        self.machine = np.where(self.rest & 1, sequence.place[self.rest], NOWHERE)
        self.index = np.zeros(len(sequence.minutes), np.int32)  # the other way round, by token
        self.index[self.rest] = np.arange(len(self.rest))
        self.ready = float(watch.times.end[self.token - 2] if position else shop.opening.ready[lot])
        # The step must stand between the lot's other tokens.
        self.first = int(self.index[self.token - 2]) + 1 if position else 0
        later = np.flatnonzero((self.rest >> shop.bits == lot) & (self.rest > self.token))
        self.last = int(later[0]) if len(later) else len(self.rest)
        # Trips take their vehicles in the list's order, so a new one should stand among those of its time.
        self._set_off = np.maximum.accumulate(np.where(self.rest & 1 == shop.stride - 1, self.start, 0.0))

    def places(self) -> Iterator[_Place]:
        """Before each step of a machine that starts once the lot is ready, and after the machine's last."""
        work, stride = self.space.work, self.space.shop.stride
        for option in self.space.packing.options_of(self.step):
            minutes = float(work.quantity[self.lot] * work.minutes[option])
            steps = np.flatnonzero(self.machine[: self.last] == work.machine[option])
            free = np.maximum(self.ready, np.append(0.0, self.end[steps]))
            # The next lot's trip must not come first, or it would take the buffer's place.
            heads = self.index[self.rest[steps] - (stride == 1)]
            before = np.maximum(self.first, np.append(0, steps + 1))
            for number in np.flatnonzero(np.append(self.start[steps], inf) >= self.ready - TOLERANCE):
                on_time = int(np.searchsorted(self._set_off, free[number]))
                latest = heads[number] if number < len(steps) else self.last
                if number == len(steps) or before[number] <= steps[number]:
                    yield _Place(
                        free[number] + minutes, option, int(max(before[number], min(on_time, latest)))
                    )

    def at(self, place: _Place) -> Ints:
        leaves = max(place.before, int(np.searchsorted(self._set_off, place.end)))
        indices = [place.before] * len(self.own) + [leaves] * len(self.way_out)
        return ints(np.insert(self.rest, indices, [*self.own, *self.way_out]))
