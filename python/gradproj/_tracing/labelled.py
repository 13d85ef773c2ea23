"""Series and DataFrames that hold expressions.

They are real pandas objects with a scalar expression in each cell, so whatever only moves cells
(`loc`, `shift`, `concat`, a new column) is pandas' own work. What computes is traced here.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._errors import TracingError
from . import dispatch
from .deferral import PandasPriority, inside_sparse_operator
from .expression import ELEMENTARY, Expression, is_truth_values, lift, sealed
from .masked import Masked
from .recorder import Recorder

# The functions that NumPy leaves to a pandas object's own method.
_BY_METHOD = {
    *(np.sum, np.prod, np.mean, np.var, np.std, np.min, np.amin, np.max, np.amax),
    *(np.cumsum, np.cumprod, np.clip, np.transpose, np.squeeze, np.shape, np.ndim, np.size),
}
_AXES = {"index": 0, "rows": 0, "columns": 1}


def recorder_of(*values: Any) -> Recorder | None:
    for value in values:
        if isinstance(value, pd.Series | pd.DataFrame):
            cells = value.to_numpy().flat
            value = next((cell for cell in cells if isinstance(cell, Expression)), None)
        if isinstance(value, Expression):
            return value._recorder
    return None


def _plain(value: Any) -> Any:
    if not isinstance(value, Labelled):
        return value
    return (pd.Series if value.ndim == 1 else pd.DataFrame)(value)


def _traced(name: str, rule: Callable[..., Any]) -> Callable[..., Any]:
    """A method. What pandas derives, as by isna(), may hold no expression and is left to it."""

    def method(self: Any, *arguments: Any, **keywords: Any) -> Any:
        if recorder := recorder_of(self, *arguments):
            return rule(recorder, self, *arguments, **keywords)
        return getattr(_plain(self), name)(*map(_plain, arguments), **keywords)

    return method


def _reduction(name: str) -> Callable[..., Any]:
    def reduce(
        recorder: Recorder,
        table: Any,
        axis: Any = ...,
        skipna: bool = True,
        *,
        ddof: int = 1,
        min_count: int = 0,
        keepdims: bool = False,
        numeric_only: bool = False,
        dtype: None = None,
        out: None = None,
    ) -> Any:
        is_array = isinstance(table, ArrayWithLabels)
        cells = lift(recorder, table)
        present = Masked(recorder, cells._ids)
        if skipna:
            cells = present.filled(name == "prod") if name in ("sum", "prod") else present
        extra = {"ddof": ddof} if name in ("var", "std") else {}

        def along(axis: Any) -> Expression:
            result = getattr(np, name)(cells, axis=axis, keepdims=keepdims, **extra)
            if min_count:
                enough = present.count(axis, keepdims=keepdims) >= min_count
                result = np.where(enough, result, np.nan)
            return cells._plain(result._ids)

        number: Any = (None if is_array else 0) if axis is ... else _AXES.get(axis, axis)
        result = along(number)
        if result.ndim == 0 or keepdims:
            return result
        series = labelled(result, [table.axes[(number + 1) % 2]], is_array)
        if axis is ...:
            series._whole = along(None)
        return series

    return reduce


def _where(recorder: Recorder, table: Any, cond: Any, other: Any = np.nan) -> Any:
    cond, other = (each(table) if callable(each) else each for each in (cond, other))
    if is_truth_values(cond):
        cells = _plain(table)
        return type(table)(cells.where(_plain(cond), _plain(other)))
    if (lift(recorder, other)._ids == recorder.missing).all():
        raise TracingError(
            "where() and mask() cannot drop entries by a test of the variables\n"
            "  help: give the value that is to take their place, as in r.where(r > 0, 0)"
        )
    return dispatch.operators.elementwise(
        recorder, lambda x, c, y: np.where(c, x, y), (table, cond, other), False
    )


def _mask(recorder: Recorder, table: Any, cond: Any, other: Any = np.nan) -> Any:
    return _where(recorder, table, ~(cond(table) if callable(cond) else cond), other)


def _clip(
    recorder: Recorder, table: Any, lower: Any = None, upper: Any = None, out: Any = None
) -> Any:
    return dispatch.numpy_rules.clip(recorder, table, lower, upper)


class Labelled:
    """The arithmetic of both classes. The methods that differ only in a name are set below."""

    ndim: Any
    axes: Any
    # For a frame's sum by column, the sum of everything, which is what an objective must mean.
    _whole: Expression

    __pandas_priority__ = PandasPriority()

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **keywords: Any) -> Any:
        if recorder := recorder_of(*inputs):
            return dispatch.numpy_rules.apply_ufunc(recorder, ufunc, method, inputs, keywords)
        return getattr(ufunc, method)(*map(_plain, inputs), **keywords)

    def __array_function__(self, function: Any, types: Any, arguments: Any, keywords: Any) -> Any:
        recorder = recorder_of(self)
        if recorder is None or (function in _BY_METHOD and arguments[0] is self):
            return function._implementation(*arguments, **keywords)
        return dispatch.numpy_rules.apply_function(recorder, function, arguments, keywords)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        if inside_sparse_operator():
            return sealed(self)
        return np.array(_plain(self).to_numpy(), dtype=dtype, copy=bool(copy))

    def __getitem__(self, key: Any) -> Any:
        """A key that cannot be a label picks by position, as in an array."""
        try:
            return super().__getitem__(key)  # type: ignore[misc]
        except (KeyError, ValueError, pd.errors.InvalidIndexError):
            has_such_labels = self.axes[-1].isin(range(len(self.axes[-1]))).any()
            if not _is_position(key) or (has_such_labels and not _is_never_label(key)):
                raise
        return self._array()[key]

    def __getattr__(self, name: str) -> Any:
        """An expression's methods, such as exp(), unless a label has that name."""
        if name in ELEMENTARY and name not in self.axes[-1]:
            return lambda: getattr(np, name)(self)
        return super().__getattr__(name)  # type: ignore[misc]

    def reshape(self, *shape: Any) -> Any:
        return self._array().reshape(*shape)

    def ravel(self) -> Any:
        return self._array().ravel()

    def flatten(self) -> Any:
        return self._array().flatten()

    def _array(self) -> Any:
        recorder = recorder_of(self)
        return lift(recorder, self) if recorder else np.asarray(self)


