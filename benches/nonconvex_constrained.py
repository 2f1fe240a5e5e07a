"""Nonconvex problems with constraints, beside SLSQP: Hock and Schittkowski's smooth ones, and some with kinks."""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import bgs
import numpy as np
from numpy import cos, exp, log, pi, sin
from numpy.typing import NDArray
from scipy import optimize

Vector = NDArray[np.float64]
# It takes a complex vector too, whose imaginary part carries a derivative.
Formula = Callable[[Any], Any]
LEVEL, FEASIBLE, BUDGET = 1e-5, 1e-6, 3000


@dataclass
class Case:
    objective: Formula
    start: Any
    above_zero: Formula | None = None
    zero: Formula | None = None
    bounds: Any = (-np.inf, np.inf)

    def is_feasible(self, x: Vector) -> bool:
        return (self.above_zero is None or np.min(self.above_zero(x)) >= -FEASIBLE) and (
            self.zero is None or np.max(np.abs(self.zero(x))) <= FEASIBLE
        )


def derivative(formula: Formula) -> Callable[[Vector], Vector]:
    return lambda x: np.array([np.imag(formula(x + 1e-30j * way)) for way in np.eye(x.size)]).T * 1e30


def size(z: Any) -> Any:
    return np.where(np.real(z) < 0, -z, z)


def rosenbrock(x: Any) -> Any:
    return 100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2


def hs78(x: Any) -> Any:
    return [x @ x - 10, x[1] * x[2] - 5 * x[3] * x[4], x[0] ** 3 + x[1] ** 3 + 1]


def hs100(x: Any) -> Any:
    a, b, c, d, e, f, g = x
    squares = (a - 10) ** 2 + 5 * (b - 12) ** 2 + 3 * (d - 11) ** 2 + 7 * f * f
    return [
        squares + c**4 + 10 * e**6 + g**4 - 4 * f * g - 10 * f - 8 * g,
        127 - 2 * a * a - 3 * b**4 - c - 4 * d * d - 5 * e,
        282 - 7 * a - 3 * b - 10 * c * c - d + e,
        196 - 23 * a - b * b - 6 * f * f + 8 * g,
        3 * a * b - 4 * a * a - b * b - 2 * c * c - 5 * f + 11 * g,
    ]


SMOOTH = {
    "hs5": Case(
        lambda x: sin(x.sum()) + (x[0] - x[1]) ** 2 - 1.5 * x[0] + 2.5 * x[1] + 1, [0, 0], bounds=([-1.5, -3], [4, 3])
    ),
    "hs6": Case(lambda x: (1 - x[0]) ** 2, [-1.2, 1], zero=lambda x: 10 * (x[1] - x[0] ** 2)),
    "hs7": Case(lambda x: log(1 + x[0] ** 2) - x[1], [2, 2], zero=lambda x: (1 + x[0] ** 2) ** 2 + x[1] ** 2 - 4),
    "hs8": Case(lambda x: 0 * x[0] - 1, [2, 1], zero=lambda x: [x @ x - 25, x[0] * x[1] - 9]),
    "hs9": Case(lambda x: sin(pi * x[0] / 12) * cos(pi * x[1] / 16), [0, 0], zero=lambda x: 4 * x[0] - 3 * x[1]),
    "hs15": Case(rosenbrock, [-2, 1], lambda x: [x[0] * x[1] - 1, x[0] + x[1] ** 2], bounds=(-np.inf, [0.5, np.inf])),
    "hs18": Case(
        lambda x: 0.01 * x[0] ** 2 + x[1] ** 2, [2, 2], lambda x: [x.prod() - 25, x @ x - 25], bounds=([2, 0], 50)
    ),
    "hs19": Case(
        lambda x: ((x - [10, 20]) ** 3).sum(),
        [20.1, 5.84],
        lambda x: [((x - 5) ** 2).sum() - 100, 82.81 - ((x - [6, 5]) ** 2).sum()],
        bounds=([13, 0], 100),
    ),
    "hs23": Case(
        lambda x: x @ x,
        [3, 1],
        lambda x: [x.sum() - 1, x @ x - 1, x**2 @ [9, 1] - 9, *(x**2 - x[::-1])],
        bounds=(-50, 50),
    ),
    "hs26": Case(
        lambda x: (x[0] - x[1]) ** 2 + (x[1] - x[2]) ** 4,
        [-2.6, 2, 2],
        zero=lambda x: (1 + x[1] ** 2) * x[0] + x[2] ** 4 - 3,
    ),
    "hs27": Case(
        lambda x: 0.01 * (x[0] - 1) ** 2 + (x[1] - x[0] ** 2) ** 2, [2, 2, 2], zero=lambda x: x[0] + x[2] ** 2 + 1
    ),
    "hs29": Case(lambda x: -x.prod(), [1, 1, 1], lambda x: 48 - x**2 @ [1, 2, 4]),
    "hs37": Case(lambda x: -x.prod(), [10, 10, 10], lambda x: 72 - x @ [1, 2, 2], bounds=(0, 42)),
    "hs39": Case(lambda x: -x[0], [2] * 4, zero=lambda x: [x[1] - x[0] ** 3 - x[2] ** 2, x[0] ** 2 - x[1] - x[3] ** 2]),
    "hs40": Case(
        lambda x: -x.prod(),
        [0.8] * 4,
        zero=lambda x: [x[0] ** 3 + x[1] ** 2 - 1, x[0] ** 2 * x[3] - x[2], x[3] ** 2 - x[1]],
    ),
    "hs45": Case(lambda x: 2 - x.prod() / 120, [1, 2, 2, 2, 2], bounds=(0, [1, 2, 3, 4, 5])),
    "hs71": Case(
        lambda x: x[0] * x[3] * x[:3].sum() + x[2], [1, 5, 5, 1], lambda x: x.prod() - 25, lambda x: x @ x - 40, (1, 5)
    ),
    "hs78": Case(lambda x: x.prod(), [-2, 1.5, 2, -1, -1], zero=hs78),
    "hs80": Case(lambda x: exp(x.prod()), [-2, 2, 2, -1, -1], zero=hs78, bounds=(-3.2, 3.2)),
    "hs100": Case(lambda x: hs100(x)[0], [1, 2, 0, 4, 0, 1, 1], lambda x: hs100(x)[1:]),
}


