"""Pieces × distance of a loading (Koşucuoğlu 2009): its value, its bound, and its place in the MIP."""

from collections import defaultdict
from itertools import groupby, pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo

from fmsplan.data.records import Loading
from fmsplan.stages.core.loading_model import LoadingModel
from fmsplan.stages.core.packing.arrays import Work
from fmsplan.stages.core.problem import Problem


def travel_of(problem: Problem, loading: Loading) -> float:
    transport, total = problem.case.settings.transport, 0.0
    weights = {lot.lot: problem.carrying_weight(lot) for lot in loading.lots}
    for lot, steps in groupby(loading.steps, key=lambda step: step.lot):
        places = [
            transport.station,
            *(step.machine for step in steps),
            *[transport.station] * transport.return_to_station,
        ]
        total += weights[lot] * sum(problem.case.distance(*leg) for leg in pairwise(places))
    return total


def travel_bound(work: Work) -> float:
    """Every lot on its shortest route."""
    station, shortest = len(work.slots), []
    for first, end in pairwise(work.step_start.tolist()):
        places, lengths = np.array([station]), np.zeros(1)
        for step in range(first, end):
            machines = work.machine[work.option_start[step] : work.option_start[step + 1]]
            places, lengths = (
                machines,
                (lengths[:, None] + work.distance[np.ix_(places, machines)]).min(axis=0),
            )
        shortest.append(float((lengths + work.distance[places, station]).min()))
    return sum(
        weight * min(shortest[first:end])
        for weight, first, end in zip(work.carry.tolist(), work.first_plan, work.end_plan)
    )


def travel_expression(loading: LoadingModel) -> Any:
    """A flow from each step's machines to the next step's, which needs no list of routes."""
    model, packing, work = loading.model, loading.packing, loading.work
    station, distance, terms = len(work.slots), work.distance.tolist(), []
    model.flow = pyo.VarList(domain=pyo.NonNegativeReals)
    for lot, plan in loading.plans:
        layers = [{station: model.follows[lot, plan]}]
        for step in packing.steps_of(plan):
            layers.append(defaultdict(int))
            for option in packing.options_of(step):
                layers[-1][int(work.machine[option])] += model.runs[lot, option]
        for here, there in pairwise([*layers, layers[0]]):
            flow = {(origin, to): model.flow.add() for origin in here for to in there}
            for origin, leaving in here.items():
                model.rows.add(sum(flow[origin, to] for to in there) == leaving)
            for to, arriving in there.items():
                model.rows.add(sum(flow[origin, to] for origin in here) == arriving)
            terms += [float(work.carry[lot]) * distance[origin][to] * flow[origin, to] for origin, to in flow]
    return sum(terms)
