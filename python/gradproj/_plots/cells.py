"""The rectangles in which a map shows its points."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._data.arrays import Floats

_CELLS_FOR_SCATTER = 400  # along each axis
# Points are a grid if their distinct coordinates make at most so many cells for each of them.
_MOST_CELLS_PER_POINT = 2
# How far a scattered point spreads, in mean spacings. This closes the gaps of a random sample, and
# leaves a part of the plane that was not sampled blank.
_REACH = 3
# A region's middle is sought among about so many cells along an axis, as each layer takes a pass.
_CELLS_FOR_MIDDLE = 200


def edges_around(values: Floats) -> Floats:
    """Halfway between sorted values, and at the outer two."""
    return np.concatenate([values[:1], (values[1:] + values[:-1]) / 2, values[-1:]])


class Cells:
    """A cell for each point of a grid. Scattered points fill the small cells around them."""

    def __init__(self, x: Floats, y: Floats) -> None:
        points = np.flatnonzero(np.isfinite(x) & np.isfinite(y))
        axes = [np.unique(x[points]), np.unique(y[points])]
        is_grid = len(axes[0]) * len(axes[1]) <= _MOST_CELLS_PER_POINT * len(points)
        if not is_grid:
            axes = [np.linspace(axis[0], axis[-1], _CELLS_FOR_SCATTER) for axis in axes]
        self.x_edges, self.y_edges = map(edges_around, axes)
        self._point = np.full((len(axes[1]), len(axes[0])), -1)
        rows = np.searchsorted(self.y_edges[1:-1], y[points])
        self._point[rows, np.searchsorted(self.x_edges[1:-1], x[points])] = points
        if not is_grid:
            self._spread(steps=1 + int(_REACH * _CELLS_FOR_SCATTER / np.sqrt(len(points))))

    def _spread(self, steps: int) -> None:
        for _ in range(steps):
            around = np.pad(self._point, 1, constant_values=-1)
            for beside in around[:-2, 1:-1], around[2:, 1:-1], around[1:-1, :-2], around[1:-1, 2:]:
                np.copyto(self._point, beside, where=self._point < 0)

    def of(self, values: NDArray[Any]) -> Floats:
        """The value of each cell's point, or NaN if it has none."""
        return np.where(self._point >= 0, values[self._point], np.nan)

    def borders(self, groups: Floats) -> Floats:
        """The line segments between cells of different groups."""
        x, y = self.x_edges, self.y_edges
        i, j = np.nonzero(np.abs(np.diff(groups, axis=1)) > 0)
        upright = np.stack([x[j + 1], y[i], x[j + 1], y[i + 1]], axis=-1)
        i, j = np.nonzero(np.abs(np.diff(groups, axis=0)) > 0)
        level = np.stack([x[j], y[i + 1], x[j + 1], y[i + 1]], axis=-1)
        return np.concatenate([upright, level]).reshape(-1, 2, 2)

    def middle(self, inside: NDArray[np.bool_]) -> tuple[float, float]:
        """A place deep inside a region, which its centroid need not be."""
        stride = max(1, max(inside.shape) // _CELLS_FOR_MIDDLE)
        if not inside[::stride, ::stride].any():
            stride = 1
        core = inside[::stride, ::stride]
        while True:
            around = np.pad(core, 1)
            smaller = core & around[:-2, 1:-1] & around[2:, 1:-1]
            smaller &= around[1:-1, :-2] & around[1:-1, 2:]
            if not smaller.any():
                break
            core = smaller
        deepest = np.argwhere(core)
        i, j = stride * deepest[len(deepest) // 2]
        return float(self.x_edges[j : j + 2].mean()), float(self.y_edges[i : i + 2].mean())
