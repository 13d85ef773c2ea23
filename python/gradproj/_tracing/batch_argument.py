"""One of `batch_args`, whose rows reach the function as the type that they were given in."""

from typing import Any, Protocol

import numpy as np

from .._data.arrays import Floats
from .._data.labels import is_default, is_list_of_pandas, is_pandas
from .expression import Expression
from .matrices import Matrix


class Batch(Protocol):
    """The instances that a function is traced for."""

    @property
    def is_batch(self) -> bool:
        """False for a single problem, which is instance 0."""

    def batched(self, value: Any, what: str) -> Expression:
        """New parameters, to which each instance gives its row of `value`."""

    def parameters(self, instance: int) -> Floats:
        """The values of all parameters, in the order of their declaration."""

    def some_instances(self) -> list[int]:
        """A few from all over the batch, with no missing value."""


class BatchArgument:
    def __init__(self, problem: Batch, value: Any, what: str) -> None:
        self._axes: list[Any] = []  # of a row that is a Series or a DataFrame
        if is_list_of_pandas(value) and len({each.shape for each in value}) == 1:
            value, self._axes = _in_one_order(value)
        elif is_pandas(value):
            self._axes = value.axes[1:]
        if len(self._axes) == 1 and is_default(self._axes[0]):
            self._axes = []
        self._is_matrix = (
            isinstance(value, list | tuple)
            and len(value) > 0
            and all(isinstance(each, np.matrix) for each in value)
        )
        self.row = problem.batched(value, what)

    @property
    def is_series(self) -> bool:
        """Such a row serves as an array too."""
        return len(self._axes) == 1

    def traced(self, with_labels: bool) -> Any:
        row: Expression = self.row.copy()
        if self._axes and (with_labels or not self.is_series):
            from .labelled import labelled

            return labelled(row, self._axes, is_array=self.is_series)
        return Matrix(row._recorder, row._ids) if self._is_matrix else row

    def numbers(self, values: Floats, with_labels: bool) -> Any:
        """`values` has one for each id of the model."""
        row = values[self.row._ids]
        if self._axes and (with_labels or not self.is_series):
            import pandas as pd

            return (pd.Series if self.is_series else pd.DataFrame)(row, *self._axes)
        return row.view(np.matrix) if self._is_matrix else row


def _in_one_order(tables: Any) -> tuple[list[Any], list[Any]]:
    """An axis on which the instances differ in their labels, as groups do, keeps only positions."""
    import pandas as pd

    axes = []
    for k, first in enumerate(tables[0].axes):
        if first.is_unique and all(first.isin(each.axes[k]).all() for each in tables):
            tables = [each.take(each.axes[k].get_indexer(first), axis=k) for each in tables]
            axes.append(first)
        else:
            axes.append(pd.RangeIndex(len(first)))
    return tables, axes
