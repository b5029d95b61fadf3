import logging
from random import Random

import pyomo.environ as pyo

from fmsplan.stages.core import milp
from fmsplan.stages.core.budget import Budget


def test_a_cancelled_solve_prints_no_warning(monkeypatch, caplog):
    random, model = Random(1), pyo.ConcreteModel()
    model.x = pyo.Var(range(30), domain=pyo.Binary)
    model.rows = pyo.ConstraintList()
    for _ in range(4):
        model.rows.add(sum(random.randrange(100) * x for x in model.x.values()) <= 700)
    model.value = pyo.Objective(expr=sum(-random.randrange(100) * x for x in model.x.values()))
    statuses = []

    def cancelled_at_once(run, cancel, budget):
        engine = cancel.__self__
        engine.cbMipInterrupt.subscribe(lambda event: event.interrupt())
        result = run()
        statuses.append(engine.getModelStatus().name)
        return result

    monkeypatch.setattr(milp, "watched", cancelled_at_once)
    with caplog.at_level(logging.WARNING):
        assert not milp.solve(model, Budget.of(None), seed=0).optimal
    assert (statuses, caplog.messages) == (["kInterrupt"], [])
