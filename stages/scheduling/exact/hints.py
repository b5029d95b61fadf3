"""Show the solver a known schedule to start from."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from fmsplan.data.records import TOLERANCE, Move, Operation
from fmsplan.data.stage_records import Scheduled
from fmsplan.stages.scheduling.exact.variables import Choice, Flag, LoadedTrip, ShopModel, Task


def hint(shop: ShopModel, known: Scheduled) -> None:
    """Every decision is given; the solver derives the other variables."""
    # Keyed by index, because a variable may stand for several things and takes only one hint.
    values = {variable.index: (variable, value) for variable, value in _decisions(shop, known)}
    for variable, value in values.values():
        shop.model.add_hint(variable, int(value))


def _decisions(shop: ShopModel, known: Scheduled) -> Iterator[tuple[Flag, int]]:
    packing, tick = shop.packing, shop.clock.tick
    placed = packing.placement(known.loading.steps)
    operations = {(row.lot, row.step): row for row in known.schedule.operations}
    rows: dict[Task, Operation] = {}
    steps: dict[Operation, Choice] = {}
    for task in shop.tasks:
        taken = int(placed.option[task.lot, task.position]) if placed.plan[task.lot] == task.plan else None
        yield from ((chosen, option == taken) for option, chosen in task.options.items())
        if taken is not None:
            row = rows[task] = operations[packing.lots[task.lot].lot, packing.rows[taken].step]
            steps[row] = Choice(task, taken)
            yield task.start, tick(row.start)
            if task.enter is not task.start:
                yield task.enter, tick(row.start if row.enter is None else row.enter)
            if task.blocks:
                yield task.leave, tick(row.leave)
    in_order = sorted(known.schedule.operations, key=lambda row: (row.start, row.end))
    for machine, arcs in shop.sequence.items():
        done = set(pairwise([None, *(steps[row] for row in in_order if row.machine == machine), None]))
        yield from ((follows, pair in done) for pair, follows in arcs.items())
    moves = sorted(known.schedule.moves, key=lambda move: (move.start, move.end))
    rounds: dict[str, list[LoadedTrip]] = defaultdict(list)
    for number, trip in sorted(_trips(shop, rows, moves).items()):
        rounds[moves[number].vehicle].append(trip)
        yield from ((trip.start, tick(moves[number].start)), (trip.end, tick(moves[number].end)))
    driven = {pair for trips in rounds.values() for pair in pairwise([None, *trips, None])}
    yield from ((follows, pair in driven) for pair, follows in shop.follows.items())
    yield shop.makespan, tick(known.schedule.score.value)


def _trips(shop: ShopModel, rows: dict[Task, Operation], moves: list[Move]) -> dict[int, LoadedTrip]:
    """The trip behind each move, by the move's number."""
    left: dict[str, list[int]] = defaultdict(list)
    for number, move in enumerate(moves):
        left[move.lot].append(number)
    trips: dict[int, LoadedTrip] = {}
    for way in shop.transfers:
        task = way.after or way.before
        if task not in rows:
            continue
        row, ahead = rows[task], left[rows[task].lot]
        count = 1
        if way.before and way.after:
            legs = [moves[number] for number in ahead[:2]]
            parks = [leg.destination for leg in legs] == [shop.station, row.machine]
            parks = parks and legs[1].end <= row.start + TOLERANCE
            count = 2 if parks else int(rows[way.before].machine != row.machine)
        trips.update(zip(ahead[:count], way.trips))
        del ahead[:count]
    return trips
