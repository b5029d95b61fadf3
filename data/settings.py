"""The sections of shop.toml."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator

from fmsplan.data.rules import Rules

Anticipation = Literal["search", "heuristic", "top-down", "explicit"]
BatchObjective = Literal["work", "count", "pieces"]
LoadingMethod = Literal["auto", "mip", "lagrangian"]
Objective = Literal["cost", "unbalance", "max-load", "spread", "makespan"]
Scheduler = Literal["search", "dispatch", "exact"]
ToolLife = Literal["per-copy", "pooled"]


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class ShiftSettings(Section):
    minutes: Annotated[float, Field(gt=0)] | None = None


class TransportSettings(Section):
    vehicles: Annotated[int, Field(ge=1, le=1000)] = 1
    station: Annotated[str, Field(min_length=1)] = "LU"
    return_to_station: bool = True


class Options(Section):
    """How to plan: the [plan] section, which command-line flags override."""

    shifts: Annotated[int, Field(ge=1)] | None = None
    time_limit: Annotated[float, Field(ge=0)] | None = None
    seed: Annotated[int, Field(ge=0)] = 0
    anticipation: Anticipation = "search"
    batch_objective: BatchObjective = "work"
    loading: LoadingMethod = "auto"
    objective: Objective = "cost"
    tool_life: ToolLife = "per-copy"
    scheduler: Scheduler = "search"
    rules: Rules = Rules()

    @field_validator("rules", mode="before")
    @classmethod
    def _rules_from_text(cls, value: Any) -> Any:
        return Rules.parse(",".join(map(str, value)) if isinstance(value, list | tuple) else str(value))

    @field_validator("objective")
    @classmethod
    def _served_by_the_method(cls, objective: str, info: ValidationInfo) -> str:
        if info.data.get("loading") == "lagrangian" and objective != "cost":
            raise ValueError(
                f"lagrangian loading serves the objective cost only; for {objective} use auto or mip"
            )
        return objective


class LagrangianSettings(Section):
    step_divisor: Annotated[float, Field(gt=1, le=10)] = 2.0
    tolerance: Annotated[float, Field(ge=0, lt=1)] = 1e-4  # relative gap at which to stop
    iterations: Annotated[int, Field(ge=1, le=1_000_000)] = 800


class Settings(Section):
    shift: ShiftSettings = ShiftSettings()
    transport: TransportSettings = TransportSettings()
    plan: Options = Options()
    lagrangian: LagrangianSettings = LagrangianSettings()
