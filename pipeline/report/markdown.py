"""Markdown in which people's own text shows as they typed it."""

import re
from base64 import b64encode
from collections.abc import Mapping, Sequence


def escaped(text: object) -> str:
    """A backslash may stand before any ASCII punctuation, and takes its meaning away."""
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", " ".join(str(text).splitlines()))


def table(rows: Sequence[Mapping[str, object]]) -> str:
    header = list(rows[0])
    lines = [map(escaped, header), ["---"] * len(header), *(map(escaped, row.values()) for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def picture(name: str, png: bytes) -> str:
    """Prefect's UI strips file links and inline SVG, but shows a data URI."""
    return f"![{escaped(name)}](data:image/png;base64,{b64encode(png).decode()})"
