"""A step in a running cell: its tool change, its set-up and its machining, each with the people it needs."""

from math import inf

from fmsplan.data.records import TOLERANCE
from fmsplan.stages.core.compiled import apart, inner
from fmsplan.stages.core.packing.arrays import NOWHERE
from fmsplan.stages.timing import retooling_kernel as retooling
from fmsplan.stages.timing.arrays import LOADS, WAITS, Clock, Sequence, Shop, Times
from fmsplan.stages.timing.calendar_kernel import cut_from, first_working, set_up
from fmsplan.stages.timing.crew_kernel import crew_over, people_free, staffed_span, take_people


@apart
def attend(shop: Shop, clock: Clock, machine: int, time: float, minutes: float) -> tuple[float, float]:
    """Book a person for work on a standing machine from `time` on. Returns its start and its end."""
    while True:
        shift, start, end = set_up(shop, clock, machine, time, minutes)
        crew = crew_over(shop.calendar, clock.person_free, 1, shift, end)
        time = people_free(clock.person_free, 1, crew) if minutes else 0.0
        if time <= start + TOLERANCE:
            take_people(clock.person_free, 1, crew, start, end)
            return start, end


@apart
def _retool(shop: Shop, sequence: Sequence, clock: Clock, times: Times, token: int, ready: float) -> float:
    """Returns when the machine has the step's tools."""
    kits, state, calendar = shop.kits, clock.carousels, shop.calendar
    machine, option, free = sequence.place[token], sequence.option[token], clock.free[sequence.place[token]]
    loads, slots = retooling.demand(shop, state, token >> shop.bits, machine, option)
    if slots > kits.room[machine] and kits.counted:
        loads, slots = retooling.slim_down(shop, state, machine, option)
    if slots > kits.room[machine] or slots == inf:
        return calendar.start[-1]
    each, following = kits.change_minutes[machine], state.following[token]
    if calendar.attended:
        time, leaving = staffed_span(calendar, free)
        end = max(ready, time + each * loads) + sequence.minutes[token]
        # This is the last chance before people leave if the next step's change could not end by then.
        uses = kits.use_start[option + 1] - kits.use_start[option]
        if (loads or time == free) and end + each * uses >= leaving - TOLERANCE:
            night = staffed_span(calendar, leaving)[0] - end
            most = (leaving - time) / each - loads if each else inf
            loads += retooling.look_ahead(shop, sequence, state, following, slots, night, most, time)
    if loads == 0:
        return free
    time, end = attend(
        shop,
        clock,
        machine,
        max(free, state.settled[machine], retooling.fetch_copies(shop, state, machine)),
        each * loads,
    )
    retooling.change_tools(shop, sequence, state, machine, following, time, end)
    times.totals[LOADS] += loads
    return end


@inner
def _is_put_off(shop: Shop, clock: Clock, machine: int, begin: float, prepared: float, start: float) -> bool:
    """A set-up lies just before its step. What was done earlier counts only if nothing comes between."""
    resumes = first_working(shop, clock, machine, clock.free[machine], 1)[1]
    return (
        resumes < begin - TOLERANCE or first_working(shop, clock, machine, prepared, 1)[1] < start - TOLERANCE
    )


@apart
def run_step(
    shop: Shop,
    sequence: Sequence,
    clock: Clock,
    times: Times,
    token: int,
    ready: float,
    setup: float,
    attached: bool,
) -> float:
    """Book the step at its first start from `ready` on. Returns when its set-up begins, or else it does."""
    lot, machine, option = token >> shop.bits, sequence.place[token], sequence.option[token]
    calendar, people, persons = shop.calendar, shop.operators[option], clock.person_free
    resumed, free = shop.changeovers.family[option] == NOWHERE, clock.free[machine]
    if shop.kits.any_time and not resumed:
        free = _retool(shop, sequence, clock, times, token, ready)
    if sequence.flags[token] & WAITS and not resumed:
        ready = max(ready, shop.boundary)
    # The person for a set-up is taken up to the step's start, so it is first tried just in time.
    earliest = max(free, clock.ready[lot]) if attached else free
    setting = max(earliest, ready - setup) if len(persons) else earliest
    booking, begin, setter = resumed, inf, 0
    done = times.setup[token] - setup if shop.detailed else 0.0
    while True:
        prepared, setup_shift = free, 0
        if setup:
            setup_shift, begin, prepared = set_up(shop, clock, machine, setting, setup)
            if setting > earliest and prepared > ready + TOLERANCE:
                setting = earliest
                continue
        shift, start, _ = first_working(shop, clock, machine, max(ready, prepared), people)
        # A step that is under way holds its tools also until it goes on.
        first = 0 if resumed else shift
        end, retry = cut_from(
            shop, clock, lot, machine, option, sequence.minutes[token], first, start, booking
        )
        crew = crew_over(calendar, persons, people, shift, end) if people else 0
        if booking:
            break
        if retry == inf and len(persons):
            setter = crew_over(calendar, persons, 1, setup_shift, start) if setup else 0
            if setter and people_free(persons, 1, setter) > begin + TOLERANCE:
                earliest = people_free(persons, 1, setter)
                setting = max(setting, earliest)
                continue
            if people and people_free(persons, people, crew) > start + TOLERANCE:
                retry = people_free(persons, people, crew)
            if done and _is_put_off(shop, clock, machine, min(begin, start), prepared, start):
                setup, done = setup + done, 0.0
                continue
        booking, ready = retry == inf, ready if retry == inf else retry
    if len(persons):
        take_people(persons, 1, setter, begin, start)
        take_people(persons, people, crew, start, end)
    if shop.kits.any_time:
        retooling.wear_tools(shop, clock.carousels, lot, machine, option, start, end, resumed)
    times.shift[token], times.start[token], times.end[token] = shift, start, end
    return min(begin, start)
