"""Draw each period's floor with its flows and moves, and the cost breakdown."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch
from numpy.typing import NDArray

from fmsplan.data.design.layout_case import TODAY, LayoutCase
from fmsplan.pipeline.design.layout.accounts import Accounts
from fmsplan.pipeline.design.positions import positions

_INK, _FLOW, _MOVE, _FAINT = "#1f3a52", "#3d6f99", "#b3560b", "#97a4af"
_MOST_ARROWS = 60  # in a period


def _positions(case: LayoutCase) -> NDArray[np.float64]:
    """A case has no coordinates. Machines are moved more directly than parts, so their distances serve."""
    names = case.locations
    if len(names) < 2:
        return np.zeros((len(names), 2))
    distances = np.array([[case.ways[a, b].relocation_distance for b in names] for a in names])
    points = positions(distances, gap=0.12)
    return points * np.where(points[0] * (1, -1) > 0, -1, 1)


def _floor(axes: Axes, accounts: Accounts, period: int, at: dict[str, Any], most: float) -> None:
    floor, size = accounts.floors[period], 9 if len(at) <= 12 else 6.5
    moves = [move for move in accounts.moves if move.period == period]
    occupant = {location: machine for machine, location in floor.items()}
    for location, (x, y) in at.items():
        machine = occupant.get(location)
        ink = _MOVE if any(move.machine == machine for move in moves) else _INK if machine else _FAINT
        fill = "#fdeedd" if ink == _MOVE else "white"
        box = {"boxstyle": "round,pad=0.3", "facecolor": fill, "edgecolor": ink}
        label = f"{machine or 'empty'}\n{location}"
        axes.text(x, y, label, size=size, color=ink, bbox=box, ha="center", va="center", parse_math=False)

    def arrow(origin: str, destination: str, bend: float, **style: Any) -> None:
        ends, gap = (tuple(at[origin]), tuple(at[destination])), 2.3 * size
        arc = f"arc3,rad={bend}"
        axes.add_patch(FancyArrowPatch(*ends, connectionstyle=arc, shrinkA=gap, shrinkB=gap, **style))

    flows = sorted((flow for flow in accounts.flows if flow.period == period), key=lambda flow: -flow.pieces)
    for flow in flows[:_MOST_ARROWS]:
        width = 0.6 * size * flow.pieces / most
        shape = f"simple,tail_width={0.4 + width},head_width={4 + 1.6 * width},head_length={size}"
        arrow(
            floor[flow.origin], floor[flow.destination], 0.15, arrowstyle=shape, color=_FLOW, lw=0, alpha=0.75
        )
    for move in moves:
        arrow(move.origin, move.destination, 0.35, arrowstyle="->", mutation_scale=12, color=_MOVE, ls="--")
    title = "Today" if period == TODAY else f"Period {period}"
    title += f" (the {_MOST_ARROWS} largest flows)" if len(flows) > _MOST_ARROWS else ""
    axes.set_title(title, loc="left", color=_INK, weight="bold")


def floors(accounts: Accounts, periods: list[int]) -> Figure:
    points = _positions(accounts.case)
    low, high = points.min(axis=0) - 0.13, points.max(axis=0) + 0.13
    across = min(2, len(periods))
    down, width = -(-len(periods) // across), 6.4 if across > 1 else 9
    height = width * (high - low)[1] / (high - low)[0] + 0.4
    figure = Figure(figsize=(width * across, height * down), layout="constrained")
    most = max((flow.pieces for flow in accounts.flows), default=1.0)
    for index, period in enumerate(periods, 1):
        axes = figure.add_subplot(down, across, index)
        axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal", xticks=[], yticks=[])
        axes.spines[:].set_color("#d5dce2")
        _floor(axes, accounts, period, dict(zip(accounts.case.locations, points)), most)
    return figure


def breakdown(costs: dict[str, float], given: dict[str, Any] | None) -> Figure:
    series = [("This design", costs, _FLOW), *([("Given layout", given["costs"], _FAINT)] if given else [])]
    figure = Figure(figsize=(11, 3.2))
    axes, rows, thick = figure.subplots(), np.arange(len(costs)), 0.8 / len(series)
    for index, (name, figures, colour) in enumerate(series):
        bars = axes.barh(
            rows + index * thick, [figures[kind] for kind in costs], thick, color=colour, label=name
        )
        axes.bar_label(bars, fmt="{:,.0f}", padding=3, size=8)
    axes.set_yticks(rows + 0.4 - thick / 2, [kind.capitalize() for kind in costs])
    axes.set_xticks([])
    axes.invert_yaxis()
    axes.spines[["top", "right", "bottom"]].set_visible(False)
    if given:
        axes.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return figure
