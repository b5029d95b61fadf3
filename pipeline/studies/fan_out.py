"""How a study hands out its runs. This way uses local processes; the flows make each job a task."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any, NamedTuple


class Job(NamedTuple):
    label: str
    work: Callable[[], Any]  # picklable, as is its result


# Yields the results in the order of the jobs.
FanOut = Callable[[Sequence[Job]], Iterator[Any]]


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_processes(jobs: Sequence[Job], workers: int) -> Iterator[Any]:
    """Two solves in threads deadlock, and a fork would copy the solver's locks, so workers are spawned."""
    if min(workers, len(jobs)) <= 1:
        yield from (job.work() for job in jobs)
        return
    pool = ProcessPoolExecutor(min(workers, len(jobs)), mp_context=get_context("spawn"))
    try:
        for future in [pool.submit(job.work) for job in jobs]:
            yield future.result()
    finally:
        pool.shutdown(cancel_futures=True)
