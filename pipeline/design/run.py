"""One run of a design study. Nothing is published unless its files pass the check."""

import logging
from math import inf
from pathlib import Path

from fmsplan.data.errors import Fault, FmsplanError, InputError, input_error
from fmsplan.pipeline.design.stored import read_design, study_in, verify_design, write_design
from fmsplan.pipeline.design.study import C, Design, DesignStudy, Request
from fmsplan.pipeline.publishing.drafts import check_destination, drafting, publish
from fmsplan.pipeline.runner import Runner
from fmsplan.stages.core.clock import now

log = logging.getLogger(__name__)

_MOST_NAMED = 20


def check_request(study: DesignStudy[C], out: Path, request: Request) -> None:
    faults = []
    if request.time_limit is not None and not 0 <= request.time_limit < inf:
        faults.append(Fault("--time-limit", None, None, "must be 0 or more seconds"))
    if request.seed < 0:
        faults.append(Fault("--seed", None, None, "must be 0 or more"))
    if faults:
        raise InputError(faults)
    check_destination(out, study.entries)
    if (other := study_in(out)) and other.name != study.name:
        raise input_error(out, f"holds a {other.name} design; choose another --out")


def run_design(
    study: DesignStudy[C], path: Path, out: Path, request: Request | None = None, runner: Runner | None = None
) -> tuple[C, Design]:
    """The case as it was read, and the published design."""
    request, runner = request or Request(), runner or Runner()
    check_request(study, out, request)
    case = runner.run("reading", "read the case", study.read, path)
    for warning in getattr(case, "warnings", ()):
        log.warning("warning: %s", warning)
    began = now()
    solved = runner.run("solving", f"solve the {study.name} study", study.solve, case, request)
    seconds = now() - began
    with drafting(out, study.entries) as draft:
        runner.run("writing", "write the design", write_design, study, request, solved, seconds, draft)
        runner.run("checking", "check the design", _insist_on_valid, study, case, draft)
        runner.run("reporting", "write the report", _write_report, study, case, draft)
        runner.run("publishing", "publish the design", publish, draft, out, study.entries)
    return case, read_design(study, out)


def _insist_on_valid(study: DesignStudy[C], case: C, draft: Path) -> None:
    if violations := verify_design(study, case, draft):
        listed = "\n".join(map(str, violations[:_MOST_NAMED]))
        raise FmsplanError(
            f"The check refused the design, so nothing was published. This is a bug:\n{listed}"
        )


def _write_report(study: DesignStudy[C], case: C, draft: Path) -> None:
    (draft / "report.html").write_text(study.report(case, read_design(study, draft)), encoding="utf-8")
