"""`python -m benchmarks.meter SECONDS COMMAND...` runs a command and prints what it took, as JSON.

A child's peak memory starts from its parent's, so this small process stands between harness and solver.
"""

import json
import subprocess
import sys
from pathlib import Path
from time import monotonic
from typing import NamedTuple

CHECKOUT = Path(__file__).resolve().parents[1]


class Metered(NamedTuple):
    code: int
    out: str
    err: str
    wall: float
    mebibytes: float  # of the largest process; 0 on Windows, which keeps no such figure for children


def metered(command: list[str], patience: float) -> Metered:
    meter = [sys.executable, "-m", "benchmarks.meter", str(patience), *command]
    return Metered(*json.loads(subprocess.check_output(meter, cwd=CHECKOUT)))


def _run(command: list[str], patience: float) -> Metered:
    began = monotonic()
    try:
        done = subprocess.run(command, capture_output=True, text=True, timeout=patience)
        code, out, err = done.returncode, done.stdout, done.stderr
    except subprocess.TimeoutExpired:
        code, out, err = 1, "", f"stopped after {patience:g} s"
    return Metered(code, out, err, monotonic() - began, _peak_mebibytes())


def _peak_mebibytes() -> float:
    if sys.platform == "win32":
        return 0.0
    import resource

    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    return peak / (2**20 if sys.platform == "darwin" else 2**10)


if __name__ == "__main__":
    print(json.dumps(_run(sys.argv[2:], float(sys.argv[1]))))
