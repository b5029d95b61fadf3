"""Follow one lot through the shop: which moves lie between which steps."""

from collections import defaultdict, deque
from collections.abc import Collection, Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple, TypeVar

from fmsplan.data.case import Case
from fmsplan.data.records import Move, Operation, Position
from fmsplan.pipeline.verification.tolerance import exceeds, show

Timed = TypeVar("Timed", Move, Operation)


class Transfer(NamedTuple):
    """The moves between two steps. `before` is None on the way in, and `after` on the way out."""

    before: Operation | None
    moves: list[Move]
    after: Operation | None
    held: Position | None = (
        None  # where a revision found the lot; with `before`, still on that step's machine
    )


class Journey(NamedTuple):
    """`transfers` reaches as far as the moves make sense, and `fault` says why they stop doing so."""

    transfers: list[Transfer]
    fault: str | None = None


def entered(row: Operation) -> float:
    """When the lot came onto the machine."""
    return row.start if row.enter is None else row.enter


def taken(row: Operation, setup: float) -> float:
    """From when the step has its machine, for its lot or its set-up."""
    return min(entered(row), row.start - setup)


def untimed(move: Move) -> Move:
    return move._replace(start_time=None, end_time=None)


def move_name(move: Move) -> str:
    return f"the move of lot {move.lot} from {move.origin} to {move.destination} at {show(move.start)}"


def instants(rows: Iterable[Timed]) -> Iterator[list[Timed]]:
    """Moves or steps grouped by start. In a group those of zero minutes come first, in file order."""
    groups: list[list[tuple[int, Timed]]] = []
    for number, row in sorted(enumerate(rows), key=lambda entry: entry[1].start):
        if not groups or exceeds(row.start, groups[-1][0][1].start):
            groups.append([])
        groups[-1].append((number, row))
    for group in groups:
        group.sort(key=lambda entry: (exceeds(entry[1].end, entry[1].start), entry[0]))
        yield [row for _, row in group]


def chained(moves: list[Move], place: str) -> deque[Move]:
    """A lot's moves in time order. Several vehicles may act at one instant, so there the places decide."""
    chain: deque[Move] = deque()
    for group in instants(moves):
        leaving: dict[str, deque[Move]] = defaultdict(deque)
        for move in group:
            leaving[move.origin].append(move)
        while leaving[place]:
            chain.append(leaving[place].popleft())
            place = chain[-1].destination
        chain.extend(move for strays in leaving.values() for move in strays)
    return chain


def _goes(moves: deque[Move], *places: str) -> bool:
    """Whether the next moves lead along these places."""
    legs = list(pairwise(places))
    return [(move.origin, move.destination) for _, move in zip(legs, moves)] == legs


def _moves_needed(moves: deque[Move], here: str, after: Operation, station: str) -> int | None:
    """How many of the next moves take the lot to its step, or None if they do not."""
    parks = here != station and _goes(moves, here, station, after.machine)
    if here == after.machine:
        # A round trip that ends after this step starts belongs to a later step.
        return 2 if parks and not exceeds(moves[1].end, entered(after)) else 0
    if parks:
        return 2
    return 1 if _goes(moves, here, after.machine) else None


def trace(
    case: Case,
    lot: str,
    operations: list[Operation],
    moves: list[Move],
    returns: bool | None,
    held: Position | None = None,
    before: Operation | None = None,
    goals: Collection[str] = (),
) -> Journey:
    """`operations` are the lot's, in step order; `moves` are the lot's, in file order.

    `returns` is None if the lot is free to end at the station or not. In a revised shift it sets out
    from `held`, and `before` is the fixed step whose machine it has yet to leave. It may end on its way
    to one of `goals`, for a step that is not published.
    """
    station = case.settings.transport.station
    here = held.place if held else station
    left = chained(moves if case.travel else [], here)
    transfers: list[Transfer] = []
    for after in operations:
        count = _moves_needed(left, here, after, station) if case.travel else 0
        if count is None:
            return Journey(transfers, _lost(lot, here, f"{after.machine} for step {after.step}", left))
        transfers.append(Transfer(before, [left.popleft() for _ in range(count)], after, held))
        here, before, held = after.machine, after, None
    away = bool(case.travel) and here != station
    goes_back = away and returns is not False and _goes(left, here, station)
    if away and returns and not goes_back:
        return Journey(transfers, _lost(lot, here, f"{station} after its last step", left))
    last = [left.popleft()] if goes_back else []
    if any(_goes(left, station if goes_back else here, goal) for goal in goals):
        last.append(left.popleft())
    transfers.append(Transfer(before, last, None, held))
    return Journey(transfers, f"{move_name(left[0])} is no part of the lot's route" if left else None)


def _lost(lot: str, here: str, goal: str, left: deque[Move]) -> str:
    instead = f"next comes {move_name(left[0])}" if left else "it has no further move"
    return f"lot {lot} is not carried from {here} to {goal}; {instead}"
