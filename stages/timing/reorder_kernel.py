"""Moves on the list of tokens. Each keeps every lot's own order."""

from typing import NamedTuple

from fmsplan.stages.core.compiled import apart, inner
from fmsplan.stages.core.packing.arrays import Floats, Ints, IntTable
from fmsplan.stages.core.random import Rng, below, uniform
from fmsplan.stages.timing.arrays import Sequence, Shop


class Accepted(NamedTuple):
    """The list that moves start from, and what they need to know of it."""

    order: Ints
    position: Ints  # by token
    start: Floats  # by token; see `sort_key`
    critical: Ints  # tokens on a chain of causes of a late end
    sizes: Ints  # by the constants below
    counts: IntTable  # by kind of move: those tried, and those accepted uphill
    dragged: Ints  # scratch
    lot_mark: Ints  # scratch
    place_mark: Ints  # scratch


# The tokens in the list and on the critical path, the last mark, and the kind of the move in hand.
SIZE, CRITICAL, MARK, KIND = range(4)
STEP_MOVE, LOT_MOVE = range(2)
TRIED, CLIMBED = range(2)


# Shifts that end empty lie this many of their lengths apart in the list, so that no overrun mixes them.
_SHIFT_SPACING = 1000.0


@inner
def sort_key(shop: Shop, shift: int, time: float) -> float:
    return time + shift * _SHIFT_SPACING * shop.calendar.end[-1] if shift else time


@inner
def _resource(shop: Shop, sequence: Sequence, token: int) -> int:
    """The token's machine. All vehicles count as one resource, under the station's number."""
    return sequence.place[token] if token & 1 or not shop.carried else shop.station


@inner
def move_past(
    shop: Shop, sequence: Sequence, accepted: Accepted, index: int, way: int, passes: int, deep: bool
) -> bool:
    """Move a token earlier (`way` -1) or later (1), past some others on its resource.

    Its lot's tokens in between come along. If `deep`, so does all that they wait for, or that waits for
    them, which leaves the order on every other resource as it was.
    """
    order, token = sequence.order, sequence.order[index]
    own, target, probe = _resource(shop, sequence, token), index, index + way
    home = sequence.shift[token >> shop.bits]
    while passes > 0 and 0 <= probe < sequence.size[0] and sequence.shift[order[probe] >> shop.bits] == home:
        if _resource(shop, sequence, order[probe]) == own and order[probe] >> shop.bits != token >> shop.bits:
            target, passes = probe, passes - 1
        probe += way
    accepted.sizes[MARK] += 1
    mark, dragged, write = accepted.sizes[MARK], 0, index
    accepted.lot_mark[token >> shop.bits] = mark
    for read in range(index, target + way, way):
        other = order[read]
        lot, resource = other >> shop.bits, _resource(shop, sequence, other)
        if accepted.lot_mark[lot] == mark or (
            deep and resource != own and accepted.place_mark[resource] == mark
        ):
            accepted.lot_mark[lot] = accepted.place_mark[resource] = mark
            accepted.dragged[dragged] = other
            dragged += 1
        else:
            order[write] = other
            write += way
    for number in range(dragged):
        order[write + way * number] = accepted.dragged[number]
    return target != index


@inner
def turn_block(shop: Shop, sequence: Sequence, accepted: Accepted, index: int, rng: Rng) -> bool:
    """Reverse a run of one-step lots on a machine, or let its two parts trade places. Neighbours stay so."""
    order, places, count = sequence.order, accepted.dragged, 0
    machine, wanted = (
        sequence.place[order[index]],
        2 + int(uniform(rng) ** 2 * sequence.size[0] / shop.station),
    )
    way = 2 * below(rng, 2) - 1
    while count < wanted and 0 <= index < sequence.size[0]:
        if (
            sequence.place[order[index]] == machine
            and sequence.stages[order[index] >> shop.bits] == shop.stride == 2
        ):
            places[count] = index
            count += 1
        index += way
    cut = below(rng, count) * below(rng, 2)
    for number in range(count):
        order[places[number]] = accepted.order[places[(number + cut) % count if cut else count - 1 - number]]
    return count > 1


@inner
def sort_by_start(sequence: Sequence, accepted: Accepted) -> None:
    """Make nearness in the list mean nearness in time."""
    order = sequence.order
    for index in range(1, sequence.size[0]):
        token = order[index]
        while index > 0 and accepted.start[order[index - 1]] > accepted.start[token] + 1e-9:
            order[index] = order[index - 1]
            index -= 1
        order[index] = token


@inner
def remove_lot(shop: Shop, sequence: Sequence, lot: int) -> None:
    size = 0
    for index in range(sequence.size[0]):
        sequence.order[size] = sequence.order[index]
        size += sequence.order[index] >> shop.bits != lot
    sequence.size[0] = size


@inner
def _goes_before(
    shop: Shop, sequence: Sequence, accepted: Accepted, lot: int, time: float, index: int
) -> bool:
    """The shift decides first, as a lot that has just changed its shift still has its old starts."""
    token = sequence.order[index]
    ahead = sequence.shift[token >> shop.bits] - sequence.shift[lot]
    return ahead > 0 or (ahead == 0 and accepted.start[token] >= time)


@apart
def insert_lot(shop: Shop, sequence: Sequence, accepted: Accepted, lot: int, time: float, rng: Rng) -> None:
    """Weave a lot's tokens into the list as if it started at `time`, with some waiting on its way."""
    first, size = lot << shop.bits, sequence.size[0]
    token, end = first + shop.stride - 1, first + sequence.stages[lot]
    slack, place, write = uniform(rng) ** 2 * below(rng, 3), shop.station, 0
    for read in range(size + 1):
        while token < end and (read == size or _goes_before(shop, sequence, accepted, lot, time, read)):
            accepted.dragged[write] = token
            write += 1
            time += shop.travel[place, sequence.place[token]]
            time += sequence.minutes[token] + slack * uniform(rng) * sequence.minutes[token | 1]
            place = sequence.place[token]
            token += shop.stride
        if read < size:
            accepted.dragged[write] = sequence.order[read]
            write += 1
    for index in range(write):
        sequence.order[index] = accepted.dragged[index]
    sequence.size[0] = write
