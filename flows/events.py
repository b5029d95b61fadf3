"""Prefect events about a plan, to which people attach notifications."""

from collections.abc import Sequence
from pathlib import Path

from prefect.events import emit_event

from fmsplan.data.wording import counted, listed
from fmsplan.pipeline import Plan
from fmsplan.pipeline.publishing.order_book import late_orders
from fmsplan.pipeline.site.store import Store

PUBLISHED = "fmsplan.plan.published"
NEWLY_LATE = "fmsplan.orders.late"
UNPLANNABLE = "fmsplan.orders.unplannable"

_MOST_ORDERS = 1000  # Prefect refuses an event of more than 1.5 MB


def newly_late(site: Path, plan: Plan) -> list[str]:
    """Late in `plan`, or in the later shifts planned again with it, and not in the plan before each."""
    store = Store(site)
    orders: list[str] = []
    known: set[str] = set()
    last: list[Path] = []
    reached = False
    for shift in store.read().shifts:
        revisions = [store.folder(name) for name in shift.revisions]
        if plan.folder in revisions:
            reached, revisions = True, revisions[: revisions.index(plan.folder) + 1]
        if reached:
            known.update(row.order for earlier in revisions[-2:-1] or last for row in late_orders(earlier))
            orders += [row.order for row in late_orders(revisions[-1]) if row.order not in known]
        last = revisions[-1:]
    return list(dict.fromkeys(orders))


def announce(site: str, title: str, plan: Plan, late: Sequence[str], links: dict[str, str]) -> None:
    """Each payload has a `message` that can go to a person as it is."""
    resource = {"prefect.resource.id": f"fmsplan.site.{site}", "prefect.resource.name": site}
    common = {"site": site, "folder": str(plan.folder), **links}
    lots = plan.summary["lots"]
    emit_event(
        PUBLISHED, resource, payload=common | {"message": f"{title}: {counted(lots, 'lot')}", "lots": lots}
    )
    for event, orders, news in (
        (NEWLY_LATE, late, "will now be late"),
        (UNPLANNABLE, plan.summary["unplannable"], "cannot be planned"),
    ):
        if orders:
            message = f"{title}: {counted(len(orders), 'order')} {news}: {listed(orders)}"
            details = {"message": message, "count": len(orders), "orders": list(orders[:_MOST_ORDERS])}
            emit_event(event, resource, payload=common | details)
