"""Constraints on steps, machines and buffers."""

from collections import defaultdict
from itertools import zip_longest

from fmsplan.stages.scheduling.exact.variables import Alternatives, Buffer, Choice, ShopModel, Task, Wait


def choose_routes(shop: ShopModel, alternatives: Alternatives) -> None:
    """A lot follows one plan, and each step of that plan one routing row."""
    for lot, plans in enumerate(alternatives):
        for (plan, steps), present in zip(plans.items(), shop.one_of(len(plans), shop.always)):
            route = []
            for position, options in enumerate(steps):
                flags = dict(zip(options, shop.one_of(len(options), present)))
                by_machine = defaultdict(list)
                for option, flag in flags.items():
                    by_machine[shop.packing.rows[option].machine].append(flag)
                machines = {name: shop.either(chosen) for name, chosen in by_machine.items()}
                start, leave = shop.time(), shop.time()
                enter = shop.time() if _may_wait_on(shop, options, position) else start
                route.append(Task(lot, plan, position, present, flags, machines, enter, start, leave))
            shop.routes.append(route)


def _may_wait_on(shop: ShopModel, options: list[int], position: int) -> bool:
    """Coming onto a machine early serves an attached set-up, or a lot that is held up and has no place."""
    for row in (shop.packing.rows[option] for option in options):
        setups = shop.setups_on[row.machine]
        held_up = shop.problem.stops[row.machine] or setups or (position and row.lag)
        crowded = (position or shop.case.travel) and shop.case.machines[row.machine].input_buffer is not None
        if (held_up and crowded) or any(setup.attached for setup in setups):
            return True
    return False


def hold_machines(shop: ShopModel) -> None:
    """A machine holds one lot from `enter` to `leave`, for at least the step's minutes."""
    model, stays, all_stays = shop.model, defaultdict(list), []
    for route in shop.routes:
        for task, after in zip_longest(route, route[1:]):
            ticks = {option: shop.clock.least(shop.minutes(task, option)) for option in task.options}
            blocks = task.blocks = _may_block(shop, task, after)
            longer = blocks or task.enter is not task.start
            most = max(*ticks.values(), shop.clock.horizon if longer else 0)
            stay = model.new_int_var(min(ticks.values()), most, "")
            all_stays.append(model.new_optional_interval_var(task.enter, stay, task.leave, task.present, ""))
            for option, chosen in task.options.items():
                model.add(stay >= ticks[option] if longer else stay == ticks[option]).only_enforce_if(chosen)
                size = stay if longer else ticks[option]
                interval = model.new_optional_interval_var(task.enter, size, task.leave, chosen, "")
                stays[shop.packing.rows[option].machine].append(interval)
            model.add(shop.makespan >= task.leave).only_enforce_if(task.present)
    for intervals in stays.values():
        model.add_no_overlap(intervals)
    if sum(map(len, stays.values())) > len(all_stays):
        # Implied, but it gives a bound before the machines are chosen.
        model.add_cumulative(all_stays, [1] * len(all_stays), len(stays))


def time_steps(shop: ShopModel) -> None:
    """A step lies within its lot's stay on the machine, and with its set-up overlaps no stop."""
    model, clock, cuts = shop.model, shop.clock, defaultdict(list)
    for task in shop.tasks:
        for option, chosen in task.options.items():
            machine, ticks = shop.packing.rows[option].machine, clock.least(shop.minutes(task, option))
            if task.enter is not task.start:
                end = task.start + ticks
                model.add(task.enter <= task.start).only_enforce_if(chosen)
                model.add(task.leave >= end if task.blocks else task.leave == end).only_enforce_if(chosen)
            if shop.setups_on[machine]:
                cuts[machine].append(shop.cuts[Choice(task, option)])
            elif shop.problem.stops[machine]:
                cuts[machine].append(
                    model.new_optional_fixed_size_interval_var(task.start, ticks, chosen, "")
                )
    for machine, intervals in cuts.items():
        spans = [(clock.moment(start), clock.moment(end)) for start, end in shop.problem.stops[machine]]
        stops = [model.new_fixed_size_interval_var(a, b - a, "") for a, b in spans if a <= clock.horizon]
        model.add_no_overlap(intervals + stops)


def _may_block(shop: ShopModel, task: Task, after: Task | None) -> bool:
    """Staying on a machine gains nothing if the lot's next place has unlimited room.

    Set-ups and lags change nothing: the first can only begin sooner, and the second count from the end.
    """
    machines, carried = shop.case.machines, bool(shop.case.travel)
    if carried and any(machines[name].output_buffer is not None for name in task.machines):
        return True
    entered = [name for name in after.machines if not carried or name in task.machines] if after else []
    return any(machines[name].input_buffer is not None for name in entered)


def limit_input_buffers(shop: ShopModel) -> None:
    """A lot takes a place from its arrival to `enter`."""
    for name, machine in shop.case.machines.items():
        if machine.input_buffer is not None:
            waits = [
                Wait(way.after.machines[name], way.arrival, way.after.enter)
                for way in shop.transfers
                if way.after and way.arrival is not None and name in way.after.machines
            ]
            limit(shop, Buffer(machine.input_buffer, waits))


def limit_output_buffers(shop: ShopModel) -> None:
    """A lot takes a place from `leave` to its pick-up."""
    for name, machine in shop.case.machines.items():
        if machine.output_buffer is not None:
            waits = [
                Wait(shop.both(way.before.machines[name], trip.present), way.before.leave, trip.start)
                for way in shop.transfers
                if way.before and name in way.before.machines
                for trip in way.trips[:1]
            ]
            limit(shop, Buffer(machine.output_buffer, waits))


def limit(shop: ShopModel, buffer: Buffer) -> None:
    model = shop.model
    if buffer.places >= len(buffer.waits):
        return
    shop.buffers.append(buffer)
    if buffer.places == 0:
        for wait in buffer.waits:
            model.add(wait.until == wait.since).only_enforce_if(wait.present)
        return
    # Unlike a no-overlap, a cumulative lets a lot pass through a full buffer without stopping.
    spans = []
    for wait in buffer.waits:
        ticks = model.new_int_var(wait.least, max(wait.least, shop.clock.horizon), "")
        spans.append(model.new_optional_interval_var(wait.since, ticks, wait.until, wait.present, ""))
    model.add_cumulative(spans, [1] * len(spans), buffer.places)
