"""`fmsplan site ...`: what `fmsplan serve` runs, by hand and without Prefect."""

from collections.abc import Callable
from datetime import UTC, datetime
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer
from pydantic import BaseModel

from fmsplan.data import settings
from fmsplan.data.errors import InputError
from fmsplan.data.events import Events
from fmsplan.data.settings_reader import read_settings
from fmsplan.data.wording import counted
from fmsplan.flows.terminal import ProgressBar, say

if TYPE_CHECKING:
    from fmsplan.pipeline import Plan

app = typer.Typer(no_args_is_help=True, help="Run a plant shift after shift, without Prefect.")

M = TypeVar("M", bound=BaseModel)
Site = Annotated[Path, typer.Argument(metavar="SITE", help="The case folder; its plans are kept under it.")]
At = Annotated[str | None, typer.Option(metavar="DATETIME", help="The shop's time.", show_default="now")]
Seconds = Annotated[float | None, typer.Option(metavar="SECONDS", help="Wall time for the optimising.")]
Seed = Annotated[int | None, typer.Option(metavar="N", help="Seed of the searches.")]
Objective = Annotated[settings.Objective | None, typer.Option(help="What loading minimises.")]

_FLAGS = {
    "machines_down": "down",
    "vehicles_out": "vehicle-out",
    "rush_orders": "rush",
    "extra_orders": "order",
    "cancelled_orders": "cancel",
}
_SHIFTS_SHOWN = 6


def _many(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=f"{text} May be repeated.")


@app.command()
def plan(
    site: Site,
    at: At = None,
    time_limit: Seconds = None,
    seed: Seed = None,
    objective: Objective = None,
    fresh: Annotated[bool, typer.Option("--fresh", help="Start anew, not from the plan in force.")] = False,
) -> None:
    """Plan and publish the next shift. Planning it again makes a new revision."""
    from fmsplan.pipeline.site import plan_next

    _show_revision(
        site,
        _run(
            plan_next,
            site,
            at=_moment(at),
            fresh=fresh,
            time_limit=time_limit,
            seed=seed,
            objective=objective,
        ),
    )


@app.command()
def replan(
    site: Site,
    at: At = None,
    down: Annotated[
        list[str] | None, _many("MACHINE[=MINUTES]", "A machine is down; =0 if it is back.")
    ] = None,
    vehicle_out: Annotated[
        list[str] | None, _many("VEHICLE[=MINUTES]", "A vehicle is out; =0 if it is back.")
    ] = None,
    rush: Annotated[list[str] | None, _many("ORDER", "An order goes before all others.")] = None,
    change_magazines: Annotated[bool, typer.Option("--change-magazines", help="Allow tool changes.")] = False,
    time_limit: Seconds = None,
    seed: Seed = None,
) -> None:
    """Replan the rest of the running shift. Without minutes, an outage lasts until the shift ends."""
    from fmsplan.pipeline.site import revise

    events = _form(
        Events,
        at=at or datetime.now(UTC).replace(microsecond=0),
        machines_down=_split(down, "machine", "minutes"),
        vehicles_out=_split(vehicle_out, "vehicle", "minutes"),
        rush_orders=rush or (),
        change_magazines=change_magazines,
    )
    _show_revision(site, _run(revise, site, events, time_limit=time_limit, seed=seed))


@app.command("what-if")
def what_if(
    site: Site,
    at: At = None,
    shifts: Annotated[int, typer.Option(metavar="N", help="How many shifts to plan.")] = 1,
    vehicles: Annotated[int | None, typer.Option(metavar="N", help="Another number of vehicles.")] = None,
    pallets: Annotated[int | None, typer.Option(metavar="N", help="Another number of pallets.")] = None,
    operators: Annotated[
        list[str] | None, _many("[SHIFT=]N", "Another crew; without SHIFT, in all staffed ones.")
    ] = None,
    down: Annotated[list[str] | None, _many("MACHINE[=MINUTES]", "A machine is down.")] = None,
    order: Annotated[list[str] | None, _many("PART[=QUANTITY]", "An extra order.")] = None,
    cancel: Annotated[list[str] | None, _many("ORDER", "An order is cancelled.")] = None,
    objective: Objective = None,
    time_limit: Seconds = None,
) -> None:
    """Try out the coming shifts with changes. The site's plans and state stay as they are."""
    from fmsplan.pipeline import compare
    from fmsplan.pipeline import site as sites
    from fmsplan.pipeline.site.trials import BASE

    crews = [text.rpartition("=") for text in operators or ()]
    extra = enumerate(_split(order, "part", "quantity"), start=1)
    changes = _form(
        sites.WhatIf,
        at=at,
        shifts=shifts,
        vehicles=vehicles,
        pallets=pallets,
        crews=[{"shift": shift or None, "operators": count} for shift, _, count in crews],
        machines_down=_split(down, "machine", "minutes"),
        extra_orders=[{"order": f"what-if-{number}", **fields} for number, fields in extra],
        cancelled_orders=cancel or (),
        objective=objective,
        time_limit=time_limit,
    )
    trial = _run(sites.what_if, site, changes)
    say(" ".join(["This is a trial.", *trial.summary["trial"]]) + "\n")
    say("\n".join(compare(trial.folder / BASE, trial.folder).lines(("base", "trial"))) + "\n")
    _show(trial)


