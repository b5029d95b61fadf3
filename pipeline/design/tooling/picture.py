"""Draw the flows between the places."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch
from numpy.typing import NDArray

from fmsplan.data.case import Case
from fmsplan.data.design.tooling_records import Flow
from fmsplan.pipeline.design.positions import positions

_INK, _BETWEEN, _STATION = "#1f3a52", "#b3560b", "#6f9cc2"
_MOST_LABELLED = 12


def _positions(case: Case, places: list[str]) -> NDArray[np.float64]:
    """A case has no coordinates, so the places are set about as far apart as their distances say."""
    points = positions(np.array([[case.distance(a, b) for b in places] for a in places]), gap=0.4)
    return points * (-1 if points[0, 0] > 0 else 1)


def flow_picture(case: Case, flows: list[Flow]) -> Figure:
    station = case.settings.transport.station
    places = [station, *case.machines]
    points = _positions(case, places)
    at = dict(zip(places, points))
    figure = Figure(figsize=(14, 7))
    axes = figure.subplots()
    for place, (x, y) in at.items():
        fill, ink = (_INK, "white") if place == station else ("white", _INK)
        box = {"boxstyle": "round,pad=0.6", "facecolor": fill, "edgecolor": _INK}
        axes.text(x, y, place, color=ink, bbox=box, ha="center", va="center", parse_math=False, zorder=4)
    ranked = sorted(flows, key=lambda flow: -flow.pieces)
    for rank, flow in enumerate(ranked):
        start, end, share = at[flow.origin], at[flow.destination], flow.pieces / ranked[0].pieces
        colour = _STATION if station in (flow.origin, flow.destination) else _BETWEEN
        arrow = FancyArrowPatch(
            tuple(start),
            tuple(end),
            connectionstyle="arc3,rad=0.16",
            arrowstyle=f"simple,tail_width={0.4 + 8 * share},head_width={5 + 13 * share},head_length=10",
            shrinkA=20,
            shrinkB=20,
            color=colour,
            linewidth=0,
            alpha=0.85,
        )
        axes.add_patch(arrow)
        if rank < _MOST_LABELLED:
            x, y = (start + end) / 2 + 0.08 * (end - start)[::-1] * (1, -1)
            box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": colour}
            axes.text(x, y, f"{flow.pieces:,.0f}", size=8, bbox=box, ha="center", va="center", zorder=3)
    low, high = points.min(axis=0) - 0.08, points.max(axis=0) + 0.08
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    axes.set_axis_off()
    return figure
