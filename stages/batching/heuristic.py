"""The heuristic anticipation process (Savaş 1995, 7.3): M1, tightened by each refusal."""

from collections.abc import Sequence

from fmsplan.data.records import Score
from fmsplan.data.stage_records import Batch, Pool, Reaction
from fmsplan.stages.batching.aggregate import AggregateModel
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.problem import Problem

# Cuts alone end the loop, but only after trying every subset. So later rounds also lose capacity.
_PATIENT_ROUNDS = 4
_SHRINK = 0.9


def heuristic_batch(problem: Problem, pool: Pool, reactions: Sequence[Reaction], budget: Budget) -> Batch:
    model = AggregateModel(problem, pool.lots)
    capacity = model.full_capacity
    for number, reaction in enumerate(reactions, start=1):
        model.exclude(reaction.refused)
        if reaction.capacity is not None:
            capacity = min(capacity, reaction.capacity)
        if reaction.prices:
            model.add_surrogate(reaction)
        if number > _PATIENT_ROUNDS or reaction.kind == "no-answer":
            capacity = min(capacity, _SHRINK * model.minutes_of(reaction.refused))
    lots = model.solve(capacity, budget)
    return Batch(lots, (), Score("heuristic", sum(map(problem.value, lots))))
