"""What one goal costs in another: unbalance against pieces, or makespan against handling cost."""

from collections.abc import Sequence
from functools import partial
from math import inf
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, ClassVar, NamedTuple

from fmsplan.data.calendar import first_moment, shift_from
from fmsplan.data.case import Case
from fmsplan.data.errors import FmsplanError, input_error
from fmsplan.data.records import Loading, Score
from fmsplan.pipeline.api import check, plan
from fmsplan.pipeline.publishing.stored import read_shift
from fmsplan.pipeline.studies.charts import front_chart
from fmsplan.pipeline.studies.fan_out import Job
from fmsplan.pipeline.studies.study import Findings, open_case, text_table
from fmsplan.stages.batching.front import BalancePoint, balance_front
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.problem import Problem
from fmsplan.stages.core.travel import travel_of

_WEIGHTS = 9


def _first_problem(case: Case) -> Problem:
    return Problem(case, shift_from(case, 1, first_moment(case)))


def _efficient(pairs: Sequence[tuple[float, float]]) -> list[bool]:
    """Which pairs no other beats, where less is better in both."""
    return [
        not any(other != pair and other[0] <= pair[0] and other[1] <= pair[1] for other in pairs)
        for pair in pairs
    ]


def _front(case: Case) -> list[BalancePoint]:
    problem = _first_problem(case)
    lots = [lot for lot in check(case).lots if problem.release(lot) < problem.length]
    return list(balance_front(problem, lots, Budget.of(case.settings.plan.time_limit))) if lots else []


class BalanceStudy:
    name: ClassVar[str] = "tradeoff"

    def __init__(self, folder: Path, **options: Any) -> None:
        self.case = open_case(folder, **options)
        if sum(_first_problem(self.case).capacity.values()) == inf:
            raise input_error(
                folder, "has a machine without a limit on its minutes, so unbalance has no meaning"
            )

    def jobs(self) -> list[Job]:
        # Each point starts from the one before it.
        return [Job("the front", partial(_front, self.case))]

    def findings(self, results: list[list[BalancePoint]]) -> Findings:
        kept = _efficient([(point.unbalance, -point.pieces) for point in results[0]])
        points = [point for point, efficient in zip(results[0], kept) if efficient]
        if not points:
            raise FmsplanError("no batch was found for the first shift; give a longer --time-limit")
        rows = [[f"{p.unbalance:.1f}", str(p.pieces), "yes" if p.proven else "no"] for p in points]
        text = text_table(["unbalance", "pieces", "proven"], rows, names=0)
        chart = front_chart([(p.pieces, p.unbalance) for p in points], [], "pieces", "unbalance (minutes)")
        note = "These batches load in the first shift; their schedules may still overrun it."
        return Findings(points, points, f"{text}\n\n{note}", chart, {"points": [p._asdict() for p in points]})


class HandlingPoint(NamedTuple):
    makespan_weight: float
    makespan: float  # summed over the shifts
    handling_cost: float
    shifts: int
    efficient: bool = True


def _plan_weighted(case: Case, weight: float) -> HandlingPoint:
    with TemporaryDirectory(prefix="fmsplan-") as folder:
        result = plan(case, folder, makespan_weight=weight)
        shifts = [read_shift(result.folder, entry) for entry in result.summary["shifts"]]
        makespan = sum(entry["scheduling"]["value"] for entry in result.summary["shifts"])
    loadings = (Loading(tuple(shift.lots), tuple(shift.steps), (), Score("", 0.0)) for shift in shifts)
    handling = sum(travel_of(_first_problem(case), loading) for loading in loadings)
    return HandlingPoint(weight, makespan, handling, len(shifts))


class HandlingStudy:
    name: ClassVar[str] = "tradeoff"

    def __init__(self, folder: Path, **options: Any) -> None:
        self.case = open_case(folder, **options, objective="makespan", makespan_weight=0.5, loading="auto")

    def jobs(self) -> list[Job]:
        """The weights are spread evenly after both goals are brought to the same size."""
        problem, lots = _first_problem(self.case), check(self.case).lots
        minutes = sum(map(problem.work, lots)) / len(self.case.machines) or 1.0
        leg = sum(row.distance for row in self.case.travel.values()) / len(self.case.travel)
        handling = (
            sum(
                problem.carrying_weight(lot) * leg * len(next(iter(problem.routes(lot).values())))
                for lot in lots
            )
            or 1.0
        )
        shares = (index / (_WEIGHTS - 1) for index in range(_WEIGHTS))
        weights = [share * handling / (share * handling + (1 - share) * minutes) for share in shares]
        return [Job(f"weight {weight:.3g}", partial(_plan_weighted, self.case, weight)) for weight in weights]

    def findings(self, results: list[HandlingPoint]) -> Findings:
        pairs = [(point.makespan, point.handling_cost) for point in results]
        points = [point._replace(efficient=flag) for point, flag in zip(results, _efficient(pairs))]
        front = list({(p.makespan, p.handling_cost): p for p in points if p.efficient}.values())
        rows = [
            [f"{p.makespan_weight:.4g}", f"{p.makespan:.1f}", f"{p.handling_cost:.1f}", str(p.shifts)]
            for p in front
        ]
        text = text_table(["--makespan-weight", "makespan", "handling cost", "shifts"], rows, names=0)
        chart = front_chart(
            [(p.makespan, p.handling_cost) for p in front], pairs, "makespan (minutes)", "handling cost"
        )
        note = "Every plan was verified. The curve is the best found, and is not proven."
        return Findings(points, front, f"{text}\n\n{note}", chart, {"points": [p._asdict() for p in points]})
