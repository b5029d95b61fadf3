"""How the loop calls its stages. This one calls them plainly; the flows make each call a task."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, TypeVar

T = TypeVar("T")
R_co = TypeVar("R_co", bound=tuple, covariant=True)


@dataclass(frozen=True)
class Artifact(Generic[R_co]):
    """A reference to a Parquet file that holds one record."""

    path: Path
    kind: type[R_co]
    refusal: str | None = None  # the reason, if the record is a stage's refusal


class Runner:
    def run(self, stage: str, label: str, function: Callable[..., T], *args: Any) -> T:
        """`stage` is the kind of work, and `label` names this call of it.

        A planning stage takes only `Artifact`s, and returns one.
        """
        return function(*args)

    def progress(self, done: int, total: int) -> None:
        """Told how many of the lots are planned."""
