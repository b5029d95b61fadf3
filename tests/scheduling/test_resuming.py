"""A list that is timed from a checkpoint gets the times that it gets from its start."""

import numpy as np
import pytest
from plants import random_plant
from shops import write_case

from fmsplan.pipeline import plan
from fmsplan.stages.timing import chain as chains
from fmsplan.stages.timing.chain import ScheduleChain, Search


def times_of(chain):
    """The rank without the loading objective, which takes a running cell's shifts from the list before."""
    return tuple(chain.rank._replace(objective=0))


@pytest.mark.parametrize("handover", ["empty", "running"])
@pytest.mark.parametrize("seed", range(6))
def test_the_best_schedule_has_the_same_rank_when_timed_afresh(tmp_path, monkeypatch, seed, handover):
    monkeypatch.setattr(chains, "_LEAST_STRETCH", 2)
    monkeypatch.setattr(chains, "_WORDS_PER_TOKEN", 10**9)
    compared = []

    def anneal(space, start, tuning, budget, moves, enough):
        chain = ScheduleChain(space, start, tuning)
        for _ in range(15):
            chain.best.rank[:] = np.inf if not tuning.weights.bounded else chain.best.rank
            chain.advance(100, 0.0)
            if chain.rank.makespan < np.inf:
                fresh = ScheduleChain(space, chain.solution, tuning)
                compared.append((times_of(chain), times_of(fresh)))
        return chain

    monkeypatch.setattr(Search, "anneal", anneal)
    case = write_case(tmp_path / "case", **random_plant(seed, orders=10))
    plan(case, tmp_path / "plan", handover=handover, machine_time="strict")
    assert compared
    for resumed, fresh in compared:
        assert resumed == pytest.approx(fresh)
