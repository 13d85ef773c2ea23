"""Pairs the entries of pandas input by their labels. pandas itself is not needed."""

import sys
from collections.abc import Hashable, Sequence
from typing import Any, TypeAlias

import numpy as np

from .._errors import InputError
from .arrays import Floats, Ids, as_floats

# The labels along each axis of an array, or None for an axis that has only positions.
Labels: TypeAlias = list[list[Hashable] | None]

_MOST_SHOWN = 8  # labels in a message, so that it stays readable


def is_pandas(value: Any) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.Series | pandas.DataFrame)


def is_default(index: Any) -> bool:
    """Whether it is 0, 1, 2 and so on, which pandas gives to data that has no labels."""
    return index.dtype.kind in "iu" and np.array_equal(index, np.arange(len(index)))


def has_labels(value: Any) -> bool:
    return is_pandas(value) and not all(map(is_default, value.axes))


def labels_of(value: Any) -> Labels:
    return [None if is_default(index) else index.tolist() for index in value.axes]


def are_unrelated(a: Any, b: Any) -> bool:
    """Whether two indexes of one length say nothing about which entries belong together."""
    if len(a) != len(b) or a.equals(b):
        return False
    shared = a.to_flat_index().isin(b.to_flat_index())
    return not shared.any() or (not shared.all() and (is_default(a) or is_default(b)))


def mismatch(what: str, given: Sequence[Any], other: str, wanted: Sequence[Any]) -> InputError:
    def some(labels: Sequence[Any]) -> str:
        rest = ", ..." if len(labels) > _MOST_SHOWN else ""
        return ", ".join(map(str, labels[:_MOST_SHOWN])) + rest

    return InputError(
        f"the labels of {what} ({some(given)}) do not match those of {other} ({some(wanted)})\n"
        "  help: give each label once, or use .to_numpy() to pair the entries by position"
    )


def order(given: Any, what: str, wanted: Any, other: str) -> Ids | slice:
    """Where the index `given` has each label of `wanted`. Unrelated ones pair by position."""
    if given.equals(wanted) or are_unrelated(given, wanted):
        return slice(None)
    if len(given) == len(wanted) and given.is_unique and wanted.is_unique:
        positions: Ids = given.get_indexer(wanted)
        if (positions >= 0).all():
            return positions
    raise mismatch(what, given, other, wanted)


def is_list_of_pandas(value: Any) -> bool:
    return isinstance(value, list | tuple) and len(value) > 0 and all(map(is_pandas, value))


class SharedAxes:
    """Axes that several arrays have in common. The first with labels on one sets its order."""

    def __init__(self) -> None:
        self._first: dict[str, tuple[Any, str]] = {}

    def arrange(self, value: Any, what: str, *axes: str | None) -> Any:
        """`axes` names the value's last axes. Anything but pandas is returned as it is."""
        if not is_pandas(value):
            return value
        for k, axis in zip(reversed(range(value.ndim)), reversed(axes), strict=False):
            if axis is None:
                continue
            index = value.axes[k]
            wanted, other = self._first.setdefault(axis, (index, what))
            # A wrong length is left to the check of the shapes, which explains it better.
            if len(index) == len(wanted):
                positions = order(index, what, wanted, other)
                if not isinstance(positions, slice):
                    value = value.take(positions, axis=k)
        return value

    def floats(self, value: Any, what: str, *axes: str | None) -> Floats:
        return as_floats(self.arrange(value, what, *axes), what)
