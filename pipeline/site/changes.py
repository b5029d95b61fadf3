"""What a what-if may change."""

from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Annotated

from pydantic import Field

from fmsplan.data import settings
from fmsplan.data.case import LARGEST, Case, Downtime, Name, Order, Positive
from fmsplan.data.errors import Fault, InputError, did_you_mean
from fmsplan.data.moments import Deadline, Moment
from fmsplan.pipeline.site.inputs import with_downtime, write_settings, write_table

_YEAR = 366 * 24 * 60


class ExtraOrder(settings.Section):
    order: Name
    part: Name
    quantity: Annotated[int, Field(ge=1, le=LARGEST)] = 1
    priority: Positive = 1.0
    due: Deadline | None = None


class MachineOut(settings.Section):
    machine: Name
    minutes: Annotated[
        float | None,
        Field(gt=0, le=_YEAR, description="From the first shift's start. Leave blank for all the shifts."),
    ] = None


class OtherCrew(settings.Section):
    operators: settings.Crew
    shift: Annotated[Name | None, Field(description="Leave blank for every shift that has people.")] = None


class WhatIf(settings.Section):
    """Whatever is left blank stays as the site has it."""

    at: Annotated[Moment | None, Field(description="Begin with the next shift from then; blank: now.")] = None
    shifts: Annotated[int, Field(ge=1, le=1000)] = 1
    vehicles: Annotated[int, Field(ge=1, le=1000)] | None = None
    pallets: Annotated[int, Field(ge=1)] | None = None
    machines_down: tuple[MachineOut, ...] = ()
    extra_orders: tuple[ExtraOrder, ...] = ()
    cancelled_orders: tuple[Name, ...] = ()
    objective: settings.Objective | None = None
    time_limit: Annotated[float, Field(ge=0)] | None = None
    crews: tuple[OtherCrew, ...] = ()


def changed(case: Case, changes: WhatIf, start: datetime, end: datetime, copy: Path) -> Case:
    """The case with the changes, which also go into its copy. The shifts run from `start` to `end`."""
    _check(case, changes)
    if changes.extra_orders or changes.cancelled_orders:
        orders = case.orders | {extra.order: Order(**dict(extra)) for extra in changes.extra_orders}
        orders |= {name: orders[name].model_copy(update={"quantity": 0}) for name in changes.cancelled_orders}
        case = replace(case, orders=orders)
        write_table(copy, "orders", list(orders.values()))
    if fleet := changes.model_dump(include={"vehicles", "pallets"}, exclude_none=True):
        transport = case.settings.transport.model_copy(update=fleet)
        case = replace(case, settings=case.settings.model_copy(update={"transport": transport}))
    for crew in changes.crews:
        case = replace(case, settings=_with_crew(case.settings, crew))
    if fleet or changes.crews:
        write_settings(copy, case.settings)
    stops = [
        Downtime(
            machine=out.machine,
            start=start,
            end=start + timedelta(minutes=out.minutes) if out.minutes else end,
        )
        for out in changes.machines_down
    ]
    return with_downtime(case, stops, copy)


def _with_crew(own: settings.Settings, crew: OtherCrew) -> settings.Settings:
    assert own.calendar

    def is_meant(shift: settings.NamedShift) -> bool:
        people = own.shift.operators if shift.operators is None else shift.operators
        return shift.name == crew.shift if crew.shift else people != 0

    shifts = tuple(
        shift.model_copy(update={"operators": crew.operators}) if is_meant(shift) else shift
        for shift in own.calendar.shifts
    )
    return own.model_copy(update={"calendar": own.calendar.model_copy(update={"shifts": shifts})})


def in_words(changes: WhatIf) -> list[str]:
    """A sentence for each change."""
    sentences = [
        *(
            f"The number of {name} is {count}."
            for name in ("vehicles", "pallets")
            if (count := getattr(changes, name))
        ),
        *(
            f"{out.machine} is down "
            + (f"for the first {out.minutes:g} minutes." if out.minutes else "throughout.")
            for out in changes.machines_down
        ),
        *(
            f"Order {extra.order} is added: {extra.quantity} of {extra.part}."
            for extra in changes.extra_orders
        ),
        *(
            f"The crew of {f'the {crew.shift}' if crew.shift else 'every staffed'} shift is {crew.operators}."
            for crew in changes.crews
        ),
        *(f"Order {order} is cancelled." for order in changes.cancelled_orders),
        *([f"The objective is {changes.objective}."] if changes.objective else []),
    ]
    return sentences or ["Nothing is changed."]


def _check(case: Case, changes: WhatIf) -> None:
    shifts = [shift.name for shift in case.settings.calendar.shifts] if case.settings.calendar else []
    faults = [
        Fault("what-if", None, field, f"'{name}' is no {kind} of the site{did_you_mean(name, known)}")
        for field, kind, names, known in (
            ("machines_down", "machine", [out.machine for out in changes.machines_down], list(case.machines)),
            ("extra_orders", "part", [extra.part for extra in changes.extra_orders], list(case.routes)),
            ("crews", "shift", [crew.shift for crew in changes.crews if crew.shift], shifts),
            ("cancelled_orders", "order", list(changes.cancelled_orders), list(case.orders)),
        )
        for name in names
        if name not in known
    ]
    taken = set(case.orders)
    for extra in changes.extra_orders:
        if extra.order in taken:
            faults.append(Fault("what-if", None, "extra_orders", f"'{extra.order}' is an order already"))
        taken.add(extra.order)
    if faults:
        raise InputError(faults)
