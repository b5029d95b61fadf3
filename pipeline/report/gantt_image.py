"""One shift of a Gantt chart as a picture. It is drawn without pyplot, so it needs no display."""

import textwrap
import warnings
from io import BytesIO
from typing import Any

from matplotlib import colormaps, rc_context
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from fmsplan.data.records import TOLERANCE
from fmsplan.pipeline.report.gantt_bars import KINDS, Bar, Gantt
from fmsplan.pipeline.report.shift_view import ShiftView

_INCHES = 9  # shown some 700 pixels wide, so a wider chart would have smaller letters
_COLOURS = [colormaps["Set3"](number) for number in range(12) if number != 8]  # grey is for stops
_LATE: dict[str, Any] = {"edgecolor": "firebrick", "linewidth": 1.8}
_UNATTENDED: dict[str, Any] = {"facecolor": "#e4defa", "zorder": 0}
# Each kind's height and style. Steps and trips take their order's colour.
_STYLES: dict[str, tuple[float, dict[str, Any]]] = {
    "stop": (0.96, {"facecolor": "0.82", "edgecolor": "0.6"}),
    "pause": (0.12, {"facecolor": "0.45", "edgecolor": "0.45"}),
    "held": (0.2, {"facecolor": "white", "edgecolor": "0.3"}),
    "blocked": (0.3, {"facecolor": "white", "edgecolor": "firebrick", "hatch": "////"}),
    "setup": (0.76, {"facecolor": "white", "edgecolor": "0.3", "hatch": "|||"}),
    "step": (0.76, {"facecolor": _COLOURS[0], "edgecolor": "0.3"}),
    "trip": (0.5, {"facecolor": _COLOURS[0], "edgecolor": "0.3"}),
    "change": (0.96, {"facecolor": "darkorange", "edgecolor": "darkorange", "linewidth": 3}),
}
_TICKS = (1, 2, 5, 10, 15, 30, 60, 120, 240, 360, 720, 1440)


def bars_in(chart: Gantt, shift: ShiftView) -> list[Bar]:
    """Cut to the shift, and in its minutes."""
    end = shift.offset + shift.span
    return [
        bar._replace(start=max(bar.start - shift.offset, 0.0), end=min(bar.end - shift.offset, shift.span))
        for bar in chart.bars
        if bar.start < end - TOLERANCE and (bar.end > shift.offset + TOLERANCE or bar.start >= shift.offset)
    ]


def gantt_png(chart: Gantt, shift: ShiftView) -> bytes:
    # A name with dollar signs is no formula, and a letter that the font lacks is no reason to warn.
    with rc_context({"text.parse_math": False, "font.size": 10}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        image = BytesIO()
        _figure(chart, shift).savefig(image, format="png", dpi=130)
    return image.getvalue()


def _figure(chart: Gantt, shift: ShiftView) -> Figure:
    lanes, span, bars = [*chart.plan.machines, *chart.vehicles], shift.span or 1.0, bars_in(chart, shift)
    figure = Figure(figsize=(_INCHES, min(1.4 + 0.55 * len(lanes), 60)), layout="constrained")
    axes = figure.subplots()
    axes.set(xlim=(0, span), ylim=(len(lanes) - 0.5, -0.5))
    axes.set_yticks(range(len(lanes)), [name[:24] for name in lanes])
    keys: list[Any] = []
    for kind, (_, style) in _STYLES.items():
        if own := [bar for bar in bars if bar.kind == kind]:
            _draw(axes, chart, own, span)
            keys += [Patch(label=KINDS[kind], **style)] * (kind != "trip")
    if any(bar.lot in chart.late for bar in bars):
        keys.append(Patch(facecolor="white", label="late lot", **_LATE))
    for start, end in shift.unattended:
        axes.axvspan(start - shift.offset, end - shift.offset, **_UNATTENDED)
    if shift.unattended:
        keys.append(Patch(label="unattended", **_UNATTENDED))
    if shift.revision:
        keys.append(axes.axvline(shift.revision.at, color="black", linestyle="--", label="replanned from"))
    if shift.shift.minutes and span > shift.shift.minutes + TOLERANCE:
        keys.append(axes.axvline(shift.shift.minutes, color="firebrick", label="end of shift"))
    _mark_times(axes, shift, span)
    if keys:
        figure.legend(handles=keys, loc="outside lower center", ncols=min(len(keys), 6), frameon=False)
    return figure


def _draw(axes: Axes, chart: Gantt, bars: list[Bar], span: float) -> None:
    """Bars of one kind, as one collection: a patch for each would take seconds in a large shift."""
    kind, lots = bars[0].kind, chart.plan.lots
    height, style = _STYLES[kind]
    style, corners = {"linewidth": 0.5} | style, []
    for bar in bars:
        top, bottom = bar.lane - height / 2, bar.lane + height / 2
        corners.append([(bar.start, top), (bar.end, top), (bar.end, bottom), (bar.start, bottom)])
        label = {"step": bar.lot, "stop": bar.note}.get(kind) or ""
        if text := _fitted(label, int((bar.end - bar.start) / span * _INCHES * 12.5)):
            middle = (bar.start + bar.end) / 2
            axes.text(middle, bar.lane, text, ha="center", va="center", fontsize=8, in_layout=False)
    if kind in ("step", "trip"):
        orders = {
            order: number for number, order in enumerate(dict.fromkeys(lot.order for lot in lots.values()))
        }
        numbers = (orders[lots[bar.lot].order] if bar.lot in lots else 0 for bar in bars)
        style["facecolor"] = [_COLOURS[number % len(_COLOURS)] for number in numbers]
    if kind == "step":
        style |= {
            key: [late if bar.lot in chart.late else style[key] for bar in bars]
            for key, late in _LATE.items()
        }
    axes.add_collection(PolyCollection(corners, **style), autolim=False)


def _fitted(label: str, room: int) -> str:
    """On up to three lines, or else its end, where lots' names differ."""
    if room < 3:
        return label if len(label) <= room else ""
    lines = textwrap.wrap(label, room)
    return "\n".join(lines if len(lines) <= 3 else ["…", *lines[-2:]])


def _mark_times(axes: Axes, shift: ShiftView, span: float) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis="x", color="0.9")
    axes.set_axisbelow(True)
    step, start = next((step for step in _TICKS if span / step <= 12), None), shift.clock(0)
    if not (start and step):
        axes.set_xlabel("minutes from the shift's start")
        return
    first = -(start.hour * 60 + start.minute + start.second / 60) % step
    ticks = [first + step * number for number in range(int((span - first) // step) + 1)]
    axes.set_xticks(
        ticks, [f"{shift.clock(tick):{'%a %H:%M' if span > 1440 else '%H:%M'}}" for tick in ticks]
    )
