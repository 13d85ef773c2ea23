"""Arrays of formulas, and comparisons between them."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator
from typing import Any, NoReturn, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._data.arrays import Ids, as_floats, precision_of
from .._data.labels import is_pandas
from .._errors import InputError, TracingError
from . import dispatch
from .deferral import PandasPriority, UfuncHook, called_by_pandas, inside_sparse_operator
from .recorder import Recorder

Operand: TypeAlias = "Expression | ArrayLike"
Axis: TypeAlias = int | tuple[int, ...] | None

_NO_NUMBER = """an expression has no value yet, so it cannot become a Python number
  help: write np.exp(x) in place of math.exp(x), and likewise for other functions; leave out
        float(); and make an array that is to hold expressions with np.zeros_like(x) or np.stack"""
_NO_TRUTH = """an expression has no value yet, so `if`, `and`, `or`, max() and min() cannot test it
  help: write np.where(x > 0, a, b) in place of `if`, np.maximum(a, b) in place of max(a, b),
        between(a, x, b) in place of a <= x <= b, and np.stack([x, y]) in place of np.array"""


class _Symbolic:
    """Hands NumPy's functions over to the rules for formulas."""

    _recorder: Recorder

    __pandas_priority__ = PandasPriority()

    @UfuncHook
    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **keywords: Any) -> Any:
        result = dispatch.numpy_rules.apply_ufunc(self._recorder, ufunc, method, inputs, keywords)
        return _for_caller(result)

    def __array_function__(
        self, function: Callable[..., Any], types: Any, arguments: Any, keywords: Any
    ) -> Any:
        result = dispatch.numpy_rules.apply_function(self._recorder, function, arguments, keywords)
        return _for_caller(result)

    def __bool__(self) -> NoReturn:
        raise TracingError(_NO_TRUTH)

    def _compare(self, sign: str, *operands: Any) -> Relation:
        relation: Relation = dispatch.operators.compare(self._recorder, sign, *operands)
        return relation


def _for_caller(result: Any) -> Any:
    is_array = type(result) is Expression and result.ndim > 0
    return np.asarray(result) if is_array and called_by_pandas() else result


