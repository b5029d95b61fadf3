"""Proven bounds on what a shift can hold, from relaxations that need no solver."""

import numpy as np

from fmsplan.stages.core.packing.arrays import Floats, Work


def least_per_lot(work: Work, per_piece: Floats) -> Floats:
    """For each lot, the least total of a figure given by option, over its plans and options."""
    if not len(work.quantity):
        return np.zeros(0)
    by_step = np.minimum.reduceat(per_piece, work.option_start[:-1])
    by_plan = np.add.reduceat(by_step, work.step_start[:-1])
    firsts, kind = np.unique(work.first_plan, return_inverse=True)
    return work.quantity * np.minimum.reduceat(by_plan, firsts)[kind]


def value_bound(work: Work) -> float:
    """A fractional knapsack over the minutes of all machines together."""
    minutes, room = least_per_lot(work, work.minutes), min(work.capacity[0].sum(), work.total[0])
    if minutes.sum() <= room:
        return float(work.value.sum())
    order = np.argsort(minutes / np.maximum(work.value, 1e-12), kind="stable")
    before = np.cumsum(minutes[order]) - minutes[order]
    taken = np.clip((room - before + 1e-9) / np.maximum(minutes[order], 1e-12), 0, 1)
    bound = float(taken @ work.value[order])
    whole = np.array_equal(work.value, np.round(work.value))
    return float(np.floor(bound + 1e-6)) if whole else bound


def fewest_shifts(work: Work) -> int:
    """No plan has fewer: by the minutes of all machines, and of each one for the steps tied to it."""
    offered = work.capacity.cumsum(axis=0) + 1e-6
    short = (
        np.minimum(offered.sum(axis=1), work.total.cumsum() + 1e-6) < least_per_lot(work, work.minutes).sum()
    )
    for machine in range(len(work.slots)):
        tied = least_per_lot(work, np.where(work.machine == machine, work.minutes, 0.0))
        short |= offered[:, machine] < tied.sum()
    return int(short.sum()) + 1
