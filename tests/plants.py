"""Seeded synthetic plants that use every feature of a shift at once."""

import random
from datetime import datetime, timedelta

from oracle import random_tables

START = datetime(2027, 3, 1, 6)


def clock(minutes):
    return (START + timedelta(minutes=minutes)).isoformat()


def random_plant(seed, orders=8, minutes=40):
    rng = random.Random(seed)
    tables = random_tables(seed, orders=orders)
    machines = ["M0", "M1", "M2"]
    buffers = rng.choice([[0], [0, 1], [1, 2], [""]])
    tables["machines"] = "machine,minutes,magazine_slots,input_buffer,output_buffer " + " ".join(
        f"{name},{rng.choice(['', 25])},{rng.randint(5, 9)},{rng.choice(buffers)},{rng.choice(buffers)}"
        for name in machines
    )
    tables["routings"] += " " + " ".join(f"LONG,1,{step},M{step % 3},,{minutes / 3},1" for step in range(4))

    def date(chance, latest):
        return clock(rng.randint(0, latest)) if rng.random() < chance else ""

    dated = rng.choice([0, 0.4, 0.9])
    rows = [
        f"O{n},P{n},{rng.randint(1, 3)},{date(dated / 2, minutes)},{date(dated, 3 * minutes)}"
        for n in range(orders)
    ]
    tables["orders"] = "order,part,quantity,release,due " + " ".join(
        rows + ["L,LONG,1,,"] * rng.randint(0, 1)
    )
    if rng.random() < 0.6:
        places = ["LU", *machines]
        legs = (f"{a},{b},{rng.choice([0.5, 1, 2])}" for a in places for b in places if a != b)
        tables["travel"] = "from,to,minutes " + " ".join(legs)
    if rng.random() < 0.5:
        begins = rng.randint(0, minutes)
        tables["downtime"] = (
            f"machine,start,end {rng.choice(machines)},{clock(begins)},{clock(begins + rng.randint(1, 50))}"
        )
    if rng.random() < 0.4:
        tables["fixtures"] = f"fixture,parts,copies F,P0|P1|P2,{rng.randint(1, 2)}"
    if rng.random() < 0.4:
        rows = [
            f",,,{rng.randint(0, 2)},{rng.random() < 0.5}",
            f"M1,P0,P1,4,{rng.random() < 0.5}",
            ",,P2,3,true",
        ]
        tables["setups"] = "machine,from,to,minutes,attached " + " ".join(rows)
    if rng.random() < 0.3:
        header, *rows = tables["routings"].split()
        tables["routings"] = " ".join(
            [f"{header},lag", *(f"{row},{rng.choice([0, 0, 2.5])}" for row in rows)]
        )
    objectives = ["cost", "cost", "tool-changes", "makespan", "unbalance", *["travel"] * ("travel" in tables)]
    tables["settings"] = f"""
        [shift]
        minutes = {minutes}
        setup_minutes = {rng.choice([0, 0, 3])}
        [transport]
        vehicles = 2
        return_to_station = {rng.choice(["true", "true", "false"])}
        {rng.choice(["", "", "pallets = 2", "pallets = 4"])}
        [plan]
        start = "{clock(0)}"
        seed = {seed}
        tool_life = "{rng.choice(["per-copy", "per-copy", "pooled"])}"
        objective = "{rng.choice(objectives)}"
        makespan_weight = {rng.choice([1, 0.7]) if "travel" in tables else 1}
        batch_objective = "{rng.choice(["work", "work", "blend"])}"
        machine_time = "{rng.choice(["strict", "strict", "pooled"])}"
    """
    return tables


def random_events(seed, at, vehicles):
    rng = random.Random(f"{seed} {at}")
    return {
        "at": clock(at),
        "machines_down": [{"machine": f"M{rng.randrange(3)}", "minutes": rng.choice([None, 5])}]
        * rng.randint(0, 1),
        "vehicles_out": [{"vehicle": "V2", "minutes": rng.choice([None, 5])}]
        * (vehicles and rng.random() < 0.3),
        "rush_orders": ["O7"] * rng.randint(0, 1),
        "change_magazines": rng.random() < 0.3,
    }
