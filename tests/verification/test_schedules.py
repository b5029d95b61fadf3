"""Schedules at the edge of the rules. Buffers have no places unless a test gives them some."""

import pytest


def test_two_lots_swap_machines_at_one_instant(schedule):
    assert schedule("a M1 0 5, a M2 5 9, b M2 0 3 5, b M1 5 6") == set()


def test_two_vehicles_swap_lots(schedule):
    moves = "V1 a LU M1 0 2, V2 b LU M2 0 2, V1 a M1 M2 5 7, V2 b M2 M1 5 7"
    assert schedule("a M1 2 5, a M2 7 9, b M2 2 3 5, b M1 7 8", moves, leg=2, returns=False) == set()


@pytest.mark.parametrize(("arrival", "rules"), [(5, set()), (4.9999995, set()), (4.9, {"input-buffer"})])
def test_a_buffer_place_is_taken_as_it_is_freed(schedule, arrival, rules):
    # a waits for M2 from 1 to 5, and b from its arrival.
    operations = f"c M2 0 5, a M1 0 1, a M2 5 6, b M1 1 {arrival}, b M2 6 7"
    assert schedule(operations, buffers="1,0") == rules


def test_without_travel_only_the_wait_between_steps_takes_a_place(schedule):
    assert schedule("a M1 7 8") == set()
    assert schedule("a M1 0 1, a M2 3 4", buffers="1,0") == set()
    assert schedule("a M1 0 1, a M2 3 4", buffers="0,1") == {"input-buffer"}


@pytest.mark.parametrize("machine", ["M1", "M2"])
def test_parking_takes_no_place(schedule, machine):
    moves = f"V1 a LU M1 0 2, V1 a M1 LU 5 7, V1 a LU {machine} 20 22, V1 a {machine} LU 23 25"
    assert schedule(f"a M1 2 5, a {machine} 22 23", moves, leg=2) == set()


def test_a_parked_lot_is_fetched_after_it_is_set_down(schedule):
    moves = "V1 a LU M1 0 2, V1 a M1 LU 5 7, V2 a LU M2 6 8"
    assert schedule("a M1 2 5, a M2 8 9", moves, leg=2, returns=False) == {"lot-timing"}


def test_a_step_waits_for_its_lot(schedule):
    assert schedule("a M1 1 5", "V1 a LU M1 0 2", leg=2, returns=False) == {"lot-timing"}


def test_a_wait_between_steps_on_one_machine_is_in_its_input_buffer(schedule):
    operations, moves = "a M1 2 5, a M1 6 7", "V1 a LU M1 0 2, V1 a M1 LU 7 9"
    assert schedule(operations, moves, leg=2, buffers="1,0") == set()
    assert schedule(operations, moves, leg=2, buffers="0,1") == {"input-buffer"}


def test_parking_after_the_second_of_three_steps_on_one_machine(schedule):
    moves = "V1 a LU M1 0 2, V1 a M1 LU 6 8, V1 a LU M1 8 10, V1 a M1 LU 11 13"
    assert schedule("a M1 2 5, a M1 5 6, a M1 10 11", moves, leg=2) == set()


@pytest.mark.parametrize(
    "moves",
    [
        "",
        "V1 a LU M1 0 2, V1 a M1 LU 9 11",  # finished lots do not return in this shop
        "V1 a LU M2 0 2, V1 a M2 M1 2 4",  # only the station is for parking
        "V1 a LU M1 0 2, V2 a LU M1 0 2",
        "V1 a M2 M1 2 4",
    ],
)
def test_moves_that_are_not_the_route(schedule, moves):
    assert schedule("a M1 4 9", moves, leg=2, buffers="1,1", returns=False) == {"lot-route"}


def test_a_vehicle_starts_at_the_station_and_carries_one_lot(schedule):
    both = "V1 a LU M1 0 2, V1 b LU M2 0 2"
    assert schedule("a M1 2 3, b M2 2 3", both, leg=2, returns=False) == {"vehicle-reach"}


@pytest.mark.parametrize(
    ("time", "rules"), [(2, set()), (2.0000005, set()), (6, set()), (4, {"machine-overlap"})]
)
def test_a_zero_minute_step_may_only_touch_another_stay(schedule, time, rules):
    assert schedule(f"a M1 2 3 6, b M1 {time} {time}") == rules


def test_a_long_stay_is_compared_with_more_than_its_neighbour(schedule):
    assert schedule("a M1 0 9, b M1 0.0000001 0.0000001, c M1 4 5") == {"machine-overlap"}


def test_a_whole_route_at_one_instant(schedule):
    # The rows are listed by vehicle, so only the places tell the lot's order.
    moves = "V1 a M1 M2 0 0, V1 a M2 LU 0 0, V2 a LU M1 0 0"
    assert schedule("a M1 0 0, a M1 0 0, a M2 0 0", moves, leg=0) == set()


def test_zero_minute_trips_of_a_vehicle_are_in_file_order(plan):
    # Only the drive from LU to M2 takes time, so the vehicle must go by way of M1.
    plan.tables["travel"] = "from,to,minutes LU,M1,0 M1,M2,0 M2,LU,0 M1,LU,0 M2,M1,0 LU,M2,2"
    plan.tables["routings"] = "part,step,machine,minutes P,1,M1,0 P,2,M2,0"
    plan.tables["orders"] = "order,part A,P"
    moves = [("V1", "a", "LU", "M1", 0, 0), ("V1", "a", "M1", "M2", 0, 0), ("V1", "a", "M2", "LU", 0, 0)]
    shift = {
        "batch": [("a", "A", "P", "1", 1)],
        "loading": [("a", 1, "M1", "", 0, 0), ("a", 2, "M2", "", 0, 0)],
        "operations": [("a", 1, "M1", 0, 0, 0), ("a", 2, "M2", 0, 0, 0)],
        "moves": moves,
    }
    plan.shifts = [shift | {"magazines": [], "values": [0] * 3, "bounds": [0] * 3}]
    plan.unplanned = []
    assert plan.broken() == set()
    moves.reverse()
    assert plan.broken() == {"vehicle-reach"}
