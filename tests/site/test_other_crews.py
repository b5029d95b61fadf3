"""`fmsplan site what-if --operators`."""

import pytest
from shops import write_case

from fmsplan.data.reader import read_case
from fmsplan.pipeline import Plan, verify

SETTINGS = """
    [calendar]
    shifts = [
        { name = "day", start = "06:00", end = "14:00", operators = 1, breaks = ["12:00-12:30"] },
        { name = "night", start = "14:00", end = "06:00", operators = 0 },
    ]
    [plan]
    time_limit = 0.2
    handover = "running"
"""


@pytest.fixture
def what_if(plant, command):
    """Each of two stations has five hours of work for one person."""
    write_case(
        plant.folder,
        SETTINGS,
        machines="machine L1 L2",
        routings="part,step,machine,minutes,operators P,1,L1,300,1 Q,1,L2,300,1",
        orders="order,part A,P B,Q",
    )
    return lambda flags: command("site", "what-if", plant.folder, "--at", "2027-03-01", *flags.split())


@pytest.mark.parametrize(
    ("flags", "crews", "sentence", "last"),
    [
        ("--operators 2", [2, 0], "The crew of every staffed shift is 2.", "Mon 11:00"),
        ("--operators night=1", [1, 1], "The crew of the night shift is 1.", "Mon 16:30"),
        ("--operators 2 --operators night=3", [2, 3], "is 2. The crew of the night shift is 3.", "Mon 11:00"),
    ],
)
def test_another_crew_finishes_sooner(plant, what_if, flags, crews, sentence, last):
    code, text = what_if(f"--shifts 3 {flags}")
    assert code == 0 and sentence in text, text
    trial = plant.folder / "what-if" / "001"
    assert max(plant.finishes(Plan(trial)).values()) == last
    # One person does 450 of the 600 minutes on Monday.
    assert max(plant.finishes(Plan(trial / "base")).values()) == "Tue 08:30"
    assert [shift.operators for shift in read_case(trial / "input").settings.calendar.shifts] == crews
    assert verify(trial / "input", trial) == []
    assert [shift.operators for shift in read_case(plant.folder).settings.calendar.shifts] == [1, 0]


def test_with_nobody_the_work_cannot_be_planned(plant, what_if):
    code, text = what_if("--operators 0")
    assert code == 0, text
    assert Plan(plant.folder / "what-if" / "001").summary["unplannable"] == ["A", "B"]


@pytest.mark.parametrize(
    ("crew", "fault"), [("nigth=1", "'nigth' is no shift of the site"), ("two", "two"), ("day=-1", "-1")]
)
def test_a_crew_that_makes_no_sense_is_refused(plant, what_if, crew, fault):
    code, text = what_if(f"--operators {crew}")
    assert code == 2 and fault in text
    assert list(plant.folder.glob("what-if/[0-9]*")) == []
