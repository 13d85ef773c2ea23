"""Sweeps over the partitions of a Dask DataFrame."""

from __future__ import annotations

import contextlib
import os
import pickle
import threading
import uuid
from typing import TYPE_CHECKING, Any, Unpack

from . import _core, _studies
from ._errors import InputError, import_extra
from ._model import Model
from ._options import Options

if TYPE_CHECKING:
    import dask.dataframe as dd
    import pandas as pd

__all__ = ["sweep"]

_MODULE_ID = uuid.uuid4().hex
# Tasks on the threads of one worker take turns on its GPU, which one of them fills.
_gpu_turn = threading.Lock()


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
    given, since Dask already runs a task on each core. Each worker process keeps to one GPU.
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
        _sweep_partition, pickle.dumps(model), settings, _process(), meta=no_rows
    )
    return lazy


def _process() -> tuple[str, int]:
    """Tells this process from its forks, and from one with its number on another machine."""
    return _MODULE_ID, os.getpid()


def _sweep_partition(
    rows: pd.DataFrame,
    model: bytes,
    settings: dict[str, Any],
    caller: tuple[str, int] | None = None,  # stored graphs may lack it
) -> pd.DataFrame:
    if _process() != caller:
        _core.keep_to_one_gpu()
    with _gpu_turn if settings.get("backend") == "cuda" else contextlib.nullcontext():
        return _studies.sweep(pickle.loads(model), rows, **settings).to_pandas()
