import pytest
from shops import first_shift, make_case, travel_table

from fmsplan.data.records import Move, Operation, Schedule, Score
from fmsplan.stages.timing.measures import Measures, measures


def measure(operations, moves=()):
    case = make_case(
        "[transport]\nvehicles = 2",
        machines="machine A B",
        routings="part,step,machine,minutes p,1,A,1",
        orders="order,part o,p",
        **({"travel": travel_table("AB")} if moves else {}),
    )
    # The score is wrong on purpose: only the rows count.
    return measures(first_shift(case), Schedule(tuple(operations), tuple(moves), Score("given", 999)))


def test_the_five_measures():
    # p is home at 10 and q at 20, after 1 + 9 minutes of machining and four loaded trips of 2.
    # A is blocked for 5 minutes. V1 drives empty three times, and V2 is never used.
    operations = [Operation("p", 1, "A", 2, 3, 8), Operation("q", 1, "B", 6, 15, 15)]
    moves = [
        Move("V1", "q", "B", "LU", 18, 20),
        Move("V1", "p", "LU", "A", 0, 2),
        Move("V1", "p", "A", "LU", 8, 10),
        Move("V1", "q", "LU", "B", 4, 6),
    ]
    expected = Measures((30 - 10 - 8) / 2, 15, 20, 25, (8 + 6) / (2 * 20))
    assert measure(operations, moves) == pytest.approx(expected)


def test_without_moves_a_lot_is_done_when_it_leaves_its_last_machine():
    # q waits 4 minutes for A.
    operations = [Operation("p", 1, "A", 0, 4, 4), Operation("q", 1, "A", 4, 10, 10)]
    assert measure(operations) == Measures(2, 7, 10, 0, 0)


def test_waiting_on_a_stopped_machine_is_not_blocking():
    assert measure([Operation("p", 1, "A", 6, 10, 10, enter=0)]) == Measures(6, 10, 10, 0, 0)


@pytest.mark.parametrize(("enter", "waiting"), [(None, 6), (5, 5), (4, 4), (0, 4)])
def test_a_set_up_is_no_wait_while_the_lot_is_on_the_machine(enter, waiting):
    assert measure([Operation("p", 1, "A", 6, 10, 10, enter, setup=2)]) == Measures(waiting, 10, 10, 0, 0)


@pytest.mark.parametrize("operations", [[], [Operation("p", 1, "A", 0, 0, 0)]])
def test_a_schedule_that_takes_no_time_gives_zeros(operations):
    assert measure(operations) == Measures(0, 0, 0, 0, 0)
