"""A failed export leaves a table empty. That must stop a run, and not change the plant."""

from pathlib import Path

from fmsplan.data.case import Case
from fmsplan.data.errors import Fault, InputError, input_error
from fmsplan.data.reader import read_case
from fmsplan.data.reading.source import TABLES, Source
from fmsplan.data.reading.titles import folded
from fmsplan.data.settings_reader import written_settings

# Without one of these the plant, or its order book, is another. Other tables empty in the course of a week.
_STANDING = ("machines", "tools", "routings", "orders", "travel", "fixtures", "setups")
_FAILED = "if its export failed, restore it"


def refuse_empty_settings(folder: Path, site: Path) -> None:
    """`folder` is the site or a copy of its tables. A site with no plan yet may do without settings."""
    source = Source(folder)
    written = written_settings(source)
    if written.values or written.faults:
        return
    if source.settings_file or (site / "plans" / "state.json").exists():
        state = "empty" if source.settings_file or source.found["settings"] else "missing"
        raise input_error(written.file, f"is {state}, and a site needs one with a [calendar]; {_FAILED}")


def refuse_emptied_tables(case: Case, copy: Path, last: Path) -> None:
    """`last` holds the tables from which the last shift was planned."""
    allowed = set(map(folded, case.settings.site.may_be_empty))
    source = Source(copy)
    emptied = {}
    for name in sorted(TABLES - allowed):
        if form := case.formats.get(name):
            if name in _STANDING and not form.rows + form.filtered:
                emptied[name] = Fault(form.file, None, None, "has no rows")
        elif table := source.table(name, (), case.settings.input.encoding):
            emptied[name] = Fault(table.file, None, None, "is empty, without even a header")
        elif name in _STANDING:
            emptied[name] = Fault(source.place(name), None, None, "is missing")
    faults = []
    for name, rows in _rows_before(last, list(emptied)).items():
        before = f"had {rows} {'row' if rows == 1 else 'rows'} at the last plan"
        cure = f'{_FAILED}, or else set [site] may_be_empty = ["{name}"]'
        faults.append(emptied[name]._replace(message=f"{emptied[name].message}, and {before}; {cure}"))
    if faults:
        raise InputError(faults)


def _rows_before(last: Path, names: list[str]) -> dict[str, int]:
    """Of those tables that had any."""
    source = Source(last)
    if not any(map(source.holds, names)):  # the usual thing, and far quicker to find than the rows
        return {}
    try:
        case = read_case(last)
    except InputError:  # an earlier release may have taken what this one refuses; that stops no run
        return {}
    rows = {name: form.rows for name, form in case.formats.items()}
    if "downtime" in rows:  # a run adds the breakdowns that it was told of to its copy
        rows["downtime"] -= sum(row.reason == "breakdown" for row in case.downtime)
    return {name: rows[name] for name in names if rows.get(name)}
