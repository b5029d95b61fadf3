"""Tool changes at any time. A magazine keeps the tools needed soonest, and loads ahead for the night.

A set of tools is a row of words, with a bit for each tool. Copies and life are followed only where they are
limited, or when the changes are logged.
"""

from math import ceil, inf

from fmsplan.data.records import TOLERANCE
from fmsplan.stages.core.compiled import apart, bit_count, inner
from fmsplan.stages.core.packing.arrays import NOWHERE
from fmsplan.stages.timing.arrays import WORD, Carousels, Kits, Sequence, Shop, Stamps
from fmsplan.stages.timing.crew_kernel import staffed_span

_MOST_AHEAD = 60  # steps on its machine, that a change looks at
_MOST_SISTERS = 1e6
_INSTANT = 1e-3  # minutes that a tool stays at least, so that its load and unload are apart
FIRST_FILL = -1.0  # stands for its time in the log


@inner
def _has(tools: Stamps, tool: int) -> bool:
    return (tools[tool // WORD] >> (tool % WORD)) & 1 == 1


@inner
def _lowest(word: int, bits: int) -> int:
    return word * WORD + bit_count((bits & -bits) - 1)


@inner
def _slots(kits: Kits, word: int, bits: int) -> float:
    """Of one copy of each."""
    total = 0
    for plane in range(len(kits.planes)):
        total += bit_count(bits & kits.planes[plane, word]) << plane
    return total


@inner
def _copies(kits: Kits, state: Carousels, machine: int, tool: int, wear: float) -> tuple[int, int]:
    """The copies that cover so much wear, and how many of them must be loaded. Worn ones are replaced."""
    if _has(state.loaded[machine], tool):
        if not kits.counted:
            return 1, 0
        if state.life[machine, tool] >= wear - TOLERANCE:
            return state.copies[machine, tool], 0
    copies = max(1, ceil(min(_MOST_SISTERS, (wear - TOLERANCE) / kits.life[tool])))
    return copies, copies


@inner
def _log(state: Carousels, machine: int, tool: int, copies: int, time: float) -> None:
    row = state.logged[0]
    if row < len(state.log):
        state.log[row, 0], state.log[row, 1], state.log[row, 2], state.log[row, 3] = (
            machine,
            tool,
            copies,
            time,
        )
    state.logged[0] += 1


@inner
def _unload(kits: Kits, state: Carousels, machine: int, tool: int, time: float) -> None:
    copies = state.copies[machine, tool]
    state.loaded[machine, tool // WORD] &= ~(1 << (tool % WORD))
    state.sisters[machine] -= (copies - 1) * kits.slots[tool]
    state.spare[tool] += copies
    state.back[tool] = max(state.back[tool], time)
    _log(state, machine, tool, -copies, time)


@inner
def _load(
    kits: Kits, state: Carousels, machine: int, tool: int, copies: int, time: float, end: float
) -> None:
    state.loaded[machine, tool // WORD] |= 1 << (tool % WORD)
    state.copies[machine, tool], state.life[machine, tool] = copies, copies * kits.life[tool]
    state.sisters[machine] += (copies - 1) * kits.slots[tool]
    state.spare[tool], state.unused[tool] = state.spare[tool] - copies, max(0, state.unused[tool] - copies)
    state.busy[machine, tool] = max(end, time + _INSTANT)
    _log(state, machine, tool, copies, time)


@inner
def demand(shop: Shop, state: Carousels, lot: int, machine: int, option: int) -> tuple[int, float]:
    """Note what the step needs. Returns its loads and its slots, which are infinite if it can never run."""
    kits, loads, slots = shop.kits, 0, 0.0
    for word in range(len(state.needed)):
        state.needed[word] = kits.kit[option, word]
        loads += bit_count(kits.kit[option, word] & ~state.loaded[machine, word])
    if not kits.counted:
        return loads, kits.kit_slots[option]
    loads = 0
    for use in range(kits.use_start[option], kits.use_start[option + 1]):
        tool = kits.use_tool[use]
        state.wear[tool] = shop.tooling.quantity[lot] * kits.use_wear[use]
        copies, more = _copies(kits, state, machine, tool, state.wear[tool])
        loads, slots = loads + more, slots + (copies * kits.slots[tool] if more <= kits.stock[tool] else inf)
    return loads, slots


@inner
def slim_down(shop: Shop, state: Carousels, machine: int, option: int) -> tuple[int, float]:
    """As `demand`, if sister copies that are mounted leave the step no room: they count as worn out."""
    kits, loads, slots = shop.kits, 0, 0.0
    for use in range(kits.use_start[option], kits.use_start[option + 1]):
        tool = kits.use_tool[use]
        if _has(state.loaded[machine], tool) and state.copies[machine, tool] > 1:
            state.life[machine, tool] = -1.0
        copies, more = _copies(kits, state, machine, tool, state.wear[tool])
        loads, slots = loads + more, slots + (copies * kits.slots[tool] if more <= kits.stock[tool] else inf)
    return loads, slots


@inner
def _fill_with(kits: Kits, state: Carousels, option: int, room: float) -> float:
    """Note as needed those of the option's tools for which there is room. Returns their slots."""
    left = room
    for word in range(len(state.needed)):
        bits = kits.kit[option, word] & ~state.needed[word]
        if bits and _slots(kits, word, bits) <= left:
            state.needed[word], left, bits = state.needed[word] | bits, left - _slots(kits, word, bits), 0
        while bits and left > 0:
            if kits.slots[_lowest(word, bits)] <= left:
                state.needed[word] |= bits & -bits
                left -= kits.slots[_lowest(word, bits)]
            bits &= bits - 1
    return room - left if room < inf else 0.0


@apart
def look_ahead(
    shop: Shop,
    sequence: Sequence,
    state: Carousels,
    token: int,
    slots: float,
    minutes: float,
    most_loads: float,
    time: float,
) -> int:
    """Add the needs of the steps from `token` on, while there is room. Returns the loads that this adds.

    The tools must last for so many `minutes` of machining. A first fill goes on after that.
    """
    kits, machine, loads, filling = shop.kits, sequence.place[max(0, token)], 0, time == FIRST_FILL
    for _ in range(_MOST_AHEAD):
        if token == NOWHERE or (minutes <= 0 and not filling) or slots >= kits.room[machine] + (minutes > 0):
            break
        option, pieces = sequence.option[token], shop.tooling.quantity[token >> shop.bits] * (minutes > 0)
        by_sets = filling and not kits.counted
        slots += _fill_with(kits, state, option, kits.room[machine] - slots) if by_sets else 0.0
        for use in range(kits.use_start[option], 0 if by_sets else kits.use_start[option + 1]):
            tool, held, coming, wear = kits.use_tool[use], 0, 0, 0.0
            if _has(state.needed, tool):
                wear = state.wear[tool] if kits.counted else 0.0
                held, coming = _copies(kits, state, machine, tool, wear)
            wear += pieces * kits.use_wear[use]
            copies, more = _copies(kits, state, machine, tool, wear)
            at_hand = state.spare[tool] if state.back[tool] <= time else state.unused[tool]
            at_hand += (
                state.copies[machine, tool] if kits.counted and _has(state.loaded[machine], tool) else 0
            )
            fits = slots + (copies - held) * kits.slots[tool] <= kits.room[machine]
            if fits and (more == coming or (more <= at_hand and loads + more - coming <= most_loads)):
                state.needed[tool // WORD] |= 1 << (tool % WORD)
                state.wear[tool], slots = wear, slots + (copies - held) * kits.slots[tool]
                loads += more - coming
            elif not filling:
                return loads
        token, minutes = state.following[token], minutes - sequence.minutes[token]
    return loads


@apart
def fetch_copies(shop: Shop, state: Carousels, machine: int) -> float:
    """Take scarce copies off other machines as those are done with them. Returns when all are at hand."""
    kits, ready = shop.kits, 0.0
    for word in range(len(state.needed) if kits.counted else 0):
        bits = state.needed[word]
        while bits:
            tool, bits = _lowest(word, bits), bits & (bits - 1)
            more = _copies(kits, state, machine, tool, state.wear[tool])[1]
            more -= state.copies[machine, tool] if _has(state.loaded[machine], tool) else 0
            while more > state.spare[tool]:
                holder = NOWHERE
                for other in range(shop.station):
                    if other != machine and _has(state.loaded[other], tool):
                        sooner = holder == NOWHERE or state.busy[other, tool] < state.busy[holder, tool]
                        holder = other if sooner else holder
                if holder == NOWHERE:
                    break
                time = staffed_span(shop.calendar, state.busy[holder, tool])[0]
                _unload(kits, state, holder, tool, time)
                state.settled[holder] = max(state.settled[holder], time)  # its slot is free no sooner
            ready = max(ready, state.back[tool]) if more > state.unused[tool] else ready
    return ready


@inner
def _keep(kits: Kits, state: Carousels, machine: int, word: int, bits: int, room: float) -> float:
    """Keep those of these mounted tools for which there is room. Returns the room that is left."""
    slots = _slots(kits, word, bits)
    if slots <= room and state.sisters[machine] == 0:
        state.kept[word] |= bits
        return room - slots
    while bits and (room > 0 or kits.counted):
        tool = _lowest(word, bits)
        slots = kits.slots[tool] * (state.copies[machine, tool] if kits.counted else 1)
        if slots <= room:
            state.kept[word] |= bits & -bits
            room -= slots
        bits &= bits - 1
    return room


@apart
def change_tools(
    shop: Shop, sequence: Sequence, state: Carousels, machine: int, token: int, time: float, end: float
) -> None:
    """Load what is needed. `token` is the machine's next step, from which on the others are kept."""
    kits, loaded, room = shop.kits, state.loaded[machine], shop.kits.room[machine]
    for word in range(len(loaded)):
        bits = state.kept[word] = state.needed[word]
        room -= _slots(kits, word, bits)
        while bits and kits.counted:
            tool, bits = _lowest(word, bits), bits & (bits - 1)
            room -= kits.slots[tool] * (_copies(kits, state, machine, tool, state.wear[tool])[0] - 1)
    others = state.sisters[machine]
    for word in range(len(loaded)):
        others += _slots(kits, word, loaded[word] & ~state.kept[word])
    for _ in range(_MOST_AHEAD if room < others else 0):
        if token == NOWHERE or room <= 0:
            break
        option = sequence.option[token]
        for word in range(len(loaded)):
            wanted = kits.kit[option, word] & loaded[word] & ~state.kept[word]
            if wanted:
                room = _keep(kits, state, machine, word, wanted, room)
        token = state.following[token]
    for word in range(len(loaded)):
        room = _keep(kits, state, machine, word, loaded[word] & ~state.kept[word], room)
        bits = (loaded[word] & ~state.kept[word] | state.needed[word]) if kits.counted else 0
        while bits:
            tool, bits = _lowest(word, bits), bits & (bits - 1)
            wanted = _has(state.needed, tool)
            more = _copies(kits, state, machine, tool, state.wear[tool])[1] if wanted else 0
            if _has(loaded, tool) and (more > 0 or not wanted):
                _unload(kits, state, machine, tool, time)
            if more:
                _load(kits, state, machine, tool, more, time, end)
        loaded[word] = state.kept[word]


@inner
def wear_tools(
    shop: Shop, state: Carousels, lot: int, machine: int, option: int, start: float, end: float, resumed: bool
) -> None:
    """A step takes all its wear as it starts, and holds its tools until it ends."""
    kits = shop.kits
    end = state.settled[machine] = max(end, start + _INSTANT)
    for use in range(kits.use_start[option], kits.use_start[option + 1] if kits.counted else 0):
        tool, wear = kits.use_tool[use], 0.0 if resumed else shop.tooling.quantity[lot] * kits.use_wear[use]
        state.life[machine, tool], state.busy[machine, tool] = max(0.0, state.life[machine, tool] - wear), end


@apart
def open_carousels(shop: Shop, sequence: Sequence, state: Carousels) -> None:
    """As the plan opens, with an empty plant's first fill."""
    kits = shop.kits
    state.settled[:] = 0.0
    state.first[:], state.sisters[:], state.loaded[:], state.logged[0] = NOWHERE, 0.0, 0, 0
    for index in range(sequence.size[0] - 1, -1, -1):
        token = sequence.order[index]
        if token & 1:
            state.following[token], state.first[sequence.place[token]] = (
                state.first[sequence.place[token]],
                token,
            )
    for tool in range(len(kits.stock) if kits.counted else 0):
        state.spare[tool], state.unused[tool], state.back[tool] = kits.stock[tool], kits.stock[tool], 0.0
    for index in range(len(kits.held_tool)):
        machine, tool = kits.held_machine[index], kits.held_tool[index]
        state.loaded[machine, tool // WORD] |= 1 << (tool % WORD)
        if kits.counted:
            _load(kits, state, machine, tool, kits.held_copies[index], 0.0, kits.held_until[machine])
            state.life[machine, tool], state.logged[0] = kits.held_life[index], 0
            state.busy[machine, tool] = kits.held_until[machine]
    night = staffed_span(shop.calendar, 0.0)[0]
    for machine in range(shop.station if kits.first_fill else 0):
        state.needed[:] = 0
        look_ahead(shop, sequence, state, state.first[machine], 0.0, max(night, TOLERANCE), inf, FIRST_FILL)
        change_tools(shop, sequence, state, machine, NOWHERE, FIRST_FILL, 0.0)
