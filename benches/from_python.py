"""The part of `make bench` that runs in Python: nonlinear constraints beside SLSQP, the cost of a task, and MIPs."""

import time
from collections.abc import Callable
from typing import Any

import bgs
import mip
import numpy as np
from numpy.typing import NDArray
from scipy import optimize

Vector = NDArray[np.float64]
Function = Callable[[Vector], tuple[float, Vector]]
LEVEL, SEEDS = 1e-5, 5


def norm_of(matrix: Vector, shift: Vector, order: float) -> Function:
    def function(x: Vector) -> tuple[float, Vector]:
        inner = matrix @ x - shift
        size = float(np.linalg.norm(inner, order))
        dual = {
            1: np.sign(inner),
            2: inner / size,
            np.inf: np.sign(inner) * (np.arange(inner.size) == abs(inner).argmax()),
        }[order]
        return size, dual @ matrix

    return function


def trace(method: Any, n: int, orders: tuple[float, float], seed: int) -> Vector:
    """f at each point that `method` evaluates, or infinity where that is infeasible."""
    random, seen = np.random.default_rng(seed), dict[bytes, float]()
    fit = norm_of(random.normal(size=(3 * n, n)), 10 * random.normal(size=3 * n), orders[0])
    balls = [norm_of(random.normal(size=(n, n)), random.normal(size=n), orders[1]) for _ in range(5)]
    radii = np.array([1.5 * ball(np.zeros(n))[0] for ball in balls])

    def sizes(x: Vector) -> Vector:
        return np.array([ball(x)[0] for ball in balls])

    def objective(x: Vector) -> tuple[float, Vector]:
        seen[x.tobytes()] = fit(x)[0] if np.all(sizes(x) <= radii + 1e-6) else np.inf
        return fit(x)

    inside = optimize.NonlinearConstraint(sizes, -np.inf, radii, jac=lambda x: np.array([ball(x)[1] for ball in balls]))
    optimize.minimize(
        objective, np.ones(n), jac=True, method=method, constraints=inside, tol=1e-10, options={"maxiter": 2000}
    )
    return np.array(list(seen.values()))


def beside_slsqp() -> None:
    print("\n## Fits inside five norm balls: instances solved to 1e-5, and median points evaluated\n")
    print("| fit | balls | n | bgs | SLSQP |\n|" + " --- |" * 5)
    for orders in [(2, 2), (1, 2), (1, np.inf), (np.inf, 1)]:
        for n in (10, 40):
            calls = np.full((2, SEEDS), np.inf)
            for seed in range(SEEDS):
                traces = [trace(method, n, orders, seed) for method in (bgs.minimize, "SLSQP")]
                target = min(values.min() for values in traces) * (1 + LEVEL)
                calls[:, seed] = [1 + np.argmax(own <= target) if own.min() <= target else np.inf for own in traces]
            cells = " | ".join(f"{np.isfinite(own).sum()} of {SEEDS}, {np.median(own):.0f}" for own in calls)
            print(f"| l{orders[0]} | l{orders[1]} | {n} | {cells} |")


def task_cost(count: int = 20_000) -> None:
    solver, cut, times = bgs.Solver(10, max_groups=1, max_evaluations=1), bgs.Cut(1.0, np.ones(3), np.arange(3)), []
    solver.set_components(count)
    for _ in range(5):
        solver.start(np.zeros(10))
        began = time.perf_counter()
        solver.run(lambda _: cut)
        times.append(time.perf_counter() - began)
    print(f"\nA task with a sparse cut costs {1e6 * min(times) / count:.1f} µs in Python.")


if __name__ == "__main__":
    beside_slsqp()
    task_cost()
    mip.main()
