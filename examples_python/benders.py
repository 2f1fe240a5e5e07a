"""Benders decomposition of a two-stage program with incomplete recourse. Needs highspy and Matplotlib.

Plants buy capacity x. In each scenario some capacity fails, and what is left must meet every market's demand over the
routes that exist. A plan that cannot gets a feasibility cut.

    python benders.py [--scenarios 100] [--dask WORKERS] [--plot bounds.svg]
"""

import argparse
import contextlib
import sys
from collections.abc import Iterator
from dataclasses import dataclass

import bgs
import highspy
import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

PLANTS, MARKETS, ROUTES_EACH = 10, 25, 3
# Demand that is missed by less than this is met, as far as the LP solver can tell.
SHORTFALL = 1e-6
Vector = NDArray[np.float64]


@dataclass
class Network:
    prices: Vector
    sources: NDArray[np.int32]  # for each route, market by market
    tolls: Vector
    demands: Vector  # scenario by market
    uptimes: Vector  # scenario by plant

    @staticmethod
    def random(scenarios: int) -> "Network":
        random = np.random.default_rng(1)
        sources = np.concatenate([random.choice(PLANTS, ROUTES_EACH, replace=False) for _ in range(MARKETS)])
        return Network(
            random.uniform(1, 2, PLANTS),
            sources.astype(np.int32),
            random.uniform(1, 20, sources.size),
            random.uniform(5, 15, (scenarios, MARKETS)),
            random.uniform(0.6, 1, (scenarios, PLANTS)),
        )

    def ship(self, scenario: int, x: Vector, may_fall_short: bool) -> tuple[float, Vector] | None:
        """The least cost, or else the least shortfall, with its gradient in x. None if the demand cannot be met."""
        model, demand, uptime = highspy.Highs(), self.demands[scenario], self.uptimes[scenario]
        model.setOptionValue("output_flag", False)
        for low, high in zip([-np.inf] * PLANTS + [*demand], [*(uptime * x), *demand], strict=True):
            model.addRow(low, high, 0, np.zeros(0, np.int32), np.zeros(0))
        for route, (source, toll) in enumerate(zip(self.sources, self.tolls, strict=True)):
            rows = np.array([source, PLANTS + route // ROUTES_EACH], np.int32)
            model.addCol(0 if may_fall_short else toll, 0, np.inf, 2, rows, np.ones(2))
        for market in range(MARKETS if may_fall_short else 0):
            model.addCol(1, 0, np.inf, 1, np.array([PLANTS + market], np.int32), np.ones(1))
        model.run()
        if model.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        return model.getObjectiveValue(), uptime * np.array(model.getSolution().row_dual[:PLANTS])

    def __call__(self, task: bgs.Task) -> bgs.Cut | bgs.Infeasible:
        """One scenario's share of the expected shipping cost."""
        if shipped := self.ship(task.component, task.x, False):
            return bgs.Cut(shipped[0] / len(self.demands), shipped[1] / len(self.demands))
        shortfall, gradient = self.ship(task.component, task.x, True) or sys.exit("HiGHS failed")
        return bgs.Infeasible(max(shortfall, SHORTFALL), gradient)


def solve(solver: bgs.Solver, steps: Iterator[int]) -> Vector:
    """Follows the run with a progress line. Returns rows of evaluations, best value and lower bound."""
    history = []
    for _ in steps:
        history.append((solver.count("evaluations"), solver.real("f"), solver.real("lower_bound")))
        print("\r{:5} points   cost {:12.4f}   bound {:12.4f}".format(*history[-1]), end="", file=sys.stderr)
    print(file=sys.stderr)
    return np.array([*history, (solver.count("evaluations"), solver.real("f"), solver.real("lower_bound"))])


def draw(history: Vector, path: str) -> None:
    figure = Figure((7, 4), layout="constrained")
    axes, (points, costs, bounds) = figure.subplots(), history.T
    axes.step(points, costs, where="post", label="best plan")
    axes.step(points, np.fmax.accumulate(bounds), where="post", label="proven bound")
    spread = np.nanmax(costs) - costs[-1]
    axes.set(
        xlabel="plans evaluated", ylabel="expected cost", ylim=(costs[-1] - 1.1 * spread, costs[-1] + 1.1 * spread)
    )
    axes.legend()
    figure.savefig(path)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--scenarios", type=int, default=100)
    parser.add_argument("--dask", type=int, metavar="WORKERS", help="evaluate on a local Dask cluster")
    parser.add_argument("--plot", default="bounds.svg")
    arguments = parser.parse_args()
    network, solver = Network.random(arguments.scenarios), bgs.Solver(PLANTS, gap_tolerance=1e-6)
    solver.set_linear(network.prices)
    solver.set_bounds(lower=0)
    solver.set_components(arguments.scenarios)
    solver.start(np.zeros(PLANTS))
    with contextlib.ExitStack() as stack:
        if arguments.dask:
            from distributed import Client

            client = stack.enter_context(
                Client(n_workers=arguments.dask, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
            )
            history = solve(solver, solver.steps_async(network, client, 4 * arguments.dask))
        else:
            history = solve(solver, solver.steps(network))
    draw(history, arguments.plot)
    print(f"{solver.message}\ncost {history[-1, 1]:.3f}, bound {history[-1, 2]:.3f}")
    print(f"{solver.count('feasibility_cuts')} feasibility cuts; both bounds are drawn in {arguments.plot}")
    return int(solver.status != bgs.Status.OK)


if __name__ == "__main__":
    sys.exit(main())
