"""Every set of dispatching rules on one loading, in variants of the shop (Savaş 1995, section 8.5)."""

from collections import defaultdict
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, ClassVar

from fmsplan.data.calendar import longest_shift
from fmsplan.data.case import Case
from fmsplan.data.records import TOLERANCE, Loading
from fmsplan.data.rules import Rules
from fmsplan.pipeline.api import check
from fmsplan.pipeline.planning.shifts import plan_book
from fmsplan.pipeline.planning.state import opening_state
from fmsplan.pipeline.runner import Runner
from fmsplan.pipeline.studies.charts import rules_chart
from fmsplan.pipeline.studies.fan_out import Job
from fmsplan.pipeline.studies.records import RuleRun
from fmsplan.pipeline.studies.study import Findings, open_case, text_table
from fmsplan.pipeline.studies.variants import Ranges, Variant, variants
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.problem import Problem
from fmsplan.stages.timing.dispatcher import dispatch
from fmsplan.stages.timing.measures import measures

# Dispatching is erratic enough that a smaller share of the makespan is no reason to buy a vehicle.
_CLEAR_GAIN = 0.02


def dispatch_all(case: Case, loading: Loading, variant: Variant) -> list[RuleRun]:
    problem = Problem(variant.applied_to(case), longest_shift(case))
    return [
        RuleRun(*variant, str(rules), *measures(problem, dispatch(problem, loading, rules)))
        for rules in Rules.combinations()
    ]


class RulesStudy:
    name: ClassVar[str] = "rules"
    _loading: Loading

    def __init__(self, folder: Path, ranges: Ranges, **options: Any) -> None:
        self.case = open_case(folder, **options, shifts=1)
        self._ranges = ranges

    def jobs(self) -> list[Job]:
        case = self.case
        self._loading = loading = _first_loading(case)
        return [
            Job(str(variant), partial(dispatch_all, case, loading, variant))
            for variant in variants(case, loading, self._ranges)
        ]

    def findings(self, results: list[list[RuleRun]]) -> Findings:
        case, fleet = self.case, self.case.settings.transport.vehicles
        rows = [row for runs in results for row in runs]
        as_built = {r[0].vehicles: r for r in results if r[0].buffer is None and r[0].travel_scale == 1}
        best = _shortest(as_built[fleet])
        more = _shortest(as_built[fleet + 1]) if case.travel else None
        named = {
            "shortest makespan": best,
            "shortest mean flow": min(as_built[fleet], key=lambda row: (row.mean_flow, row.makespan)),
            "the case's rules": next(r for r in as_built[fleet] if r.rules == str(case.settings.plan.rules)),
        }
        answer = _answer(best, more, _busiest_minutes(self._loading))
        blocks = [
            f"Dispatched the first shift's lots ({len(self._loading.lots)}) with {len(results[0])} rule sets "
            f"in each variant of the shop ({len(results)}).",
            f"Would one more AGV help? {answer}",
            _rules_table(named),
        ]
        summary = {
            "lots": len(self._loading.lots),
            "variants": len(results),
            "answer": answer,
            "best": best._asdict(),
            "best_with_one_more_vehicle": more._asdict() if more else None,
        }
        highlights = [_shortest(runs) for runs in results]
        chart = rules_chart(rows, highlights, fleet if case.travel else None)
        return Findings(rows, highlights, "\n\n".join(blocks), chart, summary)


def _first_loading(case: Case) -> Loading:
    checked = check(case)
    with TemporaryDirectory(prefix="fmsplan-") as rounds:
        budget = Budget.of(case.settings.plan.time_limit)
        return (
            plan_book(case, checked.lots, opening_state(case), budget, Runner(), Path(rounds))
            .shifts[0]
            .loading
        )


def _shortest(runs: list[RuleRun]) -> RuleRun:
    return min(runs, key=lambda row: (row.makespan, row.mean_flow))


def _busiest_minutes(loading: Loading) -> float:
    minutes: dict[str, float] = defaultdict(float)
    for step in loading.steps:
        minutes[step.machine] += step.minutes
    return max(minutes.values())


def _answer(best: RuleRun, more: RuleRun | None, busiest: float) -> str:
    if more is None:
        return "The case has no travel table, so lots move instantly; add one to find out."
    gain = best.makespan - more.makespan
    if gain <= TOLERANCE:
        verdict, change = "No", "no sooner"
    else:
        verdict = "Yes" if gain >= _CLEAR_GAIN * best.makespan else "Hardly"
        change = f"{gain / best.makespan:.1%} sooner"
    return (
        f"{verdict}. With the best rules, the batch ends at minute {best.makespan:.1f} with a fleet of "
        f"{best.vehicles} and at {more.makespan:.1f} with {more.vehicles}, which is {change}. "
        f"The busiest machine alone needs {busiest:.1f} minutes."
    )


def _rules_table(named: dict[str, RuleRun]) -> str:
    header = ["as the shop is", "--rules", "makespan", "flow", "waiting", "blocking", "AGV use"]
    rows = [
        [
            name,
            row.rules,
            *(f"{minutes:.1f}" for minutes in (row.makespan, row.mean_flow, row.mean_waiting)),
            f"{row.blocking_percent:.0f}%",
            f"{row.vehicle_utilisation:.0%}",
        ]
        for name, row in named.items()
    ]
    return text_table(header, rows, names=2)
