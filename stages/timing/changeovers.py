"""The set-up table as an array for the timing kernels."""

import numpy as np

from fmsplan.stages.core.packing.arrays import Floats, floats
from fmsplan.stages.core.packing.encoding import Packing


def changeovers(packing: Packing) -> tuple[Floats, Floats, Floats]:
    """The arrays `setups`, `machines` and `options` of a `Shop`."""
    case, underway = packing.problem.case, packing.problem.underway
    opening = underway.families if underway else {}
    names = [row.family for row in packing.rows] + list(opening.values()) if case.setups else []
    family = {name: index for index, name in enumerate(dict.fromkeys(names))}
    # Machines that no row names share the first table.
    named = dict.fromkeys(row.machine for row in case.setups if row.machine)
    table = {name: index + 1 for index, name in enumerate(named)}
    setups, alike = np.zeros((len(table) + 1, len(family) + 1, len(family))), np.arange(len(family))
    for row in sorted(
        case.setups, key=lambda row: (bool(row.destination), bool(row.origin), bool(row.machine))
    ):
        if all(name is None or name in family for name in (row.origin, row.destination)):
            tables = slice(None) if row.machine is None else table[row.machine]
            before, after = (
                slice(None) if name is None else family[name] for name in (row.origin, row.destination)
            )
            setups[tables, before, after] = -row.minutes if row.attached else row.minutes
            if row.origin is None or row.destination is None:
                setups[:, alike, alike] = 0.0  # a blank matches any other family
    machines = [
        (table.get(name, 0), family.get(opening.get(name, ""), len(family))) for name in packing.machines
    ]
    options = [(family.get(row.family, 0), row.lag) for row in packing.rows]
    return setups, floats(machines), floats(options).reshape(-1, 2)
