"""What can happen during a shift, and call for a new plan."""

from typing import Annotated

from pydantic import Field

from fmsplan.data.case import Name
from fmsplan.data.moments import Moment
from fmsplan.data.settings import Section

Minutes = Annotated[
    float | None, Field(ge=0, description="Leave blank for the rest of the shift. 0 says that it is back.")
]


class MachineDown(Section):
    machine: Name
    minutes: Minutes = None


class VehicleOut(Section):
    vehicle: Name
    minutes: Minutes = None


class Events(Section):
    at: Moment
    machines_down: tuple[MachineDown, ...] = ()
    vehicles_out: tuple[VehicleOut, ...] = ()
    rush_orders: tuple[Name, ...] = ()  # orders of the case that go before all others
    change_magazines: bool = False
