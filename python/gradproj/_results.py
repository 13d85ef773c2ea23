"""The rows of a batch."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._data.arrays import Codes, Floats, status_names
from ._data.names import find_family, gather, require_family
from ._errors import InputError, import_extra
from ._tables.inputs import Inputs
from ._tracing.recorder import Recorder

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_FIXED_COLUMNS = ("objective", "violation", "stationarity", "iterations")


@dataclass(frozen=True)
class Summary:
    """How a batch went. `solve_seconds` is NaN on a simulated device."""

    instances: int
    statuses: dict[str, int]
    method: str
    backend: str
    device: str
    solve_seconds: float
    on_gpu: int = field(default=0, kw_only=True)


class Results:
    """One row for each instance, in input order. A number that does not exist is NaN."""

    summary: Summary
    # Of a multistart, the instances in which some start was unbounded.
    unbounded_instances: tuple[int, ...] = ()

    def __init__(
        self,
        recorder: Recorder,
        inputs: Inputs,
        fields: dict[str, Any],
        counts: tuple[str, ...] = (),
    ) -> None:
        self.summary = Summary(**fields["summary"])
        self.unbounded_instances = tuple(fields["unbounded_instances"])
        self._codes: Codes = fields["codes"]
        self._columns: dict[str, Floats] = fields["columns"]
        self._counts = ("iterations", *counts)  # the columns of whole numbers
        self._input_names = self.names[: len(inputs.columns)]
        self._parameters = inputs.parameters
        self._carried = inputs.carried
        self._variable_names = recorder.core.variable_names()
        # The model may be added to before these rows are plotted.
        self._recorder, self._step_count = recorder, len(recorder.steps)

    def __len__(self) -> int:
        return len(self._codes)

    def __repr__(self) -> str:
        counts = ", ".join(f"{n:,} {status}" for status, n in self.summary.statuses.items())
        return f"<gradproj.Results: {counts or 'no instances'}>"

    def __getitem__(self, name: str) -> Floats:
        """A numeric column, or all the elements of an indexed name with the instance first."""
        return gather(name, self._columns)

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __contains__(self, name: str) -> bool:
        return find_family(name, self._columns) is not None

    @property
    def names(self) -> list[str]:
        """Of the numeric columns, as in a result file."""
        return list(self._columns)

    @cached_property
    def status(self) -> NDArray[np.str_]:
        return status_names(self._codes)

    @property
    def success(self) -> NDArray[np.bool_]:
        """Where the status is "optimal"."""
        return np.asarray(self._codes == _core.statuses.index("optimal"))

    @property
    def objective(self) -> Floats:
        return self._columns["objective"]

    def dual(self, constraint: str) -> Floats:
        """The rate at which the optimal objective changes with the constraint's side."""
        if not any(name.startswith("dual.") for name in self._columns):
            raise KeyError("these results have no duals; ask for them with duals=True")
        return self[f"dual.{constraint}"]

    def sensitivity(self, of: str, by: str) -> Floats:
        """d(of)/d(by), for "objective" or a variable, by a swept parameter.

        Its axes are the instance, those of `of`, and those of `by`.
        """
        rows = require_family(of, ["objective", *self._variable_names])
        columns = require_family(by, self._parameters)
        names = [f"d({a})/d({b})" for a in rows.members for b in columns.members]
        if names[0] not in self._columns:
            raise KeyError("these results have no derivatives; ask for them with sensitivity=True")
        stacked = np.stack([self._columns[name] for name in names], axis=-1)
        return stacked.reshape((len(self), *rows.shape, *columns.shape))

    def to_pandas(self) -> pd.DataFrame:
        """The rows as a result file has them, with the index and other columns of a DataFrame."""
        pandas = import_extra("pandas", "pandas")
        columns: dict[Any, Any] = dict(self._columns)
        for name in self._counts:
            columns[name] = np.nan_to_num(columns[name]).astype(np.int64)
        frame: pd.DataFrame = pandas.DataFrame(columns)
        statuses = pandas.Categorical.from_codes(self._codes, _core.statuses)
        frame.insert(len(self._input_names), "status", statuses)
        if self._carried is None:
            return frame.rename_axis("instance")
        for position, (label, column) in enumerate(self._carried.items()):
            while label in frame.columns:
                label = f"input.{label}"
            frame.insert(position, label, column.reset_index(drop=True))
        return frame.set_axis(self._carried.index)

    def plot(self, value: str = "objective", *, ax: Axes | None = None) -> Axes:
        """Draws a column as a curve over one swept input, or as a map over two."""
        import_extra("matplotlib", "plot")
        from ._plots.regions import find_regions
        from ._plots.sweep import Outcomes, plot_sweep, varying_inputs

        if self[value].ndim != 1:
            raise InputError(
                f"'{value}' has several elements\n  help: name one, as results.names does"
            )
        inputs = varying_inputs({name: self[name] for name in self._input_names})
        outcomes = Outcomes(self._codes, self.success, self.summary.statuses)
        sides, binds = _core.binding_sides(*self._model_at(outcomes.success))
        regions = find_regions(outcomes.success, sides, binds)
        return plot_sweep(inputs, value, self[value], outcomes, regions, ax)

    def _model_at(self, rows: Any) -> tuple[_core.Model, list[str], Floats]:
        """The arguments with which the core evaluates the model at the solutions of these rows."""
        columns = list(self._columns.values())
        first = len(self._input_names) + len(_FIXED_COLUMNS)
        positions = [*range(first, first + len(self._variable_names)), *self._parameters.values()]
        points = np.stack([columns[k][rows] for k in positions], axis=-1)
        return self._recorder.as_of(self._step_count), list(self._parameters), points
