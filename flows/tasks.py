"""Run the pipeline's stages as Prefect task runs."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

from prefect import State, Task, task
from prefect.cache_policies import NO_CACHE
from prefect.exceptions import FailedRun
from prefect.logging.handlers import APILogHandler
from prefect.states import Failed

from fmsplan.data.errors import FmsplanError
from fmsplan.pipeline.runner import Runner

T = TypeVar("T")


def failed(error: Exception) -> State:
    """A run that returns this fails with the planner's message, and without a traceback."""
    for name in ("prefect.flow_runs", "prefect.task_runs"):
        logging.getLogger(name).addFilter(_is_news)
    return Failed(message=str(error))


def _is_news(record: logging.LogRecord) -> bool:
    """Prefect logs a returned failure again, as if it were a crash."""
    return not (record.exc_info and record.exc_info[0] in (None, FailedRun))


@cache
def _stage_task(stage: str) -> Task[..., State | None]:
    @task(name=stage, task_run_name="{label}", cache_policy=NO_CACHE, persist_result=False)
    def run_stage(label: str, work: Callable[[], None]) -> State | None:
        logging.getLogger(__name__).info("Started %s", label)
        try:
            work()
        except (FmsplanError, OSError) as error:
            return failed(error)
        return None

    # Prefect keys a task by its function, which all stages share.
    run_stage.task_key = f"fmsplan-{stage}"
    return run_stage


class TaskRunner(Runner):
    """Each call is a task run in the calling thread: two solves in threads would deadlock."""

    def run(self, stage: str, label: str, function: Callable[..., T], *args: Any) -> T:
        # Prefect walks through a task's arguments and result, but cannot see into a closure.
        results: list[T] = []
        errors: list[Exception] = []

        def work() -> None:
            try:
                results.append(function(*args))
            except Exception as error:
                errors.append(error)
                raise

        state = _stage_task(stage)(label, work, return_state=True)
        if errors:
            raise errors[-1]
        state.result()  # raises if Prefect itself failed the task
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
