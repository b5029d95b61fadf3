import random

import pytest
from restrictions import problem_of, randomly_restricted, randomly_set_up, restricted, with_setups
from shops import first_shift, make_case, travel_table

from fmsplan.data.case import Case, Leg, Machine, Order, Routing, Setup
from fmsplan.data.records import Assignment, Loading, Lot, Move, Operation, Schedule, Score
from fmsplan.data.rules import CHOICES, Rules
from fmsplan.data.settings import Settings, TransportSettings
from fmsplan.pipeline.verification import buffers, dates, form, setups, timing, transport
from fmsplan.pipeline.verification.plan import ShiftPlan
from fmsplan.stages.timing.dispatcher import dispatch


def loading_of(case):
    """One lot per order, for a case without alternatives."""
    lots = tuple(Lot(name, name, order.part, "1", 1) for name, order in case.orders.items())
    steps = tuple(
        Assignment(lot.lot, row.step, row.machine, "", row.minutes, row.cost)
        for lot in lots
        for (row,) in case.routes[lot.part]["1"]
    )
    return Loading(lots, steps, (), Score("given", 0.0))


def run(
    routings, machines="A,, B,,", travel=True, settings="", rules="R1=SPT", changes="", lags=None, **limits
):
    """Every leg takes 2 minutes. `machines` gives the input and output places."""
    parts = dict.fromkeys(row.split(",")[0] for row in routings.split())
    case = make_case(
        settings,
        machines=f"machine,input_buffer,output_buffer {machines}",
        routings=f"part,step,machine,minutes {routings}",
        orders="order,part " + " ".join(f"{part},{part}" for part in parts),
        **({"travel": travel_table([row[0] for row in machines.split()])} if travel else {}),
    )
    case = with_setups(restricted(case, **limits), changes, lags)
    return dispatch(problem_of(case), loading_of(case), Rules.parse(rules))


def test_a_lot_stays_on_its_machine_between_steps_and_may_overrun_the_shift():
    schedule = run("p,1,A,3 p,2,A,0 p,3,B,4", settings="[shift]\nminutes = 10")
    assert schedule.operations == (
        Operation("p", 1, "A", 2, 5, 5),
        Operation("p", 2, "A", 5, 5, 5),
        Operation("p", 3, "B", 7, 11, 11),
    )
    assert schedule.moves == (
        Move("V1", "p", "LU", "A", 0, 2),
        Move("V1", "p", "A", "B", 5, 7),
        Move("V1", "p", "B", "LU", 11, 13),
    )
    assert schedule.score == Score("dispatch", 13)


def test_without_a_return_the_lot_leaves_from_its_machine():
    schedule = run("p,1,A,3", "A,0,0", settings="[transport]\nreturn_to_station = false")
    assert schedule.moves == (Move("V1", "p", "LU", "A", 0, 2),)
    assert schedule.score.value == 5


def test_a_machine_without_an_output_buffer_is_blocked_until_the_pick_up():
    # p ends at 3, while the vehicle delivers q. It drops q at 6 and is back at A at 8.
    schedule = run("p,1,A,1 q,1,B,9", "A,0,0 B,0,0")
    assert schedule.operations[0] == Operation("p", 1, "A", 2, 3, 8)


def test_the_vehicle_is_there_when_a_lot_ends():
    # The vehicle stands at B from 6, and sets off at 10 to meet p, which ends on A at 12.
    assert Move("V1", "p", "A", "LU", 12, 14) in run("p,1,A,10 q,1,B,20").moves


def test_a_circular_wait_is_broken_by_parking():
    # p holds A and needs B; q holds B and needs A. The vehicle stands at B, so q is parked.
    schedule = run("p,1,A,10 p,2,B,1 q,1,B,10 q,2,A,2", "A,0,0 B,0,0")
    assert schedule.moves[2:5] == (
        Move("V1", "q", "B", "LU", 16, 18),
        Move("V1", "p", "A", "B", 20, 22),
        Move("V1", "q", "LU", "A", 24, 26),
    )


