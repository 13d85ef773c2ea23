"""Groups the solutions of a sweep by the constraints and bounds that bind."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

_MOST_REGIONS = 12  # a curve has six colors in two shades
# Smaller groups are mostly points that lie on the border between two regions.
_LEAST_SHARE = 0.001
_MOST_NAMES = 5  # in one label, so that the legend fits under the plot


@dataclass(frozen=True)
class Regions:
    # For each row, the index of its region; -1 if it failed or its region is too small to show.
    of_row: NDArray[np.intp]
    # What binds in each region, largest first, besides what binds in all of them.
    labels: list[str]
    everywhere: str


def _join(names: list[str], chosen: NDArray[np.bool_]) -> str:
    listed = [name for name, is_chosen in zip(names, chosen, strict=True) if is_chosen]
    rest = len(listed) - _MOST_NAMES
    return ", ".join(listed[:_MOST_NAMES]) + (f" and {rest} more" if rest > 0 else "")


def find_regions(success: NDArray[np.bool_], names: list[str], binds: NDArray[np.uint8]) -> Regions:
    """`binds` has a row for each success, and a column for each of the sides in `names`."""
    of_row = np.full(len(success), -1)
    # The equalities have no names, and come first.
    binds, names = binds[:, names.count("") :], [name for name in names if name]
    if binds.size == 0:
        return Regions(of_row, [], "")
    packed = np.ascontiguousarray(np.packbits(binds, axis=1))
    keys = packed.view(f"V{packed.shape[1]}").ravel()
    _, first, group, sizes = np.unique(
        keys, return_index=True, return_inverse=True, return_counts=True
    )
    shown = np.argsort(-sizes, kind="stable")[:_MOST_REGIONS]
    shown = shown[sizes[shown] >= _LEAST_SHARE * len(keys)]
    rank = np.full(len(sizes), -1)
    rank[shown] = np.arange(len(shown))
    of_row[success] = rank[group]

    always = np.asarray(binds.all(axis=0))
    nothing = "nothing else" if always.any() else "nothing"
    labels = [_join(names, (binds[first[k]] == 1) & ~always) or nothing for k in shown]
    return Regions(of_row, labels, _join(names, always))
