"""One checked run of a peer, as JSON: `python -m benchmarks.peers.run CASE MEASURE SECONDS SEED [START]`."""

import json
import sys
from collections import Counter
from math import inf
from time import monotonic

from benchmarks.ledger import Placed, loading_fault, possible_lots
from benchmarks.measures import Shift, Work, due_minutes, measure
from benchmarks.peers.timetable import checked_makespan, order_ends
from fmsplan.data.calendar import first_moment
from fmsplan.data.case import Case
from fmsplan.data.reader import read_case


def _checked_shift(case: Case, batch: list[Placed], makespan: float) -> Shift:
    if fault := loading_fault(case, batch):
        raise ValueError(fault)
    work = [
        Work(option.machine, lot.quantity * option.minutes, lot.quantity * option.cost)
        for lot, options in batch
        for option in options
    ]
    return Shift([lot for lot, _ in batch], work, makespan)


def run_peer(case: Case, name: str, limit: float, seed: int) -> tuple[float | None, float]:
    """The measure, or None without an answer, and the seconds taken. An invalid answer is a ValueError."""
    lots, makespan, start = possible_lots(case), inf, first_moment(case)
    ends: dict[str, float] = {}
    batches: list[list[Placed]] | None = None
    # Only the solver in use is imported, and before the clock starts.
    if name in ("makespan", "lateness"):
        from benchmarks.peers import cpsat

        began = monotonic()
        due = due_minutes(case, start) if name == "lateness" else None
        if journeys := cpsat.solve(case, lots, limit, seed, due):
            makespan, ends = checked_makespan(case, journeys), order_ends(journeys)
            batches = [[(lot, [visit.option for visit in visits]) for lot, visits, _ in journeys]]
    else:
        from benchmarks.peers import highs

        began = monotonic()
        batches = highs.solve(case, lots, name, limit, seed) if lots else None
    seconds = monotonic() - began
    if batches is None:
        return None, seconds
    shifts = [_checked_shift(case, batch, makespan)._replace(ends=ends) for batch in batches]
    if Counter(lot for shift in shifts for lot in shift.lots) - Counter(lots):
        raise ValueError("a lot runs twice")
    return measure(case, name, shifts, lots, start), seconds


if __name__ == "__main__":
    folder, name, limit, seed, *given = sys.argv[1:]
    case = read_case(folder, start=given[0]) if given else read_case(folder)
    print(json.dumps(run_peer(case, name, float(limit), int(seed))))
