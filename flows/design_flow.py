"""A design study as a Prefect flow, with a task run for each of its steps."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from prefect import State, flow
from prefect.artifacts import create_markdown_artifact

from fmsplan.data.errors import FmsplanError
from fmsplan.flows.artifacts import artifact_key
from fmsplan.flows.server.connection import connect
from fmsplan.flows.tasks import failed, logs_forwarded
from fmsplan.pipeline.design.report import figure_text, verdict
from fmsplan.pipeline.design.run import run_design
from fmsplan.pipeline.design.study import C, Design, DesignStudy, Request
from fmsplan.pipeline.runner import Runner


def design_as_flow(
    study: DesignStudy[C], path: Path, out: Path, request: Request, runner: Runner
) -> tuple[C, Design]:
    """`runner` is a `TaskRunner`, or wraps one."""
    results: list[tuple[C, Design]] = []
    errors: list[FmsplanError] = []

    # Defined here so that the runner and the design stay out of what Prefect records.
    @flow(
        name=f"fmsplan-design-{study.name}", flow_run_name=f"{study.name} of {{case}}", persist_result=False
    )
    def design_flow(case: str, out: str, flags: dict[str, Any]) -> State | None:
        """Read the case, solve the study, then check and publish the design."""
        with logs_forwarded():
            try:
                results.append(run_design(study, Path(case), Path(out), request, runner))
            except FmsplanError as error:
                errors.append(error)
                return failed(error)
        _show(study, Path(case).resolve().name, *results[-1])
        return None

    connect("--local runs without one")
    state = design_flow(str(path), str(out), asdict(request), return_state=True)
    if errors:
        raise errors[-1]
    state.result()
    return results[-1]


def _show(study: DesignStudy[C], name: str, case: C, design: Design) -> None:
    headline = f"{study.objective.capitalize()}: {figure_text(design.value)} ({verdict(design)})"
    lines = "\n".join(f"    {line}" for line in study.describe(case, design))
    create_markdown_artifact(f"## {headline}\n\n{lines}", artifact_key(name, study.name), headline)