def test_without_vehicles_a_circular_wait_is_broken_by_a_swap():
    # The output buffers are of no use here: p blocks A until q has ended on B.
    schedule = run("p,1,A,3 p,2,B,1 q,1,B,5 q,2,A,2", "A,0,9 B,0,9", travel=False)
    assert set(schedule.operations) == {
        Operation("p", 1, "A", 0, 3, 5),
        Operation("q", 1, "B", 0, 5, 5),
        Operation("p", 2, "B", 5, 6, 6),
        Operation("q", 2, "A", 5, 7, 7),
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


def starts(schedule):
    return {row.lot: row.start for row in schedule.operations}


def test_a_short_step_uses_the_time_before_a_stop():
    # R1 prefers p, which would run into the stop.
    schedule = run("p,1,A,5 q,1,A,3", travel=False, rules="R1=LPT", stops=[("A", 4, 10)])
    assert schedule.operations == (Operation("q", 1, "A", 0, 3, 3), Operation("p", 1, "A", 10, 15, 15))


@pytest.mark.parametrize(("places", "enter"), [(1, None), (0, 2)])
def test_a_lot_waits_on_a_stopped_machine_only_for_want_of_a_buffer(places, enter):
    schedule = run("p,1,A,3", f"A,{places},0", stops=[("A", 0, 10)])
    assert schedule.operations == (Operation("p", 1, "A", 10, 13, 13, enter),)


def test_a_stop_may_fall_between_two_steps_on_one_machine():
    schedule = run("p,1,A,3 p,2,A,3", "A,0,0", travel=False, stops=[("A", 4, 10)])
    assert schedule.operations == (Operation("p", 1, "A", 0, 3, 3), Operation("p", 2, "A", 10, 13, 13, 3))


@pytest.mark.parametrize(("travel", "start"), [(True, 9), (False, 7)])
def test_a_lot_waits_for_its_release(travel, start):
    assert starts(run("p,1,A,1 q,1,A,2", travel=travel, releases={"p": 7}))["p"] == start


def test_a_pallet_is_free_when_its_lot_is_back():
    # p is home at 2 + 3 + 2.
    assert starts(run("p,1,A,3 q,1,B,4", pallets=1)) == {"p": 2, "q": 9}


def test_a_lot_without_a_fixture_lets_others_pass():
    schedule = run("p,1,A,3 q,1,B,4 r,1,B,5", travel=False, fixtures={"p|q": 1})
    assert starts(schedule) == {"p": 0, "r": 0, "q": 5}


def test_the_only_pallet_is_not_sent_to_a_stopped_machine_first():
    assert starts(run("p,1,A,3 q,1,B,4", pallets=1, stops=[("A", 0, 50)])) == {"q": 2, "p": 50}


def test_a_parked_lot_keeps_its_pallet():
    # As in the circular wait above, q is parked from 18 to 24. r must wait until p is home.
    moves = run("p,1,A,10 p,2,B,1 q,1,B,10 q,2,A,2 r,1,A,50", "A,0,0 B,0,0", pallets=2).moves
    assert [move.lot for move in moves] == list("pqqpqpqrr")


@pytest.mark.parametrize(("kind", "start", "enter"), [("", 3, 2), (",attached", 5, 2)])
def test_only_a_detached_set_up_runs_while_the_lot_is_fetched(kind, start, enter):
    (row,) = run("p,1,A,4", changes=f"A,,p,3{kind}").operations
    assert row == Operation("p", 1, "A", start, start + 4, start + 4, enter, setup=3)


def test_a_set_up_waits_until_the_last_lot_has_left():
    # p ends at 3 and blocks A until the vehicle is back at 8. Only then is A changed over for r.
    assert starts(run("p,1,A,1 q,1,B,9 r,1,A,10", "A,1,0 B,0,0", changes="A,p,r,20"))["r"] == 28


def test_a_stop_does_not_part_a_step_from_its_set_up():
    assert starts(run("p,1,A,3", travel=False, changes="A,,p,2", stops=[("A", 4, 10)])) == {"p": 12}


def test_a_lot_passes_one_that_waits_out_its_lag():
    # p is at B from 1 and may start at 10. q is there at 3.
    schedule = run("p,1,A,1 p,2,B,1 q,1,A,2 q,2,B,4", travel=False, lags={("p", 2): 9})
    assert starts(schedule) == {"p": 10, "q": 3}


def test_an_empty_loading_gives_an_empty_schedule():
    nothing = Loading((), (), (), Score("given", 0.0))
    assert dispatch(first_shift(random_shop(0)), nothing, Rules()) == Schedule((), (), Score("dispatch", 0.0))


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
    schedule = dispatch(problem_of(case), loading, rules)
    shift = ShiftPlan(
        case,
        options=None,
        stated=None,
        batch=list(loading.lots),
        loading=list(loading.steps),
        magazines=[],
        operations=list(schedule.operations),
        moves=list(schedule.moves),
        calendar=problem_of(case).shift,
    )
    assert schedule.score.value == shift.makespan
    checks = form.RULES | timing.RULES | setups.RULES | transport.RULES | buffers.RULES
    checks |= {name: dates.RULES[name] for name in ("stop", "release")}
    return [message for check in checks.values() for message in check(shift)]


def test_random_shops_get_valid_schedules_under_all_rules():
    for seed, rules in enumerate(Rules.combinations() * 5):
        assert violations(random_shop(seed), rules) == [], (seed, rules)


def test_stops_releases_pallets_and_fixtures_are_kept_under_all_rules():
    for seed, rules in enumerate(Rules.combinations() * 5):
        assert violations(randomly_restricted(random_shop(seed), seed), rules) == [], (seed, rules)


def test_set_ups_and_lags_are_kept_under_all_rules():
    for seed, rules in enumerate(Rules.combinations() * 5):
        case = randomly_set_up(random_shop(seed), seed)
        assert violations(randomly_restricted(case, seed) if seed % 2 else case, rules) == [], (seed, rules)


def test_a_lot_alone_never_waits_needlessly():
    for seed in range(400):
        case = randomly_restricted(random_shop(seed, lots=1), seed)
        case = randomly_set_up(case, seed) if seed % 2 else case
        problem, loading = problem_of(case), loading_of(case)
        place, end, used = "LU", problem.release(loading.lots[0]), {}
        for row in case.routings:
            family, free = used.get(row.machine, (None, 0))
            setup = case.setup_between(row.machine, family, row.family) or Setup(minutes=0)
            arrival = end + case.travel_minutes(place, row.machine)
            ready = max(arrival, end + row.lag * bool(used))
            begin = max(arrival if setup.attached else free, ready - setup.minutes)
            minutes = setup.minutes + row.minutes
            place, end = row.machine, problem.earliest(row.machine, begin, minutes) + minutes
            used[place] = row.family, end
        end += case.settings.transport.return_to_station * case.travel_minutes(place, "LU")
        assert dispatch(problem, loading, Rules()).score.value == pytest.approx(end), seed
