import shutil

import pytest
from playwright.sync_api import sync_playwright
from shops import travel_table, write_case

from fmsplan.pipeline import plan

CALENDAR = """
[calendar]
timezone = "Europe/Berlin"
shifts = [{ name = "early", start = "06:00", end = "08:00" }]
"""


@pytest.fixture(scope="session")
def cell(tmp_path_factory):
    """Two-hour shifts from Monday 1 March 2027, and trips of two minutes.

    On Monday A runs on M1 from 06:02 to 06:32 and on M2 to 06:54, so it is back 26 minutes late. B is
    released on Tuesday, when M1 swaps T1 for T2. C needs both tools at once, and M1 has one slot.
    """
    folder = tmp_path_factory.mktemp("cell")
    write_case(
        folder / "case",
        CALENDAR,
        machines="machine,magazine_slots M1,1 M2,1",
        tools="tool T1 T2",
        routings="part,step,machine,minutes,tools a,1,M1,15,T1 a,2,M2,10, b,1,M1,60,T2 c,1,M1,5,T1|T2",
        orders="order,part,quantity,release,due A,a,2,,2027-03-01T06:30 B,b,1,2027-03-02T06:00, C,c,1,,",
        travel=travel_table(["M1", "M2"]),
        downtime="machine,start,end,reason M2,2027-03-01T07:30,2027-03-01T08:00,service",
    )
    return plan(folder / "case", folder / "plan", start="2027-03-01 06:00")


@pytest.fixture(scope="session")
def odd_names():
    names = "=1+1 <b>x</b> 007 7 1E3 Größe </script><!-- <r>x</r> &amp; $title __proto__ _x0041_"
    return names.split()


@pytest.fixture(scope="session")
def odd_cell(tmp_path_factory, odd_names):
    """Each odd name is that of an order, a part, a machine and a tool."""

    def rows(header, pattern):
        return " ".join([header, *(pattern.format(name) for name in odd_names)])

    folder = tmp_path_factory.mktemp("odd")
    write_case(
        folder / "case",
        machines=rows("machine", "{0}"),
        tools=rows("tool", "{0}"),
        routings=rows("part,step,machine,minutes,tools", "{0},1,{0},10,{0}"),
        orders=rows("order,part", "{0},{0}"),
    )
    return plan(folder / "case", folder / "plan")


# Playwright keeps an event loop in the thread while it runs, so it must not outlive these tests.
@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        pytest.skip("Chromium is not on PATH")
    flags = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=path, args=[*flags, "--disable-component-update", "--disable-sync"]
        )
        yield browser
        browser.close()


@pytest.fixture
def show(browser):
    """Opens a plan's report offline, far from the shop's time zone. It may raise and fetch nothing."""
    context = browser.new_context(offline=True, timezone_id="Asia/Tokyo")
    faults = []

    def opened(result):
        page, address = context.new_page(), (result.folder / "report.html").as_uri()
        page.on("pageerror", faults.append)
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("request", lambda request: request.url != address and faults.append(request.url))
        page.goto(address)
        return page

    yield opened
    context.close()
    assert faults == []
