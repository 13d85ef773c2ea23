"""The interface of scipy.optimize.minimize. SciPy itself is not needed."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from ._array_problem import ArrayProblem, OptimizeResult
from ._arrays import as_floats
from ._errors import InputError, TracingError, warn
from ._expression import Expression, between, lift
from ._options import Options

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

    `fun` is called once, with expressions in place of numbers, and its exact derivatives replace
    `jac`, `hess` and `hessp`. Each of the tuple `batch_args` has a leading batch axis. So may `x0`,
    and the limits of a Bounds or NonlinearConstraint. A constraint that is a
    dict takes its own "args" and "batch_args". `options` takes "maxiter" and those of `Options`.
    """
    if callback is not None:
        raise InputError("there is no callback\n  help: the iterations run outside Python")
    settings = _settings(method, tol, options or {})
    problem = ArrayProblem()
    start = problem.data(x0, 1, "x0").ravel()
    lower, upper = _limits(problem, bounds, start.size)
    x = problem.model.variable("x", start.size, lower=lower, upper=upper, start=start)

    value = _trace(problem, fun, x, args, batch_args)
    problem.model.minimize(value[0] if jac is True else value)
    for constraint in constraints if isinstance(constraints, list | tuple) else [constraints]:
        if constraint is not None:
            _add_constraint(problem, x, constraint)
    return OptimizeResult(problem.solve(settings, duals={}), nfev=1, njev=0)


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


def _trace(
    problem: ArrayProblem, function: Callable[..., Any], x: Expression, args: Any, batch_args: Any
) -> Any:
    shared = args if isinstance(args, tuple) else (args,)
    arrays = batch_args if isinstance(batch_args, tuple | list) else (batch_args,)
    own = [problem.batched(array, f"batch_args[{k}]").copy() for k, array in enumerate(arrays)]
    try:
        return function(x.copy(), *shared, *own)
    except ValueError as error:
        # NumPy reports a failed `array[i] = x` as "setting an array element with a sequence".
        if isinstance(error.__cause__, TracingError) and not isinstance(error, TracingError):
            raise TracingError(*error.__cause__.args).with_traceback(error.__traceback__) from None
        raise


def _limits(problem: ArrayProblem, bounds: Any, count: int) -> tuple[Any, Any]:
    if bounds is None:
        return None, None
    if hasattr(bounds, "lb"):
        return problem.data(bounds.lb, 1, "bounds.lb"), problem.data(bounds.ub, 1, "bounds.ub")
    pairs = np.array(bounds if isinstance(bounds, np.ndarray) else list(bounds))
    if pairs.shape[-2:] not in ((count, 2), (1, 2)):
        raise InputError(
            f"bounds has the shape {pairs.shape}\n"
            f"  help: give a pair (low, high) for each of the {count} variables"
        )
    if pairs.dtype == object:
        pairs = np.where(np.equal(pairs, np.array(None)), [-np.inf, np.inf], pairs)
    return problem.data(pairs[..., 0], 1, "bounds"), problem.data(pairs[..., 1], 1, "bounds")


def _add_constraint(problem: ArrayProblem, x: Expression, constraint: Any) -> None:
    if isinstance(constraint, Mapping):
        return _add_dict_constraint(problem, x, constraint)
    if hasattr(constraint, "A"):
        value = problem.data(constraint.A, 2, "a constraint's A") @ x
    elif hasattr(constraint, "fun"):
        value = _trace(problem, constraint.fun, x, (), ())
    else:
        raise InputError(
            f"a constraint cannot be of type {type(constraint).__name__}\n"
            "  help: give a dict, a LinearConstraint or a NonlinearConstraint"
        )
    body = lift(x._recorder, value).ravel()
    low, high = (as_floats(end, "a constraint's limit") for end in (constraint.lb, constraint.ub))
    lower = problem.data(low, 1, "a constraint's lb")
    upper = lower if np.array_equal(low, high) else problem.data(high, 1, "a constraint's ub")
    if {lower.size, upper.size} - {1, body.size}:
        raise InputError(
            f"a constraint has {body.size} values, but its limits have the shapes {low.shape} and "
            f"{high.shape}\n  help: for a batch, give them the shape (instances, {body.size})"
        )
    problem.model.subject_to(between(lower, body, upper))


def _add_dict_constraint(
    problem: ArrayProblem, x: Expression, constraint: Mapping[str, Any]
) -> None:
    kind = str(constraint.get("type")).lower()
    if kind not in ("eq", "ineq") or "fun" not in constraint:
        raise InputError(
            'a constraint lacks its "type" or "fun"\n'
            '  help: write {"type": "eq", "fun": f} for f(x) = 0, or "ineq" for f(x) >= 0'
        )
    args = constraint.get("args", ())
    value = _trace(
        problem,
        constraint["fun"],
        x,
        tuple(args) if isinstance(args, list) else args,
        constraint.get("batch_args", ()),
    )
    body = lift(x._recorder, value)
    problem.model.subject_to(body == 0 if kind == "eq" else body >= 0)
