"""A model that is made from arrays, any of which may have a leading batch axis."""

from __future__ import annotations

from typing import Any

import numpy as np

from . import _core
from ._data.arrays import Floats, as_floats
from ._data.labels import SharedAxes, is_pandas
from ._errors import InputError
from ._model import Model
from ._options import Options
from ._results import Results
from ._studies import sweep
from ._tracing.expression import Expression, lift

_MESSAGES = {
    "optimal": "optimal: the point passed the KKT check",
    "infeasible": "infeasible: the point is a local minimum of the violation",
    "unbounded": "unbounded: feasible points improve the objective without end",
    "iteration_limit": "iteration_limit: the most iterations were used",
    "stalled": "stalled: no further progress, at a point that fails the KKT check",
    "evaluation_error": "evaluation_error: the model or its gradient has no value at the start",
    "invalid_input": "invalid_input: a value is missing or NaN",
}


class OptimizeResult(dict[str, Any]):
    """A dict whose keys are attributes too, as SciPy's is.

    In a batch, each field that differs between instances has the batch as its first axis.
    """

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(name) from None

    def __dir__(self) -> list[str]:
        return list(self)


class ArrayProblem:
    def __init__(self) -> None:
        self.model = Model()
        self._table: dict[str, Floats] = {}
        self._batch: tuple[str, int] | None = None  # the first batched array, and its length
        self.axes = SharedAxes()

    @property
    def is_batch(self) -> bool:
        return self._batch is not None

    def data(self, value: Any, what: str, *axes: str | None) -> Expression:
        """Constants, or parameters if the array has a batch axis before the named `axes`.

        pandas input is matched by label along axes of the same name.
        """
        ndim = len(axes)
        value = self.axes.arrange(value, what, *axes)
        array = as_floats(value, what)
        if array.ndim <= ndim:
            return lift(self.model._recorder, array)
        if array.ndim > ndim + 1:
            raise InputError(
                f"{what} has the shape {array.shape}\n"
                f"  help: give it {ndim} axes, or {ndim + 1} with the batch first"
            )
        return self.batched(value if is_pandas(value) else array, what)

    def batched(self, value: Any, what: str) -> Expression:
        if is_pandas(value):
            value = self.axes.arrange(value, what, "instances", *[None] * (value.ndim - 1))
        array = as_floats(value, what)
        if array.ndim == 0:
            raise InputError(f"{what} is one number\n  help: give it a value for each instance")
        self._batch = self._batch or (what, len(array))
        if len(array) != self._batch[1]:
            raise InputError(
                f"{what} has {len(array)} instances, but {self._batch[0]} has {self._batch[1]}"
            )
        name = f"p{len(self._table)}"
        if 0 not in array.shape[1:]:
            self._table[name] = array
        return self.model.parameter(name, shape=array.shape[1:])

    def parameters(self, instance: int) -> Floats:
        return np.concatenate([[], *(array[instance].ravel() for array in self._table.values())])

    def some_instances(self) -> list[int]:
        """A few from all over the batch, with no missing value."""
        count = self._batch[1] if self._batch else 1
        spread = sorted({k * (count - 1) // 8 for k in range(9)}) if count else []
        return [k for k in spread if not np.isnan(self.parameters(k)).any()]

    def solve(self, options: Options, duals: dict[str, int]) -> OptimizeResult:
        """`duals` has the sizes of the constraint vectors whose duals are wanted, by name."""
        # A single problem is a batch of one, so that both take the same path.
        if not self._table:
            self.model.parameter("instance")
            self._table["instance"] = np.zeros(self._batch[1] if self._batch else 1)
        rows = sweep(self.model, self._table, duals=bool(duals), **options)
        fields = _fields(rows)
        for name, size in duals.items():
            fields[f"dual_{name}"] = rows.dual(name) if size else np.empty((len(rows), 0))
        if self._batch is None:
            fields = {k: v[0] if v.ndim > 1 else v.item() for k, v in fields.items()}
        return OptimizeResult(fields)


def _fields(rows: Results) -> dict[str, Any]:
    messages = np.array([_MESSAGES[status] for status in _core.statuses], dtype=object)
    return {
        "x": rows["x"],
        "fun": rows.objective,
        "success": rows.success,
        "status": rows._codes.astype(np.int64),
        "message": messages[rows._codes],
        "nit": np.nan_to_num(rows["iterations"]).astype(np.int64),
        "maxcv": rows["violation"],
        "jac": _core.objective_gradients(*rows._model_at(slice(None))),
    }