class Expression(_Symbolic):
    """An array of formulas in the variables and parameters of one model.

    It takes part in arithmetic, indexing, broadcasting and NumPy's functions as an array does.
    """

    def __init__(self, recorder: Recorder, ids: Ids | np.int64) -> None:
        self._recorder = recorder
        self._ids = np.asarray(ids)

    def __repr__(self) -> str:
        return f"<gradproj.Expression of shape {self.shape}>"

    @property
    def shape(self) -> tuple[int, ...]:
        return self._ids.shape

    @property
    def ndim(self) -> int:
        return self._ids.ndim

    @property
    def size(self) -> int:
        return self._ids.size

    @property
    def dtype(self) -> np.dtype[np.object_]:
        """That of an array which can hold expressions, as np.zeros(3, dtype=x.dtype)."""
        return np.dtype(np.object_)

    @property
    def T(self) -> Expression:
        return self._like(self._ids.T)

    def reshape(self, *shape: Any) -> Expression:
        return self._like(self._ids.reshape(*shape))

    def ravel(self) -> Expression:
        return self._like(self._ids.ravel())

    def flatten(self) -> Expression:
        return self._like(self._ids.flatten())

    def copy(self) -> Expression:
        return self._like(self._ids.copy())

    def sum(self, axis: Axis = None, *, keepdims: bool = False) -> Expression:
        return self._reduce("add", axis, keepdims)

    def prod(self, axis: Axis = None, *, keepdims: bool = False) -> Expression:
        return self._reduce("multiply", axis, keepdims)

    def min(self, axis: Axis = None, *, keepdims: bool = False) -> Expression:
        return self._reduce("minimum", axis, keepdims)

    def max(self, axis: Axis = None, *, keepdims: bool = False) -> Expression:
        return self._reduce("maximum", axis, keepdims)

    def mean(self, axis: Axis = None, *, keepdims: bool = False) -> Expression:
        return self.sum(axis, keepdims=keepdims) / np.asarray(self._count(axis, keepdims))

    def item(self) -> Expression:
        return self._plain(self._ids.reshape(()))

    def dot(self, other: Operand) -> Expression:
        product: Expression = np.dot(self, other)
        return product

    def __len__(self) -> int:
        return len(self._ids)

    def __iter__(self) -> Iterator[Expression]:
        return (self._like(ids) for ids in self._ids)

    def __getitem__(self, key: Any) -> Expression:
        return self._like(self._ids[key])

    def __setitem__(self, key: Any, value: Operand) -> None:
        if not self._ids.flags.writeable:
            raise InputError("a variable or parameter cannot be assigned to\n  help: use x.copy()")
        self._ids[key] = ids_of(self._recorder, value)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[np.object_]:
        if dtype is not None and np.dtype(dtype) != object:
            raise TracingError(_NO_NUMBER)
        if inside_sparse_operator():
            return sealed(self)
        elements = (self._plain(each) for each in self._ids.flat)
        return np.fromiter(elements, dtype=object, count=self.size).reshape(self.shape)

    def __float__(self) -> NoReturn:
        raise TracingError(_NO_NUMBER)

    __int__ = __float__

    def __neg__(self) -> Expression:
        return self._apply("negative", self)

    def __pos__(self) -> Expression:
        return self.copy()

    def __abs__(self) -> Expression:
        return self._apply("absolute", self)

    def __add__(self, other: Operand) -> Expression:
        return self._operate("add", self, other)

    def __radd__(self, other: Operand) -> Expression:
        return self._operate("add", other, self)

    def __sub__(self, other: Operand) -> Expression:
        return self._operate("subtract", self, other)

    def __rsub__(self, other: Operand) -> Expression:
        return self._operate("subtract", other, self)

    def __mul__(self, other: Operand) -> Expression:
        return self._operate("multiply", self, other)

    def __rmul__(self, other: Operand) -> Expression:
        return self._operate("multiply", other, self)

    def __truediv__(self, other: Operand) -> Expression:
        return self._operate("divide", self, other)

    def __rtruediv__(self, other: Operand) -> Expression:
        return self._operate("divide", other, self)

    def __pow__(self, other: Operand) -> Expression:
        return self._operate("power", self, other)

    def __rpow__(self, other: Operand) -> Expression:
        return self._operate("power", other, self)

    def __matmul__(self, other: Operand) -> Expression:
        result: Expression = np.matmul(self, other)
        return result

    def __rmatmul__(self, other: Operand) -> Expression:
        result: Expression = np.matmul(other, self)
        return result

    # An array changes in place, so that its views change with it.
    def __iadd__(self, other: Operand) -> Expression:
        return self._become(self + other)

    def __isub__(self, other: Operand) -> Expression:
        return self._become(self - other)

    def __imul__(self, other: Operand) -> Expression:
        # Unlike `*`, this is elementwise even with a matrix on the right.
        product = dispatch.operators.elementwise(self._recorder, operator.mul, (self, other))
        return self._become(product)

    def __itruediv__(self, other: Operand) -> Expression:
        return self._become(self / other)

    def __ipow__(self, other: Operand) -> Expression:
        return self._become(self**other)

    def __le__(self, other: Operand) -> Relation:
        return self._compare("<=", self, other)

    def __ge__(self, other: Operand) -> Relation:
        return self._compare(">=", self, other)

    def __lt__(self, other: Operand) -> Relation:
        return self._compare("<", self, other)

    def __gt__(self, other: Operand) -> Relation:
        return self._compare(">", self, other)

    def __eq__(self, other: Operand) -> Relation:  # type: ignore[override]
        return self._compare("==", self, other)

    def __ne__(self, other: Operand) -> Relation:  # type: ignore[override]
        return self._compare("!=", self, other)

    def _plain(self, ids: Ids | np.int64) -> Expression:
        is_missing = ids.ndim == 0 and ids == self._recorder.missing
        return (Missing if is_missing else Expression)(self._recorder, ids)

    def _like(self, ids: Ids) -> Expression:
        """Of this one's kind: subclasses stand for NumPy's other kinds of array."""
        return self._plain(ids)

    def _become(self, result: Expression) -> Expression:
        if self.ndim == 0 or not self._ids.flags.writeable or np.shape(result) != self.shape:
            return result
        self[...] = result
        return self if type(result) is type(self) else result

    def _operate(self, name: str, a: Operand, b: Operand) -> Expression:
        if type(a) in _PLAIN_TYPES and type(b) in _PLAIN_TYPES:
            return self._apply(name, a, b)
        result: Expression = dispatch.operators.operate(self._recorder, name, a, b)
        return result

    def _count(self, axis: Axis, keepdims: bool) -> Any:
        """How many entries each result of a reduction is made of."""
        return self.size if axis is None else int(np.prod(np.take(self.shape, axis)))

    def _apply(self, operation: str, *operands: Operand) -> Expression:
        ids = (ids_of(self._recorder, operand) for operand in operands)
        return self._like(self._recorder.apply(operation, *ids))

    def _reduce(self, operation: str, axis: Axis, keepdims: bool) -> Expression:
        axes = tuple(range(self.ndim)) if axis is None else tuple(np.atleast_1d(axis))
        kept = self.ndim - len(axes)
        moved = np.moveaxis(self._ids, axes, range(kept, self.ndim))
        rows = moved.reshape(*moved.shape[:kept], int(np.prod(moved.shape[kept:])))
        ids = self._recorder.reduce_last_axis(operation, rows)
        return self._like(np.expand_dims(ids, axes) if keepdims else ids)


