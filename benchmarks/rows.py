"""What to run: the rows of a folder's expected.csv, with their families and time limits."""

import csv
from fnmatch import fnmatchcase
from pathlib import Path
from typing import NamedTuple

LIMITS = Path(__file__).with_name("limits.csv")
DEFAULT_SECONDS = 10.0
TWIN = "-loading-only"  # ends the name of a case whose best known values also serve the case without it
MAXIMISED = ("value", "lots", "pieces")


class Row(NamedTuple):
    case: str  # its path below the folder
    flags: str
    measure: str
    best: float
    family: str
    limit: float
    long_limit: float | None = None  # for a second, longer run of the peer

    def __str__(self) -> str:
        return " ".join(filter(None, (self.case, self.flags, self.measure)))

    def shortfall(self, value: float) -> float:
        """How much worse than the best known; negative beats it."""
        difference = self.best - value if self.measure in MAXIMISED else value - self.best
        return 0.0 if abs(difference) <= 1e-6 + 1e-9 * abs(self.best) else difference

    def gap(self, value: float) -> float | None:
        """In per cent, which a best known value of zero does not have."""
        return 100 * self.shortfall(value) / abs(self.best) if self.best else None


def _table(path: Path, *columns: str) -> list[dict[str, str]]:
    with path.open(newline="", encoding="utf-8-sig") as file:
        reader = csv.DictReader(file, restval="")
        if missing := [name for name in columns if name not in (reader.fieldnames or ())]:
            raise ValueError(f"{path} lacks the columns {', '.join(missing)}")
        return list(reader)


def _row(case: str, line: dict[str, str], limits: list[dict[str, str]]) -> Row:
    limit = next((limit for limit in limits if fnmatchcase(case, limit["cases"])), {})
    return Row(
        case,
        line["flags"],
        line["measure"],
        float(line["value"]),
        limit.get("family") or case.split("/")[0],
        float(limit.get("seconds") or DEFAULT_SECONDS),
        float(limit["long_seconds"]) if limit.get("long_seconds") else None,
    )


def read_rows(folder: Path) -> list[Row]:
    """A case with no row of its own borrows those of its loading-only twin."""
    limits = _table(LIMITS, "cases", "family", "seconds")
    lines = _table(folder / "expected.csv", "case", "flags", "measure", "value")
    listed = {line["case"] for line in lines}
    rows = [_row(line["case"], line, limits) for line in lines]
    for line in lines:
        whole = line["case"].removesuffix(TWIN)
        if whole not in listed and (folder / whole).is_dir():
            rows.append(_row(whole, line, limits))
    return rows
