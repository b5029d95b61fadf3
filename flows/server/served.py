"""A site as `fmsplan serve` knows it."""

from pathlib import Path
from typing import NamedTuple


class ServedSite(NamedTuple):
    folder: Path
    name: str
    work_pool: str | None

    def title(self, job: str) -> str:
        return f"{self.name}: {job}"
