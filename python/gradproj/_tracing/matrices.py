"""np.matrix and SciPy's sparse matrices, for which `*` and `**` are products."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._data.arrays import Ids, as_floats
from .._errors import InputError
from .expression import Axis, Expression, Operand, check_product, lift, matrix_product
from .recorder import Recorder


class Matrix(Expression):
    """What arithmetic with an np.matrix gives.

    NumPy would make a vector, such as `M @ x`, a matrix of one row. Here it keeps its one axis, so
    that it can still be used as a vector, and becomes a row where it is used as a matrix.
    """

    @property
    def A(self) -> Expression:
        return Expression(self._recorder, np.atleast_2d(self._ids))

    @property
    def A1(self) -> Expression:
        return self.A.ravel()

    @property
    def T(self) -> Expression:
        return self._like(self.A._ids.T)

    def dot(self, other: Operand) -> Expression:
        return self @ other

    def __getitem__(self, key: Any) -> Expression:
        if not isinstance(key, tuple) or len(key) != 2 or any(part is None for part in key):
            ids = self._ids[key]
        else:
            ids = self.A._ids[key]
            if ids.ndim == 1 and np.isscalar(key[1]):
                ids = ids[:, None]
        return self._like(ids) if ids.ndim else Expression._like(self, ids)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[np.object_]:
        return self.A.__array__(dtype)

    def __imul__(self, other: Operand) -> Expression:
        return self._become(self * other)

    def _like(self, ids: Ids) -> Expression:
        return (type(self) if np.ndim(ids) <= 2 else Expression)(self._recorder, ids)

    def _count(self, axis: Axis, keepdims: bool) -> Any:
        return self.A._count(axis, keepdims)

    def _reduce(self, operation: str, axis: Axis, keepdims: bool) -> Expression:
        if axis is None:
            return self.A._reduce(operation, None, keepdims)
        return Matrix(self._recorder, self.A._reduce(operation, axis, True)._ids)


class SparseArray(Expression):
    """What elementwise arithmetic with a sparse array gives."""

    def toarray(self) -> Expression:
        return Expression(self._recorder, self._ids)


class SparseMatrix(Matrix, SparseArray):
    """A multiple, sum or product of sparse matrices. Its product with an array is an array."""


def is_sparse(value: Any) -> bool:
    sparse = sys.modules.get("scipy.sparse")
    return isinstance(value, SparseMatrix) or (sparse is not None and sparse.issparse(value))


def is_matrix(value: Any) -> bool:
    """A sparse array is not: its `*` is elementwise."""
    if isinstance(value, Matrix | np.matrix):
        return True
    return is_sparse(value) and sys.modules["scipy.sparse"].isspmatrix(value)


def of_same_kind(result: Expression, operands: Sequence[Any]) -> Expression:
    """The result of an elementwise operation, as a matrix if an operand is one."""
    if result.ndim > 2 or not any(map(is_matrix, operands)):
        is_array = any(map(is_sparse, operands))
        return SparseArray(result._recorder, result._ids) if is_array else result
    stays_sparse = all(is_sparse(each) or (_ndim(each) == 0) for each in operands)
    kind = SparseMatrix if stays_sparse and any(map(is_sparse, operands)) else Matrix
    return kind(result._recorder, result._ids)


def _ndim(value: Any) -> int:
    return int(value.ndim if hasattr(value, "ndim") else np.ndim(value))


def star_is_product(a: Any, b: Any) -> bool:
    return (is_matrix(a) or is_matrix(b)) and _ndim(a) > 0 and _ndim(b) > 0


def star(recorder: Recorder, a: Any, b: Any) -> Expression:
    """a * b, where one is a matrix and neither is a number."""
    if is_sparse(a) or is_sparse(b):
        return product(recorder, a, b)
    left, right = lift(recorder, a), lift(recorder, b)
    rows, columns = np.atleast_2d(left._ids, right._ids)
    if rows.shape[-1] == columns.shape[0]:
        return Matrix(recorder, matrix_product(left, Expression(recorder, columns))._ids)
    # NumPy refuses the rest. For equal shapes there is only one thing that can be meant.
    if rows.shape == columns.shape or 1 in (left.size, right.size):
        return of_same_kind(left * right, (a, b))
    raise InputError(
        f"`*` on an np.matrix is the matrix product, which the shapes {rows.shape} and "
        f"{columns.shape} do not fit\n  help: write M @ x for a product with a vector, or "
        "np.multiply(M, x) for that of the elements"
    )


def power(recorder: Recorder, matrix: Any, exponent: Any) -> Expression:
    """matrix ** exponent."""
    base = lift(recorder, matrix)
    if base.ndim < 2 or base.shape[0] != base.shape[1] or base.size == 1:
        return of_same_kind(base ** lift(recorder, exponent), (matrix, exponent))
    if not isinstance(exponent, int | np.integer) or exponent < 0:
        raise InputError(
            "`**` on a square matrix is a repeated product, so the exponent must be a whole "
            "number from 0\n  help: write np.power(M, p) for the powers of the elements"
        )
    result = base if exponent else lift(recorder, np.eye(len(base)))
    for _ in range(int(exponent) - 1):
        result = matrix_product(result, base)
    return of_same_kind(result, (matrix,))


def product(recorder: Recorder, a: Any, b: Any) -> Expression:
    """a @ b, where one is a matrix or sparse."""
    if is_sparse(a) and not isinstance(a, Expression) and a.ndim == 2 and _ndim(b) <= 2:
        result = _sparse_product(a, lift(recorder, b))
    elif is_sparse(b) and not isinstance(b, Expression) and b.ndim == 2 and _ndim(a) <= 2:
        check_product(np.shape(a), b.shape)
        result = _sparse_product(b.T, lift(recorder, a).T).T
    else:
        left, right = lift(recorder, a), lift(recorder, b)
        if isinstance(b, Matrix) and right.ndim < 2 and left.shape[-1:] == (1,):
            right = b.A
        result = matrix_product(left, right)
    if is_sparse(a) and is_sparse(b):
        return of_same_kind(result, (a, b))
    return of_same_kind(result, [each for each in (a, b) if not is_sparse(each)])


def _sparse_product(matrix: Any, dense: Expression) -> Expression:
    """Only stored entries make terms. Rows with equally many are summed together."""
    check_product(matrix.shape, dense.shape)
    rows = matrix.tocsr()
    factors = lift(dense._recorder, as_floats(rows.data, "a sparse matrix"))
    terms = factors.reshape(-1, *[1] * (dense.ndim - 1)) * dense[rows.indices]
    lengths = np.diff(rows.indptr)
    result = lift(dense._recorder, np.zeros((len(lengths), *dense.shape[1:])))
    for length in np.unique(lengths):
        alike = np.flatnonzero(lengths == length)
        result[alike] = terms[rows.indptr[alike, None] + np.arange(length)].sum(axis=1)
    return result
