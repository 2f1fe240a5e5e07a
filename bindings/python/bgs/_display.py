"""A progress line and a convergence plot."""

import sys
import time
from collections.abc import Mapping
from typing import Any

from ._solver import Solver

SECONDS_BETWEEN_UPDATES = 0.1


class ProgressLine:
    """One line on standard error, rewritten as the run goes and finished on leaving the context."""

    def __init__(self, solver: Solver) -> None:
        self.solver, self.due = solver, 0.0

    def __enter__(self) -> "ProgressLine":  # noqa: PYI034 (typing.Self needs Python 3.11)
        return self

    def __exit__(self, *_: object) -> None:
        self.show(f"  {self.solver.message}\n")

    def update(self) -> None:
        if time.monotonic() >= self.due:
            self.due = time.monotonic() + SECONDS_BETWEEN_UPDATES
            self.show("")

    def show(self, ending: str) -> None:
        evaluations, value, predicted = (
            self.solver.count("evaluations"),
            self.solver.real("f"),
            self.solver.real("predicted_decrease"),
        )
        sys.stderr.write(
            f"\r{evaluations:8d} evaluations  f = {value:<18.11g} predicted decrease {predicted:8.1e}{ending}"
        )
        sys.stderr.flush()


def plot(result: Mapping[str, Any], optimum: float | None = None, axes: Any = None) -> Any:
    """Plots how far the best f was above `optimum` (by default the final f) against evaluations. Needs Matplotlib."""
    from matplotlib import pyplot

    axes = axes or pyplot.subplots()[1]
    evaluations, values = result["history"].T
    excess = values - (result["fun"] if optimum is None else optimum)
    axes.semilogy(evaluations[excess > 0], excess[excess > 0], drawstyle="steps-post")
    axes.set(xlabel="evaluations", ylabel="best f less the final f" if optimum is None else "best f less the optimum")
    axes.grid(alpha=0.3)
    return axes
