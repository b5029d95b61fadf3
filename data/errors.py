"""Faults in a user's input, and the other errors that deserve a plain message."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import NamedTuple


class Fault(NamedTuple):
    """One thing to mend. `row` counts as a spreadsheet does: the header is row 1."""

    file: str
    row: int | None
    column: str | None
    message: str

    def __str__(self) -> str:
        place = [self.file, f"row {self.row}" if self.row else None, self.column]
        return f"{', '.join(filter(None, place))}: {self.message}"


class FmsplanError(Exception):
    """A failure whose message is meant for the planner."""


class InputError(FmsplanError):
    """The input is at fault; `faults` lists everything that was found."""

    def __init__(self, faults: Iterable[Fault], proposal: str = "") -> None:
        self.faults = tuple(faults)
        self.proposal = proposal  # settings that may mend some of them
        super().__init__(self.faults)

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))


def input_error(where: object, message: str) -> InputError:
    """An error about a whole file, folder or flag."""
    return InputError([Fault(str(where), None, None, message)])


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """A hint to append to a message, or nothing if no known name is close."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    close = get_close_matches(name.casefold(), by_folded, n=1, cutoff=0.7)
    return f"; did you mean '{by_folded[close[0]]}'?" if close else ""
