import json
import shutil

import pytest
from playwright.sync_api import sync_playwright
from shops import travel_table, write_case

from fmsplan.data.artifacts import read_rows, write_rows
from fmsplan.data.records import Operation, ToolChange
from fmsplan.pipeline import Plan, plan, read_case
from fmsplan.pipeline.report.documents import write_documents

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
        orders="""order,part,quantity,release,due,Customer
        A,a,2,,2027-03-01T06:30,Müller-Pumps B,b,1,2027-03-02T06:00,2027-03-02,Acme C,c,1,,,""",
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
    """Each odd name is that of an order, a part, a machine, a tool and a column of the orders."""

    def rows(header, pattern):
        return " ".join([header, *(pattern.format(name) for name in odd_names)])

    folder = tmp_path_factory.mktemp("odd")
    write_case(
        folder / "case",
        machines=rows("machine", "{0}"),
        tools=rows("tool", "{0}"),
        routings=rows("part,step,machine,minutes,tools", "{0},1,{0},10,{0}"),
        orders=rows(",".join(["order,part", *odd_names]), ",".join(["{0}"] * (2 + len(odd_names)))),
    )
    return plan(folder / "case", folder / "plan")


@pytest.fixture(scope="session")
def running(tmp_path_factory):
    """The same two-hour shifts, of which Monday's is firm. The cell runs on.

    On M1, A is set up from 06:00 and cuts from 06:10 to 07:50. B's set-up takes the last 10 minutes of Monday
    and the first 20 of Tuesday; it cuts until 07:00. On M2, L cuts all Monday and until 06:30 on Tuesday.
    """
    folder = tmp_path_factory.mktemp("running")
    write_case(
        folder / "case",
        CALENDAR + '[plan]\nhandover = "running"',
        machines="machine M1 M2",
        routings="part,step,machine,minutes a,1,M1,100 b,1,M1,40 l,1,M2,150",
        setups="machine,to,minutes M1,a,10 M1,b,30",
        orders="order,part,priority,due A,a,9,2027-03-01T07:50 B,b,1,2027-03-02T06:30 L,l,1,2027-03-02",
    )
    return plan(folder / "case", folder / "plan", start="2027-03-01 06:00", shifts=1)


@pytest.fixture
def edited(tmp_path):
    """A copy of a plan whose summary, first steps or first tool changes are edited by hand."""

    def edit(result, summary=None, shift=None, operations=None, changes=None):
        folder = shutil.copytree(result.folder, tmp_path / "edited")
        stated = json.loads((folder / "summary.json").read_text()) | (summary or {})
        stated["shifts"][0] |= shift or {}
        (folder / "summary.json").write_text(json.dumps(stated))
        first = folder / "shifts" / "001"
        if operations:
            rows = read_rows(first / "operations.parquet", Operation)
            write_rows(first / "operations.parquet", Operation, map(operations, rows))
        if changes:
            write_rows(first / "tool_changes.parquet", ToolChange, changes)
        write_documents(read_case(result.folder.parent / "case"), folder)
        return Plan(folder)

    return edit


@pytest.fixture
def crewed(tmp_path, edited):
    """At LS, A is clamped from 06:00 to 06:40, less a break from 06:10 to 06:20. M1 then cuts until 07:00.

    At 07:00 T1 goes from M1 to M2, which loads it and then two copies of T2, in 3 minutes each.
    """
    folder = write_case(
        tmp_path / "case",
        CALENDAR,
        machines="machine,change_minutes LS,0 M1,0 M2,3",
        tools="tool,life_minutes T1,100 T2,50",
        routings="part,step,machine,minutes,tools a,1,LS,40, a,2,M1,20,T1",
        orders="order,part A,a",
    )
    result = plan(folder, tmp_path / "plan", start="2027-03-01 06:00")
    write_case(folder, routings="part,step,machine,minutes,tools,operators a,1,LS,30,,1 a,2,M1,20,T1,0")
    changes = [ToolChange("M1", "load", "T1", 100), ToolChange("M1", "unload", "T1", 80, 60)]
    changes += [ToolChange("M2", "load", "T1", 80, 60), *[ToolChange("M2", "load", "T2", 50, 60)] * 2]
    return edited(
        result,
        shift={"operators": 1, "breaks": [{"start": 10, "end": 20}]},
        operations=lambda row: row._replace(paused=10 * (row.step == 1)),
        changes=changes,
    )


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

    def opened(result, tab=None, width=1440, now=None):
        page, address = context.new_page(), (result.folder / "report.html").as_uri()
        page.set_viewport_size({"width": width, "height": 900})
        if now:
            page.clock.set_fixed_time(now)
        page.on("pageerror", faults.append)
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("request", lambda request: request.url != address and faults.append(request.url))
        page.goto(address)
        if tab:
            page.get_by_role("link", name=tab).click()
        return page

    yield opened
    context.close()
    assert faults == []
