"""Bring the running shift's plan in line with the floor's reports, before it is revised."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

from fmsplan.data.case import Case, Progress
from fmsplan.data.records import TOLERANCE, BegunLot, Finished, Lot, Operation
from fmsplan.pipeline.planning.state import gained, reported_lots, with_names
from fmsplan.pipeline.publishing.stored import rows_if_any
from fmsplan.pipeline.replanning.earlier import Earlier


class Correction:
    """A lot that did not run as planned loses its rows, and the shift opens with it as it was reported."""

    def __init__(self, case: Case, earlier: Earlier, at: float, deducted: Mapping[str, int]) -> None:
        """`deducted` is the scrap that is already off the finished pieces of the shift's opening."""
        self._case, self._earlier, self._at = case, earlier, at
        self.deducted = Counter(deducted)
        self._made = Counter(dict(earlier.opening.finished))  # before the shift, scrap included
        self._made.update(deducted)
        self._lots = {lot.lot: lot for lot in (*earlier.opening.started, *earlier.stored.lots)}
        self._steps: dict[str, list[Operation]] = defaultdict(list)
        for row in sorted(
            [*rows_if_any(earlier.folder / "carried.parquet", Operation), *earlier.stored.operations]
        ):
            self._steps[row.lot].append(row)

    def take_progress(self, rows: Sequence[Progress]) -> None:
        """The rows are true of minute `at`."""
        rows = [row for row in rows if row.order in self._case.orders]
        self._take_lots([row for row in rows if row.lot and not self._is_as_planned(row)])
        for order, count in {row.order: row.finished for row in rows if row.finished is not None}.items():
            self._take_count(order, count)

    def take_scrap(self, totals: Mapping[str, int]) -> None:
        for order in totals.keys() & self._case.orders.keys():
            self.deducted[order] = min(totals[order], self._made[order] + _pieces(self._through(order)))

    def corrected(self) -> Earlier:
        """An order opens with fewer than no pieces, if those of this very shift were scrapped."""
        good = (
            (order, self._made[order] - self.deducted[order]) for order in {**self._made, **self.deducted}
        )
        finished = tuple(Finished(order, pieces) for order, pieces in good if pieces)
        return self._earlier._replace(opening=self._earlier.opening._replace(finished=finished))

    def _route(self, lot: Lot) -> list[int]:
        return self._case.step_numbers(lot.part, lot.plan)

    def _left(self, lot: Lot) -> list[int]:
        """The steps that the plan has not ended by now."""
        ended = {row.step for row in self._steps[lot.lot] if row.end <= self._at + TOLERANCE}
        return [step for step in self._route(lot) if step >= (lot.first_step or 0) and step not in ended]

    def _is_as_planned(self, row: Progress) -> bool:
        lot = self._lots.get(row.lot or "")
        if (
            lot is None
            or (lot.order, lot.quantity) != (row.order, row.quantity)
            or row.plan not in (None, lot.plan)
        ):
            return False
        return self._left(lot) == [step for step in self._route(lot) if step > (row.last_step or 0)]

    def _through(self, order: str) -> list[Lot]:
        """The lots that the plan has taken through their last step by now, in that order."""
        lots = (lot for lot in self._lots.values() if lot.order == order and self._route(lot))
        through = (lot for lot in lots if not self._left(lot))
        return sorted(through, key=lambda lot: max((row.end for row in self._steps[lot.lot]), default=0.0))

    def _take_lots(self, rows: list[Progress]) -> None:
        opening = self._earlier.opening
        for row in rows:
            self._made[row.order] = max(0, self._made[row.order] + gained(self._case, opening, row))
        going_on = reported_lots(replace(self._case, progress=tuple(rows)), opening)
        self._strike([BegunLot(row.order, row.lot) for row in rows if row.lot], going_on)

    def _take_count(self, order: str, count: int) -> None:
        """If fewer are finished than planned, it is the latest lots that are not."""
        through, undone = self._through(order), []
        while through and self._made[order] + _pieces(through) > count:
            undone.append(through.pop())
        if undone and self._made[order] + _pieces(through) < count:  # of the earliest, only some are
            split = undone.pop()
            self._strike([BegunLot(order, split.lot)], [])
        self._made[order] = count - _pieces(through)
        names, opening = {lot.lot for lot in undone}, self._earlier.opening
        # Each is as the shift found it. One that only had to leave begins anew.
        started = (
            lot
            for lot in opening.started
            if lot.lot not in names or (lot.first_step or 0) <= self._route(lot)[-1]
        )
        self._earlier = self._earlier._replace(opening=opening._replace(started=tuple(started)))
        self._forget(names)

    def _strike(self, lots: list[BegunLot], going_on: list[Lot]) -> None:
        names, opening = {lot.lot for lot in lots}, self._earlier.opening
        started = (*(lot for lot in opening.started if lot.lot not in names), *going_on)
        opening = opening._replace(started=started, begun=with_names(opening.begun, lots))
        self._earlier = self._earlier._replace(opening=opening)
        self._forget(names)

    def _forget(self, names: set[str]) -> None:
        self._earlier = self._earlier.without(names)
        self._lots = {name: lot for name, lot in self._lots.items() if name not in names}


def _pieces(lots: list[Lot]) -> int:
    return sum(lot.quantity for lot in lots)
