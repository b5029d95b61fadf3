"""A runner that reports to a progress bar."""

from collections.abc import Callable
from typing import Any, TypeVar

from fmsplan.flows.terminal import ProgressBar
from fmsplan.pipeline.runner import Runner

T = TypeVar("T")


class WatchedRunner(Runner):
    """Shows each stage on the bar, and leaves the running to `inner`."""

    def __init__(self, inner: Runner, bar: ProgressBar) -> None:
        self._inner = inner
        self._bar = bar

    def run(self, stage: str, label: str, function: Callable[..., T], *args: Any) -> T:
        self._bar.describe(label)
        return self._inner.run(stage, label, function, *args)

    def progress(self, done: int, total: int) -> None:
        self._bar.advance(done, total)
