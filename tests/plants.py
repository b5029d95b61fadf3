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
    tables["machines"] = "machine,magazine_slots,input_buffer,output_buffer " + " ".join(
        f"{name},{rng.randint(5, 9)},{rng.choice(buffers)},{rng.choice(buffers)}" for name in machines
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
        objective = "{rng.choice(["cost", "cost", "tool-changes", "makespan", "unbalance"])}"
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
