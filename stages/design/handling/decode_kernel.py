"""Read real genes as choices, and cost them.

A part's gene numbers all its sequences of plan, machines and equipment: each choice takes the gene's
leading digit in the base of its alternatives. Each `*_start` array gives where an item's run begins.
"""

from typing import NamedTuple

from fmsplan.stages.core.compiled import inner, kernel
from fmsplan.stages.core.packing.arrays import Floats, Ints

# A float numbers only so many sequences, so a part with more goes on to another gene.
SEQUENCES_A_GENE = 2.0**30
GENE, REST, TOLD_APART = range(3)  # the entries of `Reading.cursor`


class Tree(NamedTuple):
    gene_start: Ints  # by part
    plan_start: Ints  # by part
    step_start: Ints  # by plan
    way_start: Ints  # by step
    task_start: Ints  # by way
    option_start: Ints  # by task
    way_resource: Ints  # resources are the machines, then the equipment
    way_minutes: Floats
    way_value: Floats
    option_resource: Ints
    option_minutes: Floats
    option_value: Floats
    minutes: Floats  # by resource
    setup_cost: Floats
    dependent: Ints  # by prerequisite
    needed: Ints


class Reading(NamedTuple):
    ways: Ints  # 1 where taken
    options: Ints  # by task of a taken way, its option's place
    load: Floats  # by resource
    used: Ints
    cursor: Floats  # the gene's index, what is left of it, and the sequences that it has told apart


@inner
def _choose(genes: Floats, cursor: Floats, start: Ints, item: int) -> int:
    count = start[item + 1] - start[item]
    if count > 1 and cursor[TOLD_APART] >= SEQUENCES_A_GENE:
        cursor[GENE] += 1
        cursor[REST], cursor[TOLD_APART] = genes[int(cursor[GENE])], 1.0
    digit = min(int(cursor[REST] * count), count - 1)
    cursor[REST], cursor[TOLD_APART] = cursor[REST] * count - digit, cursor[TOLD_APART] * count
    return start[item] + digit


@kernel
def decode(tree: Tree, genes: Floats, out: Reading) -> tuple[float, float]:
    """The weighted sum, and the violation: minutes over the limits, plus 1 for each prerequisite missed."""
    out.ways[:], out.load[:], out.used[:] = 0, 0.0, 0
    value, violation, cursor = 0.0, 0.0, out.cursor
    for part in range(len(tree.plan_start) - 1):
        cursor[GENE], cursor[REST], cursor[TOLD_APART] = (
            tree.gene_start[part],
            genes[tree.gene_start[part]],
            1.0,
        )
        plan = _choose(genes, cursor, tree.plan_start, part)
        for step in range(tree.step_start[plan], tree.step_start[plan + 1]):
            way = _choose(genes, cursor, tree.way_start, step)
            out.ways[way] = out.used[tree.way_resource[way]] = 1
            out.load[tree.way_resource[way]] += tree.way_minutes[way]
            value += tree.way_value[way]
            for task in range(tree.task_start[way], tree.task_start[way + 1]):
                option = _choose(genes, cursor, tree.option_start, task)
                out.options[task], out.used[tree.option_resource[option]] = (
                    option - tree.option_start[task],
                    1,
                )
                out.load[tree.option_resource[option]] += tree.option_minutes[option]
                value += tree.option_value[option]
    for resource in range(len(tree.minutes)):
        value += out.used[resource] * tree.setup_cost[resource]
        violation += max(0.0, out.load[resource] - tree.minutes[resource] - 1e-7)
    for pair in range(len(tree.needed)):
        violation += out.used[tree.dependent[pair]] > out.used[tree.needed[pair]]
    return value, violation
