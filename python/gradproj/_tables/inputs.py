"""The instances of a batch, from a dict of arrays or a DataFrame."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._data.arrays import Floats, as_floats, contiguous
from .._data.labels import Labels, SharedAxes, is_list_of_pandas, is_pandas
from .._data.names import Family, find_family
from .._errors import InputError, warn
from .subscripts import Subscripts

if TYPE_CHECKING:
    import pandas as pd

Table: TypeAlias = "Mapping[str, ArrayLike] | pd.DataFrame"

_MOST_SHOWN = 8  # names in a message, so that it stays readable


@dataclass
class Inputs:
    columns: list[tuple[str, Floats]] = field(default_factory=list)
    # The positions of those that are parameters, by the model's names for them.
    parameters: dict[str, int] = field(default_factory=dict)
    # A DataFrame's index, with its columns that set nothing.
    carried: pd.DataFrame | None = None


def read_table(model: _core.Model, table: Table, labels: dict[str, Labels]) -> Inputs:
    """`labels` has those that parameters and variables were declared with."""
    index = _core.NameIndex(model)
    inputs = Inputs()
    if isinstance(table, Mapping):
        inputs.columns = _columns_of_mapping(model, index, table, Subscripts(labels))
    elif hasattr(table, "iloc") and hasattr(table, "columns"):
        inputs.columns, inputs.carried = _columns_of_frame(index, table)
    else:
        raise InputError(
            f"a table cannot be of type {type(table).__name__}\n"
            "  help: give a dict of arrays by name, or a pandas DataFrame"
        )
    if not inputs.columns:
        names = ", ".join((model.parameter_names() + model.variable_names())[:_MOST_SHOWN])
        raise InputError(
            f"no column names a parameter or variable of the model\n  help: its names begin {names}"
        )
    for position, (name, _) in enumerate(inputs.columns):
        found = index.find(name)
        if found and not found[1]:
            inputs.parameters[found[0]] = position
    return inputs


def _columns_of_mapping(
    model: _core.Model,
    index: _core.NameIndex,
    table: Mapping[str, ArrayLike],
    subscripts: Subscripts,
) -> list[tuple[str, Floats]]:
    columns: list[tuple[str, Floats]] = []
    shared = SharedAxes()
    value: Any
    for name, value in table.items():
        # The core explains a name that is unknown.
        family = (None if index.find(name) else _family(model, name)) or Family([name], ())
        if is_list_of_pandas(value):
            value = [subscripts.arrange(name, each, family) for each in value]
        elif is_pandas(value):
            value = subscripts.arrange(name, value, family)
            if value.ndim > len(family.shape):
                value = shared.arrange(value, f"'{name}'", "instances", *[None] * (value.ndim - 1))
        columns += _split(name, as_floats(value, f"'{name}'"), family)
    length = next((len(values) for _, values in columns if values.ndim == 1), 1)
    return [
        (name, contiguous(values) if values.ndim else np.full(length, values))
        for name, values in columns
    ]


def _family(model: _core.Model, name: str) -> Family | None:
    starts = model.variable_names()
    return find_family(name, model.parameter_names()) or find_family(
        name.removeprefix("start."), starts
    )


def _split(name: str, values: Floats, family: Family) -> Iterator[tuple[str, Floats]]:
    """A column for each element, or a number where all instances share the value."""
    flat: Floats
    if values.shape == family.shape:
        flat = values.reshape(len(family.members))
    elif values.ndim > 0 and values.shape[1:] == family.shape:
        flat = values.reshape(len(values), len(family.members))
    else:
        wanted = ", ".join(["instances", *map(str, family.shape)])
        raise InputError(f"'{name}' has the shape {values.shape}\n  help: give it ({wanted})")
    return ((member, flat[..., k]) for k, member in enumerate(family.members))


def _columns_of_frame(
    index: _core.NameIndex, frame: Any
) -> tuple[list[tuple[str, Floats]], pd.DataFrame]:
    names = [str(label).strip() for label in frame.columns]
    found = [index.find(name) for name in names]
    used = {match[0] for match in found if match}
    for name, match in zip(names, found, strict=True):
        if not match and (close := index.closest(name)) and close not in used:
            warn(f"column '{name}' sets nothing; did you mean '{close}'?")
    columns = [(name, _numbers(frame.iloc[:, k])) for k, name in enumerate(names) if found[k]]
    return columns, frame.iloc[:, [k for k, match in enumerate(found) if not match]]


def _numbers(series: Any) -> Floats:
    """A cell that holds no number becomes NaN, which makes its row invalid_input."""
    if series.dtype.kind in "biuf":
        values = series.to_numpy(dtype=np.float64, na_value=np.nan)
    elif series.dtype.kind in "cmM":
        raise InputError(f"column '{series.name}' has the dtype {series.dtype}, not real numbers")
    else:
        values = np.array([_number_or_nan(cell) for cell in series], dtype=np.float64)
    return contiguous(values)


def _number_or_nan(cell: Any) -> float:
    try:
        return float(cell)
    except (TypeError, ValueError):
        return np.nan
