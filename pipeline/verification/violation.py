"""What the verifier reports."""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple, TypeVar

T = TypeVar("T")


class Violation(NamedTuple):
    """One breach of a rule. `shift` is None when it concerns the plan as a whole."""

    rule: str
    shift: int | None
    message: str

    def __str__(self) -> str:
        place = "plan" if self.shift is None else f"shift {self.shift}"
        return f"{place}: {self.message} [{self.rule}]"


def breaches(
    rules: Mapping[str, Callable[[T], Iterator[str]]], subject: T, shift: int | None = None
) -> list[Violation]:
    return [Violation(name, shift, message) for name, rule in rules.items() for message in rule(subject)]
