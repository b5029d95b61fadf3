"""Plans written by hand, so that the verifier is tested without any stage."""

import json
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta

import pytest
from shops import travel_table, write_case

from fmsplan.data.artifacts import write_rows
from fmsplan.data.reader import read_case
from fmsplan.data.records import (
    Assignment,
    Lot,
    Mount,
    Move,
    Operation,
    OrderFinish,
    PlantState,
    Position,
    Revision,
    ToolChange,
    Unplanned,
)
from fmsplan.pipeline.verification import verify_plan

RECORDS = {"batch": Lot, "loading": Assignment, "magazines": Mount, "operations": Operation, "moves": Move}


def timed(row, start):
    """With the clock times that a test has not set itself."""
    if not start or not hasattr(row, "start_time"):
        return row
    begins, ends = (
        datetime.fromisoformat(start) + timedelta(minutes=minute) for minute in (row.start, row.end)
    )
    return row._replace(start_time=row.start_time or begins, end_time=row.end_time or ends)


@dataclass
class Draft:
    """A case and its plan, open to change. Each shift is a dict of tables and scores."""

    root: object
    tables: dict
    shifts: list
    unplanned: list = field(default_factory=list)
    settings: str = ""
    options: dict = field(default_factory=dict)
    opening: PlantState | None = None
    closing: PlantState | None = None
    orders: list | None = None
    setups: tuple = ()
    carried: list | None = None
    summary: dict = field(default_factory=dict)  # its further keys

    @property
    def folder(self):
        return self.root / "plan"

    def edit(self, table, row, **cells):
        rows = self.shifts[0][table]
        rows[row] = RECORDS[table](*rows[row])._replace(**cells)

    def edit_case(self, table, old, new):
        assert old in self.tables[table]
        self.tables[table] = self.tables[table].replace(old, new)

    def write(self):
        stated = []
        for number, shift in enumerate(self.shifts, 1):
            place, dates = self.folder / f"shifts/{number:03d}", shift.get("dates", {})
            for name, record in RECORDS.items():
                rows = [timed(record(*row), dates.get("start")) for row in shift[name]]
                write_rows(place / f"{name}.parquet", record, rows)
            if "tool_changes" in shift:
                changes = [ToolChange(*row) for row in shift["tool_changes"]]
                write_rows(place / "tool_changes.parquet", ToolChange, changes)
            if "revision" in shift:
                positions = [Position(*row) for row in shift["revision"].positions]
                revision = shift["revision"]._replace(positions=positions)
                write_rows(place / "revision.parquet", Revision, [revision])
            stages = zip(("batching", "loading", "scheduling"), shift["values"], shift["bounds"])
            scores = {stage: {"value": value, "bound": bound} for stage, value, bound in stages}
            stated.append({"number": number, **scores, **dates})
        start = self.shifts[0].get("dates", {}).get("start") if self.shifts else None
        for name, record, rows in (
            ("opening", PlantState, self.opening and [self.opening]),
            ("closing", PlantState, self.closing and [self.closing]),
            ("orders", OrderFinish, self.orders),
            ("carried", Operation, self.carried and [timed(Operation(*row), start) for row in self.carried]),
        ):
            (self.folder / f"{name}.parquet").unlink(missing_ok=True)
            if rows is not None:
                write_rows(self.folder / f"{name}.parquet", record, rows)
        write_rows(self.folder / "unplanned.parquet", Unplanned, self.unplanned)
        options = {"tool_life": "per-copy", "objective": "cost", "batch_objective": "work"} | self.options
        summary = {"format_version": 1, "options": options, "shifts": stated} | self.summary
        (self.folder / "summary.json").write_text(json.dumps(summary))

    def verify(self):
        """Verify the files as they stand."""
        case = read_case(write_case(self.root / "case", self.settings, **self.tables))
        return verify_plan(replace(case, setups=self.setups), self.folder)

    def broken(self):
        self.write()
        return {violation.rule for violation in self.verify()}


