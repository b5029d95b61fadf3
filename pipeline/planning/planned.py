"""What planning hands to publishing."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from fmsplan.data.case import Case
from fmsplan.data.records import ForecastShift, Lot, Operation, PlantState
from fmsplan.data.settings import Handover
from fmsplan.data.stage_records import Sequencing
from fmsplan.pipeline.planning.rounds import SolvedShift


class Ending(NamedTuple):
    shift: int  # its number
    time: datetime | None
    lot: Lot  # the order's last


@dataclass
class Planned:
    case: Case
    handover: Handover  # how the shifts end, whatever was asked for
    shifts: list[SolvedShift]
    state: PlantState  # after the last of them
    waiting: tuple[Lot, ...]  # the lots that they do not finish
    endings: dict[str, Ending]  # for the orders that they or the forecast finish
    forecast: list[ForecastShift] = field(default_factory=list)
    carried: tuple[Operation, ...] = ()  # the rest of the steps that were under way as the plan began
    sequencing: Sequencing = field(default_factory=Sequencing)
