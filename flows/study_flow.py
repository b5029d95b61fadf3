"""A study as a Prefect flow: a task run per job, and the findings as artifacts."""

from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from prefect import flow, task
from prefect.artifacts import create_markdown_artifact, create_table_artifact
from prefect.cache_policies import NO_CACHE
from prefect.client.orchestration import get_client
from prefect.settings import PREFECT_API_URL, temporary_settings
from prefect.task_runners import ProcessPoolTaskRunner, TaskRunner

from fmsplan.flows.server.connection import connect
from fmsplan.flows.tasks import logs_forwarded
from fmsplan.pipeline.report.markdown import picture
from fmsplan.pipeline.studies.fan_out import Job
from fmsplan.pipeline.studies.study import Findings, Study, run_study

# Prefect pickles a flow's parameters and closure for every worker, so the rest of the call travels here.
_CALL: ContextVar[tuple[Study, Callable[[str], None], list[Findings]]] = ContextVar("study")


@task(name="study-run", task_run_name="{label}", cache_policy=NO_CACHE, persist_result=False)
def _run_job(label: str, work: Callable[[], Any]) -> Any:
    with logs_forwarded():
        return work()


def _as_tasks(jobs: Sequence[Job]) -> Iterator[Any]:
    for future in [_run_job.submit(*job) for job in jobs]:
        yield future.result()


def _task_runner(workers: int, dask: str | None) -> TaskRunner[Any]:
    """Where the jobs run. Prefect's default is threads, in which two solves deadlock."""
    if dask is None:
        return ProcessPoolTaskRunner(max_workers=workers)
    from fmsplan.flows.dask_cluster import dask_runner

    return dask_runner(dask, workers)


def _study_flow(case: str, out: str) -> None:
    """Fan the runs out, then publish a table and a chart."""
    study, tell, found = _CALL.get()
    with logs_forwarded():
        found.append(run_study(study, Path(out), _as_tasks, tell))
    _create_artifacts(study.name, found[-1])


def study_as_flow(
    study: Study, case: Path, out: Path, workers: int, dask: str | None, tell: Callable[[str], None]
) -> Findings:
    study_flow = flow(
        name=f"fmsplan-study-{study.name}",
        flow_run_name=f"{study.name} of {{case}}",
        task_runner=_task_runner(workers, dask),
        persist_result=False,
    )(_study_flow)
    found: list[Findings] = []
    connect()
    token = _CALL.set((study, tell, found))
    try:
        # Workers that are not given the embedded server's address would each start their own.
        with (
            get_client(sync_client=True) as client,
            temporary_settings({PREFECT_API_URL: str(client.api_url)}),
        ):
            study_flow(str(case), str(out))
    finally:
        _CALL.reset(token)
    return found[-1]


def _create_artifacts(name: str, findings: Findings) -> None:
    create_table_artifact([row._asdict() for row in findings.highlights], key=f"study-{name}-table")
    create_markdown_artifact(
        f"```\n{findings.text}\n```\n\n{picture('chart', findings.chart)}", key=f"study-{name}-chart"
    )
