"""Small synthetic cases that draw on every optional feature, as Hypothesis strategies."""

import os
from typing import get_args

from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from plants import clock

from fmsplan.data import settings as choices

# FMSPLAN_EXAMPLES=50 multiplies the examples for a long campaign, and draws new ones on every run.
FACTOR = int(os.environ.get("FMSPLAN_EXAMPLES", "1"))
MINUTES = st.sampled_from([0, 0.1, 1, 2, 3, 5, 7.5, 12.333333333, 20])
CALENDAR = """
[calendar]
timezone = "Europe/Berlin"
shifts = [{ name = "a", start = "06:00", end = "06:40" }, { name = "b", start = "06:50", end = "07:15" }]
"""
STAFFED = CALENDAR.replace('"06:40"', '"06:40", operators = 2, breaks = ["06:15-06:20"]').replace(
    '"07:15"', '"07:15", operators = 0'
)


def examples(count):
    return settings(
        max_examples=count * FACTOR,
        derandomize=FACTOR == 1,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )


def blank_or(*values):
    return st.sampled_from(["", *values])


def table(header, rows):
    return " ".join([header, *(",".join(map(str, row)) for row in rows)])


@st.composite
def shops(draw, most_orders=6):
    """Machines, tools, routings and orders, with no clock."""
    machines = [f"M{n}" for n in range(draw(st.integers(1, 3)))]
    parts, tools = [f"P{n}" for n in range(draw(st.integers(1, 3)))], ["T0", "T1", "T2"]
    used = st.lists(st.sampled_from(tools), unique=True, max_size=2).map("|".join)
    routings = [
        (part, plan, step, machine, draw(used), draw(MINUTES), draw(st.integers(0, 9)), draw(blank_or(2.5)))
        for part in parts
        for plan in range(draw(st.integers(1, 2)))
        for step in range(draw(st.integers(1, 3)))
        for machine in draw(st.lists(st.sampled_from(machines), unique=True, min_size=1, max_size=2))
    ]
    limits = [blank_or(2, 4), blank_or(15, 30), blank_or(0.8), blank_or(0, 1), blank_or(0, 1), blank_or(4)]
    orders = [
        (
            f"O{n}",
            draw(st.sampled_from(parts)),
            draw(st.integers(1, 3)),
            draw(blank_or(1, 2)),
            draw(blank_or(3)),
        )
        for n in range(draw(st.integers(1, most_orders)))
    ]
    return {
        "machines": table(
            "machine,magazine_slots,minutes,efficiency,input_buffer,output_buffer,ready",
            [(name, *map(draw, limits)) for name in machines],
        ),
        "tools": table(
            "tool,slots,copies,life_minutes",
            [(tool, draw(blank_or(2)), draw(blank_or(1, 2)), draw(blank_or(8, 30))) for tool in tools],
        ),
        "routings": table("part,plan,step,machine,tools,minutes,cost,lag", routings),
        "orders": table("order,part,quantity,lot_size,priority", orders),
    }


@st.composite
def plants(draw):
    """A shop with a clock or calendar, dates, vehicles, downtime, set-ups, pallets and fixtures."""
    tables = draw(shops())
    machines = [row.split(",")[0] for row in tables["machines"].split()[1:]]
    header, *orders = tables["orders"].split()
    date = st.just("") | st.integers(-10, 120).map(clock)
    if draw(st.booleans()):
        tables["orders"] = table(f"{header},release,due", [(row, draw(date), draw(date)) for row in orders])
    if draw(st.booleans()):
        places = ["LU", *machines]
        legs = [(a, b, draw(st.sampled_from([1, 0, 0.5, 4]))) for a in places for b in places if a != b]
        tables["travel"] = table("from,to,minutes", legs)
    if draw(st.booleans()):
        begins = draw(st.integers(0, 60))
        tables["downtime"] = table(
            "machine,start,end", [("M0", clock(begins), clock(begins + draw(st.integers(1, 50))))]
        )
    if draw(st.booleans()):
        rows = [("", "", draw(st.integers(0, 3)), draw(st.booleans())), ("M0", "P0", 4, draw(st.booleans()))]
        tables["setups"] = table("machine,to,minutes,attached", rows)
    if draw(st.booleans()):
        tables["fixtures"] = "fixture,parts F,P0"
    length = draw(st.sampled_from(["minutes = 40", "", CALENDAR]))
    tables["settings"] = "\n".join(
        [
            f"[shift]\nsetup_minutes = {draw(st.sampled_from([0, 3]))}\n{length}",
            f"[transport]\nvehicles = {draw(st.integers(1, 2))}",
            draw(blank_or("return_to_station = false")),
            draw(blank_or("pallets = 1", "pallets = 3")),
            f'[plan]\nstart = "{clock(0)}"',
        ]
    )
    return tables


def with_column(draw, text, name, cells):
    header, *rows = text.split()
    return table(f"{header},{name}", [(row, draw(cells)) for row in rows])


@st.composite
def pallet_cells(draw):
    """A plant with operators, tool changes that take time, unbroken steps and fixtures for some steps."""
    tables = draw(plants())
    tables["routings"] = with_column(draw, tables["routings"], "operators", blank_or(1, 2))
    tables["routings"] = with_column(draw, tables["routings"], "unbroken", blank_or("", "true"))
    tables["machines"] = with_column(draw, tables["machines"], "change_minutes", blank_or(2, 7))
    crew = f"[shift]\noperators = {draw(st.integers(1, 2))}"
    tables["settings"] = tables["settings"].replace("[shift]", crew).replace(CALENDAR, STAFFED)
    if draw(st.booleans()):
        tables["fixtures"] = f"fixture,parts,steps,pieces F,P0,0,{draw(blank_or(1, 2))}"
    return tables


@st.composite
def cell_methods(draw, tables):
    """The methods that know only shifts that end empty refuse a pallet cell."""
    options = draw(methods(tables)) | {"retooling": draw(st.sampled_from(["any-time", "between-shifts"]))}
    return options | {"scheduler": "search", "anticipation": "search", "machine_time": "strict"}


@st.composite
def methods(draw, tables):
    """Any combination of options that the case can serve."""
    kinds = {
        "anticipation": choices.Anticipation,
        "batch_objective": choices.BatchObjective,
        "loading": choices.LoadingMethod,
        "objective": choices.Objective,
        "machine_time": choices.MachineTime,
        "tool_life": choices.ToolLife,
        "scheduler": choices.Scheduler,
    }
    options = {name: draw(st.sampled_from(get_args(kind))) for name, kind in kinds.items()}
    if options["loading"] == "lagrangian" or (options["objective"] == "travel" and "travel" not in tables):
        options["objective"] = "cost"
    options["handover"] = draw(st.sampled_from(get_args(choices.Handover)))
    if options["handover"] == "running" and draw(st.booleans()):  # or most would be planned as empty
        options |= {"scheduler": "search", "anticipation": "search", "machine_time": "strict"}
    weight = draw(st.sampled_from([1, 0.5, 0])) if "travel" in tables else 1
    return options | {"makespan_weight": weight, "shifts": draw(st.sampled_from([None, 1, 2]))}