def _is_position(key: Any) -> bool:
    if isinstance(key, tuple):
        return all(map(_is_position, key))
    if isinstance(key, slice):
        return _is_position((key.start, key.stop))
    return key is None or key is ... or np.asarray(key).dtype.kind in "biu"


def _is_never_label(key: Any) -> bool:
    return isinstance(key, tuple) or key is None or key is ... or bool(np.any(np.less(key, 0)))


def _set_methods() -> None:
    operators = dispatch.operators
    rules: dict[str, Callable[..., Any]] = {
        "__neg__": lambda r, a: np.negative(a),
        "__pos__": lambda r, a: np.positive(a),
        "__abs__": lambda r, a: np.absolute(a),
        "abs": lambda r, a: np.absolute(a),
        "__matmul__": operators.product,
        "__rmatmul__": lambda r, b, a: operators.product(r, a, b),
        "dot": operators.product,
        "clip": _clip,
        "where": _where,
        "mask": _mask,
    }
    ufuncs = {"add": "add", "sub": "subtract", "mul": "multiply", "truediv": "divide"}
    for name, ufunc in {**ufuncs, "pow": "power"}.items():
        rules[f"__{name}__"] = lambda r, a, b, ufunc=ufunc: operators.operate(r, ufunc, a, b)
        rules[f"__r{name}__"] = lambda r, b, a, ufunc=ufunc: operators.operate(r, ufunc, a, b)
    signs = {"le": "<=", "ge": ">=", "lt": "<", "gt": ">", "eq": "==", "ne": "!="}
    for name, sign in signs.items():
        rules[f"__{name}__"] = lambda r, a, b, sign=sign: operators.compare(r, sign, a, b)
    for name in ("sum", "prod", "mean", "var", "std", "min", "max"):
        rules[name] = _reduction(name)
    for name, rule in rules.items():
        setattr(Labelled, name, _traced(name, rule))


_set_methods()


class ArrayWithLabels(Labelled):
    """A parameter or a row of a batch that was given with labels.

    It is an array first: numbers index it by position, and it sums to one number. Its labels pair
    it with pandas operands, unless theirs are unrelated.
    """

    def __getitem__(self, key: Any) -> Any:
        is_beyond = isinstance(key, int | np.integer) and key >= len(self.axes[0])
        if _is_position(key) and not is_beyond and not isinstance(key, pd.Series):
            return self._array()[key]
        return super().__getitem__(key)

    def __setitem__(self, key: Any, value: Any) -> None:
        if _is_position(key) and not isinstance(key, pd.Series):
            cells = self._array()
            cells[key] = value
            self.iloc[:] = np.asarray(cells)
        else:
            super().__setitem__(key, value)  # type: ignore[misc]

    def __iter__(self) -> Iterator[Any]:
        yield from self._array()

    def _inplace_method(self, other: Any, op: Callable[..., Any]) -> Any:
        """`total = p; total += x` leaves the parameter as it is."""
        return op(self, other)


# pandas' stubs give these methods the types that they have for numbers.
_Series: Any = pd.Series
_Frame: Any = pd.DataFrame


class Series(Labelled, _Series):  # type: ignore[misc]
    _constructor = property(lambda self: type(self))
    _constructor_expanddim = property(lambda self: Frame)


class Frame(Labelled, _Frame):  # type: ignore[misc]
    _constructor = property(lambda self: type(self))
    _constructor_sliced = property(lambda self: Series)


class ArraySeries(ArrayWithLabels, Series):
    pass


class ArrayFrame(ArrayWithLabels, Frame):
    _constructor_sliced = property(lambda self: ArraySeries)


def labelled(cells: Expression, axes: Sequence[Any], is_array: bool, name: Any = None) -> Any:
    if cells.ndim == 1:
        kind = ArraySeries if is_array else Series
        return kind(np.asarray(cells), *axes, dtype=object, name=name, copy=False)
    return (ArrayFrame if is_array else Frame)(np.asarray(cells), *axes, dtype=object, copy=False)
