"""The example case as a workbook that explains itself."""

import csv
import io
import tomllib
from collections.abc import Mapping
from datetime import date, datetime
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.comments import Comment
from openpyxl.styles import Font, PatternFill
from openpyxl.utils import get_column_letter

from fmsplan.data import case
from fmsplan.data.reading.cells import kind_of
from fmsplan.data.routing_setups import RoutingRow

_TABLES: dict[str, tuple[type[case.Row], str]] = {
    "machines": (case.Machine, "The machines, with their magazines and buffers."),
    "tools": (case.Tool, "The tool types. Needed only if a routing names a tool."),
    "routings": (RoutingRow, "How each part is made. Rows with one part, plan and step are alternatives."),
    "orders": (case.Order, "What to make."),
    "travel": (
        case.Leg,
        "Optional. A row for each ordered pair of places; with no rows, lots move instantly.",
    ),
    "downtime": (case.Downtime, "Optional. When machines stand still."),
    "fixtures": (case.Fixture, "Optional. A lot takes one fixture, for some steps or for its whole route."),
    "setups": (case.Setup, "Optional. Minutes to change a machine over between two families of parts."),
    "pins": (case.Pin, "Optional. Steps that must run on a certain machine, or start at a certain time."),
}
_COLUMNS = {
    "machines.machine": "Its name, used once.",
    "machines.magazine_slots": "Slots in its tool magazine. Blank: no limit.",
    "machines.minutes": "Minutes of machining per shift. Blank: the shift's length.",
    "machines.efficiency": "Scales those minutes; the steps keep their length. Blank: 1.",
    "machines.input_buffer": "Places for lots that wait for the machine. Blank: no limit.",
    "machines.output_buffer": "Places for lots that wait to leave. Blank: no limit.",
    "machines.ready": "The minute of the first shift from which it is free. Blank: 0.",
    "machines.change_minutes": "With any-time retooling, how long it stands for each tool loaded. Blank: 0.",
    "tools.tool": "The tool type's name, used once.",
    "tools.slots": "Magazine slots that one copy takes. Blank: 1.",
    "tools.copies": "Copies in the plant. Blank: no limit.",
    "tools.life_minutes": "Minutes that one copy can cut. Blank: no limit.",
    "tools.reliability": "Scales the life; above 0 and at most 1. Blank: 1.",
    "tools.life_pieces": "Pieces that one copy can cut, instead of life_minutes. Blank: no limit.",
    "routings.part": "The part's name.",
    "routings.step": "A whole number; steps run in numeric order.",
    "routings.machine": "A machine that can do the step.",
    "routings.minutes": "Per piece.",
    "routings.plan": "The process plan. A lot follows one of its part's plans. Blank: 1.",
    "routings.tools": "All that the step needs, as in T1|T7. T1:4.5 gives its minutes of wear per piece.",
    "routings.cost": "Per piece. Blank: its minutes.",
    "routings.family": "What set-ups depend on. Blank: the part.",
    "routings.lag": "The least minutes from the end of the step before. Blank: 0.",
    "routings.unbroken": "TRUE if the step may not pause once it has begun. Blank: FALSE.",
    "routings.operators": "The people that the step needs while it runs. Blank: 0.",
    "routings.setup_minutes": "To set the machine up for this step, once for the lot. Blank: none.",
    "orders.order": "Its name, used once.",
    "orders.part": "A part of the routings.",
    "orders.quantity": "Pieces. Blank: 1.",
    "orders.lot_size": "The most pieces in one lot. Blank: the whole order, if it fits a shift.",
    "orders.priority": "Above 0; higher matters more. Blank: 1.",
    "orders.release": "The earliest start. A date alone means the start of that day.",
    "orders.due": "When it should be finished. A date alone means the end of that day.",
    "orders.handling_cost": "Per piece and distance. Blank: 1.",
    "orders.hold": "TRUE keeps the order out of the plan. Blank: FALSE.",
    "travel.from": "A machine or the station.",
    "travel.to": "A machine or the station.",
    "travel.minutes": "Handling included, loaded or empty.",
    "travel.distance": "In any one unit. Blank: its minutes.",
    "downtime.machine": "The machine that stands still.",
    "downtime.start": "A date alone means the start of that day.",
    "downtime.end": "A date alone means the end of that day.",
    "downtime.reason": "Any text.",
    "fixtures.fixture": "Its name, used once.",
    "fixtures.parts": "The parts that need it, as in cover|bracket.",
    "fixtures.copies": "How many there are. Blank: 1.",
    "fixtures.pieces": "The most pieces that one holds, and so the largest lot. Blank: no limit.",
    "fixtures.steps": "The steps that it serves, as in 10|20|30. Blank: the whole route.",
    "setups.minutes": "How long the change takes.",
    "setups.machine": "Blank: any machine.",
    "setups.from": "The family before. Blank: any other.",
    "setups.to": "The family after. Blank: any other.",
    "setups.attached": "TRUE if the lot must be on the machine for it. Blank: FALSE.",
    "pins.order": "An order of the orders sheet.",
    "pins.step": "Blank: all steps run on the machine, and the first has the start.",
    "pins.machine": "Where the step runs, for every lot of the order. Blank: on any that can do it.",
    "pins.start": "When the order's first lot starts the step, after any set-up. Blank: at any time.",
}
_SETTINGS = {
    "shift.minutes": "The shift's length. Blank, with no calendar: a batch takes as long as it needs.",
    "shift.setup_minutes": "How long all machines stand still as a shift begins.",
    "shift.operators": "The people in a shift, unless calendar.shifts gives them. Blank: no limit.",
    "calendar.timezone": "As in Europe/Berlin.",
    "calendar.shifts": (
        "Instead of shift.minutes, a row for each shift, as in: early 06:00-14:00 mon|tue|wed "
        "operators 2 breaks 09:00-09:15|12:00-12:30. With operators 0 it is unattended."
    ),
    "calendar.holidays": "A row for each day on which no shift starts.",
    "transport.vehicles": "Each carries one lot.",
    "transport.station": "The load/unload station, as the travel sheet names it.",
    "transport.return_to_station": "Whether finished lots are carried back.",
    "transport.pallets": "The most lots in the system at once. Blank: no limit.",
    "site.lead_minutes": "How long before a shift `fmsplan serve` plans it.",
    "plan.handover": "empty (the default): each shift ends with the cell empty. running: work carries on.",
    "plan.retooling": "between-shifts (the default), or any-time: at any moment when people are there.",
    "plan.batch_objective": "work (the default), count or pieces.",
    "plan.objective": "cost (the default), unbalance, max-load, spread, tool-changes or makespan.",
    "plan.time_limit": "Seconds for all the optimising in a run.",
    "input.decimal": "A point or a comma: what starts the decimals in text such as 1,250.",
    "input.date_order": "day-first or month-first, for text such as 03/04/2027.",
    "columns.orders.quantity": "The title that your own export gives this column; likewise for any other.",
    "units.routings.minutes": "h or s, if the column is not in minutes; likewise for any other time.",
}
_ABOUT = (
    "A synthetic example: replace its rows with your own, and try them with `fmsplan check`.",
    "Point at a column's title to see what it means. Dark titles are required; other cells may stay blank.",
    "Times are minutes. Names are text, so 007 is not 7. Sheets and columns of your own are welcome.",
)
_DATE, _MOMENT, _TEXT = "yyyy-mm-dd", "yyyy-mm-dd hh:mm", "@"


