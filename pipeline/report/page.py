"""The shell of every HTML report: one file, with its styles, scripts and data inside."""

import json
from collections.abc import Sequence
from html import escape
from importlib.resources import files
from string import Template
from typing import Any

from fmsplan.pipeline.report.listing import Listing
from fmsplan.pipeline.report.wording import CLOCK


def _source(name: str) -> str:
    return (files("fmsplan.pipeline.report") / "web" / name).read_text("utf-8")


def _for_scripts(listing: Listing) -> dict[str, Any]:
    rows: Sequence[Sequence[Any]] = listing.rows
    if moments := {index for index, kind in enumerate(listing.columns.values()) if kind == "moment"}:
        # Worded here, so that the reader's own time zone plays no part.
        rows = [
            [f"{cell:{CLOCK}}" if cell and at in moments else cell for at, cell in enumerate(row)]
            for row in rows
        ]
    # As pairs, since a script would put a heading such as "2027" first.
    return {"columns": list(listing.columns.items()), "rows": rows}


def html_page(title: str, listings: Sequence[Listing], data: dict[str, Any], sources: Sequence[str]) -> str:
    """`sources` name files in web/: the body, and styles and scripts to follow page.css and page.js.

    The scripts find `data` in `DATA`, and get a listing with `listing(title)`.
    """

    def joined(suffix: str) -> str:
        names = ("page.css", "page.js", *sources)
        return "\n".join(_source(name) for name in names if name.endswith(suffix))

    data = data | {"listings": {listing.title: _for_scripts(listing) for listing in listings}}
    text = json.dumps(data, ensure_ascii=False, allow_nan=False, separators=(",", ":"))
    return Template(_source("shell.html")).substitute(
        title=escape(title),
        styles=joined(".css"),
        body=joined(".html"),
        data=text.replace("<", "\\u003c"),  # so that no name can close the script element
        scripts=joined(".js"),
    )
