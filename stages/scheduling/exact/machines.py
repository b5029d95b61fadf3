"""Constraints on steps, machines and buffers."""

from collections import defaultdict
from itertools import zip_longest

from fmsplan.stages.scheduling.exact.variables import Buffer, Menu, Shop, Task, Wait


def choose_routes(shop: Shop, menu: Menu) -> None:
    """A lot follows one plan, and each step of that plan one routing row."""
    for lot, plans in enumerate(menu):
        for (plan, steps), present in zip(plans.items(), shop.one_of(len(plans), shop.always)):
            route = []
            for position, options in enumerate(steps):
                flags = dict(zip(options, shop.one_of(len(options), present)))
                by_machine = defaultdict(list)
                for option, flag in flags.items():
                    by_machine[shop.packing.rows[option].machine].append(flag)
                machines = {name: shop.either(chosen) for name, chosen in by_machine.items()}
                route.append(Task(lot, plan, position, present, flags, machines, shop.time(), shop.time()))
            shop.routes.append(route)


def hold_machines(shop: Shop) -> None:
    """A machine holds one lot from `start` to `leave`, for at least the step's minutes."""
    model, stays, all_stays = shop.model, defaultdict(list), []
    for route in shop.routes:
        for task, after in zip_longest(route, route[1:]):
            ticks = {option: shop.clock.least(shop.minutes(task, option)) for option in task.options}
            blocks = task.blocks = _may_block(shop, task, after)
            most = max(*ticks.values(), shop.clock.horizon if blocks else 0)
            stay = model.new_int_var(min(ticks.values()), most, "")
            all_stays.append(model.new_optional_interval_var(task.start, stay, task.leave, task.present, ""))
            for option, chosen in task.options.items():
                model.add(stay >= ticks[option] if blocks else stay == ticks[option]).only_enforce_if(chosen)
                size = stay if blocks else ticks[option]
                interval = model.new_optional_interval_var(task.start, size, task.leave, chosen, "")
                stays[shop.packing.rows[option].machine].append(interval)
            model.add(shop.makespan >= task.leave).only_enforce_if(task.present)
    for intervals in stays.values():
        model.add_no_overlap(intervals)
    if sum(map(len, stays.values())) > len(all_stays):
        # Implied, but it gives a bound before the machines are chosen.
        model.add_cumulative(all_stays, [1] * len(all_stays), len(stays))


def _may_block(shop: Shop, task: Task, after: Task | None) -> bool:
    """Staying on a machine gains nothing if the lot's next place has unlimited room."""
    machines, carried = shop.case.machines, bool(shop.case.travel)
    if carried and any(machines[name].output_buffer is not None for name in task.machines):
        return True
    entered = [name for name in after.machines if not carried or name in task.machines] if after else []
    return any(machines[name].input_buffer is not None for name in entered)


def limit_input_buffers(shop: Shop) -> None:
    """A lot takes a place from its arrival to `start`."""
    for name, machine in shop.case.machines.items():
        if machine.input_buffer is not None:
            waits = [
                Wait(way.after.machines[name], way.arrival, way.after.start)
                for way in shop.transfers
                if way.after and way.arrival is not None and name in way.after.machines
            ]
            _limit(shop, Buffer(machine.input_buffer, waits))


def limit_output_buffers(shop: Shop) -> None:
    """A lot takes a place from `leave` to its pick-up."""
    for name, machine in shop.case.machines.items():
        if machine.output_buffer is not None:
            waits = [
                Wait(shop.both(way.before.machines[name], trip.present), way.before.leave, trip.start)
                for way in shop.transfers
                if way.before and name in way.before.machines
                for trip in way.trips[:1]
            ]
            _limit(shop, Buffer(machine.output_buffer, waits))


def _limit(shop: Shop, buffer: Buffer) -> None:
    model = shop.model
    if buffer.places >= len(buffer.waits):
        return
    shop.buffers.append(buffer)
    if buffer.places == 0:
        for wait in buffer.waits:
            model.add(wait.until == wait.since).only_enforce_if(wait.present)
        return
    # Unlike a no-overlap, a cumulative lets a lot pass through a full buffer without stopping.
    spans = [
        model.new_optional_interval_var(wait.since, shop.time(), wait.until, wait.present, "")
        for wait in buffer.waits
    ]
    model.add_cumulative(spans, [1] * len(spans), buffer.places)
