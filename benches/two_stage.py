"""The wall time of a two-stage program by decomposition, beside HiGHS on its extensive form.

    python benches/two_stage.py [SECONDS]

The scenarios grow until the extensive form takes more than SECONDS. Both ways use one thread.
"""

import sys
import time
from typing import Any

import bgs
import highspy
import numpy as np
from numpy.typing import NDArray
from scipy import optimize, sparse

PLANTS, MARKETS, ROUTES_EACH, UNMET_PRICE = 20, 50, 4, 60.0
Vector = NDArray[np.float64]


class Program:
    """Plants buy capacity, of which a random share works. Each scenario then ships it, and pays for unmet demand."""

    def __init__(self, scenarios: int) -> None:
        random = np.random.default_rng(1)
        sources = np.concatenate([random.choice(PLANTS, ROUTES_EACH, replace=False) for _ in range(MARKETS)])
        self.prices = random.uniform(1, 2, PLANTS)
        self.costs = np.r_[random.uniform(1, 20, sources.size), np.full(MARKETS, UNMET_PRICE)] / scenarios
        shipped = np.c_[np.eye(PLANTS)[:, sources], np.zeros((PLANTS, MARKETS))]
        received = np.c_[np.eye(MARKETS).repeat(ROUTES_EACH, axis=1), np.eye(MARKETS)]
        self.rows = sparse.csr_array(np.r_[shipped, -received])
        self.uptimes = random.uniform(0.6, 1, (scenarios, PLANTS))
        self.demands = random.uniform(5, 15, (scenarios, MARKETS))

    def by_decomposition(self) -> tuple[float, int]:
        """The least cost and the rounds. One HiGHS model serves every scenario, warm from the one before."""
        model: Any = highspy.Highs()
        height, width = self.rows.shape
        model.setOptionValue("output_flag", False)
        model.addVars(width, np.zeros(width), np.full(width, np.inf))
        model.changeColsCost(width, np.arange(width, dtype=np.int32), self.costs * len(self.demands))
        free, places = np.full(height, -np.inf), np.arange(height, dtype=np.int32)
        model.addRows(height, free, -free, self.rows.nnz, self.rows.indptr, self.rows.indices, self.rows.data)

        def scenario(task: bgs.Task) -> tuple[float, Vector]:
            uptime, share = self.uptimes[task.component], 1 / len(self.demands)
            model.changeRowsBounds(height, places, free, np.r_[uptime * task.x, -self.demands[task.component]])
            model.run()
            return share * model.getObjectiveValue(), share * uptime * np.array(model.getSolution().row_dual[:PLANTS])

        solver = bgs.Solver(PLANTS)
        solver.set_linear(self.prices)
        solver.set_bounds(lower=0)
        solver.set_components(len(self.demands))
        solver.start(np.zeros(PLANTS))
        if solver.run(scenario) != bgs.Status.OK:
            sys.exit(solver.message)
        return solver.real("f"), solver.count("rounds")

    def in_one_piece(self, seconds: float) -> float | None:
        """The least cost by HiGHS with its default method, or None if that takes too long."""
        count, height = len(self.demands), self.rows.shape[0]
        places = (height * np.arange(count)[:, None] + np.arange(PLANTS)).ravel(), np.tile(np.arange(PLANTS), count)
        capacities = sparse.coo_array((-self.uptimes.ravel(), places), shape=(count * height, PLANTS))
        matrix: Any = sparse.hstack([capacities, sparse.kron(sparse.eye_array(count), self.rows, format="coo")])
        costs, limits = np.r_[self.prices, np.tile(self.costs, count)], np.c_[0 * self.uptimes, -self.demands].ravel()
        options: Any = {"time_limit": seconds}
        least: float | None = optimize.linprog(costs, matrix, limits, options=options).fun
        return least


def main() -> None:
    seconds = float(sys.argv[1]) if len(sys.argv) > 1 else 60.0
    print("| scenarios | rounds | bgs and HiGHS, s | extensive form, s | relative difference |\n|" + " --- |" * 5)
    for scenarios in (100, 300, 1000, 3000, 10_000, 30_000):
        program, began = Program(scenarios), time.perf_counter()
        cost, rounds = program.by_decomposition()
        middle = time.perf_counter()
        least = program.in_one_piece(seconds)
        cells = f"{time.perf_counter() - middle:.1f} | {cost / least - 1:.0e}" if least else f"over {seconds:.0f} | -"
        print(f"| {scenarios} | {rounds} | {middle - began:.1f} | {cells} |", flush=True)
        if least is None:
            break


if __name__ == "__main__":
    main()
