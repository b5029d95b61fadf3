"""One MIP for selection and loading, with a link from each step to each of its tools."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import combinations
from math import ceil, inf, isfinite
from time import monotonic

import highspy
import numpy as np

from benchmarks.ledger import Ledger, Placed, routes
from benchmarks.measures import OF_FIRST_SHIFT, Lot, capacity, worth
from fmsplan.data.case import Case, Routing

THREADS = 2
Terms = list[tuple[int, float]]  # columns and their coefficients


def _minus(terms: Terms) -> Terms:
    return [(column, -factor) for column, factor in terms]


class LoadingMip:
    """Without `worths` every lot must run; with them, the chosen lots' worth is maximised."""

    def __init__(self, case: Case, lots: list[Lot], worths: list[float] | None = None) -> None:
        self.case, self.lots = case, lots
        self.costs: list[float] = []
        self.uppers: list[float] = []
        self.whole: list[bool] = []
        self.rows: list[tuple[Terms, float, float]] = []
        self.loads: dict[str, Terms] = {name: [] for name in case.machines}
        self.wear: dict[tuple[str, str], Terms] = defaultdict(list)
        self.mounts: dict[tuple[str, str], int] = {}
        # For each lot and plan: the plan's column, and for each step its options' columns.
        self.choices: list[list[tuple[int, list[dict[int, Routing]]]]] = []
        for number, lot in enumerate(lots):
            self._add_lot(lot, None if worths is None else worths[number])
        self._add_limits()

    def _column(self, cost: float = 0.0, upper: float = 1.0, whole: bool = True) -> int:
        self.costs.append(cost)
        self.uppers.append(upper)
        self.whole.append(whole)
        return len(self.costs) - 1

    def _at_most(self, terms: Terms, limit: float | None) -> None:
        if terms and limit is not None and isfinite(limit):
            self.rows.append((terms, -inf, limit))

    def _add_lot(self, lot: Lot, value: float | None) -> None:
        plans = []
        for route in routes(self.case, lot):
            plan = self._column(-(value or 0.0))
            steps = [{self._column(): option for option in step} for step in route]
            for step in steps:
                self.rows.append(([(plan, -1), *((column, 1) for column in step)], 0, 0))
                self._add_step(step, lot.quantity)
            plans.append((plan, steps))
        self.rows.append(([(plan, 1) for plan, _ in plans], 1 if value is None else 0, 1))
        self.choices.append(plans)

    def _add_step(self, step: dict[int, Routing], quantity: int) -> None:
        users: dict[tuple[str, str], Terms] = defaultdict(list)
        for column, option in step.items():
            self.loads[option.machine].append((column, quantity * option.minutes))
            for tool, minutes in option.wear.items():
                users[option.machine, tool].append((column, 1))
                self.wear[option.machine, tool].append((column, quantity * minutes))
        for key, terms in users.items():
            if key not in self.mounts:
                self.mounts[key] = self._column(upper=inf if isfinite(self.case.tools[key[1]].life) else 1)
            self._at_most([*terms, (self.mounts[key], -1)], 0)

    def _add_limits(self) -> None:
        slots: dict[str, Terms] = defaultdict(list)
        copies: dict[str, Terms] = defaultdict(list)
        for (machine, name), column in self.mounts.items():
            tool = self.case.tools[name]
            slots[machine].append((column, tool.slots))
            copies[name].append((column, 1))
            if isfinite(tool.life):
                self._at_most([*self.wear[machine, name], (column, -tool.life)], 0)
        for machine, load in self.loads.items():
            self._at_most(load, capacity(self.case, machine))
            self._at_most(slots[machine], self.case.machines[machine].magazine_slots)
        for name, terms in copies.items():
            self._at_most(terms, self.case.tools[name].copies)

    def minimise(self, measure: str) -> None:
        loads = list(self.loads.values())
        if measure == "cost":
            for lot, plans in zip(self.lots, self.choices):
                for step in (step for _, steps in plans for step in steps):
                    for column, option in step.items():
                        self.costs[column] = lot.quantity * option.cost
        elif measure == "max_load":
            self._charge_the_largest(loads, 1)
        elif measure == "spread":
            for one, other in combinations(loads, 2):
                self._charge_the_largest([one + _minus(other), other + _minus(one)], 1)
        elif measure == "unbalance":
            for column, minutes in (term for load in loads for term in load):
                self.costs[column] = -minutes
            if unlimited := sum(not isfinite(capacity(self.case, name)) for name in self.loads):
                self._charge_the_largest(loads, unlimited)
        else:
            raise ValueError(f"the loading model has no objective '{measure}'")

    def _charge_the_largest(self, sums: Iterable[Terms], cost: float) -> None:
        largest = self._column(cost, inf, whole=False)
        for terms in sums:
            self._at_most([*terms, (largest, -1)], 0)

    def values_of(self, batch: dict[int, Placed], ledger: Ledger) -> list[float]:
        values = [0.0] * len(self.costs)
        for number, (_, options) in batch.items():
            for plan, steps in self.choices[number]:
                for step, chosen in zip(steps, options):
                    for column in (column for column, option in step.items() if option is chosen):
                        values[column] = values[plan] = 1
        for key, (copies, _) in ledger.mounted.items():
            values[self.mounts[key]] = copies
        return values

    def _highs(self) -> highspy.Highs:
        highs, count = highspy.Highs(), len(self.costs)
        highs.setOptionValue("output_flag", False)
        columns = np.arange(count, dtype=np.int32)
        highs.addVars(count, np.zeros(count), np.array(self.uppers, float))
        highs.changeColsCost(count, columns, np.array(self.costs, float))
        highs.changeColsIntegrality(count, columns, np.array(self.whole, np.uint8))
        rows, lowers, uppers = zip(*self.rows)
        starts = np.cumsum([0, *map(len, rows)], dtype=np.int32)
        terms = np.array([term for row in rows for term in row], float)
        indices, factors = terms[:, 0].astype(np.int32), terms[:, 1].copy()
        bounds = np.array(lowers, float), np.array(uppers, float)
        highs.addRows(len(rows), *bounds, len(terms), starts[:-1], indices, factors)
        return highs

    def solve(self, seconds: float, seed: int, start: list[float] | None = None) -> dict[int, Placed] | None:
        """The chosen lots by their number, or None without an answer."""
        highs = self._highs()
        options = {"threads": THREADS, "time_limit": float(seconds), "random_seed": seed, "mip_rel_gap": 0.0}
        for name, value in options.items():
            if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
                raise ValueError(f"HiGHS refused {name} = {value}")
        if start:
            highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), np.array(start, float))
        highs.run()
        if highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
            return None
        on = np.array(highs.getSolution().col_value) > 0.5
        return {
            number: (lot, [option for step in steps for column, option in step.items() if on[column]])
            for number, lot in enumerate(self.lots)
            for plan, steps in self.choices[number]
            if on[plan]
        }