def write_template(path: Path, files: Mapping[str, str]) -> None:
    """`files` are the texts of the example's CSV files and shop.toml, by name."""
    book = Workbook()
    about = book.active
    about.title, about.column_dimensions["A"].width = "about", 14
    for row in (*([line] for line in _ABOUT), [], *([name, text] for name, (_, text) in _TABLES.items())):
        about.append(row)
    _settings_sheet(book.create_sheet("settings"), tomllib.loads(files["shop.toml"]))
    for name, (model, _) in _TABLES.items():
        rows = list(csv.DictReader(io.StringIO(files.get(f"{name}.csv", ""))))
        _table_sheet(book.create_sheet(name), model, rows)
    book.save(path)


def _head(sheet: Any, index: int, title: str, required: bool, width: float) -> Any:
    cell = sheet.cell(1, index, title)
    cell.font = Font(bold=True, color="FFFFFF" if required else "000000")
    cell.fill = PatternFill("solid", fgColor="1F3864" if required else "D9E1F2")
    sheet.column_dimensions[get_column_letter(index)].width = width
    sheet.freeze_panes = "A2"
    return cell


def _table_sheet(sheet: Any, model: type[case.Row], rows: list[dict[str, str]]) -> None:
    fields = {field: info for field, info in model.model_fields.items() if not info.exclude}
    for index, (field, info) in enumerate(fields.items(), start=1):
        column = info.alias or field
        kind = kind_of(field, info.annotation)
        texts = [row.get(column, "") for row in rows]
        head = _head(sheet, index, column, info.is_required(), max(map(len, [column, " " * 8, *texts])) + 4)
        if meaning := _COLUMNS.get(f"{sheet.title}.{column}", info.description):
            head.comment = Comment(meaning, "fmsplan", width=280)
        if kind in ("text", "tools"):  # or Excel would make numbers of 007 and 1E3
            sheet.column_dimensions[head.column_letter].number_format = _TEXT
        for number, text in enumerate(texts, start=2):
            if text:
                cell = sheet.cell(number, index)
                if kind == "date":
                    cell.value, cell.number_format = (
                        datetime.fromisoformat(text),
                        _MOMENT if ":" in text else _DATE,
                    )
                elif kind in ("text", "tools"):
                    cell.value, cell.number_format = text, _TEXT
                else:
                    cell.value = float(text)


def _shift_text(shift: dict[str, Any]) -> str:
    words = ["{name} {start}-{end}".format(**shift)]
    if "days" in shift:
        words.append("|".join(shift["days"]))
    if "operators" in shift:
        words.append(f"operators {shift['operators']}")
    if "breaks" in shift:
        words.append(f"breaks {'|'.join(shift['breaks'])}")
    return " ".join(words)


def _settings_sheet(sheet: Any, written: dict[str, dict[str, Any]]) -> None:
    for index, (title, width) in enumerate((("setting", 30), ("value", 22), ("meaning", 95)), start=1):
        _head(sheet, index, title, title != "meaning", width)
    given = {
        f"{section}.{name}": value for section, values in written.items() for name, value in values.items()
    }
    for name in _SETTINGS | given:
        values = given.get(name)
        for value in values if isinstance(values, list) else [values]:
            cell = _shift_text(value) if isinstance(value, dict) else value
            sheet.append([name, cell, _SETTINGS.get(name)])
            if isinstance(value, date):
                sheet.cell(sheet.max_row, 2).number_format = _DATE
