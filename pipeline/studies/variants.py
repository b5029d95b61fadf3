"""The shop with another fleet, other buffers or other travel times."""

from dataclasses import replace
from itertools import groupby, pairwise, product
from math import isclose
from operator import attrgetter
from statistics import fmean
from typing import NamedTuple

from fmsplan.data.case import Case
from fmsplan.data.records import Loading


class Ranges(NamedTuple):
    """What to try beside the case's own values and one vehicle more. None: the usual."""

    vehicles: tuple[int, ...] | None = None
    buffers: tuple[int, ...] | None = None
    ratios: tuple[float, ...] | None = None


_BUFFERS = (1, 2, 4)
_RATIOS = (0.25, 0.5, 1.0)  # Savaş 1995, section 8.5, goes from 0.25 to 1


class Variant(NamedTuple):
    vehicles: int
    buffer: int | None
    travel_ratio: float | None
    travel_scale: float

    def __str__(self) -> str:
        buffer = "own" if self.buffer is None else self.buffer
        return f"vehicles {self.vehicles}, buffers {buffer}, travel × {self.travel_scale:.3g}"

    def applied_to(self, case: Case) -> Case:
        places = {} if self.buffer is None else {"input_buffer": self.buffer, "output_buffer": self.buffer}
        transport = case.settings.transport.model_copy(update={"vehicles": self.vehicles})
        return replace(
            case,
            machines={name: row.model_copy(update=places) for name, row in case.machines.items()},
            travel={
                ends: leg.model_copy(update={"minutes": leg.minutes * self.travel_scale})
                for ends, leg in case.travel.items()
            },
            settings=case.settings.model_copy(update={"transport": transport}),
        )


def travel_ratio(case: Case, loading: Loading) -> float | None:
    """The mean of the loaded trips that the loading needs, over the mean of its steps."""
    transport = case.settings.transport
    trips = []
    for _, steps in groupby(loading.steps, attrgetter("lot")):
        stops = [transport.station, *(step.machine for step in steps)]
        if transport.return_to_station:
            stops.append(transport.station)
        trips += [case.travel_minutes(here, there) for here, there in pairwise(stops) if here != there]
    step_minutes = fmean(step.minutes for step in loading.steps)
    return fmean(trips) / step_minutes if step_minutes else None


def variants(case: Case, loading: Loading, ranges: Ranges) -> list[Variant]:
    fleet, own_ratio = case.settings.transport.vehicles, travel_ratio(case, loading)
    others = (max(1, fleet - 1), fleet + 2) if ranges.vehicles is None else ranges.vehicles
    fleets = sorted({fleet, fleet + 1, *others}) if case.travel else [fleet]
    buffers = [None, *sorted(set(_BUFFERS if ranges.buffers is None else ranges.buffers))]
    travels = [(own_ratio, 1.0)]
    if own_ratio:  # trips of no length cannot be scaled
        ratios = sorted(set(_RATIOS if ranges.ratios is None else ranges.ratios))
        travels += [(ratio, ratio / own_ratio) for ratio in ratios if not isclose(ratio, own_ratio)]
    return [Variant(size, buffer, *travel) for travel, buffer, size in product(travels, buffers, fleets)]
