"""Try again after file trouble that may pass: a share that is away, or an export that is half written."""

import logging
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from fmsplan.data.errors import InputError

log = logging.getLogger(__name__)

T = TypeVar("T")

_PAUSES = (2.0, 10.0, 30.0)
_FRESH_SECONDS = 2.0


def with_retries(
    site: Path,
    work: Callable[[], T],
    pauses: Sequence[float] = _PAUSES,
    sleep: Callable[[float], None] = time.sleep,
) -> T:
    """Faults in files that nobody is writing are the input's own, and are not tried again."""
    for pause in pauses:
        began = time.time()
        try:
            return work()
        except (OSError, InputError) as error:
            if isinstance(error, InputError) and not _in_flux(site, error, began - _FRESH_SECONDS):
                raise
            log.warning("Trying again in %g s, as this may pass: %s", pause, error)
        sleep(pause)
    return work()


def _in_flux(site: Path, error: InputError, since: float) -> bool:
    if isinstance(error.__context__, OSError) or not site.is_dir():
        return True
    with suppress(OSError):
        files = [site / fault.file.partition(", sheet ")[0] for fault in error.faults]
        # An export may delete a table before it writes the new one.
        missing = any("missing" in fault.message and fault.row is None for fault in error.faults)
        return missing or any(file.is_file() and file.stat().st_mtime >= since for file in files)
    return True
