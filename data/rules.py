"""The names of the dispatching rules at the six decision points (Savaş 1995, table 8.4.1)."""

from itertools import product
from typing import NamedTuple

CHOICES = {
    "R1": ("SPT", "LPT"),
    "R2": ("FCFS", "SPT", "MWKR"),
    "R3": ("SDT", "LWJ"),  # the table prints one rule here; LWJ is ours
    "R4": ("LWJ", "SWTIB"),
    "R5": ("LWJ", "SDT"),
    "R6": ("LWJ", "SWTIB"),
}


class Rules(NamedTuple):
    r1: str = "SPT"  # which lot leaves the station
    r2: str = "FCFS"  # which lot a machine takes from its input buffer
    r3: str = "SDT"  # which blocked machine a vehicle serves
    r4: str = "LWJ"  # which lot it takes from there
    r5: str = "LWJ"  # which lot it brings to an idle machine
    r6: str = "LWJ"  # which lot it fetches when several could leave equally soon

    def __str__(self) -> str:
        return ",".join(self)

    @classmethod
    def parse(cls, text: str) -> "Rules":
        """Read all six in order ('SPT,FCFS,SDT,LWJ,LWJ,LWJ') or some by name ('R1=LPT,R2=MWKR')."""
        words = text.upper().replace(" ", "").split(",")
        if not all("=" in word for word in words):
            if len(words) != len(CHOICES):
                raise ValueError(f"give six rules, as in {cls()}, or name the points, as in R1=LPT,R2=MWKR")
            words = [f"{point}={word}" for point, word in zip(CHOICES, words)]
        chosen = {}
        for point, _, rule in (word.partition("=") for word in words):
            if point not in CHOICES:
                raise ValueError(f"'{point}' is no decision point; use R1 to R6")
            if rule not in CHOICES[point]:
                raise ValueError(f"'{rule}' is no rule for {point}; use {' or '.join(CHOICES[point])}")
            chosen[point.lower()] = rule
        return cls(**chosen)

    @classmethod
    def combinations(cls) -> list["Rules"]:
        return [cls(*names) for names in product(*CHOICES.values())]
