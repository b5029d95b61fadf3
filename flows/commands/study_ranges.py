"""Read the lists that the study flags take, as in 1,2,4 or 1-5."""

import re
from collections.abc import Callable
from typing import TypeVar

from fmsplan.data.errors import Fault

N = TypeVar("N", int, float)


def read_range(
    flag: str, text: str | None, kind: Callable[[str], N], limits: tuple[int, int], faults: list[Fault]
) -> tuple[N, ...] | None:
    """None if the flag is not given. 'own' adds nothing, as the case's own value is always tried."""
    if text is None:
        return None
    values: list[N] = []
    for word in map(str.strip, text.split(",")):
        try:
            values += _values(word, kind, *limits)
        except ValueError:
            noun, example = ("whole number", "1,2,4 or 1-5") if kind is int else ("number", "0.25,0.5")
            message = f"'{word}' is no {noun} from {limits[0]} to {limits[1]}; write {example}, or own"
            faults.append(Fault(flag, None, None, message))
    return tuple(values)


def _values(word: str, kind: Callable[[str], N], least: int, most: int) -> list[N]:
    if word == "own":
        return []
    span = re.fullmatch(r"(\d+) *- *(\d+)", word) if kind is int else None
    first, last = map(kind, span.groups() if span else (word, word))
    if not least <= first <= last <= most:
        raise ValueError(word)
    return [kind(str(number)) for number in range(int(first), int(last) + 1)] if span else [first]
