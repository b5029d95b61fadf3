"""Crews and breaks, tool life in pieces, and fixtures for some steps."""

from datetime import UTC, datetime

import pytest

from fmsplan.data.calendar import longest_shift, shift_after, shift_from
from fmsplan.data.settings_reader import read_settings, with_options

MORNING = datetime(2027, 3, 1, 6, tzinfo=UTC)
ROUTINGS = "part,step,machine,minutes\n" + "\n".join(f"P,{step},M1,5" for step in (10, 20, 30, 40))


def calendar(day, night="operators = 0"):
    return f"""calendar.shifts = [
        {{ name = "day", start = "06:00", end = "14:00", {day} }},
        {{ name = "night", start = "22:00", end = "06:00", {night} }},
    ]
    """


def test_shifts_get_their_crews_and_merged_breaks(read):
    case = read(calendar('breaks = ["12:00-12:30", "9:00-9:15", "12:15-12:45"]') + "shift.operators = 3")
    day = shift_from(case, 1, MORNING)
    assert (day.operators, day.breaks) == (3, ((180, 195), (360, 405)))
    assert shift_after(case, day)[-2:] == (0, ())
    assert longest_shift(case)[-2:] == (3, ())
    assert with_options(case.settings, {}) == case.settings


def test_a_shift_without_a_crew_has_no_limit(read):
    assert longest_shift(read(calendar('breaks = "10:00-10:30"'))).operators is None
    assert shift_from(read("shift.operators = 2"), 1, None).operators == 2


def test_a_break_follows_the_clock_on_a_short_night(read):
    case = read(calendar("operators = 1", 'breaks = ["04:00-04:30"]') + 'calendar.timezone = "Europe/Berlin"')
    night = shift_from(case, 1, datetime(2027, 3, 27, 20, tzinfo=UTC))
    assert (night.minutes, night.breaks) == (420, ((300, 330),))


@pytest.mark.parametrize(
    ("day", "message"),
    [
        ('breaks = ["lunch"]', "'lunch' is not a break; write it as \"10:00-10:30\""),
        ('breaks = ["13:45-14:15"]', "is not within the shift, 06:00-14:00"),
        ('breaks = ["10:30-10:00"]', "is not within the shift"),
        ('breaks = ["10:00-10:00"]', "ends as it starts"),
        ("operators = -1", "operators"),
    ],
)
def test_a_faulty_shift_is_named(refusal, day, message):
    assert message in refusal(calendar(day))


def test_the_settings_sheet_gives_crews_and_breaks(workbook):
    rows = [
        ["setting", "value"],
        ["calendar.shifts", "day 06:00-14:00 mon|tue, Operators: 2, breaks 9:00-9:15|12:00 - 12:30"],
        ["calendar.shifts", "night 22:00-06:00 operators 0"],
        ["shift.operators", 1],
    ]
    settings = read_settings(workbook(settings=rows), {})
    day, night = settings.calendar.shifts
    assert (day.days, day.operators, day.break_spans) == (("mon", "tue"), 2, [(180, 195), (360, 390)])
    assert (night.operators, len(night.days), settings.shift.operators) == (0, 7, 1)


def test_life_in_pieces_wears_by_one_and_leaves_the_other_tools_alone(read):
    case = read(
        tools="tool,life_minutes,life_pieces,reliability\nTAP,,60,0.5\nDRILL,100,,\nMILL,,,",
        routings="part,step,machine,minutes,tools\nP,1,M1,10,MILL:3|TAP|DRILL\nP,2,M1,10,MILL|DRILL",
    )
    assert case.tools["TAP"].life == 30
    assert case.routings[0].wear == {"MILL": 3, "TAP": 1, "DRILL": 3.5}
    assert case.routings[1].tools == "MILL|DRILL"


def test_a_tool_has_one_kind_of_life(refusal):
    assert "life_pieces: is given beside life_minutes" in refusal(
        tools="tool,life_minutes,life_pieces\nT,9,6"
    )


def test_a_part_may_have_a_fixture_for_each_clamping(read):
    case = read(
        routings=ROUTINGS + "\nQ,1,M1,5\nR,1,M1,5",
        orders="order,part,quantity,lot_size\nA,P,9,\nB,P,9,2\nC,Q,9,\nD,R,9,",
        fixtures="fixture,parts,pieces,steps\nsecond,P,3,40\nfirst,P,4,30|10\nvice,Q,20,",
    )
    assert [(row.fixture, row.span) for row in case.fixtures_of["P"]] == [
        ("first", (10, 30)),
        ("second", (40, 40)),
    ]
    assert (list(case.fixture_of), case.fixtures_of["R"]) == (["Q"], ())
    assert [case.largest_lot(order) for order in case.orders.values()] == [3, 2, 9, 9]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("F,P,10|30\nG,P,20", "row 3, steps: 'P' has a fixture for steps 10 to 30 in row 2 already"),
        ("F,P,\nG,P,20", "row 3, parts: 'P' has a fixture in row 2 already"),
        ("F,P,10-30", "row 2, steps: '10-30' is not a list of steps; write it as 10|20|30"),
        ("F,P,10|25", "row 2, steps: 25 is no step of P in routings.csv"),
    ],
)
def test_a_faulty_fixture_is_named(refusal, rows, message):
    assert message in refusal(routings=ROUTINGS, fixtures=f"fixture,parts,steps\n{rows}")
