"""Lists of lists as flat arrays: each item owns a run of entries, and a `*_start` array says where."""

from collections.abc import Iterable

import numpy as np

from fmsplan.stages.core.packing.arrays import Ints, ints


def starts_of(lengths: Iterable[int]) -> Ints:
    """Where each run begins, and one more entry for the end of the last."""
    return ints(np.cumsum([0, *lengths]))


def run_of(starts: Ints, item: int) -> range:
    return range(starts[item], starts[item + 1])
