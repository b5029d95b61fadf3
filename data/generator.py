"""A synthetic plant of any size, the same for a seed."""

import csv
import random
from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime, timedelta
from math import ceil, sqrt
from pathlib import Path
from typing import NamedTuple

from fmsplan.data.errors import input_error

_GROUP = 4  # machines that can do the same kind of step
_STANDARD_TOOLS = 20
_FAMILY_PARTS, _FAMILY_TOOLS = 8, 25  # parts of a family share tools
_FILES = ("machines.csv", "tools.csv", "routings.csv", "orders.csv", "travel.csv", "shop.toml")
_SHIFT_MINUTES = 480
_BUSY = 0.7  # the share of machine time on which the due dates count
_CALENDAR = """[calendar]
timezone = "UTC"
shifts = [
    { name = "early", start = "06:00", end = "14:00" },
    { name = "late", start = "14:00", end = "22:00" },
    { name = "night", start = "22:00", end = "06:00" },
]"""

Table = Iterable[Sequence[object]]


class _Routing(NamedTuple):
    part: str
    step: int
    machine: str
    tools: str
    minutes: float


class _Order(NamedTuple):
    order: str
    part: str
    quantity: int


def write_plant(
    folder: Path,
    *,
    machines: int,
    parts: int,
    orders: int,
    vehicles: int | None,
    seed: int,
    dates: bool = False,
) -> None:
    """Without `vehicles`, there is one for every three machines. `dates` adds a calendar and due dates."""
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
    book = [
        _Order(f"WO-{n + 1:05}", f"P{rng.randrange(parts) + 1:04}", rng.randint(1, 3)) for n in range(orders)
    ]
    routings = list(_routings(rng, names, tools, parts))
    tables: dict[str, tuple[str, Table]] = {
        "machines": (
            "machine,magazine_slots,input_buffer,output_buffer",
            [(name, 60, 2, 2) for name in names],
        ),
        "tools": ("tool,slots,copies", stock),
        "routings": ("part,step,machine,tools,minutes", routings),
        "orders": ("order,part,quantity", book),
        "travel": ("from,to,minutes", _travel(names)),
    }
    if dates:
        tables["orders"] = ("order,part,quantity,due", _with_due_dates(rng, book, routings, machines))
    folder.mkdir(parents=True, exist_ok=True)
    for name, (header, rows) in tables.items():
        with (folder / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows([header.split(","), *rows])
    sections = (
        f"# A synthetic plant, from seed {seed}.",
        _CALENDAR if dates else f"[shift]\nminutes = {_SHIFT_MINUTES}",
        f"[transport]\nvehicles = {vehicles or ceil(machines / 3)}",
        '[plan]\nhandover = "running"',
    )
    (folder / "shop.toml").write_text("\n\n".join(sections) + "\n", encoding="utf-8")


def _with_due_dates(rng: random.Random, book: list[_Order], routings: list[_Routing], machines: int) -> Table:
    """Ends of shifts, from tomorrow's first on, over about as many as the book takes."""
    steps: dict[str, dict[int, float]] = defaultdict(dict)
    for row in routings:
        steps[row.part].setdefault(row.step, row.minutes)
    work = sum(order.quantity * sum(steps[order.part].values()) for order in book)
    shifts = ceil(work / (_BUSY * machines * _SHIFT_MINUTES))
    first = datetime.now(UTC).replace(hour=6, minute=0) + timedelta(days=1)
    for order in book:
        due = first + timedelta(minutes=_SHIFT_MINUTES * rng.randint(1, shifts))
        yield *order, f"{due:%Y-%m-%d %H:%M}"


def _routings(rng: random.Random, machines: list[str], tools: list[str], parts: int) -> Iterable[_Routing]:
    groups = [machines[first : first + _GROUP] for first in range(0, len(machines), _GROUP)]
    for part in range(parts):
        first = _STANDARD_TOOLS + part // _FAMILY_PARTS * _FAMILY_TOOLS
        for step in range(1, rng.randint(2, 4) + 1):
            group, minutes = rng.choice(groups), rng.randint(8, 50) / 2
            needed = rng.sample(tools[:_STANDARD_TOOLS], rng.randint(2, 4))
            needed += rng.sample(tools[first : first + _FAMILY_TOOLS], rng.randint(3, 7))
            for machine in sorted(rng.sample(group, min(len(group), rng.randint(2, _GROUP)))):
                slower = rng.choice([1, 1, 1.1])
                yield _Routing(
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
