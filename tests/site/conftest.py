from datetime import datetime

import pytest
from shops import write_case

from fmsplan.data.artifacts import read_one
from fmsplan.data.records import PlantState
from fmsplan.flows.cli import main
from fmsplan.pipeline.site import Events, inputs, plan_next, revise

SETTINGS = """
[calendar]
timezone = "Europe/Berlin"
shifts = [{ name = "day", start = "06:00", end = "14:00" }]

[plan]
time_limit = 0.1
"""


class Plant:
    """One machine makes four pieces of two hours in its one shift a day. 1 March 2027 is a Monday."""

    def __init__(self, folder, handover="empty"):
        self.handover = handover
        self.folder = write_case(
            folder,
            f'{SETTINGS}handover = "{handover}"\n',
            machines="machine M1",
            tools="tool,life_minutes T1,5000",
            routings="part,step,machine,minutes,tools P,1,M1,120,T1",
            orders="order,part,quantity,lot_size A,P,30,1",
        )

    def write(self, **tables):
        write_case(self.folder, **tables)

    def plan(self, day):
        return plan_next(self.folder, at=datetime(2027, 3, day, 5, 30))

    def replan(self, time, day=1, **events):
        return revise(self.folder, Events(at=f"2027-03-{day:02} {time}", **events))

    def steps(self, plan):
        """Each step's lot, number and starting minute."""
        return [(row.lot, row.step, row.start) for row in plan.table("operations").itertuples()]

    def finishes(self, plan):
        rows = plan.table("orders").dropna(subset="finish")
        return {row.order: f"{row.finish:%a %H:%M}" for row in rows.itertuples()}

    def opening(self, plan):
        return read_one(plan.folder / "opening.parquet", PlantState)

    def opens_with(self, day):
        """Plan the day, and give the pieces that it takes to be finished."""
        return dict(self.opening(self.plan(day)).finished)

    def files(self):
        return {
            path: path.read_bytes()
            for path in (self.folder / "plans").rglob("*")
            if path.is_file() and path.name != ".lock"
        }


@pytest.fixture
def plant(tmp_path, monkeypatch):
    monkeypatch.setattr(inputs, "_PAUSE_SECONDS", 0)
    return Plant(tmp_path / "site")


@pytest.fixture(params=["empty", "running"])
def either(tmp_path, monkeypatch, request):
    """The plant, once with each handover."""
    monkeypatch.setattr(inputs, "_PAUSE_SECONDS", 0)
    return Plant(tmp_path / "site", request.param)


@pytest.fixture
def command(capsys):
    def run(*words):
        with pytest.raises(SystemExit) as ended:
            main(list(map(str, words)))
        return ended.value.code, "".join(capsys.readouterr())

    return run
