"""The tables, in Markdown that also reads well on a terminal."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from statistics import fmean
from typing import NamedTuple

from benchmarks.results import Result, Run
from benchmarks.rows import Row


class Entry(NamedTuple):
    row: Row
    run: Run
    result: Result


def _markdown(lines: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*lines)]
    header, *body = lines
    lines = [header, ["-" * width for width in widths], *body]
    return "".join(f"| {' | '.join(map(str.ljust, line, widths))} |\n" for line in lines)


def _figure(summarise: Callable[[list[float]], float], values: Sequence[float | None], form: str) -> str:
    known = [value for value in values if value is not None]
    return form.format(summarise(known)) if known else "–"


def shown(result: Result) -> str:
    return result.status if result.value is None else f"{result.value:.10g}"


_SCORES = [
    "Solver",
    "Limit s",
    "Answers",
    "At best",
    "Mean gap",
    "Mean s",
    "Over s",
    "Wall over s",
    "Peak MiB",
]


def _scores(entries: list[Entry]) -> list[str]:
    run, results = entries[0].run, [entry.result for entry in entries]
    answers = [(row, result.value) for row, _, result in entries if result.value is not None]
    seconds = [result.seconds for result in results]
    return [
        run.solver,
        f"{run.limit:g}",
        f"{len(answers)}/{len(entries)}",
        f"{sum(row.shortfall(value) <= 0 for row, value in answers)}/{len(entries)}",
        _figure(fmean, [row.gap(value) for row, value in answers], "{:.2f}%") if answers else "no answer",
        _figure(fmean, seconds, "{:.1f}"),
        _figure(lambda known: max(0.0, max(known) - run.limit), seconds, "{:.2f}"),
        f"{max(0.0, max(result.wall for result in results) - run.limit):.1f}",
        f"{max(result.mebibytes for result in results):.0f}",
    ]


def _groups(entries: list[Entry], title: Callable[[Row], str]) -> list[list[Entry]]:
    groups: dict[str, dict[tuple[str, float], list[Entry]]] = defaultdict(lambda: defaultdict(list))
    for entry in entries:
        groups[title(entry.row)][entry.run.solver, entry.run.limit].append(entry)
    return [group for by_solver in groups.values() for group in by_solver.values()]


def case_table(entries: list[Entry]) -> str:
    lines = [["Case", "Best known", "Values", *_SCORES]]
    for group in _groups(entries, str):
        row, values = group[0].row, ", ".join(shown(entry.result) for entry in group)
        lines.append([str(row), f"{row.best:.10g}", values, *_scores(group)])
    return _markdown(lines)


def family_table(entries: list[Entry]) -> str:
    lines = [["Family", "Rows", *_SCORES]]
    for group in _groups(entries, lambda row: row.family):
        lines.append([group[0].row.family, str(len({entry.row for entry in group})), *_scores(group)])
    return _markdown(lines)
