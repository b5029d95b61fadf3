"""How much of a planned shift its lots leave free on the pallets and fixtures."""

from collections import defaultdict
from math import inf
from typing import NamedTuple

from fmsplan.data.records import Loading, Lot, Schedule
from fmsplan.stages.core.problem import Problem
from fmsplan.stages.timing.lateness import finishes


class Workholding(NamedTuple):
    """The pallets, or the fixtures of one type."""

    fixture: str | None  # None for the pallets
    copies: int
    minutes: float  # for which lots hold its copies, summed

    @property
    def name(self) -> str:
        return "a pallet" if self.fixture is None else f"fixture {self.fixture}"


def workholding(problem: Problem, loading: Loading, schedule: Schedule) -> dict[str | None, Workholding]:
    case, begins = problem.case, defaultdict[str, float](lambda: inf)
    for lot, start in [
        (row.lot, row.start) for rows in (schedule.operations, schedule.moves) for row in rows
    ]:
        begins[lot] = min(begins[lot], start)
    held, ends = defaultdict[str | None, float](float), finishes(schedule)
    for member in loading.lots:
        for name in _needs(problem, member):
            held[name] += max(0.0, ends[member.lot] - begins[member.lot])
    copies: dict[str | None, int | None] = {None: case.settings.transport.pallets}
    copies.update({name: row.copies for name, row in case.fixtures.items()})
    return {name: Workholding(name, count, held[name]) for name, count in copies.items() if count}


def _needs(problem: Problem, lot: Lot) -> list[str | None]:
    fixture = problem.case.fixture_of.get(lot.part)
    return [None, fixture.fixture] if fixture else [None]


def too_few(problem: Problem, held: dict[str | None, Workholding], lot: Lot) -> list[Workholding]:
    """Those that are free for less time than the lot's machining takes."""
    needed = (held[name] for name in _needs(problem, lot) if name in held)
    return [one for one in needed if one.copies * problem.length - one.minutes < problem.work(lot)]
