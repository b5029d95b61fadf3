"""Run the pipeline's stages as Prefect task runs."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

from prefect import Task, task
from prefect.cache_policies import NO_CACHE
from prefect.logging.handlers import APILogHandler

from fmsplan.pipeline.runner import Runner

T = TypeVar("T")


@cache
def _stage_task(stage: str) -> Task[..., None]:
    @task(name=stage, task_run_name="{label}", cache_policy=NO_CACHE, persist_result=False)
    def run_stage(label: str, work: Callable[[], None]) -> None:
        logging.getLogger(__name__).info("Started %s", label)
        work()

    # Prefect keys a task by its function, which all stages share.
    run_stage.task_key = f"fmsplan-{stage}"
    return run_stage


class TaskRunner(Runner):
    """Each call is a task run in the calling thread: two solves in threads would deadlock."""

    def run(self, stage: str, label: str, function: Callable[..., T], *args: Any) -> T:
        # Prefect walks through a task's arguments and result, but cannot see into a closure.
        results: list[T] = []
        _stage_task(stage)(label, lambda: results.append(function(*args)))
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
