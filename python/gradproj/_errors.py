"""What the package raises and warns of."""

import importlib
import inspect
import warnings
from types import FrameType, ModuleType

from ._core import DeviceError, Error, InputError

__all__ = ["DeviceError", "Error", "InputError", "TracingError", "import_extra", "is_own", "warn"]


class TracingError(InputError, TypeError):
    """Code asked an expression for its value, which it has only inside the solver."""


def is_own(frame: FrameType) -> bool:
    """Whether the frame runs code of this package or of one of its subpackages."""
    return str(frame.f_globals.get("__package__")).partition(".")[0] == __package__


def warn(message: str) -> None:
    """Warns at the user's own line, however deep in the package the cause was found."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and is_own(frame):
        frame, level = frame.f_back, level + 1
    warnings.warn(message.removeprefix("notice: ").removeprefix("warning: "), stacklevel=level)


def import_extra(module: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise ImportError(
            f"this needs {package}\n  help: install gradproj with its extra [{extra}]"
        ) from error
