"""What every study is, and how its findings are published."""

import json
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from pathlib import Path
from time import monotonic
from typing import Any, ClassVar, NamedTuple, Protocol

from fmsplan.data.artifacts import FORMAT_VERSION, write_rows
from fmsplan.data.case import Case
from fmsplan.data.errors import FmsplanError, input_error
from fmsplan.pipeline.api import check
from fmsplan.pipeline.publishing.drafts import check_destination, drafting, publish, write_summary
from fmsplan.pipeline.studies.fan_out import FanOut, Job


class Findings(NamedTuple):
    rows: Sequence[Any]  # records of one type, and at least one
    highlights: Sequence[Any]  # those that a person would read through
    text: str
    chart: bytes  # a PNG
    summary: dict[str, Any]


class Study(Protocol):
    """Its constructor raises any `InputError`, so that bad input never waits for a server."""

    name: ClassVar[str]
    case: Case

    def jobs(self) -> list[Job]:
        """Do what the runs share, the compiling included, and list them."""

    def findings(self, results: list[Any]) -> Findings:
        """`results` are in the order of the jobs."""


def open_case(folder: Path, **options: Any) -> Case:
    checked = check(folder, **options)
    if not checked.lots:
        raise input_error(
            folder, "has no order that can run, so there is nothing to study; see fmsplan check"
        )
    return checked.case


def _entries(study: Study) -> tuple[str, str, str]:
    return f"{study.name}.parquet", f"{study.name}.png", "summary.json"


def check_out(study: Study, out: Path) -> None:
    """A study replaces only its own kind: a plan or another study would lose its summary."""
    summary = out / "summary.json"
    with suppress(OSError, ValueError, AttributeError):  # not ours, which the last line reports
        content = json.loads(summary.read_bytes())
        if content.get("format_version") and (found := content.get("study")) != study.name:
            raise input_error(out, f"holds {f'a {found} study' if found else 'a plan'}; choose another --out")
    check_destination(out, _entries(study))


def run_study(study: Study, out: Path, fan_out: FanOut, tell: Callable[[str], None]) -> Findings:
    """Run the study and publish it in `out`. `tell` hears of the progress."""
    check_out(study, out)
    table, chart, _ = entries = _entries(study)
    with drafting(out, entries) as draft:
        began = monotonic()
        tell("preparing the runs")
        findings = study.findings(_gather(study.jobs(), fan_out, tell))
        write_rows(draft / table, type(findings.rows[0]), findings.rows)
        (draft / chart).write_bytes(findings.chart)
        options = study.case.settings.plan
        content = {
            "format_version": FORMAT_VERSION,
            "study": study.name,
            "options": options.model_dump(mode="json") | {"rules": str(options.rules)},
            "seconds": monotonic() - began,
            "warnings": study.case.warnings,
            **findings.summary,
        }
        write_summary(draft, content)
        publish(draft, out, entries)
    return findings


def _gather(jobs: list[Job], fan_out: FanOut, tell: Callable[[str], None]) -> list[Any]:
    results: list[Any] = []
    tell(f"0/{len(jobs)} runs")
    try:
        for result in fan_out(jobs):
            results.append(result)
            tell(f"{len(results)}/{len(jobs)} runs")
    except BrokenExecutor:
        raise FmsplanError("a worker process died, perhaps for lack of memory; try fewer --workers") from None
    return results


def text_table(header: Sequence[str], rows: Sequence[Sequence[str]], names: int) -> str:
    """The first `names` columns are set left, and the figures right."""
    widths = [max(map(len, column)) for column in zip(header, *rows)]
    aligns = [str.ljust] * names + [str.rjust] * (len(header) - names)
    lines = (
        [align(cell, width) for align, cell, width in zip(aligns, row, widths)] for row in (header, *rows)
    )
    return "\n".join("  ".join(line).rstrip() for line in lines)
