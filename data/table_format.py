"""How a table was written, for showing what was understood and for writing its rows back alike."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class TableFormat:
    file: str
    header: tuple[str, ...] = ()  # every title, in the table's order
    titles: dict[str, str] = field(default_factory=dict)  # of the columns that are read, by column
    ignored: tuple[str, ...] = ()  # the titles that nothing reads
    units: dict[str, str] = field(default_factory=dict)  # by column, where it is not minutes
    delimiter: str | None = None  # of a text file
    encoding: str | None = None  # of a text file
    decimal: str = "."
    date_format: str = "%Y-%m-%d"  # of a day, for `strftime`
    rows: int = 0  # that are read
    filtered: int = 0  # rows that [keep] or [skip] leaves out
