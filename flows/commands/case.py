"""`fmsplan init`, `generate`, `check`, `verify`, `explain` and `compare`."""

import os
import shlex
import subprocess
from pathlib import Path
from typing import Annotated

import typer

from fmsplan.data.errors import InputError, input_error
from fmsplan.data.example import PALLET_CELL, write_example, write_example_workbook
from fmsplan.data.wording import counted
from fmsplan.flows.terminal import say

CaseFolder = Annotated[
    Path, typer.Argument(metavar="CASE", help="The folder or workbook with the case's tables.")
]


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write the case.")],
    site: Annotated[bool, typer.Option("--site", help="Add a calendar, due dates and downtime.")] = False,
    xlsx: Annotated[bool, typer.Option("--xlsx", help="Write one commented workbook, case.xlsx.")] = False,
    example: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Write pallet-cell, or a design study's example such as tooling."),
    ] = None,
) -> None:
    """Write a small synthetic case to start from."""
    study = None if example == PALLET_CELL else example
    if xlsx and study:
        raise input_error("--xlsx", "the design studies' examples come as CSV only")
    if folder.suffix.lower() == ".xlsx" and not site and not study:  # a site needs a folder for its plans
        write_example_workbook(folder, study=example)
        say(f"Wrote {folder}.")
    else:
        say(f"Wrote {', '.join(write_example(folder, site, xlsx, study=example))} to {folder}.")
    command = f"design {study}" if study else "serve" if site else "plan"
    joined = subprocess.list2cmdline if os.name == "nt" else shlex.join  # cmd.exe knows no single quotes
    say(f"{command.split()[0].title()} it with: fmsplan {command} {joined([str(folder)])}")


def check(case: CaseFolder) -> None:
    """Show what is read from a case, its faults, and the orders that can never run, without planning."""
    from fmsplan import pipeline
    from fmsplan.flows.commands.summary import order_line
    from fmsplan.flows.commands.understood import proposal_lines, understood_lines

    try:
        checked = pipeline.check(case)
    except InputError as error:
        for line in proposal_lines(error.proposal):
            say(line)
        raise
    shop = checked.case
    sizes = len(shop.machines), len(shop.tools), len(shop.routes), len(shop.orders)
    contents = ", ".join(map(counted, sizes, ("machine", "tool", "part", "order")))
    say(f"{case} is a valid case: {contents}; {counted(len(checked.lots), 'lot')} to plan.")
    say("\n".join(understood_lines(shop)))
    for warning in checked.warnings:
        say(f"warning: {warning}")
    if checked.unplanned:
        say(f"warning: {counted(len(checked.unplanned), 'order')} cannot be planned:")
        say("\n".join(map(order_line, checked.unplanned)))
    for line in proposal_lines(shop.proposal):
        say(line)


def verify(
    case: CaseFolder,
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder with the plan or design.")],
) -> None:
    """Check a written plan or design against its case, from the files alone."""
    from fmsplan import pipeline
    from fmsplan.pipeline.design.stored import study_in, verify_design

    if study := study_in(folder):
        kind, violations = f"{study.name} design", verify_design(study, study.read(case), folder)
    else:
        kind, violations = "plan", pipeline.verify(case, folder)
    if violations:
        say("\n".join(map(str, violations)))
        say(f"{folder} is not a valid {kind} for {case}: {counted(len(violations), 'violation')}.")
        raise typer.Exit(1)
    say(f"{folder} is a valid {kind} for {case}.")


def explain(
    case: CaseFolder,
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder with the plan.")],
    order: Annotated[str, typer.Argument(metavar="ORDER", help="The order to ask about.")],
    details: Annotated[
        bool, typer.Option("--details", help="Add lesser causes, and what did not help.")
    ] = False,
    time_limit: Annotated[
        float | None, typer.Option(min=0, metavar="SECONDS", help="For trying each cure; 0 tries none.")
    ] = None,
) -> None:
    """Say why an order waits or is late, and try what would cure it."""
    from fmsplan import pipeline

    say(pipeline.explain(case, folder, order, time_limit=time_limit).in_words(details))


def compare(
    a: Annotated[Path, typer.Argument(metavar="A", help="The folder with one plan.")],
    b: Annotated[Path, typer.Argument(metavar="B", help="The folder with the other.")],
) -> None:
    """Show two plans' figures side by side, and the orders that gain or lose from A to B."""
    from fmsplan import pipeline

    say(str(pipeline.compare(a, b)))


def generate(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write the case.")],
    machines: Annotated[
        int, typer.Option(min=1, max=500, metavar="N", help="Machines, in groups of four.")
    ] = 8,
    parts: Annotated[int, typer.Option(min=1, max=20_000, metavar="N", help="Parts, of 2 to 4 steps.")] = 100,
    orders: Annotated[
        int, typer.Option(min=0, max=100_000, metavar="N", help="Orders, of 1 to 3 pieces.")
    ] = 200,
    vehicles: Annotated[
        int | None,
        typer.Option(min=1, max=1000, metavar="N", help="AGVs.", show_default="one per three machines"),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="The same seed gives the same plant.")] = 0,
    dates: Annotated[bool, typer.Option("--dates", help="Add a calendar and due dates.")] = False,
) -> None:
    """Write a synthetic plant of any size, to try fmsplan on."""
    from fmsplan.data.generator import write_plant

    write_plant(
        folder, machines=machines, parts=parts, orders=orders, vehicles=vehicles, seed=seed, dates=dates
    )
    say(f"A synthetic plant of {counted(machines, 'machine')} and {counted(orders, 'order')} is in {folder}")
