"""Add stops, releases, pallets and fixtures to a test case. Times are minutes of its first shift."""

import random
from dataclasses import replace
from datetime import UTC, datetime, timedelta

from fmsplan.data.calendar import first_moment, shift_from
from fmsplan.data.case import Downtime, Fixture
from fmsplan.stages.problem import Problem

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


def _moment(minute):
    return START + timedelta(minutes=minute)
