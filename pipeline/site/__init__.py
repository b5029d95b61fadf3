"""A site: a case folder that people keep editing, planned shift after shift. Its plans live under it."""

from fmsplan.data.events import Events
from fmsplan.pipeline.site.api import current, plan_next, quote, record, revise, what_if, withdraw
from fmsplan.pipeline.site.changes import ExtraOrder, MachineOut, OtherCrew, WhatIf
from fmsplan.pipeline.site.quoting import Quote
from fmsplan.pipeline.site.store import SiteBusy

__all__ = [
    "Events",
    "ExtraOrder",
    "MachineOut",
    "OtherCrew",
    "Quote",
    "SiteBusy",
    "WhatIf",
    "current",
    "plan_next",
    "quote",
    "record",
    "revise",
    "what_if",
    "withdraw",
]
