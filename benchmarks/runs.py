"""One run of fmsplan or of a peer, each in a fresh process."""

import json
import shlex
import sys
import tempfile
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.ledger import SLACK, possible_lots
from benchmarks.measures import MEASURES, OF_FIRST_SHIFT, Lot, Shift, Work, measure
from benchmarks.meter import Metered, metered
from benchmarks.peers.scope import start_in
from benchmarks.results import Result, Run
from fmsplan.data.case import Case
from fmsplan.data.errors import InputError
from fmsplan.data.moments import minutes_between
from fmsplan.data.reader import read_case
from fmsplan.pipeline import Plan, verify
from fmsplan.pipeline.design.stored import read_design, study_in, verify_design

FMSPLAN = str(Path(sys.executable).with_name("fmsplan"))


class Unsupported(Exception):
    """This fmsplan cannot run the row."""


def _plan_measure(folder: Path, out: Path, name: str) -> float | None:
    """From the tables, once the verifier has accepted them. Raises ValueError if it does not."""
    case = read_case(folder)
    if violations := verify(case, out):
        raise ValueError(f"invalid plan: {violations[0]}")
    plan = Plan(out)
    waiting = {row.order for row in plan.unplanned} - set(plan.summary["unplannable"])
    if waiting and name not in OF_FIRST_SHIFT:
        return None
    start = next(map(_start, plan.summary["shifts"]), None)
    return measure(case, name, _shifts(case, plan), _possible(case, name), start)


def _possible(case: Case, name: str) -> list[Lot]:
    return possible_lots(case) if name == "shifts" else []


def _start(entry: dict[str, Any]) -> datetime | None:
    return entry["start"] and datetime.fromisoformat(entry["start"]).astimezone(UTC)


def _shifts(case: Case, plan: Plan) -> list[Shift]:
    """Up to the one in which the last work ends, though nothing may start in it."""
    names, entries = ("batch", "loading", "tool_changes", "operations", "moves"), plan.summary["shifts"]
    tables = [plan.table(name) for name in names]
    order_of = dict(zip(tables[0]["lot"], tables[0]["order"]))
    shifts, seen = list[Shift](), set[str]()
    needed, offset, last_end, filled = 0, 0.0, 0.0, bool(case.magazines)
    for entry in entries:
        batch, steps, changes, *timed = (table[table["shift"] == entry["number"]] for table in tables)
        if (first := _start(entries[0])) and (own := _start(entry)):
            offset = minutes_between(first, own)
        rows = sorted((end, lot) for table in timed for end, lot in zip(table["end"], table["lot"]))
        makespan = rows[-1][0] if rows else 0.0
        lots = dict(zip(batch["lot"], map(Lot, batch["order"], batch["quantity"])))
        loads = changes[changes["action"] == "load"]
        shifts.append(
            Shift(
                list(lots.values()),
                list(map(Work, steps["machine"], steps["minutes"], steps["cost"])),
                makespan,
                resumed=[lot for name, lot in lots.items() if name in seen],
                ends={order_of[lot]: offset + end for end, lot in rows},
                tool_loads=len(loads) if filled else int(loads["time"].notna().sum()),
            )
        )
        if lots or last_end > offset + SLACK:
            needed, last_end = len(shifts), max(last_end, offset + makespan)
        seen.update(lots)
        filled |= len(loads) > 0
        offset += entry["minutes"] or makespan
    return shifts[:needed]


def _design_value(folder: Path, out: Path, _: str) -> float | None:
    """The summary's value, once the check has recomputed it. Raises ValueError if the check fails."""
    study = study_in(out)
    if study is None:
        raise ValueError("no design was written")
    if violations := verify_design(study, study.read(folder), out):
        raise ValueError(f"invalid design: {violations[0]}")
    return read_design(study, out).value


class Command(NamedTuple):
    words: tuple[str, ...]
    measure: Callable[[Path, Path, str], float | None]  # from the case's folder and the output folder


# Rows with other measures are skipped.
COMMANDS = dict.fromkeys(MEASURES, Command(("plan",), _plan_measure))
COMMANDS["tooling_distance"] = Command(("design", "tooling"), _design_value)
COMMANDS["layout_cost"] = Command(("design", "layout"), _design_value)


def _patience(limit: float) -> float:
    """Long enough to compile, so that only a run that hangs is stopped."""
    return 3 * limit + 300


def _last_words(done: Metered) -> str:
    """Without the frame that the command line draws round its complaints."""
    lines = [line.strip("│ ") for line in done.err.splitlines() if line.strip() and line[0] not in "╭╰"]
    return " ".join(lines[-2:]) or f"exit {done.code}"


def _failed(done: Metered, note: str) -> Result:
    return Result("failed", None, None, round(done.wall, 3), round(done.mebibytes), note)


def _ended(done: Metered, value: float | None, seconds: float) -> Result:
    status, value = ("no answer", None) if value is None else ("ok", round(value, 7))
    return Result(status, value, round(seconds, 3), round(done.wall, 3), round(done.mebibytes))


def run_fmsplan(folder: Path, run: Run, extra_flags: str) -> Result:
    if run.measure not in COMMANDS:
        raise Unsupported(f"the harness has no command for {run.measure}")
    command, case = COMMANDS[run.measure], folder / run.case
    with tempfile.TemporaryDirectory(prefix="benchmark-") as scratch:
        out = Path(scratch) / "out"
        flags = [*shlex.split(run.flags), *shlex.split(extra_flags), "--local", "--out", str(out)]
        flags += ["--time-limit", str(run.limit), "--seed", str(run.seed)]
        done = metered([FMSPLAN, *command.words, str(case), *flags], _patience(run.limit))
        # A fault in a flag, unlike one in the case, is reported under the flag's name.
        if done.code == 2 and (done.err.startswith("--") or "Usage:" in done.err):
            raise Unsupported(_last_words(done))
        if done.code:
            return _failed(done, _last_words(done))
        try:
            value = command.measure(case, out, run.measure)
        except (ValueError, InputError) as error:
            return _failed(done, str(error))
        return _ended(done, value, json.loads((out / "summary.json").read_bytes())["seconds"])


def run_peer(folder: Path, run: Run) -> Result:
    arguments = map(str, (folder / run.case, run.measure, run.limit, run.seed, *start_in(run.flags)))
    done = metered([sys.executable, "-m", "benchmarks.peers.run", *arguments], _patience(run.limit))
    if done.code:
        return _failed(done, _last_words(done))
    return _ended(done, *json.loads(done.out.splitlines()[-1]))
