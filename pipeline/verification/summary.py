"""The parts of summary.json that the verifier reads."""

from pydantic import BaseModel, Field

from fmsplan.data.moments import Moment
from fmsplan.data.records import Break
from fmsplan.data.settings import BatchObjective, Handover, MachineTime, Objective, Retooling, ToolLife


class StatedOptions(BaseModel):
    """The options of the run that decide what is valid. Flags may have overridden the case's."""

    tool_life: ToolLife
    objective: Objective
    batch_objective: BatchObjective
    start: Moment | None = None
    machine_time: MachineTime = "strict"
    handover: Handover | None = None  # that was asked for; the summary's own says how the plan is written
    retooling: Retooling = "between-shifts"
    blend_weight: float = Field(0.5, ge=0, le=1)
    makespan_weight: float = Field(1.0, ge=0, le=1)


class StatedScore(BaseModel):
    value: float
    bound: float | None = None


class StatedShift(BaseModel):
    number: int
    batching: StatedScore
    loading: StatedScore
    scheduling: StatedScore
    start: Moment | None = None
    end: Moment | None = None
    name: str | None = None
    minutes: float | None = None
    operators: int | None = None
    breaks: list[Break] = []
    overtime: dict[str, float] | None = None  # by machine

    def gives(self, key: str) -> bool:
        """Older plans lack the calendar's keys, which is not the same as giving null."""
        return key in self.model_fields_set


class StatedPin(BaseModel):
    order: str
    step: int | None = None
    machine: str | None = None
    start: Moment | None = None
    let_go: list[str] = []  # the columns that the plan does not keep


class Summary(BaseModel):
    options: StatedOptions
    shifts: list[StatedShift]
    handover: Handover = "empty"
    lateness: StatedScore | None = None
    pins: list[StatedPin] = []
