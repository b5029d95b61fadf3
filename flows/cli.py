"""The `fmsplan` command. Commands import the pipeline when they run, which keeps --help quick."""

import errno
import gc
import os
import sys
import traceback
from importlib.metadata import version
from typing import Annotated

import typer

from fmsplan.data.errors import FmsplanError, InputError
from fmsplan.data.wording import counted
from fmsplan.flows.commands import case, design, export, plan, rerun, serve, site, study
from fmsplan.flows.terminal import complain, say, warnings_shown

# A long book is millions of small rows, which the collector would walk through again and again.
_OBJECTS_PER_COLLECTION = 100_000
_INTERRUPTED = 130  # Typer's exit code for Ctrl-C, and the shell's

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
app.command()(plan.plan)
app.command()(serve.serve)
app.command()(case.init)
app.command()(case.generate)
app.command()(case.check)
app.command()(case.verify)
app.command()(case.explain)
app.command()(export.export)
app.command()(rerun.rerun)
app.command()(case.compare)
app.add_typer(site.app, name="site")
app.add_typer(design.app, name="design")
app.add_typer(study.app, name="study")


def _show_version(wanted: bool) -> None:
    if wanted:
        say(f"fmsplan {version('fmsplan')}")
        raise typer.Exit


@app.callback()
def _root(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Plan a flexible manufacturing system shift by shift: batches, magazines, machines and vehicles."""


def main(arguments: list[str] | None = None) -> None:
    """Exit with 2 when the input is at fault, with 130 on Ctrl-C, and with 1 on any other failure."""
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    try:
        with warnings_shown():
            app(arguments, prog_name="fmsplan")
    except InputError as error:
        complain(f"{error}\n{counted(len(error.faults), 'fault')} in the input; nothing was written.")
        sys.exit(2)
    except SystemExit as stop:
        if stop.code == _INTERRUPTED:
            complain("Interrupted.")
        raise
    except Exception as error:
        if os.environ.get("FMSPLAN_TRACEBACK"):
            complain(traceback.format_exc())
        complain(f"error: {_in_words(error)}")
        sys.exit(1)


def _in_words(error: Exception) -> str:
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
        return f"the disk is full; free some space and run again ({error})"
    if isinstance(error, FmsplanError | OSError):
        return str(error)
    if isinstance(error, MemoryError):
        return "out of memory; close other programs, or try a smaller case"
    return (
        f"fmsplan {version('fmsplan')} failed unexpectedly ({type(error).__name__}: {error}).\n"
        "This is a bug. Please report it, with the output of a run with FMSPLAN_TRACEBACK=1 set."
    )
