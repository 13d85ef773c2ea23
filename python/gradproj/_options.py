"""The keyword arguments that every solver takes."""

from collections.abc import Mapping
from typing import Any, Literal, TypeAlias, TypedDict

from . import _core
from ._errors import InputError

Backend: TypeAlias = Literal["auto", "cuda", "cpu", "reference"]


class Options(TypedDict, total=False):
    """As the command's options of the same names; `method_options` is its --option."""

    method: str
    backend: Backend
    threads: int
    tol: float
    max_iter: int
    pool: int
    line_search: str
    method_options: Mapping[str, float | str]


def core_backend(name: str) -> _core.Backend:
    if name not in _core.Backend.__members__:
        names = ", ".join(_core.Backend.__members__)
        raise InputError(f"there is no back end '{name}'\n  help: the back ends are {names}")
    return _core.Backend[name]


def _core_value(name: str, value: Any) -> Any:
    if name == "backend":
        return core_backend(value)
    if name == "method_options":
        return {key: str(each) for key, each in value.items()}
    return value


def core_options(
    options: Options, *, duals: bool = False, sensitivity: bool = False
) -> _core.Options:
    result = _core.Options()
    result.duals, result.sensitivity = bool(duals), bool(sensitivity)
    for name, value in options.items():
        if name not in Options.__annotations__:
            names = ", ".join(Options.__annotations__)
            raise TypeError(f"there is no option '{name}'\n  help: the options are {names}")
        try:
            if value is not None:
                setattr(result, name, _core_value(name, value))
        except (TypeError, AttributeError):
            raise TypeError(f"the option '{name}' cannot be {value!r}") from None
    return result