@pytest.fixture
def plan(tmp_path):
    """Two shifts, one vehicle, two minutes a leg. Lot a wears T1 for 2 × 5 minutes, so it needs a sister."""
    tables = {
        "machines": "machine,magazine_slots,minutes,efficiency,input_buffer,output_buffer "
        "M1,4,40,0.5,1,1 M2,2,,1,1,1",
        "tools": "tool,slots,copies,life_minutes,reliability T1,2,2,12,0.5 T2,1,1,,1",
        "routings": "part,step,machine,minutes,tools,cost "
        "P,1,M1,5,T1,7 P,2,M2,3,T2,3 Q,1,M2,4,T2,4 Q,1,M2,6,T2,1",
        "orders": "order,part,quantity,lot_size,priority A,P,2,2,2 B,Q,4,1,1",
        "travel": travel_table(["M1", "M2"]),
    }
    first = {
        "batch": [("a", "A", "P", "1", 2), ("b", "B", "Q", "1", 1)],
        "loading": [("a", 1, "M1", "T1", 10, 14), ("a", 2, "M2", "T2", 6, 6), ("b", 1, "M2", "T2", 6, 1)],
        "magazines": [("M1", "T1", 2), ("M2", "T2", 1)],
        "operations": [("a", 1, "M1", 2, 12, 12), ("a", 2, "M2", 16, 22, 22), ("b", 1, "M2", 6, 12, 12)],
        "moves": [
            ("V1", "a", "LU", "M1", 0, 2),
            ("V1", "b", "LU", "M2", 4, 6),
            ("V1", "a", "M1", "M2", 13, 15),
            ("V1", "b", "M2", "LU", 15, 17),
            ("V1", "a", "M2", "LU", 22, 24),
        ],
        "values": [36, 21, 24],  # work: 2 × 2 × 8 + 4
        "bounds": [40, 21, None],
    }
    second = {
        "batch": [("c", "B", "Q", "1", 1)],
        "loading": [("c", 1, "M2", "T2", 4, 4)],
        "magazines": [("M1", "T1", 1), ("M2", "T2", 1)],  # T1 is idle
        "operations": [("c", 1, "M2", 2, 6, 6)],
        "moves": [("V1", "c", "LU", "M2", 0, 2), ("V1", "c", "M2", "LU", 6, 8)],
        "values": [4, 4, 8],
        "bounds": [None, None, 8],
    }
    unplanned = [("B", 1, "left over"), ("B", 1, "left over")]
    return Draft(tmp_path, tables, [first, second], unplanned, "[shift]\nminutes = 30\n")


@pytest.fixture
def schedule(tmp_path):
    """Gives the rules that a schedule breaks, in a shop whose routings are made to fit it.

    Operations read "lot machine start end [leave]", a lot's in step order. Moves read
    "vehicle lot from to start end". Commas separate both. `leg` is None for no travel table.
    `more` goes on from the [transport] section of shop.toml.
    """

    def broken(operations, moves="", leg=None, buffers="0,0", returns=True, more=""):
        rows, steps = [], {}
        for lot, machine, start, end, *leave in map(str.split, operations.split(",")):
            steps[lot] = steps.get(lot, 0) + 1
            rows.append(Operation(lot, steps[lot], machine, *map(float, (start, end, *(leave or [end])))))
        trips = [Move(*w[:4], *map(float, w[4:])) for w in map(str.split, moves.split(",")) if w]
        tables = {
            "machines": f"machine,input_buffer,output_buffer M1,{buffers} M2,{buffers}",
            "routings": "part,step,machine,minutes "
            + " ".join(f"{row.lot},{row.step},{row.machine},{row.end - row.start}" for row in rows),
            "orders": "order,part " + " ".join(f"{lot},{lot}" for lot in steps),
        }
        if leg is not None:
            tables["travel"] = travel_table(["M1", "M2"], leg)
        work = sum(row.end - row.start for row in rows)
        shift = {
            "batch": [(lot, lot, lot, "1", 1) for lot in steps],
            "loading": [(*row[:3], "", row.end - row.start, row.end - row.start) for row in rows],
            "magazines": [],
            "operations": rows,
            "moves": trips,
            "values": [work, work, max(row.end for row in rows + trips)],
            "bounds": [None] * 3,
        }
        settings = f"[transport]\nvehicles = 2\nreturn_to_station = {str(returns).lower()}\n{more}"
        return Draft(tmp_path, tables, [shift], settings=settings).broken()

    return broken
