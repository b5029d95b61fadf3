"""Show a plan, or why there is none, in Prefect's UI."""

import logging
import re
from contextlib import suppress
from hashlib import sha256

import httpx
from prefect.artifacts import create_markdown_artifact
from prefect.client.schemas.actions import LogCreate
from prefect.context import FlowRunContext

from fmsplan.data.case import Case
from fmsplan.data.errors import InputError
from fmsplan.pipeline import Plan
from fmsplan.pipeline.report.digest import Digest
from fmsplan.pipeline.report.markdown import table
from fmsplan.pipeline.report.pages import pages

log = logging.getLogger(__name__)


def artifact_key(name: str, page: str) -> str:
    """Keys take only a-z, digits and dashes; a name that loses more than its spacing gets a hash."""
    mark = "" if re.fullmatch("[A-Za-z0-9 _-]*", name) else sha256(name.encode()).hexdigest()[:6]
    return "-".join(re.findall("[a-z0-9]+", f"{name} {mark} {page}".lower()))


def show_plan(name: str, case: Case, plan: Plan, links: dict[str, str] | None = None) -> None:
    """The plan is published by now, so a failure to show it is no failure of the run."""
    offer = (
        "[Open the report]({report}) · [Download the workbook]({workbook})\n\n".format(**links)
        if links
        else ""
    )
    try:
        for page in pages(Digest(case, plan)):
            create_markdown_artifact(offer + page.markdown, artifact_key(name, page.name), page.summary)
    except Exception:
        log.exception("The plan is in %s, but its artifacts could not be made", plan.folder)


def show_links(links: dict[str, str]) -> None:
    """A run's page opens with the top of its log, so this entry is dated at the run's start."""
    context = FlowRunContext.get()
    assert context and context.flow_run
    entry = LogCreate(
        name=__name__,
        level=logging.INFO,
        message="Open the report: {report}\nDownload the workbook: {workbook}".format(**links),
        timestamp=context.flow_run.start_time or context.start_time,
        flow_run_id=context.flow_run.id,
    )
    with suppress(httpx.HTTPError):
        context.client.create_logs([entry])


def show_faults(name: str, error: InputError) -> None:
    rows = [
        {"Where": fault.file, "Row": fault.row or "", "Column": fault.column or "", "Fault": fault.message}
        for fault in error.faults
    ]
    text = f"## Nothing was planned\n\nThe last good plan stands. Mend these and run again.\n\n{table(rows)}"
    create_markdown_artifact(text, artifact_key(name, "faults"), f"Faults in the input: {len(rows)}")
