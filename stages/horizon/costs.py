"""What it costs to leave an item for a later shift: its own order's lateness, and that of others."""

import numpy as np

from fmsplan.stages.core.packing.arrays import NOWHERE, Floats, Placement
from fmsplan.stages.horizon.model import Aggregate

# An item that waits for one shift waits for another with this probability.
_PUT_OFF_AGAIN = 0.15
_MOST_WAITS = 4  # in shifts; longer ones are too rare to count
# The lateness that a minute of work adds to other orders, if it waits for a shift in which it is due.
_CROWDING = 0.5
_CONGESTION = 1.0
# What the work of a lot without a due date counts beside that.
_UNDATED = 0.005


def _own(book: Aggregate, shift: int) -> Floats:
    """The lateness to be expected if an item misses the shift."""
    probabilities = (1 - _PUT_OFF_AGAIN) * _PUT_OFF_AGAIN ** np.arange(_MOST_WAITS)
    lateness = [book.lateness(shift + 1 + wait, 1.0) for wait in range(_MOST_WAITS)]
    return probabilities @ lateness / probabilities.sum()


def _crowding(book: Aggregate, shift: int) -> Floats:
    slack = np.maximum(0.0, book.due - book.span(shift + 1)[1]) / book.usual_length
    return _CROWDING * book.priority.mean() * book.minutes / (1 + slack / 2)


def pressure(book: Aggregate, shift: int, waiting: np.ndarray) -> Floats:
    """What a lot gains by running in this shift, before it is known where the others go.

    A minute that the cell loses now makes every overdue order that still waits later.
    """
    shares, overdue = book.shares(waiting), waiting & (book.due < book.span(shift)[1])
    held_up = max(0.0, 1 - book.work([shift]).capacity.sum() / max(book.minutes[overdue].sum(), 1e-9))
    price = _CONGESTION * held_up * (shares * book.priority)[overdue].sum() / len(book.packing.machines)
    gain = shares * (_own(book, shift) - book.lateness(shift, 1.0)) + _crowding(book, shift)
    return gain + book.minutes * (price * overdue + _UNDATED * book.priority)


def deferral_costs(book: Aggregate, placed: Placement) -> tuple[Floats, Floats]:
    """For missing the first shift; and each item's share in its order's lateness. See `Target`."""
    shift, everything = np.where(placed.shift == NOWHERE, 0, placed.shift), np.ones(len(placed.shift), bool)
    if not book.dated:
        return np.zeros(len(shift)), np.ones(len(shift))
    late, sure = np.zeros(len(shift)), np.zeros(len(shift))
    for index in np.unique(shift).tolist():
        late[shift == index] = book.lateness(index, 1.0)[shift == index]
        sure[shift == index] = book.lateness(index, 0.0)[shift == index]
    last = book.worst(shift)
    shares = np.where((last[book.order] == 0) & (not book.running), 1.0, book.shares(everything))
    # A minute of work that is done now need not be done before the late orders of its own shift and after.
    behind = np.bincount(last, book.worst(book.priority * (sure > 0)), shift.max() + 2)[::-1].cumsum()[::-1]
    price = _CONGESTION * behind[np.maximum(shift, 1)] / len(book.packing.machines)
    own = np.where(shift > 1, np.maximum(late, _own(book, 0)), _own(book, 0))
    own = shares * (own - book.priority * np.maximum(0.0, -book.due))
    pressing = np.isfinite(book.due) & ((shift == 0) | (price > 0))
    return pressing * (own + _crowding(book, 0) + price * book.minutes), shares
