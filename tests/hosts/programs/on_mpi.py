"""A sum on the executor of mpi4py, in rounds and task by task."""

import functools

import bgs
import numpy as np
from mpi4py import MPI
from mpi4py.futures import MPIPoolExecutor

CORNER = np.array([1.0, -2.0, 3.0])


def term(k, x):
    assert MPI.COMM_WORLD.rank > 0
    return abs(x[k] - CORNER[k]), np.sign(x - CORNER) * (np.arange(3) == k)


def oracle(task):
    return term(task.component, task.x)


if __name__ == "__main__":
    solver = bgs.Solver(3)
    solver.set_components(3)
    solver.start(np.zeros(3))
    with MPIPoolExecutor() as pool:
        result = bgs.minimize([functools.partial(term, k) for k in range(3)], np.zeros(3), jac=True, workers=pool.map)
        assert solver.run_async(oracle, pool, 2) == bgs.Status.OK
    assert result.success and np.allclose([result.x, solver.vector("x")], CORNER, atol=1e-5)
    print("passed")
