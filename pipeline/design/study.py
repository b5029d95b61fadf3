"""What a design study gives to the common run, and what it gets from it."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeVar

C = TypeVar("C")  # the study's own kind of case
Breaches = Iterator[tuple[str, str]]  # each with its rule and its message


@dataclass(frozen=True)
class Request:
    """The flags of a run. `options` are the study's own, as plain JSON values."""

    method: str = "auto"
    time_limit: float | None = None
    seed: int = 0
    options: Mapping[str, Any] = field(default_factory=dict)


class Solved(NamedTuple):
    value: float
    bound: float | None  # proven, or None
    tables: Mapping[str, Sequence[Any]]  # records, by the names in `DesignStudy.tables`
    details: Mapping[str, Any] = {}  # further entries of summary.json


class Design(NamedTuple):
    """A design as its files hold it."""

    folder: Path
    summary: dict[str, Any]  # format_version, study, method, value, bound, seconds, seed, options, details
    tables: dict[str, list[Any]]

    @property
    def value(self) -> float:
        return self.summary["value"]

    @property
    def bound(self) -> float | None:
        return self.summary["bound"]

    @property
    def gap(self) -> float | None:
        """The most by which the value may miss the optimum, as a share of it. 0 only when proven best."""
        if self.bound is None:
            return None
        share = abs(self.value - self.bound) / max(abs(self.value), 1e-9)
        return share if share > 1e-7 else 0.0


@dataclass(frozen=True)
class DesignStudy(Generic[C]):
    name: str
    objective: str  # what `value` is, as in "distance"
    tables: Mapping[str, type]  # the record of each Parquet file, by the file's stem
    read: Callable[[Path], C]  # raises `InputError`; the case's `warnings`, if it has any, are shown
    solve: Callable[[C, Request], Solved]
    check: Callable[[C, Design], Breaches]  # of `value` too
    report: Callable[[C, Design], str]  # the text of report.html
    describe: Callable[[C, Design], Iterable[str]]  # lines for the terminal, after the value and the bound

    @property
    def entries(self) -> tuple[str, ...]:
        return (*(f"{name}.parquet" for name in self.tables), "report.html", "summary.json")
