"""The twenty problems on which NonOpt is tested, with convex=0 from their usual starts.

Ten are Haarala, Miettinen and Mäkelä's, and ten are from Lukšan and Vlček's collection 29. Seven are convex.

    python nonconvex_academic.py N BUDGET [NAME ...]
"""

import sys
from collections.abc import Callable
from typing import Any

import bgs
import numpy as np
from numpy.typing import NDArray
from scipy import linalg, optimize

Vector = NDArray[np.float64]
Function = Callable[[Vector], tuple[float, Vector]]
# A link of a chain: its value at neighbours (a, b), and its derivatives in each.
Link = Callable[[Vector, Vector], tuple[Any, Any, Any]]


def summed(*links: Link) -> Function:
    """The sum over neighbours of the largest link."""

    def function(x: Vector) -> tuple[float, Vector]:
        pieces = np.array([np.broadcast_arrays(*link(x[:-1], x[1:])) for link in links])
        value, left, right = pieces[pieces[:, 0].argmax(axis=0), :, np.arange(x.size - 1)].T
        return value.sum(), np.r_[left, 0] + np.r_[0, right]

    return function


def largest(*functions: Function) -> Function:
    return lambda x: max((function(x) for function in functions), key=lambda answer: answer[0])


def total(*functions: Function) -> Function:
    def function(x: Vector) -> tuple[float, Vector]:
        values, gradients = zip(*(function(x) for function in functions), strict=True)
        return sum(values), np.sum(gradients, axis=0)

    return function


def size_of(link: Link) -> Function:
    return summed(link, lambda a, b: (-(parts := link(a, b))[0], -parts[1], -parts[2]))


def worst(own: Callable[[Vector], tuple[Any, Any]], below: float = 0, above: float = 0, power: int = 1) -> Function:
    """A power of the largest residual own(x)ᵢ + below·xᵢ₋₁ + above·xᵢ₊₁."""

    def function(x: Vector) -> tuple[float, Vector]:
        values, slopes = own(x)
        residuals, row = values + below * np.r_[0, x[:-1]] + above * np.r_[x[1:], 0], np.zeros(x.size + 2)
        k = abs(residuals).argmax()
        row[k : k + 3] = below, slopes[k], above
        return abs(residuals[k]) ** power, power * abs(residuals[k]) ** (power - 1) * np.sign(residuals[k]) * row[1:-1]

    return function


def faces(x: Vector) -> tuple[float, Vector]:
    z = np.r_[x, x.sum()]
    k = abs(z).argmax()
    return np.log1p(abs(z[k])), np.sign(z[k]) / (1 + abs(z[k])) * ((np.arange(x.size) == k) | (k == x.size))


def brown(a: Vector, b: Vector) -> tuple[Vector, Vector, Vector]:
    def half(a: Vector, b: Vector) -> tuple[Vector, Vector, Vector]:
        power = abs(a) ** (b * b)
        return power * abs(a), (b * b + 1) * power * np.sign(a), 2 * b * power * abs(a) * np.log(abs(a) + 1e-300)

    one, other = half(a, b), half(b, a)
    return one[0] + other[0], one[1] + other[2], one[2] + other[1]


def products(x: Vector) -> tuple[float, Vector]:
    """Problem 13, which is not Lipschitz where a variable is 0."""
    places, rank = np.arange(0, x.size - 2, 2)[:, None] + np.arange(4), np.arange(1, 5)
    order, windows = np.arange(1, 4)[:, None], x[places]
    powers = rank / (order * rank)[:, :, None]
    terms = np.sign(windows).prod(axis=1)[:, None, None] * order**2 / rank
    terms = terms * (abs(windows)[:, None, None] ** powers).prod(axis=3)
    residuals = terms.sum(axis=1) - [14.4, 6.8, 4.2, 3.2]
    slopes = np.einsum("wl,whl,hlj->wj", np.sign(residuals), terms, powers) / windows
    return abs(residuals).sum(), np.bincount(places.ravel(), slopes.ravel()).astype(float)


def trigonometric(x: Vector) -> tuple[float, Vector]:
    block = np.arange(x.size) // 5
    residuals = 5 - (block + 1) * (1 - np.cos(x)) - np.sin(x) - np.bincount(block, np.cos(x))[block]
    k = abs(residuals).argmax()
    gradient = np.sin(x) * (block == block[k])
    gradient[k] -= (block[k] + 1) * np.sin(x[k]) + np.cos(x[k])
    return abs(residuals[k]), np.sign(residuals[k]) * gradient


