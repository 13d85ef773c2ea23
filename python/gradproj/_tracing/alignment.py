"""pandas' rules for operands with labels. pandas aligns tables of the expressions' ids."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._data.labels import SharedAxes, are_unrelated, is_pandas, order
from .._errors import warn
from .expression import Expression, Relation, ids_of, is_labelled, lift, matrix_product, whole
from .labelled import ArrayWithLabels, labelled
from .recorder import Recorder

_ABSENT = -1  # the id for a label that only the other operand has


def elementwise(
    recorder: Recorder, function: Callable[..., Any], operands: Sequence[Any], aligns: bool
) -> Any:
    """In arithmetic, which `aligns`, a label that one operand lacks gives NaN.

    Elsewhere, as in a comparison, the operands must have the same labels, in any order.
    """
    ids = [ids_of(recorder, operand) for operand in operands]
    tables = {k: _table(ids[k], each) for k, each in enumerate(operands) if is_labelled(each)}
    are_arrays = [isinstance(operands[k], ArrayWithLabels) for k in tables]
    if aligns and len(tables) == 2:
        tables = dict(zip(tables, _aligned(tables[0], tables[1], are_arrays), strict=True))
    elif len(tables) > 1:
        shared = SharedAxes()
        # What holds variables keeps its order, which is then that of the constraints.
        for k in sorted(tables, key=lambda k: tables[k].ndim == 1 and _is_data(operands[k])):
            tables[k] = shared.arrange(tables[k], "one operand", "rows", "columns")
    for k, table in tables.items():
        ids[k] = table.to_numpy(dtype=np.int64)
        if (ids[k] == _ABSENT).any():
            ids[k] = np.where(ids[k] == _ABSENT, ids_of(recorder, np.nan), ids[k])

    result = function(*(Expression(recorder, each) for each in ids))
    axes = max((table.axes for table in tables.values()), key=len)
    if result.shape != tuple(map(len, axes)):
        return result  # broadcast beyond what pandas can label
    if isinstance(result, Relation):
        result._axes = axes
        return result
    names = {getattr(operands[k], "name", None) for k in tables if len(axes) == 1}
    table = labelled(result, axes, all(are_arrays), names.pop() if len(names) == 1 else None)
    wholes = [whole(operand) for operand in operands]
    if all(getattr(each, "shape", None) == () or np.isscalar(each) for each in wholes):
        table._whole = function(*(lift(recorder, each) for each in wholes))
    return table


def _is_data(operand: Any) -> bool:
    return is_pandas(operand) and operand.dtype != object


def _table(ids: Any, operand: Any) -> Any:
    axes: Any = operand._axes if isinstance(operand, Relation) else operand.axes
    return (pd.Series if len(axes) == 1 else pd.DataFrame)(ids, *axes)


def _aligned(a: Any, b: Any, are_arrays: list[bool]) -> tuple[Any, Any]:
    """A Series lies along the columns of a frame."""
    for k in range(1, min(a.ndim, b.ndim) + 1):
        ours, theirs = a.axes[-k], b.axes[-k]
        if not are_unrelated(ours, theirs):
            continue
        if not any(are_arrays):
            if ours.nlevels != theirs.nlevels or ours.isin(theirs).any():
                continue
            warn(
                "two pandas operands have no label in common, so pandas would give only NaN; they "
                "are paired by position\n  help: if that is meant, use .to_numpy() on one"
            )
        index = theirs if are_arrays[0] and not are_arrays[1] else ours
        a, b = a.set_axis(index, axis=a.ndim - k), b.set_axis(index, axis=b.ndim - k)
    if a.ndim < b.ndim:
        b, a = b.align(a, axis=1)
    else:
        a, b = a.align(b, axis=1 if a.ndim > b.ndim else None)
    return a.fillna(_ABSENT), b.fillna(_ABSENT)


def product(recorder: Recorder, a: Any, b: Any) -> Any:
    """a @ b, paired by label along the axis that is summed."""
    left, right = lift(recorder, a), lift(recorder, b)
    if is_pandas(a) and is_pandas(b):
        right = right[order(b.index, "the right side of a product", a.axes[-1], "the left")]
    result = matrix_product(left, right)
    frames = [each for each in (a, b) if is_pandas(each) and each.ndim == 2]
    if not frames or max(left.ndim, right.ndim) > 2:
        return result
    axes = [a.index if is_pandas(a) else None] if left.ndim == 2 else []
    axes += [b.columns if is_pandas(b) else None] if right.ndim == 2 else []
    return labelled(result, axes, all(isinstance(each, ArrayWithLabels) for each in frames))
