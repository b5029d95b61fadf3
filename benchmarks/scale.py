"""How reading, verifying and reporting grow with the plant: `python -m benchmarks.scale`."""

from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time
from typing import Any, TypeVar

from fmsplan.data.generator import write_plant
from fmsplan.pipeline import plan
from fmsplan.pipeline.runner import Runner

T = TypeVar("T")

_SIZES = ((4, 100, 800), (40, 1000, 8000))
_STAGES = ("reading", "verifying", "reporting")


class _Timer(Runner):
    def __init__(self) -> None:
        self.seconds: dict[str, float] = {}

    def run(self, stage: str, label: str, function: Callable[..., T], *args: Any) -> T:
        began = process_time()
        result = function(*args)
        self.seconds[stage] = process_time() - began
        return result


def main() -> None:
    print("machines", "parts", "orders", *_STAGES, "value share", sep="\t")
    # The first run pays for imports, and is not shown.
    for shown, (machines, parts, orders) in enumerate((_SIZES[0], *_SIZES)):
        with TemporaryDirectory() as folder:
            case, timer = Path(folder, "case"), _Timer()
            write_plant(case, machines=machines, parts=parts, orders=orders, vehicles=None, seed=0)
            result = plan(
                case,
                Path(folder, "plan"),
                runner=timer,
                handover="empty",
                shifts=1,
                time_limit=5 if shown else 0,
            )
            shift = result.summary["shifts"][0]
        if shown:
            seconds = (f"{timer.seconds[stage]:.2f}" for stage in _STAGES)
            share = shift["batching"]["value"] / (machines * shift["minutes"])
            print(machines, parts, orders, *seconds, f"{share:.0%}", sep="\t")


if __name__ == "__main__":
    main()
