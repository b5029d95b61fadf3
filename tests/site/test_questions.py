"""Comparing plans, what-ifs and quotes, with both handovers."""

from types import SimpleNamespace

import pytest

from fmsplan.pipeline import InputError, compare, plan, verify
from fmsplan.pipeline.site import WhatIf, api, quote, quoting, what_if
from fmsplan.stages.core.budget import Budget

SUNDAY = "2027-02-28 12:00"


@pytest.fixture(autouse=True)
def untimed_quotes(monkeypatch):
    """Effort is then counted in iterations, so a busy machine gets the same answers."""
    monkeypatch.setattr(api, "Budget", SimpleNamespace(of=lambda _: Budget(effort=0.1)))


def answer(either, pieces=1):
    found = quote(either.folder, "P", pieces, at=SUNDAY)
    return f"{found.finish:%a %H:%M}", f"{found.earliest:%a %H:%M}", [one.order for one in found.delayed]


def test_a_what_if_is_marked_and_compared_with_its_base(either, command):
    either.write(orders="order,part,due A,P,2027-03-01T08:00 B,P,2027-03-01T11:00")
    trial = what_if(either.folder, WhatIf(at=SUNDAY, machines_down=[{"machine": "M1", "minutes": 60}]))
    base = trial.folder / "base"
    assert trial.summary["trial"] == ["M1 is down for the first 60 minutes."]
    assert verify(base / "input", base) == []
    before, after, orders = compare(base, trial.folder)
    assert (before.lateness, before.on_time, after.lateness, after.on_time) == (0, 1, 60, 0.5)
    assert (before.machine_use, before.tool_loads) == (0.5, 1)
    assert [(one.order, one.minutes, one.lateness) for one in orders] == [("A", 60, 60), ("B", 60, 0)]
    code, text = command("compare", trial.folder, base)
    assert code == 0 and "A: 1 h earlier, finishes Mon 2027-03-01 08:00" in text
    assert command("compare", base, either.folder)[0] == 2


def test_plans_without_a_clock_are_compared_by_shift(plant, tmp_path):
    (plant.folder / "shop.toml").write_text("[shift]\nminutes = 480")
    for pieces in 4, 5:
        plant.write(orders=f"order,part,quantity A,P,{pieces}")
        plan(plant.folder, tmp_path / str(pieces), time_limit=0.1)
    assert [str(one) for one in compare(tmp_path / "4", tmp_path / "5").orders] == [
        "A: later, finishes in shift 2"
    ]


def test_a_quote_uses_slack_and_names_who_would_suffer(either):
    # A must run first. B can wait for one piece, and no more.
    either.write(orders="order,part,due A,P,2027-03-01T08:00 B,P,2027-03-01T12:00")
    assert answer(either) == ("Mon 10:00", "Mon 08:00", ["A"])
    assert answer(either, 2) == ("Mon 14:00", "Mon 10:00", ["A", "B"])


@pytest.mark.parametrize("due", ["", "2027-02-01"])
def test_an_order_that_is_late_or_has_no_date_gets_no_later(either, due):
    either.write(orders=f"order,part,quantity,lot_size,due A,P,9,1,{due}")
    assert answer(either) == ("Wed 10:00", "Mon 08:00", ["A"])


def test_a_quote_on_a_long_book_finds_a_gap_in_the_forecast(either, monkeypatch):
    """A fills Monday and B fills Wednesday, and neither may get later."""
    monkeypatch.setattr(quoting._Attempts, "_anew", lambda *_: ())  # as when the time is up
    either.write(orders="order,part,quantity,lot_size,release A,P,4,1, B,P,4,1,2027-03-03")
    assert answer(either)[0] == "Tue 08:00"


def test_a_quote_starts_from_the_plans_in_force_and_changes_nothing(either, command):
    either.write(orders="order,part,quantity,lot_size,due A,P,6,1,2027-03-09")
    either.plan(1)
    before = sorted(either.folder.rglob("*")), either.files()
    code, text = command("site", "quote", either.folder, "P=2", "--at", "2027-03-01 09:00")
    assert code == 0 and text.startswith(
        "2 of P can be finished on Tue 2027-03-02 10:00. No other order suffers"
    )
    assert (sorted(either.folder.rglob("*")), either.files()) == before


def test_a_quote_for_an_empty_book_and_for_what_cannot_be_made(either):
    either.write(orders="order,part")
    assert answer(either) == ("Mon 08:00", "Mon 08:00", [])
    with pytest.raises(InputError, match="did you mean 'P'"):
        quote(either.folder, "p")
    either.write(tools="tool,copies T1,0")
    with pytest.raises(InputError, match="'P' cannot be planned"):
        answer(either)
