"""Gives an operation the meaning that the types of its operands call for."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._data.labels import is_pandas
from . import matrices
from .expression import Expression, Relation, is_labelled, lift, matrix_product
from .masked import Masked
from .recorder import Recorder


def elementwise(
    recorder: Recorder, function: Callable[..., Any], operands: Sequence[Any], aligns: bool = True
) -> Any:
    """Applies a function of plain expressions. See `alignment.elementwise` for `aligns`."""
    if any(map(is_labelled, operands)):
        from . import alignment  # needs pandas, which is optional

        return alignment.elementwise(recorder, function, operands, aligns)
    result = function(*(lift(recorder, operand) for operand in operands))
    if not isinstance(result, Expression):
        return result
    if any(isinstance(operand, Masked | np.ma.MaskedArray) for operand in operands):
        return Masked(recorder, result._ids)
    return matrices.of_same_kind(result, operands)


def product(recorder: Recorder, a: Any, b: Any) -> Any:
    """a @ b."""
    if any(map(matrices.is_matrix, (a, b))) or any(map(matrices.is_sparse, (a, b))):
        return matrices.product(recorder, a, b)
    if is_pandas(a) or is_pandas(b):
        from . import alignment

        return alignment.product(recorder, a, b)
    return matrix_product(lift(recorder, a), lift(recorder, b))


def operate(recorder: Recorder, name: str, a: Any, b: Any) -> Any:
    """A Python operator, by the name of its ufunc."""
    if name == "multiply" and matrices.star_is_product(a, b):
        return matrices.star(recorder, a, b)
    if name == "power" and matrices.is_matrix(a):
        return matrices.power(recorder, a, b)
    return elementwise(recorder, lambda x, y: x._apply(name, x, y), (a, b))


def compare(recorder: Recorder, sign: str, *operands: Any) -> Relation:
    relation: Relation = elementwise(
        recorder, lambda *sides: Relation(recorder, sign, *sides), operands, aligns=False
    )
    return relation
