"""An objective or a constraint of `minimize`, called with expressions or with numbers."""

import contextlib
import copy
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .._data.arrays import Floats, as_floats
from .._data.labels import is_pandas
from .._errors import TracingError, warn
from .batch_argument import Batch, BatchArgument
from .expression import Expression


class UserFunction:
    def __init__(
        self,
        problem: Batch,
        role: str,
        function: Callable[..., Any],
        args: Any = (),
        batch_args: Any = (),
        returns_gradient: bool = False,
    ) -> None:
        self._role = role
        self._function = function
        self._shared = args if isinstance(args, tuple) else (args,)
        self._returns_gradient = returns_gradient
        arrays = batch_args if isinstance(batch_args, tuple | list) else (batch_args,)
        self._batch = [
            BatchArgument(problem, array, f"batch_args[{k}]") for k, array in enumerate(arrays)
        ]
        self._with_labels = any(each.is_series for each in self._batch)

    def __str__(self) -> str:
        code = getattr(self._function, "__code__", None)
        if code is None:
            return self._role
        return f"{self._role} ({code.co_name}, at {code.co_filename}:{code.co_firstlineno})"

    def trace(self, x: Expression) -> Any:
        try:
            return self._trace(x, self._shared)
        except Exception as error:
            if not self._with_labels:
                raise
            self._with_labels = False
            try:
                value = self._trace(x, self._shared)
            except Exception:
                raise error from None
            warn(
                f"{self} fails on labelled rows of batch_args ({error}), so their entries are "
                "taken by position\n  help: if that is meant, pass the DataFrame's .to_numpy()"
            )
            return value

    def trace_again(self, x: Expression) -> Any:
        with _quiet():
            return self._trace(x, self._copy_of_args())

    def on_numbers(self, x: Floats, values: Floats) -> Iterator[Floats]:
        """Its flat value for each reading of the rows, as Series or as arrays, that it accepts."""
        for with_labels in (True, False) if self._with_labels else (False,):
            own = [each.numbers(values, with_labels) for each in self._batch]
            try:
                with _quiet():
                    value = as_floats(self._call(x, self._copy_of_args(), own), "the value")
            except Exception:
                continue  # written for expressions only, or undefined at this point
            yield value.flatten()

    def _trace(self, x: Expression, shared: tuple[Any, ...]) -> Any:
        own = [each.traced(self._with_labels) for each in self._batch]
        try:
            return self._call(x, shared, own)
        except ValueError as error:
            # NumPy reports a failed `array[i] = x` as "setting an array element with a sequence".
            if isinstance(error.__cause__, TracingError) and not isinstance(error, TracingError):
                cause = TracingError(*error.__cause__.args)
                raise cause.with_traceback(error.__traceback__) from None
            raise

    def _call(self, x: Expression | Floats, shared: tuple[Any, ...], own: list[Any]) -> Any:
        value = self._function(x.copy(), *shared, *own)
        return value[0] if self._returns_gradient else value

    def _copy_of_args(self) -> tuple[Any, ...]:
        """So that a function which changes its data does so once, when it is first traced."""
        return tuple(
            copy.copy(each)
            if isinstance(each, np.ndarray | list | dict) or is_pandas(each)
            else each
            for each in self._shared
        )


@contextlib.contextmanager
def _quiet() -> Iterator[None]:
    # warnings.catch_warnings is not safe in threads, and would make Python forget which warnings
    # it has shown, so that a loop of calls repeated each.
    filters: Any = warnings.filters
    ignore = ("ignore", None, Warning, None, 0)
    filters.insert(0, ignore)
    try:
        with np.errstate(all="ignore"):
            yield
    finally:
        with contextlib.suppress(ValueError):
            filters.remove(ignore)