_PLAIN_TYPES = {Expression, int, float, np.float64, np.ndarray}


class Missing(Expression, float):  # type: ignore[misc]
    """A scalar that is NaN whatever the variables. As a float, pandas knows to skip it."""

    def __new__(cls, *arguments: Any) -> Missing:
        return float.__new__(cls, "nan")

    def __ne__(self, other: Operand) -> Any:  # type: ignore[override]
        return other is self or super().__ne__(other)

    def __eq__(self, other: Operand) -> Any:  # type: ignore[override]
        return other is not self and super().__eq__(other)


class Relation(_Symbolic):
    """An array of comparisons, for `Model.subject_to` or `np.where`."""

    _axes: list[Any] | None = None  # the indexes, if it compares pandas objects

    def __init__(self, recorder: Recorder, sign: str, *operands: Operand) -> None:
        self._recorder = recorder
        self._sign = sign
        self._operands = np.broadcast_arrays(*(ids_of(recorder, x).copy() for x in operands))

    def __repr__(self) -> str:
        return f"<gradproj.Relation '{self._sign}' of shape {self.shape}>"

    @property
    def shape(self) -> tuple[int, ...]:
        return self._operands[0].shape

    @property
    def ndim(self) -> int:
        return len(self.shape)

    def __and__(self, other: Relation) -> Relation:
        return self._combine(lambda a, b: a * b != 0, other)

    def __or__(self, other: Relation) -> Relation:
        return self._combine(lambda a, b: a + b != 0, other)

    def __invert__(self) -> Relation:
        return self._combine(lambda a: a != 1)

    def _combine(self, function: Callable[..., Relation], *others: Relation) -> Relation:
        relation: Relation = dispatch.operators.elementwise(
            self._recorder, function, (self, *others), aligns=False
        )
        return relation

    def _truth(self) -> Ids:
        """1 where it holds, and 0 elsewhere."""
        apply = self._recorder.apply
        a, b, *upper = self._operands
        match self._sign:
            case "between":
                return apply("multiply", apply("less_equal", a, b), apply("less_equal", b, *upper))
            case "!=":
                return apply("equal", apply("equal", a, b), ids_of(self._recorder, 0))
            case "==":
                return apply("equal", a, b)
        operation = "less_equal" if self._sign.endswith("=") else "less"
        return apply(operation, a, b) if self._sign.startswith("<") else apply(operation, b, a)


