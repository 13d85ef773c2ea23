"""What NumPy's functions mean for expressions."""

import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ._errors import TracingError
from ._expression import ELEMENTARY, Axis, Expression, ids_of, lift
from ._recorder import Recorder

_CORE_UFUNCS = {
    *ELEMENTARY,
    *("negative", "absolute", "add", "subtract", "multiply", "divide", "power"),
    *("arctan2", "minimum", "maximum"),
}

_COMPOSED_UFUNCS: dict[str, Callable[..., Any]] = {
    "matmul": operator.matmul,
    "less": operator.lt,
    "less_equal": operator.le,
    "greater": operator.gt,
    "greater_equal": operator.ge,
    "equal": operator.eq,
    "not_equal": operator.ne,
    "positive": operator.pos,
    "conjugate": operator.pos,
    "fabs": abs,
    "float_power": operator.pow,
    "square": lambda x: x**2,
    "reciprocal": lambda x: 1 / x,
    "hypot": lambda x, y: np.sqrt(x**2 + y**2),
    "exp2": lambda x: 2**x,
    "log2": lambda x: np.log(x) / np.log(2),
    "ceil": lambda x: -np.floor(-x),
    "sign": lambda x: np.where(x > 0, 1, np.where(x < 0, -1, 0)),
    "deg2rad": lambda x: x * (np.pi / 180),
    "radians": lambda x: x * (np.pi / 180),
    "rad2deg": lambda x: x * (180 / np.pi),
    "degrees": lambda x: x * (180 / np.pi),
    "expit": lambda x: 1 / (1 + np.exp(-x)),
    # These two keep their accuracy near 0, where exp(x) - 1 and log(1 + x) lose it.
    "expm1": lambda x: np.tanh(x / 2) * (np.exp(x) + 1),
    "log1p": lambda x: 2 * np.arcsinh(x / (2 * np.sqrt(1 + x))),
}


def _untraceable(name: str) -> TracingError:
    return TracingError(
        f"{name} cannot be applied to an expression\n  help: write it with arithmetic, sums, "
        "np.where, and functions such as np.exp, np.log and np.sqrt"
    )


def apply_ufunc(
    recorder: Recorder,
    ufunc: np.ufunc,
    method: str,
    inputs: Sequence[Any],
    keywords: Mapping[str, Any],
) -> Any:
    name = ufunc.__name__
    if "out" in keywords:
        raise TracingError(
            "an array of numbers cannot take an expression in place\n"
            "  help: write a = a + x in place of a += x, and leave out `out=`"
        )
    operands = [lift(recorder, value) for value in inputs]
    if method == "__call__" and not keywords:
        if name in _CORE_UFUNCS:
            return operands[0]._apply(name, *operands)
        if name in _COMPOSED_UFUNCS:
            return _COMPOSED_UFUNCS[name](*operands)
    if method == "outer" and not keywords:
        first, second = operands
        return ufunc(first.reshape(first.shape + (1,) * second.ndim), second)
    is_associative = name in ("add", "multiply", "minimum", "maximum")
    if method == "reduce" and is_associative and set(keywords) <= {"axis", "keepdims"}:
        return operands[0]._reduce(name, keywords.get("axis", 0), keywords.get("keepdims", False))
    raise _untraceable(name if method == "__call__" else f"{name}.{method}")


def _norm(x: Expression, ord: Any = None, axis: Axis = None, keepdims: bool = False) -> Expression:
    if ord is None or ord == "fro":
        return x._apply("sqrt", (x**2).sum(axis, keepdims=keepdims))
    if not (isinstance(axis, int) or (axis is None and x.ndim == 1)) or not ord > 0:
        raise _untraceable(f"this norm (ord={ord})")
    if ord == np.inf:
        return abs(x).max(axis, keepdims=keepdims)
    powers = x**ord if ord % 2 == 0 else abs(x) ** ord
    return x._apply("power", powers.sum(axis, keepdims=keepdims), 1 / ord)


def _variance(
    x: Expression, axis: Axis = None, *, ddof: int = 0, keepdims: bool = False
) -> Expression:
    squares = ((x - x.mean(axis, keepdims=True)) ** 2).sum(axis, keepdims=keepdims)
    return squares / (x.size // max(squares.size, 1) - ddof)


def _clip(x: Expression, a_min: Any = None, a_max: Any = None) -> Expression:
    raised = x if a_min is None else x._apply("maximum", x, a_min)
    return raised if a_max is None else x._apply("minimum", raised, a_max)


def _where(condition: Expression, yes: Any, no: Any) -> Expression:
    recorder = condition._recorder
    ids = recorder.select(condition._ids, ids_of(recorder, yes), ids_of(recorder, no))
    return Expression(recorder, ids)


def _filled_with(value: float) -> Callable[..., Expression]:
    def like(x: Expression, dtype: Any = None, shape: Any = None) -> Expression:
        return lift(x._recorder, np.full(x.shape if shape is None else shape, value))

    return like


# Those whose own code would test a value, or would be slow. Each takes an expression first.
_FUNCTIONS: dict[Callable[..., Any], Callable[..., Expression]] = {
    np.sum: Expression.sum,
    np.prod: Expression.prod,
    np.mean: Expression.mean,
    np.var: _variance,
    np.std: lambda x, *rest, **named: x._apply("sqrt", _variance(x, *rest, **named)),
    np.min: Expression.min,
    np.amin: Expression.min,
    np.max: Expression.max,
    np.amax: Expression.max,
    np.linalg.norm: _norm,
    np.clip: _clip,
    np.where: _where,
    np.zeros_like: _filled_with(0),
    np.empty_like: _filled_with(0),
    np.ones_like: _filled_with(1),
}


def _to_objects(value: Any) -> Any:
    if type(value) in (list, tuple):
        return type(value)(map(_to_objects, value))
    return np.asarray(value) if isinstance(value, Expression) else value


def _from_objects(recorder: Recorder, value: Any) -> Any:
    if type(value) in (list, tuple):
        return type(value)(_from_objects(recorder, part) for part in value)
    is_objects = isinstance(value, np.ndarray) and value.dtype == object
    return lift(recorder, value) if is_objects else value


def apply_function(
    recorder: Recorder,
    function: Callable[..., Any],
    arguments: Sequence[Any],
    keywords: Mapping[str, Any],
) -> Any:
    """Any function without a rule runs NumPy's own code, on arrays of scalar expressions."""
    try:
        if function in _FUNCTIONS and arguments:
            return _FUNCTIONS[function](lift(recorder, arguments[0]), *arguments[1:], **keywords)
        plain = {name: _to_objects(value) for name, value in keywords.items()}
        return _from_objects(recorder, function(*_to_objects(arguments), **plain))
    except TypeError as error:
        raise _untraceable(f"np.{function.__name__}") from error
