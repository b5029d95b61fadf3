"""What the studies' reports share: the verdict, and a page of tiles, pictures and lists."""

from base64 import b64encode
from collections.abc import Sequence
from io import BytesIO
from math import ceil
from typing import TYPE_CHECKING, NamedTuple

from fmsplan.pipeline.design.study import Design
from fmsplan.pipeline.report.listing import Listing
from fmsplan.pipeline.report.page import html_page

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Tile(NamedTuple):
    name: str
    value: str
    remark: str = ""


class Picture(NamedTuple):
    title: str
    figure: "Figure"
    caption: str = ""


def figure_text(value: float) -> str:
    return f"{value:,.2f}".removesuffix(".00")


def verdict(design: Design) -> str:
    if design.gap is None or design.bound is None:
        return "no bound is proven"
    if not design.gap:
        return "proven optimal"
    # Rounded up, so that a gap never looks smaller than it is.
    return f"bound {figure_text(design.bound)}, gap at most {ceil(1000 * design.gap) / 10}%"


def _address(figure: "Figure") -> str:
    image = BytesIO()
    figure.savefig(image, format="svg", bbox_inches="tight", metadata={"Date": None, "Creator": None})
    return f"data:image/svg+xml;base64,{b64encode(image.getvalue()).decode()}"


def report_page(
    title: str, objective: str, design: Design, tiles: Sequence[Tile], sections: Sequence[Picture | Listing]
) -> str:
    """The value, its verdict and the method come first, then `tiles`, then the sections in order."""
    summary = design.summary
    first = Tile(objective, figure_text(design.value), verdict(design))
    last = Tile("Method", summary["method"], f"{summary['seconds']:.1f} s, seed {summary['seed']}")
    shown = [
        {"title": section.title, "image": _address(section.figure), "caption": section.caption}
        if isinstance(section, Picture)
        else {"title": section.title}
        for section in sections
    ]
    listings = [section for section in sections if isinstance(section, Listing)]
    data = {"tiles": [first, *tiles, last], "sections": shown}
    return html_page(title, listings, data, ["design.html", "design.js"])
