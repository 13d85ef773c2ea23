"""Puts pandas input for an indexed name into the order of the model's elements."""

from typing import Any

import numpy as np

from .._data.labels import Labels, is_default, mismatch
from .._data.names import Family
from .._errors import InputError


class Subscripts:
    """For the entries of one table. `declared` has the labels that names were declared with."""

    def __init__(self, declared: dict[str, Labels]) -> None:
        self._declared = declared
        self._by_position: dict[frozenset[str], tuple[list[str], str]] = {}

    def arrange(self, name: str, value: Any, family: Family) -> Any:
        """The value's last axes are those of the family."""
        count = len(family.shape)
        if count == 0 or value.shape[-count:] != family.shape:
            return value  # a wrong shape is explained later
        stem = family.members[0].partition("[")[0]
        declared = self._declared.get(stem, [None] * count)
        for k, (subscripts, labels) in enumerate(zip(_axes(family), declared, strict=True)):
            axis = value.ndim - count + k
            wanted = subscripts if labels is None else list(map(_text, labels))
            has_names = labels is not None or not _count_up(subscripts)
            positions = self._order(name, stem, value.axes[axis], wanted, has_names)
            if positions != sorted(positions):
                value = value.take(positions, axis=axis)
        return value

    def _order(
        self, name: str, stem: str, index: Any, wanted: list[str], has_names: bool
    ) -> list[int]:
        given = [_text(label) for label in index]
        given = [s[len(stem) + 1 : -1] if s.startswith(stem + "[") else s for s in given]
        where = {label: k for k, label in enumerate(given)}
        if len(where) == len(given) and where.keys() == set(wanted):
            return [where[label] for label in wanted]
        if given != wanted and not is_default(index):
            # Elements counted from 1 are named by whole numbers, though by no other labels.
            if has_names or (wanted[0] == "1" and index.dtype.kind in "iu"):
                raise mismatch(f"'{name}'", given, "its elements", wanted)
            first, other = self._by_position.setdefault(frozenset(given), (given, name))
            if first != given:
                raise InputError(
                    f"'{other}' and '{name}' have the same labels in different orders, and the "
                    "model has no labels to match them to\n  help: give both the model's order, "
                    "or declare the parameters with a Series as their value"
                )
        return list(range(len(given)))


def _text(label: Any) -> str:
    """Without quotes and spaces, as the core compares subscripts."""
    if isinstance(label, tuple):
        return ",".join(map(_text, label))
    if isinstance(label, float | np.floating) and float(label).is_integer():
        label = int(label)
    return "".join(c for c in str(label) if c not in " '\"")


def _axes(family: Family) -> list[list[str]]:
    subscripts = [_text(member.partition("[")[2][:-1]) for member in family.members]
    if len(family.shape) == 1:
        return [subscripts]
    parts = zip(*(each.split(",") for each in subscripts), strict=True)
    return [list(dict.fromkeys(axis)) for axis in parts]


def _count_up(subscripts: list[str]) -> bool:
    return any(subscripts == [str(first + k) for k in range(len(subscripts))] for first in (0, 1))
