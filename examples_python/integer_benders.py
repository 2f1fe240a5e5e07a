"""Facility location with binary first stages and random demand. Needs Pyomo and highspy.

bgs solves the relaxation. A MIP master then goes on from its cuts, until the best plan is proven optimal.

    python integer_benders.py [--sites 25] [--scenarios 50] [--alone]
"""

import argparse
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import bgs
import highspy
import numpy as np
import pyomo.environ as pyo
from numpy.typing import NDArray
from pyomo.contrib.solver.solvers.highs import Highs

Vector = NDArray[np.float64]
GAP = 1e-6


# The glue, for any Pyomo model.
class Scenario:
    """The optimal value of a linear `model`, as a function of its `first_stage` variables."""

    def __init__(self, model: Any, first_stage: Sequence[Any]) -> None:
        # Constraints pin the variables, and their duals are the gradient. With fix(), HiGHS would never see the
        # variables, and their reduced costs would be 0. Bounds on them could take a share of the duals, so they have none.
        model.plan = pyo.Param(range(len(first_stage)), mutable=True, initialize=0)
        model.pins = pyo.Constraint(range(len(first_stage)), rule=lambda _, i: first_stage[i] == model.plan[i])
        self.model, self.highs, self.solves = model, Highs(), 0

    def __call__(self, x: Vector) -> bgs.Cut:
        self.model.plan.store_values(dict(enumerate(x.tolist())))
        self.solves += 1
        result, pins = self.highs.solve(self.model, load_solutions=False), list(self.model.pins.values())
        duals = result.solution_loader.get_duals(pins)
        return bgs.Cut(result.incumbent_objective, np.array([duals[pin] for pin in pins]))


def relaxation(costs: Vector, scenarios: Sequence[Scenario]) -> list[bgs.AffineCut]:
    """Minimises costs @ x plus the scenarios' values over the unit box, and returns the cuts."""
    solver = bgs.Solver(costs.size, gap_tolerance=1e-2)
    solver.set_bounds(0, 1)
    solver.set_linear(costs)
    solver.set_components(len(scenarios))
    solver.start(np.full(costs.size, 0.5))
    solver.run(lambda task: scenarios[task.component](task.x))
    print(f"relaxation: {solver.message}, bound {solver.real('lower_bound'):.3f}")
    return solver.cuts()


def integer_optimum(costs: Vector, scenarios: Sequence[Scenario], cuts: list[bgs.AffineCut]) -> tuple[Vector, float]:
    """Benders' loop over binary x, from these `cuts`. No scenario's value may be negative."""
    master: Any = highspy.Highs()
    plan, best = np.zeros(0), np.inf
    master.setOptionValue("output_flag", False)
    master.setOptionValue("mip_rel_gap", GAP / 2)
    x, values = master.addBinaries(costs.size), master.addVariables(len(scenarios))
    while True:
        for cut in cuts:
            affine = cut.constant + master.qsum(cut.gradient * (x if cut.indices is None else x[cut.indices]))
            master.addConstr(affine <= (0 if cut.is_feasibility else master.qsum(values[list(cut.components)])))
        master.minimize(master.qsum(costs * x) + master.qsum(values))
        if master.getInfo().mip_dual_bound >= best * (1 - GAP):
            return plan, best
        trial = np.round(master.vals(x))
        answers = [scenario(trial) for scenario in scenarios]
        levels, slopes = np.array([cut.level for cut in answers]), np.array([cut.gradient for cut in answers])
        cuts = [bgs.AffineCut((k,), constant, slopes[k]) for k, constant in enumerate(levels - slopes @ trial)]
        if (total := float(costs @ trial + levels.sum())) < best:
            plan, best = trial, total


# The user's model.
def shipping(tolls: Vector, capacities: Vector, demands: Vector, weight: float) -> Scenario:
    """One scenario: each customer is served from its nearest sites that are open, or else at a high price."""
    sites, customers = range(capacities.size), range(demands.size)
    routes = [(i, j) for j in customers for i in np.argsort(tolls[:, j])[:8].tolist()]
    m = pyo.ConcreteModel()
    m.open, m.share, m.lost = pyo.Var(sites), pyo.Var(routes, bounds=(0, None)), pyo.Var(customers, bounds=(0, None))
    m.rows = pyo.ConstraintList()
    for j in customers:
        m.rows.add(sum(m.share[i, own] for i, own in routes if own == j) + m.lost[j] == 1)
    for i in sites:
        m.rows.add(sum(demands[j] * m.share[own, j] for own, j in routes if own == i) <= capacities[i] * m.open[i])
    for i, j in routes:
        m.rows.add(m.share[i, j] <= m.open[i])
    paid = sum(tolls[i, j] * demands[j] * m.share[i, j] for i, j in routes)
    m.cost = pyo.Objective(expr=weight * (paid + sum(20 * demands[j] * m.lost[j] for j in customers)))
    return Scenario(m, list(m.open.values()))


@dataclass
class Outcome:
    plan: Vector
    cost: float
    solves: int
    seconds: float


def solve(sites: int, count: int, is_alone: bool, seed: int = 1) -> Outcome:
    """Generates an instance with `count` scenarios, and solves it with bgs or by the MIP master alone."""
    random = np.random.default_rng(seed)
    tolls = 10 * np.linalg.norm(random.random((sites, 1, 2)) - random.random((2 * sites, 2)), axis=2)
    capacities, costs, usual = (
        random.uniform(30, 70, sites),
        random.uniform(40, 100, sites),
        random.uniform(5, 15, 2 * sites),
    )
    scenarios = [
        shipping(tolls, capacities, usual * random.uniform(0.2, 1.8, usual.size), 1 / count) for _ in range(count)
    ]
    began = time.perf_counter()
    plan, cost = integer_optimum(costs, scenarios, [] if is_alone else relaxation(costs, scenarios))
    return Outcome(plan, cost, sum(scenario.solves for scenario in scenarios), time.perf_counter() - began)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--sites", type=int, default=25)
    parser.add_argument("--scenarios", type=int, default=50)
    parser.add_argument("--alone", action="store_true", help="leave out bgs, for comparison")
    arguments = parser.parse_args()
    outcome = solve(arguments.sites, arguments.scenarios, arguments.alone)
    print(f"open sites {np.flatnonzero(outcome.plan)}")
    print(f"proven optimum {outcome.cost:.3f} after {outcome.solves} scenario solves and {outcome.seconds:.1f} s")
