"""A sum on a Dask cluster over loopback. Worker processes end themselves in the middle of tasks."""

import os
import tempfile
from pathlib import Path

import bgs
import dask
import numpy as np
import pytest
from distributed import Client

if __name__ == "__main__":
    random, solvers = np.random.default_rng(0), [bgs.Solver(3), bgs.Solver(3)]
    rows, targets = random.normal(size=(16, 3)), random.normal(size=16)
    for solver in solvers:
        solver.set_components(16)
        solver.start(np.ones(3))

    with tempfile.TemporaryDirectory() as folder:
        mark = Path(folder, "ended")

        def term(task):
            if task.ticket == 40 and not mark.exists():
                mark.touch()
                os._exit(1)
            miss = rows[task.component] @ task.x - targets[task.component]
            return abs(miss), np.sign(miss) * rows[task.component]

        # The first death is then reported as KilledWorker, which Dask would otherwise hide by trying again.
        dask.config.set({"distributed.scheduler.allowed-failures": 0})
        with Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as client:
            assert solvers[0].run_async(term, client, 6) == bgs.Status.OK and mark.exists()
            assert solvers[1].run(term, client.map) == bgs.Status.OK

            def fatal(task):
                with Path(folder, "deaths").open("a") as deaths:
                    deaths.write("x")
                os._exit(1)

            doomed = bgs.Solver(1)
            doomed.start([0])
            with pytest.raises(bgs.Error, match="component 0 killed its workers"):
                doomed.run_async(fatal, client, 2)
            assert Path(folder, "deaths").read_text() == "xxx"
    assert abs(solvers[0].real("f") / solvers[1].real("f") - 1) < 1e-5
    print("passed")
