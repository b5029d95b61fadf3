"""Runs each row's solvers one after another, so that each has the same cores to itself."""

import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from benchmarks.measures import MEASURES
from benchmarks.peers.scope import obstacle, peer_for
from benchmarks.results import Result, Run, append_result
from benchmarks.rows import Row
from benchmarks.runs import Unsupported, run_fmsplan, run_peer
from benchmarks.tables import Entry, shown
from fmsplan.data.errors import InputError
from fmsplan.data.reader import read_case


@dataclass
class Harness:
    folder: Path
    seeds: list[int]
    peer_seeds: list[int]
    extra_flags: str = ""
    long_peers: bool = False
    results_file: Path | None = None
    done: dict[Run, Result] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    _warm: set[str] = field(default_factory=set)

    def entries(self, row: Row) -> Iterator[Entry]:
        try:
            for seed in self.seeds:
                solver = f"fmsplan {self.extra_flags}".strip()
                run = Run(row.case, row.flags, row.measure, solver, row.limit, seed)
                yield self._record(row, run, self.done.get(run) or self._fmsplan(run))
        except Unsupported as reason:
            self.notes.append(f"skipped {row}: {reason}")
            return
        for run in self._peer_runs(row):
            yield self._record(row, run, self.done.get(run) or run_peer(self.folder, run))

    def _fmsplan(self, run: Run) -> Result:
        # The flags decide which kernels are compiled.
        if run.flags not in self._warm:
            run_fmsplan(self.folder, run._replace(limit=min(run.limit, 1.0)), self.extra_flags)
            self._warm.add(run.flags)
        return run_fmsplan(self.folder, run, self.extra_flags)

    def _peer_runs(self, row: Row) -> list[Run]:
        if not self.peer_seeds or row.measure not in MEASURES:
            return []
        try:
            reason = obstacle(
                read_case(self.folder / row.case), row.measure, f"{row.flags} {self.extra_flags}"
            )
        except InputError as error:
            reason = str(error.faults[0])
        if reason:
            self.notes.append(f"no peer for {row}: {reason}")
            return []
        longer = [row.long_limit] if self.long_peers and row.long_limit else []
        return [
            Run(row.case, row.flags, row.measure, peer_for(row.measure), limit, seed)
            for limit in dict.fromkeys([row.limit, *longer])
            for seed in self.peer_seeds
        ]

    def _record(self, row: Row, run: Run, result: Result) -> Entry:
        name = f"{row}, {run.solver}, {run.limit:g} s, seed {run.seed}"
        if run not in self.done:
            self.done[run] = result
            print(f"{name}: {shown(result)} (best known {row.best:.10g})", file=sys.stderr)
            if self.results_file:
                append_result(self.results_file, run, result)
        if result.status == "failed":
            self.notes.append(f"FAILED {name}: {result.note}")
        return Entry(row, run, result)
