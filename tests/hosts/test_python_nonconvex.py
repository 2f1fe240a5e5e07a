"""The example of a function that is not convex."""

import re
import sys

import numpy as np
import pytest
from conftest import ROOT, run


def test_the_controller_stabilises_its_plant(site):
    printed = run(sys.executable, ROOT / "examples_python/controller.py", env={"PYTHONPATH": str(site)}).stdout
    assert printed.startswith("converged to a local stationary point")
    before, after = map(float, re.search(r"abscissa (\S+) without feedback, (\S+) with", printed).groups())
    gains = np.loadtxt(printed.splitlines()[-2:])

    # The closed loop of three masses, from its equations of motion.
    by_position = -np.array([[0.5, -1, 0], [-1, 2, -1], [0, -1, 2]])
    by_speed, ends = -0.02 * np.eye(3), np.ix_([0, 2], [0, 2])
    by_position[ends] += gains[:, :2]
    by_speed[ends] += gains[:, 2:]
    modes = np.linalg.eigvals(np.block([[np.zeros((3, 3)), np.eye(3)], [by_position, by_speed]]))
    assert before > 0.3 and after < -0.5 and abs(gains).max() <= 2
    assert modes.real.max() == pytest.approx(after, abs=1e-3)
