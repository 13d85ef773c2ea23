"""Quadratic and linear programs, given as arrays."""

from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from ._array_problem import ArrayProblem, OptimizeResult
from ._errors import InputError
from ._options import Options
from ._tracing.expression import Expression


def solve_qp(
    P: ArrayLike | None,
    q: ArrayLike,
    G: ArrayLike | None = None,
    h: ArrayLike | None = None,
    A: ArrayLike | None = None,
    b: ArrayLike | None = None,
    lb: ArrayLike | None = None,
    ub: ArrayLike | None = None,
    **options: Unpack[Options],
) -> OptimizeResult:
    """Minimizes x'Px/2 + q'x subject to Gx <= h, Ax = b and lb <= x <= ub.

    Any array may have a leading batch axis. If P is not positive semidefinite, the minimum is a
    local one. `dual_h` and `dual_b` are the derivatives of the optimal objective by h and b.
    """
    problem = ArrayProblem()
    linear = problem.data(q, "the linear term", "x")
    if linear.ndim != 1:
        raise InputError("the linear term is one number\n  help: give one for each variable")
    n = linear.size
    x = problem.model.variable(
        "x",
        n,
        lower=None if lb is None else problem.data(lb, "lb", "x"),
        upper=None if ub is None else problem.data(ub, "ub", "x"),
    )
    objective = linear @ x
    if P is not None:
        objective += 0.5 * (x @ (_with_shape(problem.data(P, "P", "x", "x"), (n, n), "P") @ x))
    problem.model.minimize(objective)

    left, upper = _rows(problem, x, G, h, "Gh")
    problem.model.subject_to(left <= upper, "h")
    left, side = _rows(problem, x, A, b, "Ab")
    problem.model.subject_to(left == side, "b")
    return problem.solve(options, duals={"h": upper.size, "b": side.size})


def solve_lp(
    c: ArrayLike,
    G: ArrayLike | None = None,
    h: ArrayLike | None = None,
    A: ArrayLike | None = None,
    b: ArrayLike | None = None,
    lb: ArrayLike | None = None,
    ub: ArrayLike | None = None,
    **options: Unpack[Options],
) -> OptimizeResult:
    """Minimizes c'x, with the rest as in `solve_qp`. Unlike in SciPy's linprog, x is free."""
    return solve_qp(None, c, G, h, A, b, lb, ub, **options)


def _with_shape(array: Expression, shape: tuple[int, ...], name: str) -> Expression:
    if array.shape != shape:
        raise InputError(
            f"{name} has the shape {array.shape} in each instance\n"
            f"  help: the other arrays call for {shape}, after the batch axis if there is one"
        )
    return array


def _rows(
    problem: ArrayProblem,
    x: Expression,
    matrix: ArrayLike | None,
    side: ArrayLike | None,
    names: str,
) -> tuple[Expression, Expression]:
    if matrix is None and side is None:
        matrix, side = np.empty((0, x.size)), np.empty(0)
    if matrix is None or side is None:
        raise InputError(f"only one of {names[0]} and {names[1]} is given\n  help: give both")
    rows = problem.data(matrix, names[0], names, "x")
    rows = rows.reshape(1, -1) if rows.ndim < 2 else rows
    sides = problem.data(side, names[1], names).ravel()
    count = len(rows)
    return _with_shape(rows, (count, x.size), names[0]) @ x, _with_shape(sides, (count,), names[1])
