from itertools import combinations

import pytest
from oracle import loadings, random_tables
from shops import whole_orders, write_case

from fmsplan.pipeline import InputError
from fmsplan.pipeline.studies.study import run_study
from fmsplan.pipeline.studies.tradeoff import BalanceStudy, HandlingStudy


def in_turn(jobs):
    return (job[1]() for job in jobs)


@pytest.mark.parametrize("seed", range(6))
def test_the_front_equals_enumeration(tmp_path, seed):
    tables = random_tables(seed, tightness=2)
    tables["orders"] = "order,part,quantity,lot_size O0,P0,1,1 O1,P1,2,2 O2,P2,3,3 O3,P3,1,1"
    study = BalanceStudy(write_case(tmp_path / "case", **tables))
    case, lots = study.case, whole_orders(study.case)
    capacity = sum(machine.minutes for machine in case.machines.values())
    pairs = {
        (
            capacity - sum(quantity * row.minutes for quantity, row in steps),
            sum(lot.quantity for lot in batch),
        )
        for size in range(5)
        for batch in combinations(lots, size)
        for steps in loadings(case, batch)
    }
    front = sorted(p for p in pairs if not any(o != p and o[0] <= p[0] and o[1] >= p[1] for o in pairs))
    points = run_study(study, tmp_path / "out", in_turn, str).rows
    assert [(point.unbalance, point.pieces, point.proven) for point in points] == [
        (*pair, True) for pair in front
    ]


def test_the_curve_has_the_near_and_the_fast_plan(tmp_path):
    case = write_case(
        tmp_path / "case",
        machines="machine A B",
        routings="part,step,machine,minutes P,1,A,30 P,1,B,10",
        orders="order,part X,P",
        travel="from,to,minutes LU,A,1 A,LU,1 LU,B,4 B,LU,4 A,B,4 B,A,4",
    )
    front = run_study(HandlingStudy(case), tmp_path / "out", in_turn, str).highlights
    assert [(point.makespan, point.handling_cost) for point in front] == [(32, 2), (18, 8)]
    with pytest.raises(InputError, match="unbalance has no meaning"):
        BalanceStudy(case)
