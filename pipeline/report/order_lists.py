"""The order book as the plan leaves it."""

from math import inf
from typing import Any

from fmsplan.pipeline.publishing.order_book import OrderOutcome, distinct_titles, extra_titles, status_of
from fmsplan.pipeline.report.listing import Kind, Listing
from fmsplan.pipeline.report.plan_view import PlanView
from fmsplan.pipeline.report.wording import deadline

_COLUMNS: dict[str, Kind] = {"Order": "text", "Part": "text", "Pieces": "whole", "Priority": "number"}
_COLUMNS |= {"Due": "moment", "Finish": "moment", "Forecast": "text", "Late by": "minutes", "Why": "prose"}
_MORE: dict[str, Kind] = {"Last shift": "whole", "Status": "text", "Details": "prose"}
_UNPLANNED = {"Waiting orders": "waits", "Cannot be planned": "cannot be planned", "Held orders": "held"}


def extra_headings(plan: PlanView) -> list[str]:
    return distinct_titles(extra_titles(plan.case), [*_COLUMNS, *_MORE])


def order_lists(plan: PlanView, outcomes: list[OrderOutcome]) -> list[Listing]:
    """The late ones, worst first; those that wait or are left out, most urgent first; and all."""
    case, zone, titles = plan.case, plan.case.zone, extra_titles(plan.case)
    extra: dict[str, Kind] = dict.fromkeys(extra_headings(plan), "text")

    def cells(outcome: OrderOutcome, pieces: int, why: str | None, *more: Any) -> tuple[Any, ...]:
        row = outcome.row
        others = case.orders[row.order].extra if row.order in case.orders else {}  # it may have left the book
        dates = row.due and deadline(row.due.astimezone(zone)), row.finish and row.finish.astimezone(zone)
        state = "yes" if row.estimated else None, row.lateness or None, why, *more
        own = (others.get(title) or None for title in titles)
        return row.order, row.part, pieces, row.priority, *dates, *state, *own

    late = [one for one in outcomes if one.status == "late"]
    late.sort(key=lambda one: -one.row.priority * (one.row.lateness or 0))
    lists = [
        Listing("Late orders", _COLUMNS | extra, [cells(one, one.row.quantity, one.why) for one in late])
    ]
    urgent = sorted(
        outcomes, key=lambda one: (one.row.due.timestamp() if one.row.due else inf, -one.row.priority)
    )
    for title, status in _UNPLANNED.items():
        rows = [
            cells(one, row.quantity, row.reason)
            for one in urgent
            for row in one.unplanned
            if status_of(row) == status
        ]
        lists.append(Listing(title, _COLUMNS | extra, rows))
    book = []
    for one in outcomes:
        why, *details = one.reasons or [""]
        more = one.row.shift, one.status, "\n".join(details) or None
        book.append(cells(one, one.row.quantity, why or None, *more))
    return [*lists, Listing("Orders", _COLUMNS | _MORE | extra, book)]
