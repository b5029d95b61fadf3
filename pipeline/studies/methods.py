"""Every anticipation scheme with every loading method, on one case."""

from functools import partial
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, ClassVar, get_args

from fmsplan.data.case import Case
from fmsplan.data.errors import InputError
from fmsplan.data.settings import Anticipation, LoadingMethod
from fmsplan.pipeline.api import plan
from fmsplan.pipeline.studies.charts import methods_chart
from fmsplan.pipeline.studies.fan_out import Job
from fmsplan.pipeline.studies.records import MethodRun
from fmsplan.pipeline.studies.study import Findings, open_case, text_table


def plan_with(case: Case, anticipation: str, loading: str) -> MethodRun:
    with TemporaryDirectory(prefix="fmsplan-") as folder:
        try:
            result = plan(case, folder, anticipation=anticipation, loading=loading)
        except InputError as error:
            return MethodRun(anticipation, loading, note="; ".join(fault.message for fault in error.faults))
        shifts = result.summary["shifts"]
        bounds = [shift["loading"]["bound"] for shift in shifts]
        return MethodRun(
            anticipation,
            loading,
            shifts=len(shifts),
            lots=sum(shift["lots"] for shift in shifts),
            rounds=sum(shift["rounds"] for shift in shifts),
            cost=float(result.table("loading")["cost"].sum()),
            value=sum(shift["loading"]["value"] for shift in shifts),
            bound=None if None in bounds else sum(bounds),
            seconds=result.summary["seconds"],
        )


class MethodsStudy:
    name: ClassVar[str] = "methods"

    def __init__(self, folder: Path, **options: Any) -> None:
        # The method in shop.toml plays no part, and might refuse the objective.
        self.case = open_case(folder, **options, loading="auto")

    def jobs(self) -> list[Job]:
        pairs = list(product(get_args(Anticipation), get_args(LoadingMethod)))
        # The genetic method chooses the batch itself, so once is enough.
        pairs = [pair for pair in pairs if pair[1] != "genetic" or pair[0] == "search"]
        return [Job(" + ".join(pair), partial(plan_with, self.case, *pair)) for pair in pairs]

    def findings(self, results: list[MethodRun]) -> Findings:
        objective = self.case.settings.plan.objective
        notes = dict.fromkeys(f"Not run: {row.note}." for row in results if row.note)
        blocks = [
            _methods_table(results, objective),
            *notes,
            "Every plan was verified. A bound holds for its own row's batches only.",
        ]
        summary = {"runs": [row._asdict() for row in results]}
        return Findings(results, results, "\n\n".join(blocks), methods_chart(results, objective), summary)


def _methods_table(runs: list[MethodRun], objective: str) -> str:
    # Under the cost objective, the value takes the cost's column.
    fields = {"shifts": "shifts", "lots": "lots", "rounds": "rounds", "cost": "cost"}
    fields |= {objective: "value", "bound": "bound", "seconds": "seconds"}
    rows = [
        [run.anticipation, run.loading, *(_figure(getattr(run, f)) for f in fields.values())] for run in runs
    ]
    return text_table(["anticipation", "loading", *fields], rows, names=2)


def _figure(number: float | None) -> str:
    return "-" if number is None else f"{number:.1f}" if isinstance(number, float) else str(number)
