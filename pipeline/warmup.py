"""Load or compile the kernels before the clock starts, by solving a toy problem."""

from functools import cache
from math import inf

from fmsplan.data.case import Case, Machine, Order, Routing
from fmsplan.data.records import Lot, Pool, Shift
from fmsplan.data.settings import Options
from fmsplan.stages.anticipation.search import search_batch
from fmsplan.stages.budget import Budget
from fmsplan.stages.loading.lagrangian.subgradient import relax
from fmsplan.stages.loading.objectives import OBJECTIVES
from fmsplan.stages.loading.search import polish
from fmsplan.stages.packing.arrays import new_placement
from fmsplan.stages.packing.encoding import Packing
from fmsplan.stages.problem import Problem


@cache
def warm_up(options: Options | None = None) -> None:
    """Only the kernels that the options call for."""
    options = options or Options()
    case = Case(
        machines={"M": Machine(machine="M")},
        routings=(Routing(part="P", step=1, machine="M", minutes=1),),
        orders={"O": Order(order="O", part="P")},
    )
    problem, lots, no_time = Problem(case, Shift(1, None)), (Lot("O", "O", "P", None, 1),), Budget.of(0)
    work = Packing(problem, lots).work
    search_batch(problem, Pool(problem.shift, lots), (), no_time)
    polish(work, OBJECTIVES["cost"], new_placement(work), 0.0, no_time, 0)
    OBJECTIVES["cost"].value(work, new_placement(work))
    if options.loading == "lagrangian":
        relax(work, inf, case.settings.lagrangian, no_time)
