"""The part of `make bench` on work inside a MIP solver: both examples, and a known term as rows."""

import os
import re
import subprocess
import sys
from pathlib import Path
from typing import Any

import bgs
import numpy as np
from numpy.typing import NDArray
from scipy import optimize, sparse

ROOT = Path(__file__).parents[1]
ITEMS, LEVEL = 60, 1e-5


def ordering_bound() -> float:
    """The LP bound of the instance that examples_c/ordering.c generates, by HiGHS."""
    state, votes = 1, np.empty(ITEMS * (ITEMS - 1))
    for k in range(votes.size):
        state = (state * 6364136223846793005 + 1442695040888963407) % 2**64
        votes[k] = (state >> 33) % 100
    triples = [(i, j, k) for k in range(ITEMS) for j in range(k) for i in range(j)]
    pairs = [high * (high - 1) // 2 + low for i, j, k in triples for low, high in ((i, j), (j, k), (i, k))]
    rows = sparse.csr_array((np.tile([1.0, 1, -1], len(triples)), pairs, 3 * np.arange(len(triples) + 1)))
    matrix: Any = sparse.vstack([rows, -rows])
    limits = np.repeat([1, 0], len(triples))
    least = optimize.linprog(votes[1::2] - votes[::2] - 30, matrix, limits, bounds=(0, 1), method="highs-ipm").fun
    return float(votes[1::2].sum() - (least or 0))


def relax_and_cut() -> None:
    print(f"\n## Linear ordering with {ITEMS} items, to {LEVEL} of the LP bound\n")
    print("| prices | calls | processor seconds | calls / keep's | time / keep's |\n|" + " --- |" * 5)
    target, costs = ordering_bound() * (1 + LEVEL), []
    for mode in ("keep", "restart", "all"):
        printed = subprocess.check_output([ROOT / "build/ordering", str(ITEMS), mode, str(target)], text=True)
        bound, calls, seconds = map(float, re.findall(r"bound (\S+) after (\d+) calls and (\S+) s", printed)[0])
        costs.append((calls, seconds) if bound <= target else (np.inf, np.inf))
        ratios = np.divide(costs[-1], costs[0])
        print(f"| {mode} | {costs[-1][0]:.0f} | {costs[-1][1]:.1f} | {ratios[0]:.2f} | {ratios[1]:.2f} |")


def integer_benders() -> None:
    print("\n## Facility location with 25 binary sites and 50 scenarios, to a proven optimum\n")
    print("| cuts | optimum | scenario solves | seconds | solves / bgs's | time / bgs's |\n|" + " --- |" * 6)
    costs = []
    for name, more in (("from bgs", []), ("none", ["--alone"])):
        printed = subprocess.check_output(
            [sys.executable, ROOT / "examples_python/integer_benders.py", *more], text=True
        )
        optimum, solves, seconds = re.findall(r"optimum (\S+) after (\d+) scenario solves and (\S+) s", printed)[0]
        costs.append((float(solves), float(seconds)))
        ratios = np.divide(costs[-1], costs[0])
        print(f"| {name} | {optimum} | {solves} | {seconds} | {ratios[0]:.2f} | {ratios[1]:.2f} |")


def rounds_with_l1(n: int, seed: int, as_rows: bool) -> int:
    """The rounds that a sparse fit by least absolute deviations takes."""
    random, eye = np.random.default_rng(seed), np.eye(n)
    matrix, weight = random.normal(size=(3 * n, n)), 1.5 * np.sqrt(n)
    data = matrix[:, : n // 5].sum(axis=1) + 0.5 * random.normal(size=3 * n)

    def fit(task: bgs.Task) -> bgs.Cut:
        x: NDArray[np.float64] = task.x[:n]
        misses, own = matrix @ x - data, 0 if as_rows else weight
        return bgs.Cut(abs(misses).sum() + own * abs(x).sum(), np.sign(misses) @ matrix + own * np.sign(x), range(n))

    solver = bgs.Solver(2 * n if as_rows else n)
    if as_rows:
        solver.set_linear(np.repeat([0, weight], n))
        solver.set_constraints(np.block([[eye, -eye], [-eye, -eye]]), upper=0)
    solver.start(np.zeros(solver.n))
    solver.run(fit)
    return solver.count("rounds")


def known_term() -> None:
    print("\n## A known l1 term: median rounds to convergence over five instances\n")
    print("| n | in the oracle | as rows | ratio |\n|" + " --- |" * 4)
    for n in (20, 50):
        hidden, known = (np.median([rounds_with_l1(n, seed, way) for seed in range(5)]) for way in (False, True))
        print(f"| {n} | {hidden:.0f} | {known:.0f} | {known / hidden:.2f} |")


def main() -> None:
    subprocess.check_call([os.environ.get("MAKE", "make"), "--silent", "build/ordering"], cwd=ROOT)
    relax_and_cut()
    integer_benders()
    known_term()


if __name__ == "__main__":
    main()
