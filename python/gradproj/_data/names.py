"""The elements of an indexed name: x stands for x[0], x[1] and so on."""

import difflib
import itertools
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from .arrays import Floats


class Family(NamedTuple):
    members: list[str]
    shape: tuple[int, ...]


def element_names(name: str, shape: tuple[int, ...]) -> list[str]:
    if not shape:
        return [name]
    return [f"{name}[{','.join(map(str, index))}]" for index in np.ndindex(shape)]


def find_family(name: str, names: Collection[str]) -> Family | None:
    """Subscripts that fill a table, row by row, give its shape. Any others give a vector."""
    if name in names:
        return Family([name], ())
    members = [each for each in names if each.startswith(name + "[") and each.endswith("]")]
    if not members:
        return None
    subscripts = [tuple(each[len(name) + 1 : -1].split(",")) for each in members]
    axes = [list(dict.fromkeys(axis)) for axis in zip(*subscripts, strict=False)]
    is_table = subscripts == list(itertools.islice(itertools.product(*axes), len(members) + 1))
    return Family(members, tuple(map(len, axes)) if is_table else (len(members),))


def require_family(name: str, names: Collection[str]) -> Family:
    if family := find_family(name, names):
        return family
    stems = list(dict.fromkeys(each.partition("[")[0] for each in names))
    close = difflib.get_close_matches(name, stems, n=1)
    advice = f"did you mean '{close[0]}'?" if close else f"the names are {', '.join(stems)}"
    raise KeyError(f"there is no '{name}'; {advice}")


def gather(name: str, values: Mapping[str, Any]) -> Floats:
    """The value of a name, or those of its elements along new last axes."""
    members, shape = require_family(name, values)
    if not shape:
        return np.asarray(values[name])
    stacked = np.stack([values[member] for member in members], axis=-1)
    return stacked.reshape(stacked.shape[:-1] + shape)
