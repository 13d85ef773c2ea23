"""Expressions in which missing entries are skipped, as np.ma and pandas skip them."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._data.arrays import Ids
from .expression import Axis, Expression, Operand, ids_of

_NEUTRAL = {"add": 0.0, "multiply": 1.0}


class Masked(Expression):
    """What arithmetic with a masked array gives. An entry is masked if it is known to be NaN."""

    @property
    def mask(self) -> NDArray[np.bool_]:
        return np.asarray(self._ids == self._recorder.missing)

    _mask = mask  # where the functions of np.ma look for it

    def filled(self, fill_value: Operand) -> Expression:
        ids = np.where(self.mask, ids_of(self._recorder, fill_value), self._ids)
        return Expression(self._recorder, ids)

    def compressed(self) -> Expression:
        return Expression(self._recorder, self._ids[~self.mask])

    def count(self, axis: Axis = None, *, keepdims: bool = False) -> Any:
        return np.sum(~self.mask, axis=axis, keepdims=keepdims)

    def dot(self, other: Operand) -> Expression:
        return self.filled(0) @ Masked(self._recorder, ids_of(self._recorder, other)).filled(0)

    def _count(self, axis: Axis, keepdims: bool) -> Any:
        return self.count(axis, keepdims=keepdims)

    def _like(self, ids: Ids) -> Expression:
        return Masked(self._recorder, ids) if np.ndim(ids) else super()._like(ids)

    def _reduce(self, operation: str, axis: Axis, keepdims: bool) -> Expression:
        neutral: Operand
        if operation in _NEUTRAL:
            neutral = _NEUTRAL[operation]
        else:
            # Repeating an entry leaves a minimum or a maximum as it is.
            present = np.where(self.mask, -1, self._ids).max(axis, keepdims=True)
            neutral = Expression(self._recorder, np.where(present < 0, self._ids, present))
        ids = self.filled(neutral)._reduce(operation, axis, keepdims)._ids
        nothing = self.mask.all(axis, keepdims=keepdims) & (self.size > 0)
        return self._like(np.where(nothing, self._recorder.missing, ids))
