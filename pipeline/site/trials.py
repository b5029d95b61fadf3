"""Plan a site's coming shifts to look at, with changes and without."""

import shutil
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import NamedTuple

from fmsplan.data.case import Case
from fmsplan.data.records import PlantState
from fmsplan.pipeline.api import plan
from fmsplan.pipeline.pins.standing import all_standing
from fmsplan.pipeline.publishing.differences import write_differences
from fmsplan.pipeline.publishing.drafts import CHANGES, INPUT
from fmsplan.pipeline.runner import Runner
from fmsplan.pipeline.site.changes import WhatIf, changed, in_words
from fmsplan.pipeline.site.inputs import with_downtime
from fmsplan.pipeline.site.ledger import SiteState
from fmsplan.pipeline.site.marks import mark
from fmsplan.pipeline.site.opening import open_shift
from fmsplan.pipeline.site.run import next_span, plan_before, split_at, still_down
from fmsplan.pipeline.site.store import Store

BASE = "base"  # in a what-if's folder: the plan without its changes


class Outset(NamedTuple):
    """The site as its next shift would find it."""

    case: Case
    store: Store
    state: SiteState
    start: datetime
    in_force: Path | None  # the plan that its run would start from

    @classmethod
    def at(cls, moment: datetime, case: Case, store: Store, copy: Path) -> "Outset":
        published = store.read()
        state, start = split_at(case, published, moment)
        return cls(
            with_downtime(case, still_down(store, state, start), copy),
            store,
            state,
            start,
            plan_before(store, published, state, start),
        )

    def plant(self) -> PlantState:
        return open_shift(self.case, self.store, self.state, self.start).plant


def try_out(outset: Outset, changes: WhatIf, folder: Path, seconds: float, runner: Runner) -> None:
    """`folder` holds the input. The two plans get the same time, so that they differ by the changes."""
    base, end = folder / BASE, outset.start
    shutil.copytree(folder / INPUT, base / INPUT)
    for _ in range(changes.shifts):
        _, _, end = next_span(outset.case, end)
    trial = outset._replace(
        case=changed(all_standing(outset.case), changes, outset.start, end, folder / INPUT)
    )
    unchanged = WhatIf(at=changes.at, shifts=changes.shifts, time_limit=changes.time_limit)
    # News of orders and machines is worked into the plan, as a real run would. Another plant is planned anew.
    is_news = not (changes.vehicles or changes.pallets or changes.crews or changes.objective)
    for out, one, asked in (base, outset, unchanged), (folder, trial, changes):
        plan(
            one.case,
            out,
            runner=runner,
            state=one.plant(),
            amend=partial(_amend, one.case, asked, base if out == folder else None),
            start_from=(base if out == folder else outset.in_force) if is_news else None,
            previous=base if out == folder else None,
            start=outset.start,
            shifts=changes.shifts,
            objective=asked.objective,
            time_limit=seconds / 2,
        )
        (out / CHANGES).write_text(asked.model_dump_json(indent=2) + "\n", encoding="utf-8")


def _amend(case: Case, changes: WhatIf, base: Path | None, draft: Path) -> None:
    mark(draft, trial=in_words(changes))
    if base:
        write_differences(case, base, draft)
