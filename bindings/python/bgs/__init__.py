"""Minimises nonsmooth convex functions from a black-box value and subgradient."""

from ._answers import Cut, Infeasible, Reply, Task
from ._arrays import Error
from ._codes import Code, Need, Status
from ._cuts import AffineCut
from ._display import plot
from ._library import lib
from ._minimize import minimize
from ._options import OptionInfo, options
from ._result import Result
from ._solver import Solver

__version__: str = lib.bgs_version().decode()
__all__ = [
    "AffineCut",
    "Code",
    "Cut",
    "Error",
    "Infeasible",
    "Need",
    "OptionInfo",
    "Reply",
    "Result",
    "Solver",
    "Status",
    "Task",
    "minimize",
    "options",
    "plot",
]
