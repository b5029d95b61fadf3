"""Read shop.toml, and lay command-line options over it."""

import tomllib
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from fmsplan.data.errors import Fault, InputError, did_you_mean, input_error
from fmsplan.data.messages import wording
from fmsplan.data.settings import Settings

FILE = "shop.toml"


def read_settings(folder: Path, options: dict[str, Any]) -> Settings:
    path = folder / FILE
    try:
        written = tomllib.loads(path.read_text("utf-8-sig")) if path.is_file() else {}
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise input_error(FILE, f"is not valid TOML: {error}") from None
    return _validate(written, options)


def with_options(settings: Settings, options: dict[str, Any]) -> Settings:
    return _validate(settings.model_dump(), options)


def _validate(written: dict[str, Any], options: dict[str, Any]) -> Settings:
    flags = {name: value for name, value in options.items() if value is not None}
    if isinstance(written.setdefault("plan", {}), dict):
        written["plan"].update(flags)
    try:
        return Settings.model_validate(written)
    except ValidationError as error:
        raise InputError(_fault(detail, flags) for detail in error.errors()) from None


def _fault(error: ErrorDetails, flags: dict[str, Any]) -> Fault:
    path = [str(part) for part in error["loc"]]
    message = wording(error)
    if error["type"] == "extra_forbidden":
        message = "is no setting" + did_you_mean(path[-1], _names_beside(path))
    if path[0] == "plan" and len(path) > 1 and path[1] in flags:
        return Fault(f"--{path[1].replace('_', '-')}", None, None, message)
    return Fault(FILE, None, ".".join(path), message)


def _names_beside(path: list[str]) -> list[str]:
    """The settings of the section that holds the last name on the path."""
    section: type[BaseModel] = Settings
    for name in path[:-1]:
        if name in section.model_fields:
            hint = section.model_fields[name].annotation
            kinds = [kind for kind in (hint, *get_args(hint)) if isinstance(kind, type)]
            section = next((kind for kind in kinds if issubclass(kind, BaseModel)), section)
    return list(section.model_fields)
