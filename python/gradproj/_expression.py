"""Arrays of formulas, and comparisons between them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, NoReturn, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arrays import Ids, as_floats
from ._errors import InputError, TracingError
from ._recorder import Recorder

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

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **keywords: Any) -> Any:
        from ._numpy_rules import apply_ufunc

        return apply_ufunc(self._recorder, ufunc, method, inputs, keywords)

    def __array_function__(
        self, function: Callable[..., Any], types: Any, arguments: Any, keywords: Any
    ) -> Any:
        from ._numpy_rules import apply_function

        return apply_function(self._recorder, function, arguments, keywords)

    def __bool__(self) -> NoReturn:
        raise TracingError(_NO_TRUTH)


class Expression(_Symbolic):
    """An array of formulas in the variables and parameters of one model.

    It takes part in arithmetic, indexing, broadcasting and NumPy's functions as an array does.
    """

    def __init__(self, recorder: Recorder, ids: Ids) -> None:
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
        total = self.sum(axis, keepdims=keepdims)
        return total / (self.size // max(total.size, 1))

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
        elements = np.empty(self.shape, dtype=object)
        for index in np.ndindex(self.shape):
            elements[index] = self[index]
        return elements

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
        return self._apply("add", self, other)

    def __radd__(self, other: Operand) -> Expression:
        return self._apply("add", other, self)

    def __sub__(self, other: Operand) -> Expression:
        return self._apply("subtract", self, other)

    def __rsub__(self, other: Operand) -> Expression:
        return self._apply("subtract", other, self)

    def __mul__(self, other: Operand) -> Expression:
        return self._apply("multiply", self, other)

    def __rmul__(self, other: Operand) -> Expression:
        return self._apply("multiply", other, self)

    def __truediv__(self, other: Operand) -> Expression:
        return self._apply("divide", self, other)

    def __rtruediv__(self, other: Operand) -> Expression:
        return self._apply("divide", other, self)

    def __pow__(self, other: Operand) -> Expression:
        return self._apply("power", self, other)

    def __rpow__(self, other: Operand) -> Expression:
        return self._apply("power", other, self)

    def __matmul__(self, other: Operand) -> Expression:
        return matrix_product(self, lift(self._recorder, other))

    def __rmatmul__(self, other: Operand) -> Expression:
        return matrix_product(lift(self._recorder, other), self)

    # An array changes in place, so that its views change with it.
    def __iadd__(self, other: Operand) -> Expression:
        return self._become(self + other)

    def __isub__(self, other: Operand) -> Expression:
        return self._become(self - other)

    def __imul__(self, other: Operand) -> Expression:
        return self._become(self * other)

    def __itruediv__(self, other: Operand) -> Expression:
        return self._become(self / other)

    def __le__(self, other: Operand) -> Relation:
        return Relation(self._recorder, "<=", self, other)

    def __ge__(self, other: Operand) -> Relation:
        return Relation(self._recorder, ">=", self, other)

    def __lt__(self, other: Operand) -> Relation:
        return Relation(self._recorder, "<", self, other)

    def __gt__(self, other: Operand) -> Relation:
        return Relation(self._recorder, ">", self, other)

    def __eq__(self, other: Operand) -> Relation:  # type: ignore[override]
        return Relation(self._recorder, "==", self, other)

    def __ne__(self, other: Operand) -> Relation:  # type: ignore[override]
        return Relation(self._recorder, "!=", self, other)

    def _like(self, ids: Ids) -> Expression:
        return Expression(self._recorder, ids)

    def _become(self, result: Expression) -> Expression:
        if self.ndim == 0 or not self._ids.flags.writeable:
            return result
        self[...] = result
        return self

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


class Relation(_Symbolic):
    """An array of comparisons, for `Model.subject_to` or `np.where`."""

    def __init__(self, recorder: Recorder, sign: str, *operands: Operand) -> None:
        self._recorder = recorder
        self._sign = sign
        self._operands = np.broadcast_arrays(*(ids_of(recorder, x).copy() for x in operands))

    def __repr__(self) -> str:
        return f"<gradproj.Relation '{self._sign}' of shape {self._operands[0].shape}>"

    def __and__(self, other: Relation) -> Relation:
        return lift(self._recorder, self) * lift(self._recorder, other) != 0

    def __or__(self, other: Relation) -> Relation:
        return lift(self._recorder, self) + lift(self._recorder, other) != 0

    def __invert__(self) -> Relation:
        return lift(self._recorder, self) != 1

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
    if not isinstance(body, Expression):
        raise InputError("the middle of between() is not an expression\n  help: use np.stack")
    return Relation(body._recorder, "between", lower, body, upper)


def ids_of(recorder: Recorder, value: Any) -> Ids:
    """Takes numbers, expressions, relations, and lists or arrays of them."""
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
    if isinstance(value, list | tuple | np.ndarray) and np.asarray(value).dtype == object:
        elements = np.asarray(value)
        ids = [ids_of(recorder, element) for element in elements.flat]
        return np.array(ids, dtype=np.int64).reshape(elements.shape)
    return recorder.constants(as_floats(value, "an operand"))


def lift(recorder: Recorder, value: Any) -> Expression:
    return Expression(recorder, ids_of(recorder, value))


def matrix_product(a: Expression, b: Expression) -> Expression:
    if a.ndim == 0 or b.ndim == 0 or a.shape[-1] != b.shape[max(b.ndim - 2, 0)]:
        raise InputError(f"the shapes {a.shape} and {b.shape} do not fit a matrix product")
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
