"""Constraints on what lies between steps: a machine's set-ups, and a lot's lags."""

from collections import defaultdict
from itertools import pairwise, product

from fmsplan.stages.core.budget import Budget
from fmsplan.stages.scheduling.exact.variables import Choice, Flag, OutOfTime, ShopModel


def keep_lags(shop: ShopModel) -> None:
    clock = shop.clock
    for before, after in (pair for route in shop.routes for pair in pairwise(route)):
        for (last, done), (option, chosen) in product(before.options.items(), after.options.items()):
            if lag := shop.packing.rows[option].lag:
                ticks = clock.least(shop.minutes(before, last)) + clock.least(lag)
                shop.model.add(after.start >= before.start + ticks).only_enforce_if(done, chosen)


def set_up_machines(shop: ShopModel, budget: Budget) -> None:
    """The steps of a machine with set-ups form a circuit, whose arcs tell which set-up each one needs."""
    choices = defaultdict(list)
    for task in shop.tasks:
        for option in task.options:
            choices[shop.packing.rows[option].machine].append(Choice(task, option))
    for machine, steps in choices.items():
        if shop.setups_on[machine]:
            busy = [_set_up(shop, machine, step, steps, budget) for step in steps]
            _close_circuit(shop, machine, steps)
            # Implied, but it gives a bound before the order is chosen.
            shop.model.add(shop.makespan >= sum(busy))


def _set_up(shop: ShopModel, machine: str, step: Choice, steps: list[Choice], budget: Budget) -> Flag:
    """Returns the ticks for which the step and its set-up take the machine."""
    if budget.left <= 0:
        raise OutOfTime
    model, task, begin = shop.model, step.task, shop.time()
    ticks = shop.clock.least(shop.minutes(*step))
    arcs = []
    for last in [None, *(other for other in steps if _may_precede(other, step))]:
        follows = shop.sequence[machine][last, step] = shop.flag()
        minutes, attached = shop.setup(last, step)
        arcs.append((shop.clock.least(minutes) + ticks, follows))
        model.add(task.start == begin + shop.clock.least(minutes)).only_enforce_if(follows)
        if attached:
            model.add(task.enter <= begin).only_enforce_if(follows)
        if last:
            model.add(begin >= last.task.leave).only_enforce_if(follows)
            model.add(task.enter >= last.task.leave).only_enforce_if(follows)
    sizes = [size for size, _ in arcs]
    size = model.new_int_var(min(sizes), max(sizes), "")
    shop.cuts[step] = model.new_optional_interval_var(begin, size, task.start + ticks, step.chosen, "")
    return sum(size * follows for size, follows in arcs)


def _may_precede(first: Choice, second: Choice) -> bool:
    one, other = first.task, second.task
    return one.lot != other.lot or (one.plan == other.plan and one.position < other.position)


def _close_circuit(shop: ShopModel, machine: str, steps: list[Choice]) -> None:
    arcs, idle = shop.sequence[machine], shop.flag()
    arcs.update({(step, None): shop.flag() for step in steps})
    arcs[None, None] = idle
    shop.model.add_bool_and([~step.chosen for step in steps]).only_enforce_if(idle)
    node: dict[Choice | None, int] = {step: number for number, step in enumerate([None, *steps])}
    skipped = [(node[step], node[step], ~step.chosen) for step in steps]
    shop.model.add_circuit([(node[a], node[b], follows) for (a, b), follows in arcs.items()] + skipped)
