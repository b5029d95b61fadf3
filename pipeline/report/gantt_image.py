"""One shift as a Gantt chart. It is drawn without pyplot, so it needs no display."""

import textwrap
import warnings
from collections.abc import Sequence
from datetime import datetime, timedelta
from io import BytesIO
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from matplotlib import colormaps, rc_context
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from fmsplan.data.records import Move, Operation, Stop

_INCHES = 9  # shown some 700 pixels wide, so a wider chart would have smaller letters
_COLOURS = [colormaps["Set3"](number) for number in range(12) if number != 8]  # grey is for stops
_BLOCKED: dict[str, Any] = {"facecolor": "white", "edgecolor": "firebrick", "hatch": "////"}
_STOPPED: dict[str, Any] = {"facecolor": "0.82", "edgecolor": "0.6"}
_TICKS = (1, 2, 5, 10, 15, 30, 60, 120, 240, 360, 720, 1440)


class Timeline(NamedTuple):
    machines: Sequence[str]
    operations: Sequence[Operation]
    moves: Sequence[Move]
    orders: dict[str, str]  # by lot; an order's lots share a colour
    stops: Sequence[Stop] = ()
    outages: Sequence[Stop] = ()  # of vehicles
    minutes: float | None = None
    start: datetime | None = None  # in UTC
    zone: ZoneInfo = ZoneInfo("UTC")
    revised_at: float | None = None


class Bar(NamedTuple):
    corners: list[tuple[float, float]]
    lot: str


def gantt_png(shift: Timeline) -> bytes:
    # A name with dollar signs is no formula, and a letter that the font lacks is no reason to warn.
    with rc_context({"text.parse_math": False, "font.size": 10}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        image = BytesIO()
        _figure(shift).savefig(image, format="png", dpi=130)
    return image.getvalue()


def _figure(shift: Timeline) -> Figure:
    machines = list(dict.fromkeys([*shift.machines, *(row.machine for row in shift.operations)]))
    named = {move.vehicle for move in shift.moves} | {stop.machine for stop in shift.outages}
    vehicles = sorted(named, key=lambda name: (len(name), name))
    ends = [row.leave for row in shift.operations] + [move.end for move in shift.moves]
    span = max([*ends, shift.minutes or 0.0]) or 1.0
    rows = len(machines) + len(vehicles)
    figure = Figure(figsize=(_INCHES, min(1.2 + 0.55 * rows, 60)), layout="constrained")
    axes = figure.subplots()
    axes.set(xlim=(0, span), ylim=(rows - 0.5, -0.5))
    axes.set_yticks(range(rows), [name[:24] for name in (*machines, *vehicles)])
    _draw_rows(axes, shift, machines, vehicles)
    _mark_times(axes, shift, span)
    keys: list[Any] = [
        Patch(facecolor=_COLOURS[0], edgecolor="0.3", label="lots, coloured by order"),
        Patch(label="blocked", **_BLOCKED),
        Patch(label="stopped", **_STOPPED),
    ]
    if shift.revised_at is not None:
        keys.append(axes.axvline(shift.revised_at, color="black", linestyle="--", label="replanned from"))
    if shift.minutes and span > shift.minutes + 1e-6:
        keys.append(axes.axvline(shift.minutes, color="firebrick", label="end of shift"))
    figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False)
    return figure


def _draw_rows(axes: Axes, shift: Timeline, machines: list[str], vehicles: list[str]) -> None:
    orders = {order: number for number, order in enumerate(sorted(set(shift.orders.values())))}
    span = axes.get_xlim()[1]

    # A patch for each bar would take seconds in a large shift.
    stopped, blocked, working = list[Bar](), list[Bar](), list[Bar]()

    def bar(
        kind: list[Bar], row: int, start: float, end: float, height: float, label: str = "", lot: str = ""
    ) -> None:
        end, top, bottom = min(end, span), row - height / 2, row + height / 2
        if end <= start:
            return
        kind.append(Bar([(start, top), (end, top), (end, bottom), (start, bottom)], lot))
        if text := _fitted(label, int((end - start) / span * _INCHES * 12.5)):
            axes.text((start + end) / 2, row, text, ha="center", va="center", fontsize=8, in_layout=False)

    def colour(lot: str) -> Any:
        return _COLOURS[orders.get(shift.orders.get(lot, ""), 0) % len(_COLOURS)]

    for names, first, stops in ((machines, 0, shift.stops), (vehicles, len(machines), shift.outages)):
        for stop in stops:
            bar(stopped, first + names.index(stop.machine), stop.start, stop.end, 0.96, stop.reason)
    for step in shift.operations:
        row = machines.index(step.machine)
        bar(blocked, row, step.start if step.enter is None else step.enter, step.start, 0.3)
        bar(working, row, step.start, step.end, 0.76, step.lot, step.lot)
        bar(blocked, row, step.end, step.leave, 0.3)
    for move in shift.moves:
        bar(working, len(machines) + vehicles.index(move.vehicle), move.start, move.end, 0.5, lot=move.lot)
    by_order: dict[str, Any] = {"facecolor": [colour(one.lot) for one in working], "edgecolor": "0.3"}
    for bars, style in (stopped, _STOPPED), (blocked, _BLOCKED), (working, by_order):
        corners = [one.corners for one in bars]
        axes.add_collection(PolyCollection(corners, linewidth=0.5, **style), autolim=False)


def _fitted(label: str, room: int) -> str:
    """On up to three lines, or else its end, where lots' names differ."""
    if room < 3:
        return label if len(label) <= room else ""
    lines = textwrap.wrap(label, room)
    return "\n".join(lines if len(lines) <= 3 else ["…", *lines[-2:]])


def _mark_times(axes: Axes, shift: Timeline, span: float) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis="x", color="0.9")
    axes.set_axisbelow(True)
    step = next((step for step in _TICKS if span / step <= 12), None)
    if not (shift.start and step):
        axes.set_xlabel("minutes from the shift's start")
        return
    local = shift.start.astimezone(shift.zone)
    first = -(local.hour * 60 + local.minute + local.second / 60) % step
    ticks = [first + step * number for number in range(int((span - first) // step) + 1)]
    times = [(shift.start + timedelta(minutes=tick)).astimezone(shift.zone) for tick in ticks]
    axes.set_xticks(ticks, [f"{time:%a %H:%M}" if span > 1440 else f"{time:%H:%M}" for time in times])
