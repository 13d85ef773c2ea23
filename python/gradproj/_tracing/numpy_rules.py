"""What NumPy's functions mean for expressions."""

import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from .._data.labels import is_pandas
from .._errors import TracingError
from . import matrices
from .deferral import called_by_operator
from .expression import ELEMENTARY, Axis, Expression, ids_of, is_truth_values, lift
from .masked import Masked
from .operators import elementwise, product
from .recorder import Recorder

_CORE_UFUNCS = {
    *ELEMENTARY,
    *("negative", "absolute", "add", "subtract", "multiply", "divide", "power"),
    *("arctan2", "minimum", "maximum"),
}
_COMPARISONS = {"less", "less_equal", "greater", "greater_equal", "equal", "not_equal"}

_COMPOSED_UFUNCS: dict[str, Callable[..., Any]] = {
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
    if method == "__call__" and not keywords:
        if name == "matmul":
            return product(recorder, *inputs)
        if name == "multiply" and matrices.star_is_product(*inputs) and called_by_operator():
            return matrices.star(recorder, *inputs)
        if name in _CORE_UFUNCS:
            return elementwise(recorder, lambda *xs: xs[0]._apply(name, *xs), inputs)
        if name in _COMPOSED_UFUNCS:
            return elementwise(recorder, _COMPOSED_UFUNCS[name], inputs, name not in _COMPARISONS)
    operands = [lift(recorder, value) for value in inputs]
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
    squares = np.square(x - x.mean(axis, keepdims=True)).sum(axis, keepdims=keepdims)
    freedom = np.asarray(x._count(axis, keepdims) - ddof)
    variance: Expression = squares / np.where(freedom > 0, freedom, np.nan)
    return variance


def _deviation(x: Expression, *rest: Any, **named: Any) -> Expression:
    variance = _variance(x, *rest, **named)
    return variance._apply("sqrt", variance)


def clip(recorder: Recorder, x: Any, a_min: Any = None, a_max: Any = None) -> Any:
    if a_min is not None:
        x = elementwise(recorder, np.maximum, (x, a_min), aligns=False)
    return x if a_max is None else elementwise(recorder, np.minimum, (x, a_max), aligns=False)


def _skipping_nan(function: Callable[..., Expression]) -> Callable[..., Expression]:
    def skipping(x: Expression, *rest: Any, **named: Any) -> Expression:
        return x._plain(function(Masked(x._recorder, x._ids), *rest, **named)._ids)

    return skipping


def where(recorder: Recorder, condition: Any, yes: Any, no: Any) -> Expression:
    choices = ids_of(recorder, yes), ids_of(recorder, no)
    if is_truth_values(condition):
        # Chosen here and now, so that what is known to be NaN stays known.
        return Expression(recorder, np.where(condition, *choices))
    return Expression(recorder, recorder.select(ids_of(recorder, condition), *choices))


def _filled_with(value: float) -> Callable[..., Expression]:
    def like(x: Expression, dtype: Any = None, shape: Any = None) -> Expression:
        return lift(x._recorder, np.full(x.shape if shape is None else shape, value))

    return like


# Those whose own code would test a value, or would be slow. Each takes an expression first.
# These leave the work to the array's own kind, so that they skip what is masked.
_METHODS: dict[Callable[..., Any], Callable[..., Expression]] = {
    np.sum: Expression.sum,
    np.prod: Expression.prod,
    np.mean: Expression.mean,
    np.var: _variance,
    np.std: _deviation,
    np.min: Expression.min,
    np.amin: Expression.min,
    np.max: Expression.max,
    np.amax: Expression.max,
    np.clip: lambda x, *rest, **named: clip(x._recorder, x, *rest, **named),
}
# These see only a plain array.
_FUNCTIONS: dict[Callable[..., Any], Callable[..., Expression]] = {
    **_METHODS,
    np.nansum: lambda x, *rest, **named: Masked(x._recorder, x._ids).filled(0).sum(*rest, **named),
    np.nanmean: _skipping_nan(Expression.mean),
    np.linalg.norm: _norm,
    np.zeros_like: _filled_with(0),
    np.empty_like: _filled_with(0),
    np.ones_like: _filled_with(1),
}


def _to_objects(value: Any) -> Any:
    if type(value) in (list, tuple):
        return type(value)(map(_to_objects, value))
    if isinstance(value, Expression):
        cells = Expression.__array__(value)
        if isinstance(value, Masked) and value.mask.any():
            return np.ma.array(cells, mask=value.mask)
        return cells.view(np.matrix) if matrices.is_matrix(value) and cells.ndim == 2 else cells
    return np.asarray(value) if is_pandas(value) else value


def _from_objects(recorder: Recorder, value: Any) -> Any:
    if type(value) in (list, tuple):
        return type(value)(_from_objects(recorder, part) for part in value)
    is_objects = isinstance(value, np.ndarray) and value.dtype == object
    return elementwise(recorder, lambda x: x, [value]) if is_objects else value


def apply_function(
    recorder: Recorder,
    function: Callable[..., Any],
    arguments: Sequence[Any],
    keywords: Mapping[str, Any],
) -> Any:
    """Any function without a rule runs NumPy's own code, on arrays of scalar expressions."""
    try:
        if function is np.where:
            return where(recorder, *arguments)
        if function in _FUNCTIONS and arguments:
            first, *rest = arguments
            if function not in _METHODS or not isinstance(first, Expression):
                first = lift(recorder, first)
            return _FUNCTIONS[function](first, *rest, **keywords)
        plain = {name: _to_objects(value) for name, value in keywords.items()}
        return _from_objects(recorder, function(*_to_objects(arguments), **plain))
    except TypeError as error:
        raise _untraceable(f"np.{function.__name__}") from error