def problems(n: int) -> dict[str, tuple[Function, Any, float]]:
    """Each one's function, the pattern of its start, and its least value where that is known."""
    hilbert, rank, h = linalg.hilbert(n), np.arange(1.0, n + 1), 1 / (n + 1)
    signed, is_last = np.where(rank <= n / 2, rank, -rank), rank == n
    cb3: list[Link] = [
        lambda a, b: (a**4 + b * b, 4 * a**3, 2 * b),
        lambda a, b: ((2 - a) ** 2 + (2 - b) ** 2, 2 * a - 4, 2 * b - 4),
        lambda a, b: ((e := 2 * np.exp(b - a)), -e, e),
    ]
    crescent: list[Link] = [
        lambda a, b: (a * a + (b - 1) ** 2 + b - 1, 2 * a, 2 * b - 1),
        lambda a, b: (-a * a - (b - 1) ** 2 + b + 1, -2 * a, 3 - 2 * b),
    ]

    def circle(weight: float, tilt: float) -> Link:
        return lambda a, b: (weight * (a * a + b * b - 1) - a - tilt * b, 2 * weight * a - 1, 2 * weight * b - tilt)

    def largest_row(x: Vector) -> tuple[float, Vector]:
        k = abs(hilbert @ x).argmax()
        return abs(hilbert[k] @ x), np.sign(hilbert[k] @ x) * hilbert[k]

    def cubic(x: Vector) -> tuple[Vector, Vector]:
        return 2 * x + h * h / 2 * (x + rank * h + 1) ** 3, 2 + 1.5 * (h * (x + rank * h + 1)) ** 2

    def troesch(x: Vector) -> tuple[Vector, Vector]:
        return 2 * x + 10 * h * h * np.sinh(10 * x) - is_last, 2 + 100 * h * h * np.cosh(10 * x)

    roth = total(
        size_of(lambda a, b: (a + b * ((5 - b) * b - 2) - 13, 1, (10 - 3 * b) * b - 2)),
        size_of(lambda a, b: (a + b * ((1 + b) * b - 14) - 29, 1, (2 + 3 * b) * b - 14)),
    )
    return {
        "maxq": (worst(lambda x: (x, np.ones(n)), power=2), signed, 0),
        "mxhilb": (largest_row, 1, 0),
        "lq": (summed(circle(0, 1), circle(1, 1)), -0.5, -(n - 1) * 2**0.5),
        "cb3_1": (summed(*cb3), 2, 2 * (n - 1)),
        "cb3_2": (largest(*map(summed, cb3)), 2, 2 * (n - 1)),
        "faces": (faces, 1, 0),
        "brown": (summed(brown), [-1, 1], 0),
        "mifflin": (summed(circle(3.75, 0), circle(0.25, 0)), -1, np.nan),
        "crescent_1": (largest(*map(summed, crescent)), [-1.5, 2], 0),
        "crescent_2": (summed(*crescent), [-1.5, 2], 0),
        "29_2": (worst(lambda x: (x, np.ones(n))), (signed + (signed < 0)) / n, 0),
        "29_5": (lambda x: (abs(hilbert @ x).sum(), np.sign(hilbert @ x) @ hilbert), 1, 0),
        "29_6": (worst(lambda x: ((3 - 2 * x) * x + 1, 3 - 4 * x), -1, -1), -1, 0),
        "29_11": (roth, np.where(is_last, -2, 0.5), np.nan),
        "29_13": (products, [-0.8, 1.2, -1.2, 0.8], np.nan),
        "29_17": (trigonometric, 1 / n, 0),
        "29_19": (worst(lambda x: ((3 - 2 * x) * x + 1, 3 - 4 * x), -1, -2, power=2), -1, 0),
        "29_20": (worst(lambda x: ((0.5 * x - 3) * x - 1, x - 3), 1, 2), -1, 0),
        "29_22": (worst(cubic, -1, -1), rank / n * (rank / n - 1), 0),
        "29_24": (worst(troesch, -1, -1), 1, 0),
    }


def gain_from(function: Function, x: Vector) -> float:
    """The tolerances by which an independent search lowers f within 0.01 of x."""
    values = [function(x)[0]]

    def noted(z: Vector) -> tuple[float, Vector]:
        value, gradient = function(z)
        values.append(value)
        return value, gradient

    box = optimize.Bounds(x - 0.01, x + 0.01)
    optimize.minimize(noted, x, jac=True, method="L-BFGS-B", bounds=box, tol=0, options={"maxfun": 500, "maxls": 50})
    return (values[0] - min(values)) / (1e-6 * (1 + abs(values[0])))


def main(n: int, budget: int, names: list[str]) -> None:
    print(f"| problem, n = {n} | status | calls | f | least f | a search gains, in tolerances |\n|" + " --- |" * 6)
    for name, (function, pattern, least) in problems(n).items():
        if not names or name in names:
            start = np.resize(pattern, n).astype(float)
            result = bgs.minimize(function, start, jac=True, convex=False, max_evaluations=budget)
            status, gain = result.solver.status.name.lower(), gain_from(function, result.x)
            print(f"| {name} | {status} | {result.nfev} | {result.fun:.8g} | {least:.8g} | {gain:.1f} |", flush=True)


if __name__ == "__main__":
    with np.errstate(all="ignore"):
        main(int(sys.argv[1]), int(sys.argv[2]), sys.argv[3:])
