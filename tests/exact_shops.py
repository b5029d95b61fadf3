"""Small shops for the exact scheduler, and its verified answers."""

import random

from restrictions import problem_of
from shops import make_case, whole_orders

from fmsplan.data.case import Case, Leg, Machine, Order, Routing
from fmsplan.data.records import Score
from fmsplan.data.rules import Rules
from fmsplan.data.settings import Settings, TransportSettings
from fmsplan.data.stage_records import Scheduled
from fmsplan.pipeline.verification import buffers, dates, form, loading, setups, timing, transport
from fmsplan.pipeline.verification.plan import ShiftPlan
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.packing.arrays import new_placement
from fmsplan.stages.core.packing.encoding import Packing
from fmsplan.stages.scheduling.exact import schedule_exactly
from fmsplan.stages.timing.dispatcher import dispatch

ONE_WAY = "[transport]\nreturn_to_station = false"


def dispatched(case, lots=None):
    """Every order on the first rows of its first plan."""
    problem = problem_of(case)
    packing = Packing(problem, lots or whole_orders(case))
    placed = new_placement(packing.work)
    placed.shift[:] = 0
    for lot, plan in enumerate(placed.plan):
        for position, step in enumerate(packing.steps_of(plan)):
            placed.option[lot, position] = packing.options_of(step)[0]
    loaded = packing.loading(placed, Score("given", 7.0))
    return Scheduled(loaded, dispatch(problem, loaded, Rules()))


def solve(case, flexible=False, effort=1.0):
    """The exact scheduler's answer, once the verifier has passed it."""
    known = dispatched(case)
    found = schedule_exactly(problem_of(case), known, Budget(effort=effort), flexible=flexible)
    loaded, schedule = found.loading, found.schedule
    shift = ShiftPlan(
        case,
        options=case.settings.plan,
        stated=None,
        batch=list(loaded.lots),
        loading=list(loaded.steps),
        magazines=list(loaded.magazines),
        operations=list(schedule.operations),
        moves=list(schedule.moves),
        calendar=problem_of(case).shift,
    )
    checks = form.RULES | loading.RULES | timing.RULES | setups.RULES | transport.RULES | buffers.RULES
    checks |= {name: dates.RULES[name] for name in ("stop", "release")}
    assert [message for check in checks.values() for message in check(shift)] == []
    assert schedule.score.method == "exact"
    assert (schedule.score.bound or 0) <= schedule.score.value == shift.makespan
    if case.settings.plan.makespan_weight == 1:
        assert schedule.score.value <= known.schedule.score.value and loaded.score == known.loading.score
    assert flexible or loaded == known.loading
    return found


def optimum(case, flexible=False):
    score = solve(case, flexible).schedule.score
    assert score.bound == score.value
    return score.value


def shop(routings, machines="A,, B,,", settings="", **tables):
    """One lot per part. `machines` gives the input and output places."""
    parts = dict.fromkeys(row.split(",")[0] for row in routings.split())
    return make_case(
        settings,
        machines=f"machine,input_buffer,output_buffer {machines}",
        routings=f"part,step,machine,minutes {routings}",
        orders="order,part " + " ".join(f"{part},{part}" for part in parts),
        **tables,
    )


def random_shop(seed, lots=3):
    """Synthetic, with ties, zero minutes, thirds, and legs that break the triangle inequality."""
    rng = random.Random(seed)
    names = "ABC"[: rng.randint(1, 3)]
    sizes = rng.choice([(0,), (0, 1), (1,), (0, 1, None), (None,)])
    minutes = rng.choice(
        [(0, 1), (0, 1, 2, 5, 9), (1, 2, 4, 9), (0.1, 0.7, 3.3, 12.9), (1 / 3, 2 / 3, 1, 22 / 7)]
    )
    places = ["LU", *names] if rng.random() < 0.7 else []
    fleet = TransportSettings(vehicles=rng.randint(1, 2), return_to_station=rng.random() < 0.5)
    parts = [f"p{n}" for n in range(lots)]
    return Case(
        machines={
            name: Machine(machine=name, input_buffer=rng.choice(sizes), output_buffer=rng.choice(sizes))
            for name in names
        },
        routings=tuple(
            Routing(part=part, plan=plan, step=step, machine=machine, minutes=rng.choice(minutes))
            for part in parts
            for plan in rng.choice(["1", "1", "12"])
            for step in range(rng.randint(1, 3))
            for machine in rng.sample(names, rng.randint(1, min(2, len(names))))
        ),
        orders={part: Order(order=part, part=part) for part in parts},
        travel={
            (a, b): Leg(origin=a, destination=b, minutes=rng.choice(minutes[:3]))
            for a in places
            for b in places
            if a != b
        },
        settings=Settings(transport=fleet),
    )
