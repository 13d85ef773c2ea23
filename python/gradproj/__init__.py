"""Solves one small constrained model for very many parameter values or starts."""

from . import _core
from ._array_problem import OptimizeResult
from ._comparison import Comparison, Run
from ._errors import DeviceError, Error, InputError, TracingError
from ._minimize import minimize
from ._model import Model
from ._options import Options
from ._projection import orthonormalize, project, projection_matrices
from ._quadratic import solve_lp, solve_qp
from ._results import Results, Summary
from ._solution import Minimum, Search, Solution
from ._studies import compare, multistart, solve, sweep
from ._tables import grid
from ._tracing.expression import Expression, Relation, between

__version__: str = _core.version

__all__ = [
    "Comparison",
    "DeviceError",
    "Error",
    "Expression",
    "InputError",
    "Minimum",
    "Model",
    "OptimizeResult",
    "Options",
    "Relation",
    "Results",
    "Run",
    "Search",
    "Solution",
    "Summary",
    "TracingError",
    "between",
    "compare",
    "grid",
    "minimize",
    "multistart",
    "orthonormalize",
    "project",
    "projection_matrices",
    "solve",
    "solve_lp",
    "solve_qp",
    "sweep",
]
