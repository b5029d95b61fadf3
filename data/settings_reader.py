"""Read shop.toml or the settings sheet, and lay command-line options over it."""

import tomllib
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from fmsplan.data.errors import Fault, InputError, did_you_mean
from fmsplan.data.messages import wording
from fmsplan.data.reading.settings_sheet import TITLES, Written, read_sheet
from fmsplan.data.reading.source import SETTINGS_FILE, Source
from fmsplan.data.reading.text import read_text
from fmsplan.data.settings import Settings

FILE = SETTINGS_FILE
_EXAMPLES = {
    "units": '[units.routings] minutes = "h"',
    "values": "[values.orders.priority] High = 2",
    "keep": '[keep.orders] Status = ["open"]',
    "skip": '[skip.orders] Status = ["closed"]',
}


def read_settings(path: Path, options: dict[str, Any]) -> Settings:
    """The settings alone of a case folder or workbook."""
    return checked_settings(written_settings(Source(path)), options)


def with_options(settings: Settings, options: dict[str, Any]) -> Settings:
    return checked_settings(Written(FILE, settings.model_dump(), {}, [], []), options)


def written_settings(source: Source) -> Written:
    try:
        if source.settings_file:
            text, _, warnings = read_text(source.settings_file)
            values = tomllib.loads("\n".join(text.replace("\r\n", "\n").split("\r")))
            # Its comments may be in any code page.
            return Written(FILE, values, {}, [], [] if str(values).isascii() else list(warnings))
        if table := source.table("settings", TITLES):
            return read_sheet(table)
        faults = []
    except tomllib.TOMLDecodeError as error:
        faults = [Fault(FILE, None, None, f"is not valid TOML: {error}")]
    except InputError as error:
        faults = list(error.faults)
    return Written(FILE, {}, {}, faults, [])


def checked_settings(written: Written, options: dict[str, Any]) -> Settings:
    flags = {name: value for name, value in options.items() if value is not None}
    values = dict(written.values)
    if isinstance(values.setdefault("plan", {}), dict):
        values["plan"] = values["plan"] | flags
    try:
        settings = Settings.model_validate(values)
    except ValidationError as error:
        raise InputError(
            [*written.faults, *(_fault(detail, written, flags) for detail in error.errors())]
        ) from None
    if written.faults:
        raise InputError(written.faults)
    return settings


def _fault(error: ErrorDetails, written: Written, flags: dict[str, Any]) -> Fault:
    path = [str(part) for part in error["loc"]]
    message = wording(error)
    if error["type"] == "extra_forbidden":
        message = "is no setting" + (did_you_mean(path[-1], _names_beside(path)) or _home_of(path[-1]))
    if error["type"] == "dict_type" and path[0] in _EXAMPLES:
        message = f"belongs under a table's name, as in {_EXAMPLES[path[0]]}"
    if path[0] == "plan" and len(path) > 1 and path[1] in flags:
        return Fault(f"--{path[1].replace('_', '-')}", None, None, message)
    row = written.rows.get(".".join(path[:3])) or written.rows.get(".".join(path[:2]))
    return Fault(written.file, row, ".".join(path[:2] if row else path), message)


def _home_of(name: str) -> str:
    homes = [section for section in Settings.model_fields if name in _names_beside([section, name])]
    return f" here; it belongs under [{homes[0]}]" if homes and name not in Settings.model_fields else ""


def _names_beside(path: list[str]) -> list[str]:
    """The settings of the section that holds the last name on the path."""
    section: type[BaseModel] = Settings
    for name in path[:-1]:
        if name in section.model_fields:
            hint = section.model_fields[name].annotation
            kinds = [kind for kind in (hint, *get_args(hint)) if isinstance(kind, type)]
            section = next((kind for kind in kinds if issubclass(kind, BaseModel)), section)
    return list(section.model_fields)
