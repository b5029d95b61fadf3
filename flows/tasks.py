"""Run the pipeline's stages as Prefect task runs."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from prefect import State, Task, allow_failure, task
from prefect.cache_policies import NO_CACHE
from prefect.context import TaskRunContext
from prefect.exceptions import FailedRun
from prefect.logging.handlers import APILogHandler
from prefect.states import Failed
from prefect.transactions import Transaction
from prefect.utilities.annotations import quote

from fmsplan.data.errors import FmsplanError
from fmsplan.pipeline.runner import Artifact, Runner

T = TypeVar("T")

REFUSED = "Refused"


def failed(error: Exception, name: str = "Failed") -> State:
    """A run that returns this fails with the planner's message, and without a traceback."""
    for logger in ("prefect.flow_runs", "prefect.task_runs"):
        logging.getLogger(logger).addFilter(_is_news)
    return Failed(name=name, message=str(error))


def _is_news(record: logging.LogRecord) -> bool:
    """Prefect logs a returned failure again, as if it were a crash."""
    return not (record.exc_info and record.exc_info[0] in (None, FailedRun))


def _is_more_than_an_ending(record: logging.LogRecord) -> bool:
    """A stage says how it ended in its own words, and a line for each task would bury those."""
    return not record.getMessage().startswith(
        ("Finished in state Completed(", f"Finished in state {REFUSED}(")
    )


@contextmanager
def _outside_transactions() -> Iterator[None]:
    """Or one refusal would mark the task around it, and all others in that, as rolled back."""
    token = Transaction.__var__.set(None)  # type: ignore[arg-type]
    try:
        yield
    finally:
        Transaction.__var__.reset(token)


@cache
def _stage_task(stage: str) -> Task[..., Artifact[Any] | State | None]:
    @task(name=stage, task_run_name="{label}", cache_policy=NO_CACHE, persist_result=False)
    def run_stage(
        label: str, work: Callable[..., object], inputs: list[Artifact[Any]]
    ) -> Artifact[Any] | State | None:
        try:
            with _outside_transactions():
                output = work(*inputs)
        except (FmsplanError, OSError) as error:
            return failed(error)
        if not isinstance(output, Artifact):
            return None
        return output if output.refusal is None else _refused(label, output.refusal)

    # Prefect keys a task by its function, which all stages share.
    run_stage.task_key = f"fmsplan-{stage}"
    logging.getLogger("prefect.task_runs").addFilter(_is_more_than_an_ending)
    return run_stage


def _refused(label: str, reason: str) -> State:
    """The graph shows only a task's name and colour, and every kind of *Completed* is green."""
    if context := TaskRunContext.get():
        context.task_run.name = f"{label} refuses"
    return failed(FmsplanError(reason), REFUSED)


class TaskRunner(Runner):
    """Each call is a task run in the calling thread: two solves in threads would deadlock.

    A task's parent is the task that made its newest input. If the loop prepared all its inputs, as it does
    a shift's pool, it did so from the task before, which is then the parent.
    """

    def __init__(self) -> None:
        self._makers: dict[Path, State] = {}
        self._last: list[State] = []

    def run(self, stage: str, label: str, function: Callable[..., T], *args: Any) -> T:
        # Prefect walks through a task's arguments and result, so only references pass through it.
        inputs = [argument for argument in args if isinstance(argument, Artifact)]
        results: list[T] = []
        errors: list[Exception] = []

        def work(*given: Artifact[Any]) -> T:
            try:
                results.append(function(*(given or args)))
            except Exception as error:
                errors.append(error)
                raise
            return results[-1]

        makers = [self._makers[each.path] for each in inputs if each.path in self._makers]
        # The older inputs went into the newest, and edges for them too would tangle the graph.
        parents = [allow_failure(parent) for parent in makers[-1:] or self._last]
        self._last = []  # the UI draws tasks within this one as a graph of their own
        state = _stage_task(stage)(label, work, quote(inputs), wait_for=parents, return_state=True)
        if errors:
            raise errors[-1]
        if state.name != REFUSED:
            state.result()  # raises if Prefect itself failed the task
        self._last = [state]
        if isinstance(output := results[-1], Artifact):
            self._makers[output.path] = state
        return results[-1]


@contextmanager
def logs_forwarded() -> Iterator[None]:
    """Send what the stages log to the task run, or else the flow run, in which they log it."""
    logger, handler = logging.getLogger("fmsplan"), APILogHandler()
    level = logger.level
    logger.setLevel(min(logger.getEffectiveLevel(), logging.INFO))
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
