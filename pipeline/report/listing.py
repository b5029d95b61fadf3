"""A list with typed columns, which a page and a workbook can both show."""

from typing import Any, Literal, NamedTuple

# `minutes` is a length of time, `share` runs from 0 to 1, and `gap` is a share that is 0 when proven best.
Kind = Literal["text", "prose", "whole", "number", "minutes", "share", "gap", "moment"]


class Listing(NamedTuple):
    title: str
    columns: dict[str, Kind]  # by heading
    rows: list[tuple[Any, ...]]  # None is a blank cell; moments are in the shop's zone
    page_per: int = 0  # on paper, a new page begins when one of this many first cells changes
