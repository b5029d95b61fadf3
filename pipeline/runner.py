"""How the loop calls its stages. This one calls them plainly; the flows make each call a task."""

from collections.abc import Callable
from typing import Any, TypeVar

T = TypeVar("T")


class Runner:
    def run(self, stage: str, label: str, function: Callable[..., T], *args: Any) -> T:
        """`stage` is the kind of work, and `label` names this call of it."""
        return function(*args)

    def progress(self, done: int, total: int) -> None:
        """Told how many of the lots are planned."""
