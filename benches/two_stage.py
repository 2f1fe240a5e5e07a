"""The wall time of a two-stage program by decomposition, beside HiGHS on its extensive form.

    python benches/two_stage.py [SECONDS [MEGABYTES]]

The extensive form gets SECONDS, and MEGABYTES of address space. The scenarios grow until it no longer fits. Each solve
has one thread, in a process of its own. It runs on Linux.
"""

import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from functools import partial
from typing import Any, TypeVar

import bgs
import highspy
import numpy as np
from numpy.typing import NDArray
from scipy import optimize, sparse

PLANTS, MARKETS, ROUTES_EACH, UNMET_PRICE = 20, 50, 4, 60.0
Vector = NDArray[np.float64]
Result = TypeVar("Result")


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

    def in_one_piece(self, seconds: float, megabytes: int) -> float | None:
        """The least cost by HiGHS with its default method, or None if that takes too long."""
        resource.setrlimit(resource.RLIMIT_AS, (megabytes << 20, megabytes << 20))
        count, height = len(self.demands), self.rows.shape[0]
        places = (height * np.arange(count)[:, None] + np.arange(PLANTS)).ravel(), np.tile(np.arange(PLANTS), count)
        capacities = sparse.coo_array((-self.uptimes.ravel(), places), shape=(count * height, PLANTS))
        matrix: Any = sparse.hstack([capacities, sparse.kron(sparse.eye_array(count), self.rows, format="coo")])
        costs, limits = np.r_[self.prices, np.tile(self.costs, count)], np.c_[0 * self.uptimes, -self.demands].ravel()
        options: Any = {"time_limit": seconds}
        result = optimize.linprog(costs, matrix, limits, options=options)
        if "memory" in result.message.lower():
            raise MemoryError
        return None if result.fun is None else float(result.fun)


def timed(solve: Callable[[], Result]) -> tuple[Result, float, int]:
    """The result, the seconds, and the peak megabytes of this process."""
    began = time.perf_counter()
    return solve(), time.perf_counter() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10


def apart(solve: Callable[[], Result]) -> tuple[Result, float, int]:
    with ProcessPoolExecutor(1) as pool:
        return pool.submit(timed, solve).result()


def main() -> None:
    given = [int(word) for word in sys.argv[1:]]
    seconds, megabytes = given + [150, 4000][len(given) :]
    print("| scenarios | rounds | bgs and HiGHS, s | MB | extensive form, s | MB | relative difference |")
    print("|" + " --- |" * 7)
    for scenarios in (100, 300, 1000, 3000, 10_000, 30_000, 100_000, 300_000):
        program = Program(scenarios)
        (cost, rounds), taken, peak = apart(program.by_decomposition)
        print(f"| {scenarios} | {rounds} | {taken:.1f} | {peak} |", end=" ", flush=True)
        try:
            least, taken, peak = apart(partial(program.in_one_piece, seconds, megabytes))
        except (MemoryError, BrokenProcessPool):
            print(f"does not fit | over {megabytes} | - |")
            break
        print(f"{taken:.1f} | {peak} | {cost / least - 1:.0e} |" if least else f"over {seconds} | {peak} | - |")


if __name__ == "__main__":
    main()
