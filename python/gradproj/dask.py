"""Sweeps over the partitions of a Dask DataFrame."""

from __future__ import annotations

import pickle
from typing import TYPE_CHECKING, Any, Unpack

from . import _studies
from ._errors import InputError, import_extra
from ._model import Model
from ._options import Options

if TYPE_CHECKING:
    import dask.dataframe as dd
    import pandas as pd

__all__ = ["sweep"]


def sweep(
    model: Model,
    table: dd.DataFrame,
    *,
    duals: bool = False,
    sensitivity: bool = False,
    **options: Unpack[Options],
) -> dd.DataFrame:
    """A lazy DataFrame with the rows of `gradproj.sweep(...).to_pandas()` for each partition.

    Mistakes in the model, the columns or the options are raised at once. `threads` is 1 unless
    given, since Dask already runs a task on each core.
    """
    if not isinstance(table, import_extra("dask.dataframe", "dask").DataFrame):
        raise InputError(
            f"the table is of type {type(table).__name__}, not a Dask DataFrame\n"
            "  help: use dask.dataframe.from_pandas, or gradproj.sweep"
        )
    settings: dict[str, Any] = {"threads": 1, "duals": duals, "sensitivity": sensitivity, **options}
    # The machine that builds the graph need not have the workers' GPU.
    backend = "cpu" if settings.get("backend") == "cuda" else settings.get("backend")
    no_rows = _studies.sweep(model, table._meta, **{**settings, "backend": backend}).to_pandas()
    # The model is pickled now, so that later changes to it do not reach the lazy result.
    lazy: dd.DataFrame = table.map_partitions(
        _sweep_partition, pickle.dumps(model), settings, meta=no_rows
    )
    return lazy


def _sweep_partition(rows: pd.DataFrame, model: bytes, settings: dict[str, Any]) -> pd.DataFrame:
    return _studies.sweep(pickle.loads(model), rows, **settings).to_pandas()
