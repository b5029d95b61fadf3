"""The beam search over the vehicles' tours, and the search's own tuning."""

import random
from itertools import count

import numpy as np
import pytest
from shops import first_shift, make_case, whole_batch

from fmsplan.stages.core import annealing
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.packing.encoding import Packing
from fmsplan.stages.loading.stage import load
from fmsplan.stages.timing.adapting import Adapter
from fmsplan.stages.timing.arrays import DRIVING
from fmsplan.stages.timing.chain import ScheduleChain, Search, Tuning
from fmsplan.stages.timing.dispatcher import dispatch
from fmsplan.stages.timing.goals_kernel import Weights
from fmsplan.stages.timing.legs import Ways
from fmsplan.stages.timing.touring import Foresight, toured

PLACES = ["LU", "A", "B", "C"]
# A one-way loop with a minute from each place to the next.
LOOP = "from,to,minutes " + " ".join(
    f"{a},{b},{(j - i) % 4}" for i, a in enumerate(PLACES) for j, b in enumerate(PLACES) if i != j
)


def dispatched(settings, routings, parts):
    orders = "order,part " + " ".join(f"O{number},{part}" for number, part in enumerate(parts))
    case = make_case(settings, machines="machine A B C", routings=routings, orders=orders, travel=LOOP)
    problem, batch = first_shift(case), whole_batch(case)
    loading, packing = load(problem, batch, Budget()), Packing(problem, batch.lots)
    space = Search(packing)
    return space, space.solution(
        packing.placement(loading.steps), dispatch(problem, loading, case.settings.plan.rules)
    )


def tour_of(space, start, flexible, budget=None):
    return toured(space.shop, Ways(space, start, flexible), start, Foresight(), 50, budget or Budget())


def test_a_tour_saves_trips_by_doing_two_steps_on_one_machine():
    # Step 2 is quicker on A, but from B that is once more round the loop. Each lot then needs one round of
    # four minutes. The vehicle waits two minutes for the first, or takes one empty round in all.
    routings = "part,step,machine,minutes P,1,B,1 P,2,A,0.5 P,2,B,1"
    space, start = dispatched("[transport]\nvehicles = 1", routings, "PPP")
    chain = ScheduleChain(space, tour_of(space, start, flexible=True), Tuning(Weights(), 1.0, 1.0))
    assert {step.machine for step in chain.result().loading.steps} == {"B"}
    assert chain.times.totals[DRIVING] <= 16


@pytest.mark.parametrize("returns", ["true", "false"])
@pytest.mark.parametrize("seed", range(4))
def test_a_tour_has_every_token_once_and_in_its_lots_order(seed, returns):
    rng = random.Random(seed)
    rows = [
        f"{part},{step},{machine},{rng.randint(0, 3)}"
        for part in "PQRS"
        for step in range(rng.randint(1, 5))
        for machine in rng.sample("ABC", rng.randint(1, 2))
    ]
    settings = f"[transport]\nvehicles = 2\nreturn_to_station = {returns}"
    space, start = dispatched(settings, "part,step,machine,minutes " + " ".join(rows), "PQRSPQ")
    for flexible in (True, False):
        tour = tour_of(space, start, flexible)
        by_lot = tour.order[np.argsort(tour.order >> space.shop.bits, kind="stable")]
        assert by_lot.tolist() == sorted(start.order)
    assert (tour.placed.option == start.placed.option).all()
    assert tour_of(space, start, True, Budget.of(0)) is None


def test_a_chain_warms_while_it_cannot_climb_and_prefers_the_moves_that_can():
    stuck, blocked = Adapter(), Adapter()
    for _ in range(10):
        stuck.learn(np.array([[5000, 1], [500, 0]]), 0.5)
        blocked.learn(np.array([[5000, 200], [5000, 1000]]), 0.5)
    assert blocked.correction < 1 < stuck.correction
    assert blocked.lot_moves == 0.6


@pytest.mark.parametrize(("last_gain", "coolings"), [(1, 51), (30, 150)])
def test_a_search_that_has_long_stopped_improving_ends_early(last_gain, coolings):
    class Idle:
        def advance(self, iterations, cooled):
            pass

    cooled, asked = count(1), []

    def best():
        asked.append(next(cooled))
        return -min(asked[-1], last_gain)

    annealing.anneal([Idle()], Budget.of(3600), 1, lambda: False, cycle=8, best=best)
    assert asked[-1] == coolings
