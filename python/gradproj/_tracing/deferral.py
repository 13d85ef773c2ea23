"""How other libraries' arrays are brought to leave an operator to an expression.

In `data * x` Python asks `data` first. pandas, SciPy's sparse matrices and np.ma each step aside
on a sign of their own, but look for it in other places too, where it would do harm. So the signs
are shown only to the code that should see them.
"""

import dis
import inspect
from collections.abc import Callable, Iterator
from types import FrameType
from typing import Any

from .._errors import is_own

_ABOVE_DATAFRAME = 5000  # a DataFrame's __pandas_priority__ is 4000


def _callers() -> Iterator[FrameType]:
    """The running frames, innermost first, from the first that is not this package's."""
    frame = inspect.currentframe()
    while frame is not None and is_own(frame):
        frame = frame.f_back
    while frame is not None:
        yield frame
        frame = frame.f_back


def _inside(package: str, functions: tuple[str, ...]) -> bool:
    for frame in _callers():
        if not frame.f_globals.get("__name__", "").startswith(package):
            break
        if frame.f_code.co_name in functions:
            return True
    return False


def inside_sparse_operator() -> bool:
    """A sparse matrix steps aside for an operand that converts to an array of one object."""
    return _inside("scipy.sparse", ("__mul__", "__matmul__"))


def called_by_pandas() -> bool:
    """pandas computes on the arrays inside its tables, and needs an array back."""
    return str(next(_callers()).f_globals.get("__name__")).startswith("pandas.")


def called_by_operator() -> bool:
    """Tells `array * x` from np.multiply(array, x), which NumPy hands over in the same way."""
    frame = next(_callers())
    return dis.opname[frame.f_code.co_code[frame.f_lasti]] == "BINARY_OP"


class PandasPriority:
    """pandas steps aside for a priority above its own, but cannot do so in `+=`."""

    def __get__(self, instance: object, owner: type) -> int:
        return 0 if _inside("pandas", ("_inplace_method",)) else _ABOVE_DATAFRAME


class UfuncHook:
    """NumPy finds __array_ufunc__ on the class. np.ma steps aside if the instance's is None."""

    def __init__(self, hook: Callable[..., Any]) -> None:
        self._hook = hook

    def __get__(self, instance: object, owner: type) -> Any:
        if instance is not None and _inside("numpy.ma", ("_delegate_binop",)):
            return None
        return self._hook.__get__(instance, owner)
