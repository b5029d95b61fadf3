"""The command line of the benchmarks."""

import re
from argparse import ArgumentParser
from pathlib import Path

from benchmarks.harness import Harness
from benchmarks.results import read_results
from benchmarks.rows import read_rows
from benchmarks.tables import case_table, family_table

_FIRST_SEED = 101  # lower ones serve for tuning


def _parser() -> ArgumentParser:
    parser = ArgumentParser("python -m benchmarks", description="Measure fmsplan beside its peers.")
    add = parser.add_argument
    add("folder", type=Path, metavar="FOLDER", help="cases, with an expected.csv")
    add("--only", default="", metavar="REGEX", help="the rows whose 'case flags measure' holds a match")
    add("--seeds", type=int, default=3, metavar="N", help="run N seeds (default: 3)")
    add("--peer-seeds", type=int, metavar="N", help="the same for the peers (default: as --seeds)")
    add("--no-peers", action="store_true", help="run fmsplan alone")
    add("--long-peers", action="store_true", help="also run the peers at the long limits of limits.csv")
    add("--flags", default="", help="more flags for fmsplan, as in --flags='--loading lagrangian'")
    add("--time-limit", type=float, metavar="SECONDS", help="for every row, in place of limits.csv")
    add("--results", type=Path, metavar="CSV", help="append each run here, and reuse the runs it holds")
    add("--markdown", type=Path, metavar="FILE", help="write the family table here")
    return parser


def main(arguments: list[str] | None = None) -> int:
    """1 if a run failed or nothing could be run, and 2 for bad arguments."""
    parser = _parser()
    given = parser.parse_args(arguments)
    peer_seeds = 0 if given.no_peers else given.seeds if given.peer_seeds is None else given.peer_seeds
    if min(given.seeds, peer_seeds, given.time_limit or 0) < 0:
        parser.error("seeds and limits cannot be negative")
    try:
        rows = [row for row in read_rows(given.folder) if re.search(given.only, str(row))]
        done = read_results(given.results) if given.results else {}
        for path in filter(None, (given.results, given.markdown)):
            path.parent.mkdir(parents=True, exist_ok=True)
    except (OSError, ValueError, re.error) as error:
        parser.error(str(error))
    if not rows:
        parser.error(f"no row of expected.csv matches '{given.only}'")
    if given.time_limit is not None:
        rows = [row._replace(limit=given.time_limit) for row in rows]

    harness = Harness(
        given.folder.resolve(),
        seeds=list(range(_FIRST_SEED, _FIRST_SEED + given.seeds)),
        peer_seeds=list(range(_FIRST_SEED, _FIRST_SEED + peer_seeds)),
        extra_flags=given.flags,
        long_peers=given.long_peers,
        results_file=given.results,
        done=done,
    )
    entries = [entry for row in rows for entry in harness.entries(row)]
    print(case_table(entries), family_table(entries), *harness.notes, sep="\n")
    if given.markdown:
        given.markdown.write_text(family_table(entries), encoding="utf-8")
    return int(not entries or any(entry.result.status == "failed" for entry in entries))