def solve(case: Case, lots: list[Lot], measure: str, seconds: float, seed: int) -> list[list[Placed]] | None:
    """Each shift's batch, or None without an answer."""
    if measure == "shifts":
        return _shift_by_shift(case, lots, seconds, seed)
    if measure in OF_FIRST_SHIFT:
        model = LoadingMip(case, lots, [worth(case, lot, measure) for lot in lots])
    else:
        model = LoadingMip(case, lots)
        model.minimise(measure)
    batch = model.solve(seconds, seed)
    return [list(batch.values())] if batch else None


def _size(case: Case, lot: Lot) -> float:
    """The lot's share of the shop's minutes plus its share of the slots, so that awkward lots go early."""
    minutes = sum(capacity(case, name) for name in case.machines) or inf
    slots = sum(inf if m.magazine_slots is None else m.magazine_slots for m in case.machines.values()) or inf
    tools = {tool for step in routes(case, lot)[0] for tool in step[0].wear}
    work = lot.quantity * case.piece_minutes[case.orders[lot.order].part]
    return 1 + 1000 * (work / minutes + sum(case.tools[tool].slots for tool in tools) / slots)


def _first_fit(case: Case, lots: list[Lot]) -> tuple[dict[int, Placed], Ledger]:
    batch: dict[int, Placed] = {}
    ledger = Ledger(case)
    for number, lot in enumerate(lots):
        if way := ledger.place(lot):
            ledger, batch[number] = way[0], (lot, way[1])
    return batch, ledger


def _shift_by_shift(case: Case, lots: list[Lot], seconds: float, seed: int) -> list[list[Placed]]:
    """Each shift starts from first fit, since its share of the time may be too short for a first answer."""
    deadline, sizes = monotonic() + seconds, {lot: _size(case, lot) for lot in lots}
    waiting, shifts = sorted(lots, key=lambda lot: -sizes[lot]), []

    def filled(batch: dict[int, Placed]) -> float:
        return sum(sizes[lot] for lot, _ in batch.values())

    while waiting:
        batch, ledger = _first_fit(case, waiting)
        worths = [sizes[lot] for lot in waiting]
        if len(batch) < len(waiting) and monotonic() < deadline:
            model = LoadingMip(case, waiting, worths)
            share = max(0.0, deadline - monotonic()) / ceil(sum(worths) / filled(batch))
            batch = max(batch, model.solve(share, seed, model.values_of(batch, ledger)) or {}, key=filled)
        shifts.append(list(batch.values()))
        waiting = [lot for number, lot in enumerate(waiting) if number not in batch]
    return shifts