def with_kinks() -> dict[str, Case]:
    random, pairs = np.random.default_rng(1), np.triu_indices(6, 1)
    cases = {
        "Rosenbrock's with kinks": Case(
            lambda x: 8 * size(x[0] ** 2 - x[1]) + (1 - x[0]) ** 2, [-1.2, 1], lambda x: 1 - np.max(x * [2**0.5, 2])
        ),
        "six points on spheres": Case(
            lambda x: np.max((x.reshape(6, 3) @ x.reshape(6, 3).T)[pairs]),
            random.normal(size=18),
            zero=lambda x: (x.reshape(6, 3) ** 2).sum(axis=1) - 1,
        ),
    }
    for n in (10, 30):
        a, signal, start = random.normal(size=(5 * n, n)) / n**0.5, random.normal(size=n), random.normal(size=n)
        cases |= {f"{name}, n = {n}": case for name, case in fits(a, signal, start).items()}
    return cases


def fits(a: Vector, signal: Vector, start: Vector) -> dict[str, Case]:
    return {
        "l1 on a sphere": Case(lambda x: size(a @ x).sum(), start, zero=lambda x: x @ x - 1),
        "minimax outside a ball": Case(
            lambda x: np.max(size(a @ (x - signal))), 2 * signal, lambda x: x @ x - 4 * x.size
        ),
        "phases in an l1 ball": Case(
            lambda x: size((a @ x) ** 2 - (a @ signal) ** 2).mean(),
            signal + 0.3 * start,
            lambda x: 0.8 * abs(signal).sum() - size(x).sum(),
        ),
    }


def solve(case: Case, method: Any, options: Any) -> tuple[Any, Vector]:
    """The result, and f at each point that was evaluated, or infinity where that is infeasible."""
    seen = dict[bytes, float]()

    def objective(x: Vector) -> float:
        seen[x.tobytes()] = case.objective(x) if case.is_feasible(x) else np.inf
        return float(case.objective(x))

    start = np.array(case.start, float)
    constraints: Any = [
        {"type": kind, "fun": formula, "jac": derivative(formula)}
        for kind, formula in [("ineq", case.above_zero), ("eq", case.zero)]
        if formula
    ]
    result = optimize.minimize(
        objective,
        start,
        jac=derivative(case.objective),
        method=method,
        bounds=optimize.Bounds(*np.broadcast_arrays(*case.bounds, start)[:2]),
        constraints=constraints,
        options=options,
    )
    return result, np.array(list(seen.values()))


def main(names: list[str]) -> None:
    print(
        "\n## Nonconvex, with constraints: points to come within 1e-5 of the better f, points to stop, and the ending\n"
    )
    print("| problem | better f | bgs | SLSQP |\n|" + " --- |" * 4)
    for name, case in (SMOOTH | with_kinks()).items():
        if names and name not in names:
            continue
        runs = [
            solve(case, bgs.minimize, {"convex": 0, "max_evaluations": BUDGET}),
            solve(case, "SLSQP", {"ftol": 1e-9, "maxiter": BUDGET // 5}),
        ]
        best, cells = min(values.min() for _, values in runs), []
        for result, values in runs:
            is_near = values <= best + LEVEL * (1 + abs(best))
            reached = 1 + is_near.argmax() if is_near.any() else f"ends at {result.fun:.7g}"
            cells.append(f"{reached}, {values.size}, {'success' if result.success else 'failure'}")
        print(f"| {name} | {best:.7g} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
