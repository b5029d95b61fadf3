"""The studies' charts. They are drawn without pyplot, so they need no display."""

from collections.abc import Sequence
from io import BytesIO
from math import ceil

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fmsplan.pipeline.studies.records import MethodRun, RuleRun


def _png(figure: Figure) -> bytes:
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    image = BytesIO()
    figure.savefig(image, format="png", dpi=100)
    return image.getvalue()


def rules_chart(rows: Sequence[RuleRun], best: Sequence[RuleRun], fleet: int | None) -> bytes:
    """`best` has a row per variant. `fleet` is the case's, or None if lots move instantly."""
    scales = list(dict.fromkeys(row.travel_scale for row in best))
    across, down = min(2, len(scales)), ceil(len(scales) / 2)
    figure = Figure(figsize=(10, 1 + 3.2 * down), layout="constrained")
    figure.suptitle("The first shift's makespan under the best rules")
    for number, scale in enumerate(scales, 1):
        axes = figure.add_subplot(down, across, number)
        axes.set_ylabel("makespan (minutes)")
        if fleet is None:
            _by_buffer(axes, rows, best)
        else:
            runs, tops = ([row for row in table if row.travel_scale == scale] for table in (rows, best))
            _by_fleet(axes, runs, tops, fleet)
    figure.legend(
        *figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False
    )
    return _png(figure)


def _by_fleet(axes: Axes, rows: Sequence[RuleRun], best: Sequence[RuleRun], fleet: int) -> None:
    for buffer in dict.fromkeys(row.buffer for row in best):
        sizes, makespans = zip(*((row.vehicles, row.makespan) for row in best if row.buffer == buffer))
        if buffer is None:
            worst = [max(r.makespan for r in rows if r.buffer is None and r.vehicles == n) for n in sizes]
            axes.plot(sizes, makespans, "o-", color="black", linewidth=2, label="own buffers")
            axes.fill_between(
                sizes, makespans, worst, color="0.9", label="own buffers, up to the worst rules"
            )
        else:
            axes.plot(sizes, makespans, ".--", linewidth=1, label=f"buffers of {buffer}")
    axes.axvline(fleet, color="0.5", linestyle=":", label="own fleet")
    ratio, scale = best[0].travel_ratio, best[0].travel_scale
    title = "own travel times" if scale == 1 else f"travel times × {scale:.3g}"
    axes.set_title(title if ratio is None else f"{title} (travel / processing = {ratio:.2f})", fontsize=10)
    axes.set_xlabel("vehicles")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))


def _by_buffer(axes: Axes, rows: Sequence[RuleRun], best: Sequence[RuleRun]) -> None:
    names = ["own" if row.buffer is None else str(row.buffer) for row in best]
    makespans = [row.makespan for row in best]
    worst = [max(row.makespan for row in rows if row.buffer == top.buffer) for top in best]
    axes.plot(names, makespans, "o", color="black", label="best rules")
    axes.vlines(names, makespans, worst, color="0.85", linewidth=8, zorder=1, label="up to the worst rules")
    axes.set_xlabel("buffer places")


def methods_chart(rows: Sequence[MethodRun], objective: str) -> bytes:
    figure = Figure(figsize=(11, 1.4 + 0.3 * len(rows)), layout="constrained")
    figure.suptitle("Anticipation scheme + loading method, summed over each plan's shifts")
    methods = list(dict.fromkeys(row.loading for row in rows))
    colours = [f"C{methods.index(row.loading)}" for row in rows]
    names = [f"{row.anticipation} + {row.loading}" for row in rows]
    titles = {
        "shifts": "shifts",
        "rounds": "rounds",
        "value": f"{objective} (| its bound)",
        "seconds": "seconds",
    }
    for axes, (field, title) in zip(figure.subplots(1, len(titles), sharey=True), titles.items()):
        figures = [getattr(row, field) for row in rows]
        bars = axes.barh(names, [number or 0 for number in figures], color=colours, alpha=0.7)
        labels = ["not run" if number is None else f"{round(number, 1):.10g}" for number in figures]
        axes.bar_label(bars, labels, padding=4, fontsize=8)
        if field == "value":
            bounded = [(row.bound, place) for place, row in enumerate(rows) if row.bound is not None]
            axes.plot([bound for bound, _ in bounded], [place for _, place in bounded], "k|", markersize=12)
        axes.set_title(title, fontsize=10)
        axes.set_xlim(0, 1.3 * max(number or 0 for number in figures) or 1)
        axes.xaxis.set_major_locator(MaxNLocator(4, integer=True))
    figure.axes[0].invert_yaxis()
    return _png(figure)


def front_chart(
    front: Sequence[tuple[float, float]], tried: Sequence[tuple[float, float]], across: str, up: str
) -> bytes:
    figure = Figure(figsize=(7, 4.5), layout="constrained")
    axes = figure.add_subplot(
        xlabel=across, ylabel=up, title="Neither gets better unless the other gets worse"
    )
    if beaten := [point for point in tried if point not in front]:
        axes.plot(*zip(*beaten), "x", color="grey", label="beaten by another plan")
        axes.legend()
    axes.plot(*zip(*sorted(front)), "o:")
    for point in front:
        axes.annotate(
            f"{point[0]:.5g}, {point[1]:.6g}", point, xytext=(5, 5), textcoords="offset points", fontsize=8
        )
    axes.margins(0.12)
    return _png(figure)
