"""The relaxed problem in closed form, and its subgradient, as array operations."""

import numpy as np

from fmsplan.stages.core.packing.arrays import Floats, Ints, Placement, Work, ints, new_placement


def _spans(first: Ints, end: Ints) -> tuple[Ints, Ints, Ints]:
    """Spell out ranges: every member, the range that it belongs to, and where each range begins."""
    lengths = end - first
    owner = np.repeat(np.arange(len(first)), lengths)
    starts = np.cumsum(lengths) - lengths
    return ints(np.arange(len(owner)) - starts[owner] + first[owner]), ints(owner), ints(starts)


def _cheapest(values: Floats, starts: Ints, owner: Ints) -> tuple[Floats, Ints]:
    """Each run's least value, and the first member that has it."""
    least = np.minimum.reduceat(values, starts)
    members = np.where(values == least[owner], np.arange(len(values)), len(values))
    return least, np.minimum.reduceat(members, starts)


class Relaxation:
    """Machine time, magazine slots, tool life and the tool links, moved into the objective.

    All multipliers stand in one vector. Each row is divided by its typical coefficient, so that one
    step length suits them all.
    """

    def __init__(self, work: Work) -> None:
        self.work = work
        self.plan, self.plan_lot, self.lot_start = _spans(work.first_plan, work.end_plan)
        step, self.step_plan, self.plan_start = _spans(
            work.step_start[self.plan], work.step_start[self.plan + 1]
        )
        self.option, self.option_step, self.step_start = _spans(
            work.option_start[step], work.option_start[step + 1]
        )
        use, self.use_option, _ = _spans(work.use_start[self.option], work.use_start[self.option + 1])
        pieces = work.quantity[self.plan_lot[self.step_plan[self.option_step]]]
        self.cost, self.minutes = pieces * work.cost[self.option], pieces * work.minutes[self.option]
        self.machine = work.machine[self.option]
        self.mount, self.wear = work.use_mount[use], pieces[self.use_option] * work.use_wear[use]
        mounts = len(work.mount_tool)
        # One link for each step and mount, as in the MIP.
        keys = self.option_step[self.use_option].astype(np.int64) * mounts + self.mount
        links, self.link = np.unique(keys, return_inverse=True)
        self.link_mount = links % max(1, mounts)
        self.most_copies = np.maximum(
            1, np.ceil(np.bincount(self.mount, self.wear, mounts) / work.mount_life)
        )

        limits = [work.capacity[0], work.slots, work.tool_life, work.mount_life, np.zeros(len(links))]
        typical = [self.minutes, work.mount_slots, self.wear, self.wear, np.ones(1)]
        self.cuts = np.cumsum([len(limit) for limit in limits])[:-1]
        self.limits = [np.where(np.isfinite(limit), limit, 0.0) for limit in limits]
        # A row without a limit gets no weight, and so never a multiplier.
        self.weight = np.concatenate(
            [
                np.isfinite(limit) / (row.mean() if row.any() else 1.0) ** 2
                for limit, row in zip(limits, typical)
            ]
        )

    def split(self, multipliers: Floats) -> list[Floats]:
        """Prices of a machine's minute, its slot, a tool's life, a mount's life, and a link."""
        return np.split(multipliers, self.cuts)

    def solve(self, multipliers: Floats) -> tuple[float, Floats, Ints]:
        """The bound that the multipliers prove, its subgradient, and the options chosen."""
        work, (minute, slot, tool_life, mount_life, link) = self.work, self.split(multipliers)
        time_limit, slot_limit, tool_limit, mount_limit, _ = self.limits
        mounts = len(work.mount_tool)
        per_use = link[self.link] + self.wear * (mount_life + tool_life[work.mount_tool])[self.mount]
        prices = self.cost + minute[self.machine] * self.minutes
        steps_cost, chosen = self._choose_options(prices + np.bincount(self.use_option, per_use, len(prices)))
        gains = np.bincount(self.link_mount, link, mounts) + mount_life * mount_limit
        per_copy = slot[work.mount_machine] * work.mount_slots - gains
        copies = self._choose_copies(per_copy)
        value = (
            steps_cost + per_copy @ copies - minute @ time_limit - slot @ slot_limit - tool_life @ tool_limit
        )

        runs = np.zeros(len(prices))
        runs[chosen] = 1.0
        used = runs[self.use_option]
        wear = np.bincount(self.mount, used * self.wear, mounts)
        excess = [
            np.bincount(self.machine, runs * self.minutes, len(minute)) - time_limit,
            np.bincount(work.mount_machine, copies * work.mount_slots, len(slot)) - slot_limit,
            np.bincount(work.mount_tool, wear, len(tool_life)) - tool_limit,
            wear - copies * mount_limit,
            np.bincount(self.link, used, len(link)) - copies[self.link_mount],
        ]
        return float(value), np.concatenate(excess), chosen

    def _choose_options(self, prices: Floats) -> tuple[float, Ints]:
        """SP1: each step takes its cheapest option, and each lot its cheapest plan."""
        by_step, best_option = _cheapest(prices, self.step_start, self.option_step)
        by_lot, best_plan = _cheapest(
            np.add.reduceat(by_step, self.plan_start), self.lot_start, self.plan_lot
        )
        followed = np.zeros(len(self.plan), bool)
        followed[best_plan] = True
        return float(by_lot.sum()), best_option[followed[self.step_plan]]

    def _choose_copies(self, per_copy: Floats) -> Floats:
        """SP2: each tool's copies go to its most negative coefficients."""
        order = np.lexsort((per_copy, self.work.mount_tool))
        tool = self.work.mount_tool[order]
        wanted = np.where(per_copy < 0, self.most_copies, 0.0)[order]
        before = np.cumsum(wanted) - wanted
        before -= before[np.searchsorted(tool, tool)]
        copies = np.zeros(len(order))
        copies[order] = np.clip(self.work.tool_copies[tool] - before, 0, wanted)
        return copies

    def placement(self, chosen: Ints) -> Placement:
        """SP1's choice, which may break limits."""
        placed, steps = new_placement(self.work), self.option_step[chosen]
        plans = self.step_plan[steps]
        lots = self.plan_lot[plans]
        placed.shift[:] = 0
        placed.plan[lots] = self.plan[plans]
        placed.option[lots, steps - self.plan_start[plans]] = self.option[chosen]
        return placed
