from html import escape

import pytest
from markdown_it import MarkdownIt
from shops import write_case

from fmsplan.pipeline import plan, read_case
from fmsplan.pipeline.report.digest import Digest
from fmsplan.pipeline.report.pages import pages
from fmsplan.pipeline.report.wording import duration

ODD = r"<b>*B*|[x](y)&amp;`$\frac$_"


@pytest.fixture(scope="module")
def digest(tmp_path_factory):
    """A is cut from 06:10 to 07:10, ten minutes late, and leaves no room for the other order."""
    folder = write_case(
        tmp_path_factory.mktemp("case"),
        """
        [shift]
        setup_minutes = 10
        [calendar]
        timezone = "Europe/Berlin"
        shifts = [{ name = "early", start = "06:00", end = "08:00" }]
        """,
        machines="machine M1",
        tools="tool,life_minutes T1,500",
        routings="part,step,machine,minutes,tools P,1,M1,60,T1",
        orders=f"order,part,due A,P,2027-03-04T07:00 {ODD},P,",
        downtime=f"machine,start,end,reason M1,2027-03-04T07:20,2027-03-04T09:00,{ODD}",
    )
    case = read_case(folder, start="2027-03-04", shifts=1)
    return Digest(case, plan(case, folder / "plan"))


def test_the_tables_speak_in_the_shops_time(digest):
    assert digest.key_figures()[0]["Shift"] == "early shift, Thu 2027-03-04 06:00"
    assert digest.late_orders() == [
        {
            "Order": "A",
            "Part": "P",
            "Due": "Thu 2027-03-04 07:00",
            "Finish": "Thu 2027-03-04 07:10",
            "Late by": "10 min",
        }
    ]
    assert digest.tool_changes() == [
        {"Machine": "M1", "Action": "load", "Tool": "T1", "Copies": "1", "Life left": "500 min"}
    ]
    assert [stop[1:] for stop in digest.view.firm[0].stops] == [(0, 10, "set-up"), (80, 120, ODD)]


def test_names_show_as_typed(digest):
    html = {page.name: MarkdownIt().enable("table").render(page.markdown) for page in pages(digest)}
    assert list(html) == ["key-figures", "gantt-chart", "tool-changes", "waiting-orders"]
    assert f"<td>{escape(ODD)}</td>" in html["waiting-orders"]
    assert '<img src="data:image/png;base64,iVBOR' in html["gantt-chart"]


@pytest.mark.parametrize(
    ("minutes", "text"), [(0, "0 min"), (0.2, "1 min"), (119.7, "2 h"), (1510, "1 d 1 h")]
)
def test_durations(minutes, text):
    assert duration(minutes) == text
