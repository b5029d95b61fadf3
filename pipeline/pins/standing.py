"""The pins that a plan was made with, as its summary.json lists them."""

from dataclasses import replace
from datetime import datetime
from typing import Any

from fmsplan.data.case import Case, Pin
from fmsplan.data.moments import in_utc


def _key(case: Case, pin: Pin) -> dict[str, Any]:
    start = pin.start and in_utc(pin.start, case.zone).astimezone(case.zone).isoformat()
    return {"order": pin.order, "step": pin.step, "machine": pin.machine, "start": start}


def pin_entries(case: Case) -> list[dict[str, Any]]:
    return [
        _key(case, pin)
        | {"lot": pin.lot, "entry": pin.entry and pin.entry.isoformat(), "let_go": list(pin.let_go)}
        for pin in case.pins
    ]


def entries_for(case: Case, summary: dict[str, Any]) -> list[dict[str, Any] | None]:
    """For each of the case's pins; None if the plan did not have it."""
    entries = {
        tuple(entry[name] for name in ("order", "step", "machine", "start")): entry
        for entry in summary.get("pins", ())
    }
    return [entries.get(tuple(_key(case, pin).values())) for pin in case.pins]


def all_standing(case: Case) -> Case:
    """For a run that no pin may block."""
    pins = tuple(pin.model_copy(update={"standing": True}) for pin in case.pins)
    return replace(case, pins=pins) if pins else case


def standing_since(case: Case, summary: dict[str, Any]) -> Case:
    """What has happened since that plan may let its pins go. Only a new pin can be a fault."""
    entries = entries_for(case, summary)
    pins = (
        pin.model_copy(update={"standing": True}) if entry else pin for pin, entry in zip(case.pins, entries)
    )
    return replace(case, pins=tuple(pins))


def as_planned(case: Case, summary: dict[str, Any]) -> Case:
    """With its pins as that plan's stages saw them."""
    pins = []
    for pin, entry in zip(case.pins, entries_for(case, summary)):
        if entry:
            since = entry["entry"] and datetime.fromisoformat(entry["entry"])
            pin = pin.model_copy(
                update={"lot": entry["lot"], "entry": since, "let_go": tuple(entry["let_go"])}
            )
        pins.append(pin)
    return replace(case, pins=tuple(pins))
