"""What an array of expressions may ask of the rules.

The meaning of `a * b` or np.sum(a) depends on the kinds of all operands: plain, masked, matrix or
labelled. So the rules import every kind, and a kind cannot import the rules. It calls them through
the two names at the end of this module, which the package's `__init__` sets.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Protocol

import numpy as np

from .recorder import Recorder


class Operators(Protocol):
    """The module `operators`."""

    def elementwise(
        self,
        recorder: Recorder,
        function: Callable[..., Any],
        operands: Sequence[Any],
        aligns: bool = True,
    ) -> Any: ...

    def product(self, recorder: Recorder, a: Any, b: Any) -> Any: ...

    def operate(self, recorder: Recorder, name: str, a: Any, b: Any) -> Any: ...

    def compare(self, recorder: Recorder, sign: str, *operands: Any) -> Any: ...


class NumpyRules(Protocol):
    """The module `numpy_rules`."""

    def apply_ufunc(
        self,
        recorder: Recorder,
        ufunc: np.ufunc,
        method: str,
        inputs: Sequence[Any],
        keywords: Mapping[str, Any],
    ) -> Any: ...

    def apply_function(
        self,
        recorder: Recorder,
        function: Callable[..., Any],
        arguments: Sequence[Any],
        keywords: Mapping[str, Any],
    ) -> Any: ...

    def clip(self, recorder: Recorder, x: Any, a_min: Any = None, a_max: Any = None) -> Any: ...


operators: Operators
numpy_rules: NumpyRules
