"""Turn a sequence of lots into a loading: each lot in turn is loaded whole, or turned away."""

from math import inf
from typing import NamedTuple

from fmsplan.data.records import TOLERANCE
from fmsplan.stages.core.compiled import inner, kernel, subroutine
from fmsplan.stages.core.packing.arrays import COPIES_OVER, NOWHERE, SLOTS_OVER, Ints, Ledger, Placement, Work
from fmsplan.stages.core.packing.ledger import book, fits, new_slots, over, overtime, step_count

# A lot's choice gene gives its rule for choosing machines (gene % RULES), and varies its plan and machines.
GENE_VALUES = 256
RULES = 4
MOST_TIME_LEFT, FEWEST_SLOTS, CHEAPEST = range(3)  # the last rule ranks the options by a hash of the gene
SLOTS, TIME, COPIES, LIFE = range(4)  # the limits that can turn a lot away


class Decoder(NamedTuple):
    """Where sequences are tried. Pinned lots are in the ledger throughout."""

    work: Work
    ledger: Ledger
    placed: Placement
    pinned: Ints  # by lot: 1 or 0
    refusals: Ints  # by lot that is turned away: an option that did not fit, and the limit that it met
    explains: bool = False  # whether to note the refusals


@subroutine
def _book(decoder: Decoder, lot: int, option: int, sign: int) -> None:
    book(decoder.work, decoder.ledger, 0, lot, option, sign)


@inner
def _option_rank(decoder: Decoder, lot: int, option: int, gene: int) -> float:
    """Lower is better. Infinite where the machine plainly has no room."""
    work, ledger, machine = decoder.work, decoder.ledger, decoder.work.machine[option]
    minutes, load = work.quantity[lot] * work.minutes[option], ledger.load[0, machine]
    if over(load + minutes, work.capacity[0, machine]):
        return inf
    slots = new_slots(work, ledger, 0, option)
    if over(ledger.slots[0, machine] + slots, work.slots[machine]):
        return inf
    busy = load - min(work.capacity[0, machine], 1e6)
    if gene % RULES == MOST_TIME_LEFT:
        return busy
    if gene % RULES == FEWEST_SLOTS:
        return slots + 1e-3 * minutes + 1e-4 * busy
    if gene % RULES == CHEAPEST:
        return work.cost[option] + 1e-3 * slots + 1e-7 * busy
    return float(((option + 1) * (gene * 7919 + 13)) ** 2 % 1009)


@inner
def _load_step(decoder: Decoder, lot: int, step: int, gene: int) -> int:
    """Book the best-ranked option that fits, and return it; or NOWHERE."""
    work, tried = decoder.work, (-inf, NOWHERE)
    while True:
        best = (inf, NOWHERE)
        for option in range(work.option_start[step], work.option_start[step + 1]):
            rank = (_option_rank(decoder, lot, option, gene), option + 0)
            if tried < rank < best:
                best = rank
        if best[1] == NOWHERE:
            return NOWHERE
        _book(decoder, lot, best[1], 1)
        if fits(work, decoder.ledger, 0):
            return best[1]
        _book(decoder, lot, best[1], -1)
        tried = best


@subroutine
def _note_refusal(decoder: Decoder, lot: int, step: int) -> None:
    """What stops the step on its machine with the most time left. Slots are named before time."""
    work, ledger, chosen, most = decoder.work, decoder.ledger, 0, -inf
    for option in range(work.option_start[step], work.option_start[step + 1]):
        left = work.capacity[0, work.machine[option]] - ledger.load[0, work.machine[option]]
        if left > most:
            chosen, most = option, left
    _book(decoder, lot, chosen, 1)
    limit = COPIES if ledger.totals[0, COPIES_OVER] > TOLERANCE else LIFE
    limit = TIME if overtime(work, ledger, 0) else limit
    decoder.refusals[lot, 0] = chosen
    decoder.refusals[lot, 1] = SLOTS if ledger.totals[0, SLOTS_OVER] > TOLERANCE else limit
    _book(decoder, lot, chosen, -1)


@inner
def _unload(decoder: Decoder, lot: int) -> None:
    for position in range(step_count(decoder.work, decoder.placed.plan[lot])):
        if decoder.placed.option[lot, position] != NOWHERE:
            _book(decoder, lot, decoder.placed.option[lot, position], -1)
    decoder.placed.shift[lot] = NOWHERE


@inner
def _load_plan(decoder: Decoder, lot: int, plan: int, gene: int) -> bool:
    """Steps with one option (the essential ones) go before those with a choice."""
    work, placed, first = decoder.work, decoder.placed, decoder.work.step_start[plan]
    placed.shift[lot], placed.plan[lot] = 0, plan
    placed.option[lot, :] = NOWHERE
    for choosing in range(2):
        for step in range(first, work.step_start[plan + 1]):
            if (work.option_start[step + 1] - work.option_start[step] > 1) == choosing:
                placed.option[lot, step - first] = _load_step(decoder, lot, step, gene)
                if placed.option[lot, step - first] == NOWHERE:
                    if decoder.explains:
                        _note_refusal(decoder, lot, step)
                    _unload(decoder, lot)
                    return False
    return True


@kernel
def decode(decoder: Decoder, order: Ints, choice_genes: Ints) -> float:
    """Replace the decoder's loading with that of the sequence, urgent lots first. Returns its value."""
    work, value = decoder.work, 0.0
    for lot in range(len(order)):
        if decoder.placed.shift[lot] == 0 and not decoder.pinned[lot]:
            _unload(decoder, lot)
    for urgent in range(1, -1, -1):
        for index in range(len(order)):
            lot = order[index] + 0
            if work.urgent[lot] != urgent:
                continue
            plans = work.end_plan[lot] - work.first_plan[lot]
            for attempt in range(0 if decoder.pinned[lot] else plans):
                plan = work.first_plan[lot] + (choice_genes[lot] // RULES + attempt) % plans
                if _load_plan(decoder, lot, plan, choice_genes[lot]):
                    break
            value += work.value[lot] if decoder.placed.shift[lot] == 0 else 0.0
    return value
