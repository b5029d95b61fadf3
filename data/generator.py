"""A synthetic plant of any size, the same for a seed."""

import csv
import random
from collections.abc import Iterable, Sequence
from math import ceil, sqrt
from pathlib import Path

from fmsplan.data.errors import input_error

_GROUP = 4  # machines that can do the same kind of step
_STANDARD_TOOLS = 20
_FAMILY_PARTS, _FAMILY_TOOLS = 8, 25  # parts of a family share tools
_FILES = ("machines.csv", "tools.csv", "routings.csv", "orders.csv", "travel.csv", "shop.toml")

Table = Iterable[Sequence[object]]


def write_plant(
    folder: Path, *, machines: int, parts: int, orders: int, vehicles: int | None, seed: int
) -> None:
    """Without `vehicles`, there is one for every three machines."""
    if taken := [name for name in _FILES if (folder / name).exists()]:
        raise input_error(folder, f"holds {', '.join(taken)} already; choose another folder")
    rng = random.Random(seed)
    names = [f"HMC-{number + 1:02}" for number in range(machines)]
    tools = [
        f"T{number + 1:04}" for number in range(_STANDARD_TOOLS + ceil(parts / _FAMILY_PARTS) * _FAMILY_TOOLS)
    ]
    stock = [
        (tool, rng.choice([1, 1, 1, 3]), machines if n < _STANDARD_TOOLS else rng.randint(3, 5))
        for n, tool in enumerate(tools)
    ]
    book = [(f"WO-{n + 1:05}", f"P{rng.randrange(parts) + 1:04}", rng.randint(1, 3)) for n in range(orders)]
    tables: dict[str, tuple[str, Table]] = {
        "machines": (
            "machine,magazine_slots,input_buffer,output_buffer",
            [(name, 60, 2, 2) for name in names],
        ),
        "tools": ("tool,slots,copies", stock),
        "routings": ("part,step,machine,tools,minutes", _routings(rng, names, tools, parts)),
        "orders": ("order,part,quantity", book),
        "travel": ("from,to,minutes", _travel(names)),
    }
    folder.mkdir(parents=True, exist_ok=True)
    for name, (header, rows) in tables.items():
        with (folder / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows([header.split(","), *rows])
    settings = f"[shift]\nminutes = 480\n\n[transport]\nvehicles = {vehicles or ceil(machines / 3)}\n"
    (folder / "shop.toml").write_text(
        f"# A synthetic plant, from seed {seed}.\n\n{settings}", encoding="utf-8"
    )


def _routings(rng: random.Random, machines: list[str], tools: list[str], parts: int) -> Table:
    groups = [machines[first : first + _GROUP] for first in range(0, len(machines), _GROUP)]
    for part in range(parts):
        first = _STANDARD_TOOLS + part // _FAMILY_PARTS * _FAMILY_TOOLS
        for step in range(1, rng.randint(2, 4) + 1):
            group, minutes = rng.choice(groups), rng.randint(8, 50) / 2
            needed = rng.sample(tools[:_STANDARD_TOOLS], rng.randint(2, 4))
            needed += rng.sample(tools[first : first + _FAMILY_TOOLS], rng.randint(3, 7))
            for machine in sorted(rng.sample(group, min(len(group), rng.randint(2, _GROUP)))):
                slower = rng.choice([1, 1, 1.1])
                yield (
                    f"P{part + 1:04}",
                    10 * step,
                    machine,
                    "|".join(sorted(needed)),
                    round(minutes * slower, 1),
                )


def _travel(machines: list[str]) -> Table:
    """A grid with the station in its middle: half a minute to handle a lot, and 0.3 for each cell."""
    width = ceil(sqrt(len(machines)))
    spots = {name: (index % width, index // width + 0.0) for index, name in enumerate(machines)}
    places = {"LU": ((width - 1) / 2, (len(machines) - 1) // width / 2), **spots}
    for origin, (x, y) in places.items():
        for to, (other_x, other_y) in places.items():
            if origin != to:
                yield origin, to, round(0.5 + 0.3 * (abs(x - other_x) + abs(y - other_y)), 2)
