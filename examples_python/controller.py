"""Static output feedback: the gains K that make x' = (A + BKC)x decay fastest.

Masses in a row are joined by springs, and the first is pushed away from rest by a negative one, so the plant is unstable.
Forces act on the two ends, and only the ends' positions and speeds are measured. The largest real part of an eigenvalue
is not convex in K, and it has kinks wherever two modes decay equally fast, as they do at the best gains.

    python controller.py [--masses 3] [--limit 2]
"""

import argparse

import bgs
import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def plant(masses: int) -> tuple[Array, Array, Array]:
    """A, B and C, for a state of all positions and then all speeds."""
    stiffness = 2 * np.eye(masses) - np.eye(masses, k=1) - np.eye(masses, k=-1)
    stiffness[0, 0] -= 1.5
    identity, ends = np.eye(masses), np.eye(masses)[[0, -1]]
    dynamics = np.block([[0 * identity, identity], [-stiffness, -0.02 * identity]])
    return dynamics, np.vstack([0 * ends.T, ends.T]), np.kron(np.eye(2), ends).astype(float)


def abscissa(gains: Array, a: Array, b: Array, c: Array) -> tuple[float, Array]:
    """An eigenvalue with right and left vectors v and w, where wv = 1, changes by w·dM·v."""
    values, right = np.linalg.eig(a + b @ gains.reshape(b.shape[1], -1) @ c)
    slowest = values.real.argmax()
    left = np.linalg.inv(right)[slowest]
    return values[slowest].real, np.outer(left @ b, c @ right[:, slowest]).real.ravel()


def main() -> None:
    parser = argparse.ArgumentParser(description="Tunes a controller for stability.")
    parser.add_argument("--masses", type=int, default=3)
    parser.add_argument("--limit", type=float, default=2.0, help="the largest size of a gain")
    arguments = parser.parse_args()
    matrices, start = plant(arguments.masses), np.zeros(8)
    bounds = [(-arguments.limit, arguments.limit)] * start.size

    result = bgs.minimize(abscissa, start, args=matrices, jac=True, bounds=bounds, convex=False)

    print(result.message)
    print(f"spectral abscissa {abscissa(start, *matrices)[0]:.6f} without feedback, {result.fun:.6f} with the gains")
    print("\n".join(" ".join(f"{gain:13.9f}" for gain in row) for row in result.x.reshape(2, -1)))


if __name__ == "__main__":
    main()