@app.command()
def quote(
    site: Site,
    order: Annotated[str, typer.Argument(metavar="PART[=QUANTITY]", help="What the customer asks for.")],
    at: At = None,
    time_limit: Seconds = None,
) -> None:
    """Say when a new order could be finished without harming another, and when at the earliest."""
    from fmsplan.pipeline import site as sites
    from fmsplan.pipeline.site.arguments import Enquiry, checked

    asked = checked(Enquiry, **_split([order], "part", "quantity")[0])
    say(str(sites.quote(site, asked.part, asked.quantity, at=_moment(at), time_limit=time_limit)))


@app.command()
def record(
    site: Site,
    order: Annotated[str, typer.Argument(metavar="ORDER", help="The order that the report is about.")],
    finished: Annotated[
        int | None, typer.Option(metavar="N", help="Its finished pieces so far, scrapped ones included.")
    ] = None,
    scrap: Annotated[int | None, typer.Option(metavar="N", help="Finished pieces newly scrapped.")] = None,
    lot: Annotated[
        str | None, typer.Option("--lot", metavar="LOT", help="One of its lots, if it has several.")
    ] = None,
    last_step: Annotated[
        int | None, typer.Option(metavar="STEP", help="The lot's last finished step.")
    ] = None,
    quantity: Annotated[
        int | None, typer.Option(metavar="N", help="The lot's pieces, if some were lost; 0 drops it.")
    ] = None,
    at: At = None,
) -> None:
    """Note finished pieces, scrap or a lot's last step, without editing a table."""
    from fmsplan.pipeline import site as sites

    sites.record(
        site,
        order,
        finished=finished,
        scrap=scrap,
        lot=lot,
        last_step=last_step,
        quantity=quantity,
        at=_moment(at),
    )
    say(f"Recorded for order {order}. The next plan or replan takes it in.")


@app.command()
def withdraw(site: Site) -> None:
    """Undo the last plan or replan, and put the revisions before it back in force."""
    from fmsplan.pipeline import site as sites

    for withdrawn in sites.withdraw(site):
        say(f"Withdrawn: {withdrawn.folder}")
    status(site)


@app.command()
def status(site: Site) -> None:
    """List the latest shifts with their revisions, and where the plans in force are."""
    from fmsplan.data.case import Case
    from fmsplan.pipeline import Plan
    from fmsplan.pipeline.site.shortcuts import NOW_PAGE
    from fmsplan.pipeline.site.store import Store

    store = Store(site)
    state = store.read()
    if not state.shifts:
        say(f"{site} has no plan yet; `fmsplan site plan` makes one.")
        return
    zone, running = Case({}, (), {}, settings=read_settings(site, {})).zone, state.running(datetime.now(UTC))
    if len(state.shifts) > _SHIFTS_SHOWN:
        say(f"... {counted(len(state.shifts) - _SHIFTS_SHOWN, 'earlier shift')} in {store.root}")
    for shift in state.shifts[-_SHIFTS_SHOWN:]:
        start, end = shift.start.astimezone(zone), shift.end.astimezone(zone)
        say(f"{start:%a %Y-%m-%d %H:%M}-{end:%H:%M} {shift.name}{' (running)' if shift == running else ''}")
        for revision in shift.revisions:
            figures = Plan(store.folder(revision)).summary["shifts"][0]
            work = f"{counted(figures['lots'], 'lot')}, {counted(figures['pieces'], 'piece')}"
            say(f"  {Path(revision).name}  {work}; {store.origin(revision).reason}")
        say(f"  in force: {store.folder(shift.revisions[-1])}")
    say(f"Open {store.root / NOW_PAGE} for the shift that is running.")


def _split(texts: list[str] | None, name: str, figure: str) -> list[dict[str, str]]:
    return [dict(zip((name, figure), text.rsplit("=", 1))) for text in texts or ()]


def _form(model: type[M], **fields: Any) -> M:
    from fmsplan.pipeline.site.arguments import checked

    try:
        return checked(model, **fields)
    except InputError as error:
        raise InputError(
            fault._replace(file=f"--{_FLAGS.get(fault.file, fault.file).replace('_', '-')}")
            for fault in error.faults
        ) from None


def _moment(at: str | None) -> datetime | None:
    return _form(Events, at=at).at if at else None


def _run(function: Callable[..., "Plan"], *arguments: Any, **options: Any) -> "Plan":
    from fmsplan.flows.commands.watched import WatchedRunner
    from fmsplan.pipeline.runner import Runner

    with ProgressBar() as bar:
        return function(*arguments, runner=WatchedRunner(Runner(), bar), **options)


def _show_revision(site: Path, result: "Plan") -> None:
    """A shift's first revision is compared with the shift before, and a later one lists its orders."""
    from fmsplan.pipeline.comparing import order_changes, order_lines
    from fmsplan.pipeline.site.store import Store

    store = Store(site)
    folders = [store.folder(name) for shift in store.read().shifts for name in shift.revisions]
    before = {after: before for before, after in pairwise(folders)}.get(result.folder)
    if before and before.parent == result.folder.parent:
        lines = order_lines(order_changes(before, result.folder))
        say("\n".join([f"Revision {result.summary['revision']}, against {before.name}:", *lines, ""]))
        before = None
    _show(result, before)


def _show(result: "Plan", before: Path | None = None) -> None:
    from fmsplan.flows.commands.summary import plan_summary
    from fmsplan.pipeline.report.key_figures import earlier_results

    say(plan_summary(result.summary, result.unplanned, result.folder, earlier_results(before)))
