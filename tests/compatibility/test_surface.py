"""surface.txt lists what other programs may rely on. Additions pass, and removals fail.

Run this file with Python to add today's names to the list.
"""

import inspect
from enum import EnumType
from importlib import import_module
from pathlib import Path
from typing import Literal, get_args, get_origin, get_type_hints

from typer.main import get_command

from fmsplan import pipeline
from fmsplan.data.artifacts import schema
from fmsplan.flows.cli import app
from fmsplan.pipeline import site
from fmsplan.pipeline.design.stored import NAMES

PROMISED = Path(__file__).with_name("surface.txt")


def arguments(name, function):
    """What is required is one line, so that a new required argument fails too."""
    named = []
    for place, argument in enumerate(inspect.signature(function).parameters.values(), 1):
        if argument.kind == argument.VAR_KEYWORD:
            yield f"{name} takes any keyword"
        elif argument.name not in ("self", "runner", "amend"):
            named.append(argument)
            yield f"{name} takes {argument.name}"
            if argument.kind != argument.KEYWORD_ONLY:
                yield f"{name} takes {argument.name} in place {place}"
    yield f"{name} requires ({', '.join(each.name for each in named if each.default is each.empty)})"


def python_names(module):
    for short in module.__all__:
        name, thing = f"{module.__name__}.{short}", getattr(module, short)
        yield name
        if not inspect.isclass(thing):
            yield from arguments(name, thing)
        elif issubclass(thing, Exception):
            yield from (f"{name} is a {base.__name__}" for base in thing.__mro__[1:-3])
        elif issubclass(thing, tuple):
            yield from (f"{name}.{field} in place {place}" for place, field in enumerate(thing._fields, 1))
        elif thing is not pipeline.Case:  # a case is only handed on
            yield from arguments(name, thing)
    if module is pipeline:
        yield from (f"fmsplan.pipeline.Plan.{name}" for name in vars(pipeline.Plan) if name[0] != "_")
        yield from arguments("fmsplan.pipeline.Plan.table", pipeline.Plan.table)


def choices(hint):
    if get_origin(hint) is Literal:
        return get_args(hint)
    if isinstance(hint, EnumType):
        return [member.value for member in hint]
    return [choice for inner in get_args(hint) for choice in choices(inner)]


def commands(name, command):
    hints = get_type_hints(command.callback) if command.callback else {}
    positional = [each for each in command.params if each.param_type_name == "argument"]
    required = [
        each.name.upper() if each in positional else each.opts[0] for each in command.params if each.required
    ]
    yield " ".join([name, "requires", f"({', '.join(required)})"])
    for flag in command.params:
        for spelling in () if flag in positional else (*flag.opts, *flag.secondary_opts):
            yield f"{name} {spelling}{'' if flag.is_flag else ' VALUE'}"
            yield from (f"{name} {spelling} {choice}" for choice in choices(hints.get(flag.name)))
    for word, inner in getattr(command, "commands", {}).items():
        yield from commands(f"{name} {word}", inner)


def design_columns():
    """A plan's columns are pinned by the stored plan."""
    for name in NAMES:
        study = import_module(f"fmsplan.pipeline.design.{name}.study").STUDY
        for table, record in study.tables.items():
            for field in schema(record):
                yield f"design {study.name}: {table}.parquet has {field.name}: {field.type}"


def surface():
    return {
        *python_names(pipeline),
        *python_names(site),
        *commands("fmsplan", get_command(app)),
        *design_columns(),
    }


def promised():
    return set(PROMISED.read_text("utf-8").splitlines())


def test_nothing_that_was_promised_is_gone():
    assert "fmsplan plan --scheduler exact" in promised()
    assert sorted(promised() - surface()) == []


if __name__ == "__main__":
    PROMISED.write_text("\n".join(sorted(promised() | surface())) + "\n", encoding="utf-8")
