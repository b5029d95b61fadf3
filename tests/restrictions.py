"""Add stops, releases, pallets, fixtures, set-ups and lags to a case. Times are minutes of shift 1."""

import random
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import product

from fmsplan.data.calendar import first_moment, shift_from
from fmsplan.data.case import Downtime, Fixture, Setup
from fmsplan.stages.core.problem import Problem

START = datetime(2030, 1, 7, 6, tzinfo=UTC)


def problem_of(case):
    return Problem(case, shift_from(case, 1, first_moment(case)))


def restricted(case, stops=(), releases=None, pallets=None, fixtures=None):
    """`stops` are (machine, start, end); `releases` are by order, and `fixtures` are copies by parts."""
    settings, orders = case.settings, dict(case.orders)
    for name, minute in (releases or {}).items():
        orders[name] = orders[name].model_copy(update={"release": _moment(minute)})
    changes = {
        "plan": settings.plan.model_copy(update={"start": START}),
        "transport": settings.transport.model_copy(update={"pallets": pallets}),
    }
    return replace(
        case,
        orders=orders,
        settings=settings.model_copy(update=changes),
        downtime=tuple(Downtime(machine=name, start=_moment(a), end=_moment(b)) for name, a, b in stops),
        fixtures={key: Fixture(fixture=key, parts=key, copies=n) for key, n in (fixtures or {}).items()},
    )


def randomly_restricted(case, seed):
    rng = random.Random(-seed)
    unit = rng.choice([1, 1, 0.5, 1 / 3])
    starts = [(name, rng.randint(0, 15)) for name in case.machines for _ in range(rng.randint(0, 3))]
    parts = list(case.routes)
    return restricted(
        case,
        stops=[(name, unit * start, unit * (start + rng.randint(1, 8))) for name, start in starts],
        releases={name: unit * rng.randint(0, 12) for name in case.orders if rng.random() < 0.4},
        pallets=rng.choice([None, 1, 2, 3]),
        fixtures={
            "|".join(some): rng.randint(1, 2)
            for some in (parts[::2], parts[1::4])
            if some and rng.random() < 0.5
        },
    )


def with_setups(case, setups="", lags=None):
    """`setups` are rows of machine,from,to,minutes and perhaps ",attached"; `lags` are by part and step."""
    rows = [[cell or None for cell in row.split(",")] for row in setups.split()]
    return replace(
        case,
        setups=tuple(
            Setup(machine=machine, origin=a, destination=b, minutes=minutes, attached=bool(rest))
            for machine, a, b, minutes, *rest in rows
        ),
        routings=tuple(
            row.model_copy(update={"lag": (lags or {}).get((row.part, row.step), 0)}) for row in case.routings
        ),
    )


def randomly_set_up(case, seed, units=(1, 1, 0.5, 1 / 3)):
    """Set-ups of both kinds that break the triangle inequality, and lags."""
    rng = random.Random(f"set-ups {seed}")
    unit, attached = rng.choice(units), rng.choice([0, 0.5, 1])
    keys = product([None, *case.machines], [None, *"xyz"], [None, *"xyz"])
    return replace(
        case,
        setups=tuple(
            Setup(
                machine=m,
                origin=a,
                destination=b,
                minutes=unit * rng.randint(0, 6),
                attached=rng.random() < attached,
            )
            for m, a, b in keys
            if rng.random() < 0.4
        ),
        routings=tuple(
            row.model_copy(update={"family": rng.choice("xyz"), "lag": unit * rng.choice([0, 0, 1, 7])})
            for row in case.routings
        ),
    )


def _moment(minute):
    return START + timedelta(minutes=minute)
