"""Tiny cases for tests, written as CSV text."""

import tempfile
from pathlib import Path
from textwrap import dedent

from fmsplan.data.reader import read_case
from fmsplan.data.records import Lot, Score, Shift
from fmsplan.data.stage_records import Batch
from fmsplan.stages.core.problem import Problem


def write_case(folder, settings="", **tables):
    """Each table is CSV text in which any white space separates the rows."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text("\n".join(text.split()) + "\n", encoding="utf-8")
    if settings:
        (folder / "shop.toml").write_text(dedent(settings), encoding="utf-8")
    return folder


def make_case(settings="", options=None, **tables):
    with tempfile.TemporaryDirectory() as folder:
        return read_case(write_case(Path(folder), settings, **tables), **(options or {}))


def first_shift(case):
    return Problem(case, Shift(1, case.settings.shift.minutes))


def whole_orders(case):
    return tuple(Lot(name, name, order.part, None, order.quantity) for name, order in case.orders.items())


def travel_table(machines, minutes=2):
    places = ["LU", *machines]
    return "from,to,minutes " + " ".join(f"{a},{b},{minutes}" for a in places for b in places if a != b)


def whole_batch(case):
    """Every order in one batch, with no warm start."""
    return Batch(whole_orders(case), (), Score("given", 0.0))
