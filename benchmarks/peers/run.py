"""One checked run of a peer: `python -m benchmarks.peers.run CASE MEASURE SECONDS SEED` prints it as JSON."""

import json
import sys
from collections import Counter
from math import inf
from time import monotonic

from benchmarks.ledger import Placed, loading_fault, possible_lots
from benchmarks.measures import Shift, Work, measure
from benchmarks.peers.timetable import checked_makespan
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
    lots, makespan = possible_lots(case), inf
    batches: list[list[Placed]] | None = None
    # Only the solver in use is imported, and before the clock starts.
    if name == "makespan":
        from benchmarks.peers import cpsat

        began = monotonic()
        if journeys := cpsat.solve(case, lots, limit, seed):
            makespan = checked_makespan(case, journeys)
            batches = [[(lot, [visit.option for visit in visits]) for lot, visits, _ in journeys]]
    else:
        from benchmarks.peers import highs

        began = monotonic()
        batches = highs.solve(case, lots, name, limit, seed) if lots else None
    seconds = monotonic() - began
    if batches is None:
        return None, seconds
    shifts = [_checked_shift(case, batch, makespan) for batch in batches]
    if Counter(lot for shift in shifts for lot in shift.lots) - Counter(lots):
        raise ValueError("a lot runs twice")
    return measure(case, name, shifts, lots), seconds


if __name__ == "__main__":
    folder, name, limit, seed = sys.argv[1:]
    print(json.dumps(run_peer(read_case(folder), name, float(limit), int(seed))))
