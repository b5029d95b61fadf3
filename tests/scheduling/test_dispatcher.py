import random

import pytest
from shops import first_shift, make_case, travel_table

from fmsplan.data.case import Case, Leg, Machine, Order, Routing
from fmsplan.data.records import Assignment, Loading, Lot, Score
from fmsplan.data.rules import CHOICES, Rules
from fmsplan.data.settings import Settings, TransportSettings
from fmsplan.pipeline.verification import buffers, form, timing, transport
from fmsplan.pipeline.verification.plan import ShiftPlan
from fmsplan.stages.scheduling.dispatcher import dispatch


def loading_of(case):
    """One lot per order, for a case without alternatives."""
    lots = tuple(Lot(name, name, order.part, "1", 1) for name, order in case.orders.items())
    steps = tuple(
        Assignment(lot.lot, row.step, row.machine, "", row.minutes, row.cost)
        for lot in lots
        for (row,) in case.routes[lot.part]["1"]
    )
    return Loading(lots, steps, (), Score("given", 0.0))


def run(routings, machines="A,, B,,", travel=True, settings="", rules="R1=SPT"):
    """Every leg takes 2 minutes. `machines` gives the input and output places."""
    parts = dict.fromkeys(row.split(",")[0] for row in routings.split())
    case = make_case(
        settings,
        machines=f"machine,input_buffer,output_buffer {machines}",
        routings=f"part,step,machine,minutes {routings}",
        orders="order,part " + " ".join(f"{part},{part}" for part in parts),
        **({"travel": travel_table([row[0] for row in machines.split()])} if travel else {}),
    )
    return dispatch(first_shift(case), loading_of(case), Rules.parse(rules))


def test_a_lot_stays_on_its_machine_between_steps_and_may_overrun_the_shift():
    schedule = run("p,1,A,3 p,2,A,0 p,3,B,4", settings="[shift]\nminutes = 10")
    assert schedule.operations == (("p", 1, "A", 2, 5, 5), ("p", 2, "A", 5, 5, 5), ("p", 3, "B", 7, 11, 11))
    assert schedule.moves == (
        ("V1", "p", "LU", "A", 0, 2),
        ("V1", "p", "A", "B", 5, 7),
        ("V1", "p", "B", "LU", 11, 13),
    )
    assert schedule.score == Score("dispatch", 13)


def test_without_a_return_the_lot_leaves_from_its_machine():
    schedule = run("p,1,A,3", "A,0,0", settings="[transport]\nreturn_to_station = false")
    assert schedule.moves == (("V1", "p", "LU", "A", 0, 2),)
    assert schedule.score.value == 5


def test_a_machine_without_an_output_buffer_is_blocked_until_the_pick_up():
    # p ends at 3, while the vehicle delivers q. It drops q at 6 and is back at A at 8.
    schedule = run("p,1,A,1 q,1,B,9", "A,0,0 B,0,0")
    assert schedule.operations[0] == ("p", 1, "A", 2, 3, 8)


def test_the_vehicle_is_there_when_a_lot_ends():
    # The vehicle stands at B from 6, and sets off at 10 to meet p, which ends on A at 12.
    assert ("V1", "p", "A", "LU", 12, 14) in run("p,1,A,10 q,1,B,20").moves


def test_a_circular_wait_is_broken_by_parking():
    # p holds A and needs B; q holds B and needs A. The vehicle stands at B, so q is parked.
    schedule = run("p,1,A,10 p,2,B,1 q,1,B,10 q,2,A,2", "A,0,0 B,0,0")
    assert schedule.moves[2:5] == (
        ("V1", "q", "B", "LU", 16, 18),
        ("V1", "p", "A", "B", 20, 22),
        ("V1", "q", "LU", "A", 24, 26),
    )


def test_without_vehicles_a_circular_wait_is_broken_by_a_swap():
    # The output buffers are of no use here: p blocks A until q has ended on B.
    schedule = run("p,1,A,3 p,2,B,1 q,1,B,5 q,2,A,2", "A,0,9 B,0,9", travel=False)
    assert set(schedule.operations) == {
        ("p", 1, "A", 0, 3, 5),
        ("q", 1, "B", 0, 5, 5),
        ("p", 2, "B", 5, 6, 6),
        ("q", 2, "A", 5, 7, 7),
    }
    assert schedule.moves == ()


