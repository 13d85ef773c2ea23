"""The core's model, with the record from which it can be made again in another process."""

from __future__ import annotations

import math
import threading
from typing import Any, TypeAlias

import numpy as np

from .. import _core
from .._data.arrays import Floats, Ids
from .._errors import InputError

# A pickle names `restore` and holds this number, an Origin and Steps. Raise it if they change.
PICKLE_FORMAT = 1

# The arguments of _core.read, with the contents of the files.
Origin: TypeAlias = tuple[bytes, list[bytes], dict[str, str], dict[bytes, bytes]]
# A method of _core.Model, and its arguments.
Step: TypeAlias = tuple[str, tuple[Any, ...]]

COMPARISONS = ("less", "less_equal", "equal")
_NO_ID = -1


class Recorder:
    def __init__(self, core: _core.Model, origin: Origin | None = None) -> None:
        self.core = core
        self.origin = origin
        self.steps: list[Step] = []
        # The one id of all that is known to be NaN, so that pandas and np.ma can skip it.
        self.missing = _NO_ID
        # The spacing of the coarsest floating-point type among the data.
        self.precision = 0.0
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return restore, (PICKLE_FORMAT, self.origin, list(self.steps))

    @property
    def count(self) -> int:
        """Of the ids so far."""
        return self.core.constants(np.empty(0))

    def as_of(self, step_count: int) -> _core.Model:
        """The model as it was after this many steps."""
        if step_count == len(self.steps):
            return self.core
        return restore(PICKLE_FORMAT, self.origin, self.steps[:step_count]).core

    def do(self, method: str, *arguments: Any) -> Any:
        with self._lock:
            result = getattr(self.core, method)(*arguments)
            self.steps.append((method, arguments))
        return result

    def constants(self, values: Floats) -> Ids:
        ids = _ids_from(self.do("constants", values.flatten()), values.shape)
        gaps = np.isnan(values)
        if np.count_nonzero(gaps):
            if self.missing == _NO_ID:
                self.missing = int(ids[gaps][0])
            ids[gaps] = self.missing
        return ids

    def apply(self, operation: str, *operands: Ids) -> Ids:
        arrays = np.broadcast_arrays(*operands)
        flat = [array.flatten() for array in arrays]
        ids = _ids_from(self.do("apply", operation, flat[0], flat[-1]), arrays[0].shape)
        if self.missing != _NO_ID and operation not in COMPARISONS:
            ids[(arrays[0] == self.missing) | (arrays[-1] == self.missing)] = self.missing
        return ids

    def select(self, condition: Ids, yes: Ids, no: Ids) -> Ids:
        arrays = np.broadcast_arrays(condition, yes, no)
        return _ids_from(self.do("select", *(a.flatten() for a in arrays)), arrays[0].shape)

    def reduce_last_axis(self, operation: str, ids: Ids) -> Ids:
        shape, length = ids.shape[:-1], ids.shape[-1]
        if length == 0 and operation in ("add", "multiply"):
            return self.constants(np.full(shape, 0.0 if operation == "add" else 1.0))
        rows = ids.flatten().reshape(int(np.prod(shape)), length)
        results = _ids_from(self.do("reduce", operation, rows), shape)
        if self.missing != _NO_ID:
            results[(ids == self.missing).any(axis=-1)] = self.missing
        return results


def _ids_from(first: int, shape: tuple[int, ...]) -> Ids:
    return np.arange(first, first + math.prod(shape), dtype=np.int64).reshape(shape)


def restore(pickle_format: int, origin: Origin | None, steps: list[Step]) -> Recorder:
    if pickle_format != PICKLE_FORMAT:
        raise InputError(
            f"this model was pickled in format {pickle_format}, and gradproj {_core.version} reads "
            f"format {PICKLE_FORMAT}\n  help: install the same version of gradproj on both sides"
        )
    recorder = Recorder(_core.read(*origin)[0] if origin else _core.Model(), origin)
    for method, arguments in steps:
        if method == "constants":
            recorder.constants(*arguments)
        else:
            recorder.do(method, *arguments)
    return recorder


# The name is part of the pickle format: every version that reads the format looks for it there.
restore.__module__ = "gradproj._recorder"