def between(lower: Operand, body: Expression, upper: Operand) -> Relation:
    """lower <= body <= upper, where the ends hold no variables."""
    cells = np.asarray(body).flat if is_pandas(body) else [body]
    cell = next((cell for cell in cells if isinstance(cell, Expression)), None)
    if cell is None:
        raise InputError("the middle of between() is not an expression\n  help: use np.stack")
    return cell._compare("between", lower, body, upper)


def ids_of(recorder: Recorder, value: Any) -> Ids:
    """Takes numbers, expressions, relations, and lists or arrays of them."""
    if type(value) in (int, float):
        return recorder.constants(np.array(float(value)))
    if isinstance(value, _Symbolic) and value._recorder is not recorder:
        raise InputError(
            "an expression mixes two models\n  help: use only the variables and parameters of one"
        )
    if isinstance(value, Expression):
        return value._ids
    if isinstance(value, Relation):
        return value._truth()
    if value is None:
        raise InputError("None is neither a number nor an expression\n  help: is a return missing?")
    if isinstance(value, list | tuple | np.ndarray) or is_pandas(value):
        cells = np.asarray(value)
        if cells.dtype == object:
            is_masked = isinstance(value, np.ma.MaskedArray)
            gaps = value.isna() if is_pandas(value) else value.mask if is_masked else False
            return _ids_of_objects(recorder, np.where(gaps, np.nan, cells))
    recorder.precision = max(recorder.precision, precision_of(value))
    return recorder.constants(as_floats(value, "an operand"))


def _ids_of_objects(recorder: Recorder, cells: NDArray[Any]) -> Ids:
    ids = [
        cell._ids
        if type(cell) is Expression and cell._recorder is recorder
        else ids_of(recorder, cell)
        for cell in cells.flat
    ]
    return np.array(ids, dtype=np.int64).reshape(cells.shape)


def is_labelled(value: Any) -> bool:
    return is_pandas(value) or (isinstance(value, Relation) and value._axes is not None)


def is_truth_values(value: Any) -> bool:
    """Whether a condition is data, and does not wait for the variables or parameters."""
    return not isinstance(value, Expression | Relation) and np.asarray(value).dtype == bool


def sealed(value: object) -> NDArray[np.object_]:
    """An array without axes, whose one element is the value."""
    array = np.empty((), dtype=object)
    array[()] = value
    return array


def lift(recorder: Recorder, value: Any) -> Expression:
    return Expression(recorder, ids_of(recorder, value))


def whole(value: Any) -> Any:
    """Where one number is needed, a frame's sum by column stands for the sum of all its cells."""
    return getattr(value, "_whole", value)


def check_product(a: tuple[int, ...], b: tuple[int, ...]) -> None:
    if not a or not b or a[-1] != b[max(len(b) - 2, 0)]:
        raise InputError(f"the shapes {a} and {b} do not fit a matrix product")


def matrix_product(a: Expression, b: Expression) -> Expression:
    check_product(a.shape, b.shape)
    if b.ndim == 1:
        return (a * b).sum(-1)
    if a.ndim == 1:
        return (a[:, None] * b).sum(-2)
    return (a[..., None] * b[..., None, :, :]).sum(-2)


# The functions of one operand that the core has, by NumPy's names.
ELEMENTARY = (
    *("floor", "sqrt", "exp", "log", "log10", "sin", "cos", "tan", "sinh", "cosh", "tanh"),
    *("arcsin", "arccos", "arctan", "arcsinh", "arccosh", "arctanh"),
)


def _elementary_method(name: str) -> Callable[[Expression], Expression]:
    return lambda self: self._apply(name, self)


# On an array of objects, such as np.array([x, y]), np.exp calls each element's method `exp`.
for _name in ELEMENTARY:
    setattr(Expression, _name, _elementary_method(_name))