@pytest.mark.parametrize(("rule", "order"), [("SPT", "qpr"), ("LPT", "rpq")])
def test_r1_orders_the_station(rule, order):
    schedule = run("p,1,A,20 q,1,A,10 r,1,A,30", rules=f"R1={rule}")
    assert "".join(row.lot for row in schedule.operations) == order


@pytest.mark.parametrize(("rule", "first"), [("FCFS", "p"), ("SPT", "q"), ("MWKR", "r")])
def test_r2_orders_an_input_buffer(rule, first):
    # While x holds B, p, q and r reach its buffer in that order.
    routings = "x,1,B,99 p,1,A,1 p,2,B,5 q,1,C,2 q,2,B,2 r,1,D,3 r,2,B,9"
    schedule = run(routings, "A,, B,, C,, D,,", travel=False, rules=f"R2={rule}")
    assert [row.lot for row in schedule.operations if row.machine == "B"][:2] == ["x", first]


def test_large_buffers_do_not_make_the_vehicle_empty_the_station_first():
    # Delivering all ten lots would take until 38; B gets its first lot long before.
    schedule = run(" ".join(f"p{n},1,A,8 p{n},2,B,8" for n in range(10)))
    assert min(row.start for row in schedule.operations if row.machine == "B") < 20


def test_an_empty_loading_gives_an_empty_schedule():
    nothing = Loading((), (), (), Score("given", 0.0))
    assert dispatch(first_shift(random_shop(0)), nothing, Rules()) == ((), (), Score("dispatch", 0.0))


def random_shop(seed, lots=8):
    """Synthetic, with many ties, zero minutes, and legs that break the triangle inequality."""
    rng = random.Random(seed)
    names = "ABCD"[: rng.randint(1, 4)]
    sizes = rng.choice([(0,), (0, 1), (1,), (0, 1, 2, None), (None,)])
    minutes = rng.choice([(0, 1), (0, 1, 2, 5, 9), (0.1, 0.7, 3.3, 12.9)])
    parts = [f"p{n}" for n in range(rng.randint(1, lots))]
    places = ["LU", *names] if rng.random() < 0.7 else []
    fleet = TransportSettings(vehicles=rng.randint(1, 3), return_to_station=rng.random() < 0.6)
    return Case(
        machines={
            name: Machine(machine=name, input_buffer=rng.choice(sizes), output_buffer=rng.choice(sizes))
            for name in names
        },
        routings=tuple(
            Routing(part=part, step=step, machine=rng.choice(names), minutes=rng.choice(minutes))
            for part in parts
            for step in range(1, rng.randint(2, 6))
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


@pytest.mark.parametrize("point", [point for point, names in CHOICES.items() if len(names) > 1])
def test_every_rule_has_an_effect(point):
    def schedules(case):
        choices = [Rules.parse(f"{point}={name}") for name in CHOICES[point]]
        return {dispatch(first_shift(case), loading_of(case), rules) for rules in choices}

    assert any(len(schedules(random_shop(seed, lots=20))) == len(CHOICES[point]) for seed in range(200))


def violations(case, rules):
    loading = loading_of(case)
    schedule = dispatch(first_shift(case), loading, rules)
    shift = ShiftPlan(
        case,
        options=None,
        stated=None,
        batch=list(loading.lots),
        loading=list(loading.steps),
        magazines=[],
        operations=list(schedule.operations),
        moves=list(schedule.moves),
    )
    assert schedule.score.value == shift.makespan
    checks = form.RULES | timing.RULES | transport.RULES | buffers.RULES
    return [message for check in checks.values() for message in check(shift)]


def test_random_shops_get_valid_schedules_under_all_rules():
    for seed, rules in enumerate(Rules.combinations() * 5):
        assert violations(random_shop(seed), rules) == [], (seed, rules)
