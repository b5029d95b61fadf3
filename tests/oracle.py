"""Seeded tiny cases, and their optima by enumeration. Shares no code with the solvers."""

import random
from collections import Counter
from itertools import combinations, product
from math import ceil, inf

from shops import make_case


def random_tables(seed, orders=4, machines=3, tightness=1.0):
    """Tools with life, copies and sizes, steps with several tools, and alternative plans."""
    rng = random.Random(seed)
    names, tools = [f"M{n}" for n in range(machines)], [f"T{n}" for n in range(5)]
    routings = []
    for part in range(orders):
        for plan in range(rng.choice([1, 1, 2])):
            for step in range(rng.randint(1, 2)):
                for machine in rng.sample(names, rng.randint(1, 2)):
                    used = "|".join(rng.sample(tools, rng.randint(0, 2)))
                    routings.append(
                        f"P{part},{plan},{step},{machine},{used},{rng.randint(1, 9)},{rng.randint(1, 9)}"
                    )
    return {
        "machines": "machine,magazine_slots,minutes "
        + " ".join(f"{name},{rng.randint(4, 7)},{round(rng.randint(18, 36) / tightness)}" for name in names),
        "tools": "tool,slots,copies,life_minutes "
        + " ".join(
            f"{t},{rng.randint(1, 2)},{rng.choice(['', 2, 3])},{rng.choice(['', 12, 25])}" for t in tools
        ),
        "routings": "part,plan,step,machine,tools,minutes,cost " + " ".join(routings),
        "orders": "order,part,quantity,priority "
        + " ".join(f"O{n},P{n},{rng.randint(1, 2)},{rng.randint(1, 2)}" for n in range(orders)),
    }


def random_case(seed, tightness=1.0, **options):
    return make_case(options=options, **random_tables(seed, tightness=tightness))


def keeps_limits(case, steps):
    """`steps` are pairs of quantity and routing row."""
    load, wear, slots, copies, cutting = Counter(), Counter(), Counter(), Counter(), Counter()
    pooled = case.settings.plan.tool_life == "pooled"
    for quantity, row in steps:
        load[row.machine] += quantity * row.minutes
        for tool, minutes in row.wear.items():
            wear[row.machine, tool] += quantity * minutes
    for (machine, tool), minutes in wear.items():
        needed = 1 if pooled else max(1, ceil(minutes / case.tools[tool].life - 1e-9))
        slots[machine] += needed * case.tools[tool].slots
        copies[tool] += needed
        cutting[tool] += minutes
    return (
        all(load[name] <= m.minutes and slots[name] <= m.magazine_slots for name, m in case.machines.items())
        and all(copies[name] <= (tool.copies or inf) for name, tool in case.tools.items())
        and not (pooled and any(cutting[name] > tool.life for name, tool in case.tools.items()))
    )


def loadings(case, lots):
    ways = [
        [
            [(lot.quantity, row) for row in rows]
            for route in case.routes[lot.part].values()
            for rows in product(*route)
        ]
        for lot in lots
    ]
    for choice in product(*ways):
        steps = [step for way in choice for step in way]
        if keeps_limits(case, steps):
            yield steps


def objective_of(case, steps, objective):
    loads = [sum(q * row.minutes for q, row in steps if row.machine == name) for name in case.machines]
    return {
        "cost": sum(quantity * row.cost for quantity, row in steps),
        "max-load": max(loads),
        "spread": sum(abs(a - b) for a, b in combinations(loads, 2)),
        "unbalance": sum(machine.minutes for machine in case.machines.values()) - sum(loads),
    }[objective]


def best_loading(case, lots, objective="cost"):
    """None if the lots cannot load."""
    return min((objective_of(case, steps, objective) for steps in loadings(case, lots)), default=None)


def best_batch_value(problem, lots):
    subsets = (subset for size in range(len(lots) + 1) for subset in combinations(lots, size))
    loadable = (subset for subset in subsets if next(loadings(problem.case, subset), None) is not None)
    return max(sum(map(problem.value, subset)) for subset in loadable)
