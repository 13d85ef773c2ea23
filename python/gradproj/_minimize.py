"""The interface of scipy.optimize.minimize. SciPy itself is not needed."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from ._array_problem import ArrayProblem, OptimizeResult
from ._data.labels import is_pandas
from ._errors import InputError, warn
from ._options import Options
from ._tracing.expression import Expression, between, lift, whole
from ._tracing.guard import Guard
from ._tracing.user_function import UserFunction

# Code written for SciPy names one of these, and gets the default method.
_SCIPY_METHODS = {
    *("nelder-mead", "powell", "cg", "bfgs", "newton-cg", "l-bfgs-b", "tnc", "cobyla", "cobyqa"),
    *("slsqp", "trust-constr", "dogleg", "trust-ncg", "trust-exact", "trust-krylov"),
}


def minimize(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: Any = (),
    method: str | None = None,
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    tol: float | None = None,
    callback: None = None,
    options: Mapping[str, Any] | None = None,
    *,
    batch_args: Sequence[ArrayLike] | ArrayLike = (),
) -> OptimizeResult:
    """Minimizes fun(x, *args, *batch_args), with SciPy's arguments and result.

    `fun` is traced once, with expressions in place of numbers, and its exact derivatives replace
    `jac`, `hess` and `hessp`. It is then called at three points, to check what was traced.
    Each of the tuple `batch_args` has a leading batch axis. So may `x0`, and the limits of a Bounds
    or NonlinearConstraint. A constraint that is a dict takes its own "args" and "batch_args".
    `options` takes "maxiter" and those of `Options`.
    """
    if callback is not None:
        raise InputError("there is no callback\n  help: the iterations run outside Python")
    settings = _settings(method, tol, options or {})
    problem = ArrayProblem()
    start = problem.data(x0, "x0", "x").ravel()
    lower, upper = _limits(problem, bounds, start.size)
    x = problem.model.variable("x", start.size, lower=lower, upper=upper, start=start)

    guard = Guard(problem, x)
    objective = UserFunction(problem, "the objective", fun, args, batch_args, jac is True)
    value = lift(x._recorder, whole(objective.trace(x)))
    problem.model.minimize(value)
    guard.watch(objective, value, is_objective=True)
    for k, each in enumerate(
        constraints if isinstance(constraints, list | tuple) else [constraints]
    ):
        if each is not None:
            _add_constraint(problem, guard, x, each, f"constraint {k}")
    guard.check_start(start, lower, upper)
    result = OptimizeResult(problem.solve(settings, duals={}), nfev=1, njev=0)
    guard.check_solution(result.x)
    return result


def _settings(method: str | None, tol: float | None, options: Mapping[str, Any]) -> Options:
    given = {"max_iter" if name == "maxiter" else name: v for name, v in options.items()}
    if ignored := [name for name in given if name not in (*Options.__annotations__, "disp")]:
        warn(f"these options are ignored: {', '.join(ignored)}")
    settings = {name: v for name, v in given.items() if name in Options.__annotations__}
    if method is not None and method.lower() not in _SCIPY_METHODS:
        settings["method"] = method
    if tol is not None:
        settings.setdefault("tol", tol)
    return cast(Options, settings)


def _limits(problem: ArrayProblem, bounds: Any, count: int) -> tuple[Expression, Expression]:
    if bounds is None:
        return problem.data(-np.inf, "bounds"), problem.data(np.inf, "bounds")
    if hasattr(bounds, "lb"):
        return problem.data(bounds.lb, "bounds.lb", "x"), problem.data(bounds.ub, "bounds.ub", "x")
    if is_pandas(bounds):
        bounds = problem.axes.arrange(bounds, "bounds", "x", *[None] * (bounds.ndim - 1))
        bounds = bounds.to_numpy().tolist()
    pairs = np.array(bounds if isinstance(bounds, np.ndarray) else list(bounds))
    if pairs.shape[-2:] not in ((count, 2), (1, 2)):
        raise InputError(
            f"bounds has the shape {pairs.shape}\n"
            f"  help: give a pair (low, high) for each of the {count} variables"
        )
    if pairs.dtype == object:
        pairs = np.where(np.equal(pairs, np.array(None)), [-np.inf, np.inf], pairs)
    return problem.data(pairs[..., 0], "bounds", "x"), problem.data(pairs[..., 1], "bounds", "x")


def _add_constraint(
    problem: ArrayProblem, guard: Guard, x: Expression, constraint: Any, name: str
) -> None:
    if isinstance(constraint, Mapping):
        return _add_dict_constraint(problem, guard, x, constraint, name)
    if hasattr(constraint, "A"):
        body = (problem.data(constraint.A, "a constraint's A", name, "x") @ x).ravel()
    elif hasattr(constraint, "fun"):
        function = UserFunction(problem, name, constraint.fun)
        body = lift(x._recorder, problem.axes.arrange(function.trace(x), name, name)).ravel()
        guard.watch(function, body)
    else:
        raise InputError(
            f"a constraint cannot be of type {type(constraint).__name__}\n"
            "  help: give a dict, a LinearConstraint or a NonlinearConstraint"
        )
    ends = {"a constraint's lb": constraint.lb, "a constraint's ub": constraint.ub}
    low, high = (problem.axes.floats(end, what, "instances", name) for what, end in ends.items())
    lower = problem.data(low, "a constraint's lb", name)
    upper = lower if np.array_equal(low, high) else problem.data(high, "a constraint's ub", name)
    if {lower.size, upper.size} - {1, body.size}:
        raise InputError(
            f"a constraint has {body.size} values, but its limits have the shapes {low.shape} and "
            f"{high.shape}\n  help: for a batch, give them the shape (instances, {body.size})"
        )
    problem.model.subject_to(between(lower, body, upper))


def _add_dict_constraint(
    problem: ArrayProblem, guard: Guard, x: Expression, constraint: Mapping[str, Any], name: str
) -> None:
    kind = str(constraint.get("type")).lower()
    if kind not in ("eq", "ineq") or "fun" not in constraint:
        raise InputError(
            'a constraint lacks its "type" or "fun"\n'
            '  help: write {"type": "eq", "fun": f} for f(x) = 0, or "ineq" for f(x) >= 0'
        )
    args = constraint.get("args", ())
    function = UserFunction(
        problem,
        name,
        constraint["fun"],
        tuple(args) if isinstance(args, list) else args,
        constraint.get("batch_args", ()),
    )
    body = lift(x._recorder, function.trace(x))
    guard.watch(function, body)
    problem.model.subject_to(body == 0 if kind == "eq" else body >= 0)
