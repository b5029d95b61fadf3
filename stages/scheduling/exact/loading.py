"""Constraints on the choice of routing rows: machine minutes, magazines and tools."""

from collections import defaultdict
from math import ceil, floor, inf, log10
from typing import Any

from fmsplan.data.records import TOLERANCE
from fmsplan.stages.scheduling.exact.variables import Flag, ShopModel

Terms = list[tuple[float, Flag]]


def limit_machine_minutes(shop: ShopModel) -> None:
    loads: dict[str, Terms] = defaultdict(list)
    for task in shop.tasks:
        for option, chosen in task.options.items():
            loads[shop.packing.rows[option].machine].append((shop.minutes(task, option), chosen))
    for machine, terms in loads.items():
        _at_most(shop, terms, shop.problem.limit(machine))
    _at_most(shop, [term for terms in loads.values() for term in terms], shop.problem.total)


def mount_tools(shop: ShopModel) -> dict[int, Any]:
    """The copies of each mount: one if it is used, and sisters if one copy's life is too short."""
    copies = {}
    for mount, terms in _wear(shop).items():
        life = float(shop.packing.work.mount_life[mount])
        most = max(1, ceil(min(1e8, sum(wear for wear, _ in terms) / life)))
        copies[mount] = shop.model.new_int_var(0, most, "")
        for _, chosen in terms:
            shop.model.add(copies[mount] >= 1).only_enforce_if(chosen)
        _at_most(shop, terms, life, copies[mount])
    return copies


def limit_magazine_slots(shop: ShopModel, copies: dict[int, Any]) -> None:
    work = shop.packing.work
    for machine, slots in enumerate(work.slots):
        if slots < inf:
            mounts = [mount for mount in copies if work.mount_machine[mount] == machine]
            shop.model.add(
                sum(int(work.mount_slots[mount]) * copies[mount] for mount in mounts) <= int(slots)
            )


def limit_tool_copies(shop: ShopModel, copies: dict[int, Any]) -> None:
    work, by_tool = shop.packing.work, defaultdict(list)
    for mount, count in copies.items():
        by_tool[work.mount_tool[mount]].append(count)
    for tool, counts in by_tool.items():
        shop.model.add(sum(counts) <= int(work.tool_copies[tool]))


def limit_pooled_life(shop: ShopModel) -> None:
    work = shop.packing.work
    by_tool: dict[int, Terms] = defaultdict(list)
    for mount, terms in _wear(shop).items():
        by_tool[work.mount_tool[mount]] += terms
    for tool, terms in by_tool.items():
        _at_most(shop, terms, float(work.tool_life[tool]))


def _wear(shop: ShopModel) -> dict[int, Terms]:
    work = shop.packing.work
    wear: dict[int, Terms] = defaultdict(list)
    for task in shop.tasks:
        for option, chosen in task.options.items():
            for use in shop.packing.uses_of(option):
                wear[int(work.use_mount[use])].append((work.quantity[task.lot] * work.use_wear[use], chosen))
    return wear


def _at_most(shop: ShopModel, terms: Terms, limit: float, times: Any = 1) -> None:
    """Rounded in the ninth digit so that no valid loading is lost. The answer is tallied afterwards."""
    if sum(minutes for minutes, _ in terms) <= limit:
        return
    scale = 10.0 ** (8 - floor(log10(max(limit, 1.0))))
    used = sum(floor(min(minutes * scale + 1e-3, 1e15)) * chosen for minutes, chosen in terms)
    shop.model.add(used <= ceil(limit * scale) * times + ceil(TOLERANCE * scale))
