"""The rows of the studies' tables. These declarations are also the Parquet schemas."""

from typing import NamedTuple


class RuleRun(NamedTuple):
    """One set of dispatching rules in one variant of the shop."""

    vehicles: int
    buffer: int | None  # places in every input and output buffer; None: the case's own
    travel_ratio: float | None  # mean loaded trip over mean step; None if the steps take no time
    travel_scale: float  # what the case's travel minutes were multiplied by
    rules: str
    mean_waiting: float
    mean_flow: float
    makespan: float
    blocking_percent: float
    vehicle_utilisation: float


class MethodRun(NamedTuple):
    """One verified plan, summed over its shifts; or, with a `note`, why there is none."""

    anticipation: str
    loading: str
    shifts: int | None = None
    lots: int | None = None
    rounds: int | None = None
    cost: float | None = None
    value: float | None = None  # of the loading objective
    bound: float | None = None  # on `value`, for this plan's batches only
    seconds: float | None = None
    note: str = ""
