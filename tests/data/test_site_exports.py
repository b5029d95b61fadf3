"""A site's tables as its exports leave them, from one run to the next."""

import shutil
from datetime import UTC, datetime

import pytest
from shops import travel_table, write_case

from fmsplan.data.case import Downtime
from fmsplan.data.errors import InputError
from fmsplan.data.reader import read_case
from fmsplan.flows.server.timetable import site_settings
from fmsplan.pipeline.site import inputs
from fmsplan.pipeline.site.ledger import PlannedShift, SiteState

CALENDAR = 'calendar.shifts = [{ name = "day", start = "06:00", end = "14:00" }]\n'
START, END = datetime(2027, 3, 1, 6, tzinfo=UTC), datetime(2027, 3, 1, 14, tzinfo=UTC)


@pytest.fixture
def site(folder, monkeypatch):
    """It has a published shift, of which only the copy of the tables matters here."""
    monkeypatch.setattr(inputs, "_PAUSE_SECONDS", 0)
    write_case(folder, CALENDAR, travel=travel_table(["M1", "M2"]), scrap="order,quantity A,1")
    inputs.copy_input(folder, folder / "plans/day/r1/input")
    state = SiteState(shifts=(PlannedShift(name="day", start=START, end=END, revisions=("day/r1",)),))
    (folder / "plans/state.json").write_text(state.model_dump_json())
    return folder


def run(site):
    shutil.rmtree(site / "copy", ignore_errors=True)
    return inputs.copy_input(site, site / "copy")


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("travel.csv", "", "travel.csv: is empty, without even a header, and had 6 rows"),
        ("travel.csv", "from,to,minutes\n", "travel.csv: has no rows, and had 6 rows"),
        ("travel.csv", None, "travel.csv: is missing, and had 6 rows"),
        ("orders.csv", "order,part\n", "orders.csv: has no rows, and had 1 row"),
        ("scrap.csv", "\n", "scrap.csv: is empty, without even a header"),
        ("shop.toml", "", "shop.toml: is empty"),
        ("shop.toml", None, "shop.toml: is missing"),
    ],
)
def test_an_emptied_table_stops_the_run(site, name, text, message):
    (site / name).unlink() if text is None else (site / name).write_text(text)
    with pytest.raises(InputError, match=message):
        run(site)


def test_empty_settings_do_not_clear_the_schedule(site):
    (site / "shop.toml").write_text("")
    with pytest.raises(InputError, match="is empty"):
        site_settings(site)


def test_what_may_empty_without_stopping_the_run(site):
    breakdown = Downtime(machine="M1", start=START, end=END, reason="breakdown")
    inputs.write_table(site / "plans/day/r1/input", "downtime", [breakdown])
    settings = CALENDAR + 'site.may_be_empty = ["travel"]\nskip.orders.order = "A"'
    case = run(write_case(site, settings, travel="", scrap="order,quantity", downtime="", fixtures=""))
    assert (case.travel, case.scrap, case.orders, case.downtime) == ({}, (), {}, ())


def test_rows_written_into_a_copy_are_not_mapped_or_filtered_again(site):
    settings = CALENDAR + 'values.orders.priority = { 0 = 1, 1 = 5 }\nkeep.orders.Status = "open"'
    case = run(write_case(site, settings, orders="order,part,priority,Status A,P,0,open B,P,1,closed"))
    added = case.orders["A"].model_copy(update={"order": "NEW", "extra": {}})
    inputs.write_table(site / "copy", "orders", [case.orders["A"], added])
    inputs.write_settings(site / "copy", case.settings)
    orders = read_case(site / "copy").orders.values()
    assert [(row.order, row.priority, row.extra["Status"]) for row in orders] == [
        ("A", 1, "open"),
        ("NEW", 1, ""),
    ]
