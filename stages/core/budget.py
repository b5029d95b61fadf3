"""How much effort a stage may spend: wall time if there is a limit, else counted iterations."""

from dataclasses import dataclass, replace
from math import inf

from fmsplan.stages.core.clock import now


@dataclass(frozen=True)
class Budget:
    deadline: float = inf
    effort: float = 1.0  # scales a stage's usual iterations when there is no deadline

    @classmethod
    def of(cls, seconds: float | None) -> "Budget":
        return cls() if seconds is None else cls(now() + seconds)

    @property
    def timed(self) -> bool:
        return self.deadline < inf

    @property
    def left(self) -> float:
        return max(0.0, self.deadline - now())

    def share(self, fraction: float) -> "Budget":
        """A part of the time that is left. What a stage does not use stays for the next."""
        return replace(self, deadline=now() + fraction * self.left) if self.timed else self

    def scaled(self, factor: float) -> "Budget":
        """Fewer iterations; no effect under a time limit."""
        return replace(self, effort=self.effort * factor)
