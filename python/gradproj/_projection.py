"""The parts of a gradient projection method. Any array may have a leading batch axis."""

from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._data.arrays import Floats, as_floats, contiguous, status_names
from ._data.labels import SharedAxes
from ._errors import InputError
from ._options import Options, core_options


def orthonormalize(A: ArrayLike, **options: Unpack[Options]) -> tuple[Floats, NDArray[np.int32]]:
    """For each m by n matrix, an n by min(m, n) basis Q of the span of its rows, and its rank.

    The columns of Q past the rank are zero. A matrix that is not finite has the rank -1.
    """
    normals = as_floats(A, "A")
    bases, ranks = _core.orthonormalize(_stack(normals, 2, "A"), core_options(options))
    return (bases, ranks) if normals.ndim == 3 else (bases[0], ranks[0])


def projection_matrices(A: ArrayLike, **options: Unpack[Options]) -> Floats:
    """For each m by n matrix, the n by n matrix I - QQ' that projects on its null space."""
    normals = as_floats(A, "A")
    projectors = _core.projection_matrices(_stack(normals, 2, "A"), core_options(options))
    return projectors if normals.ndim == 3 else projectors[0]


def project(
    points: ArrayLike,
    A: ArrayLike,
    lower: ArrayLike = -np.inf,
    upper: ArrayLike = np.inf,
    **options: Unpack[Options],
) -> tuple[Floats, NDArray[np.str_]]:
    """The nearest x to each point with lower <= Ax <= upper, and the status of each."""
    axes = SharedAxes()
    given = axes.floats(points, "points", "instances", "x")
    normals = axes.floats(A, "A", "rows", "x")
    sides = [
        axes.floats(side, what, "instances", "rows")
        for what, side in (("lower", lower), ("upper", upper))
    ]
    rows = _stack(normals, 2, "A").shape[1]
    sides = [np.full(rows, side) if side.ndim == 0 else side for side in sides]
    parts = [_stack(normals, 2, "A"), _stack(sides[0], 1, "lower"), _stack(sides[1], 1, "upper")]
    stacked = _stack(given, 1, "points")
    if given.ndim == 1:
        stacked = np.repeat(stacked, max(map(len, parts)), axis=0)
    nearest, codes = _core.project(stacked, parts[0], parts[1], parts[2], core_options(options))
    is_batch = normals.ndim == 3 or any(array.ndim == 2 for array in (given, *sides))
    which = slice(None) if is_batch else 0
    return nearest[which, :, 0], status_names(codes)[which]


def _stack(array: Floats, ndim: int, name: str) -> Floats:
    """Matrices or column vectors, with a batch axis."""
    if array.ndim not in (ndim, ndim + 1):
        raise InputError(
            f"{name} has the shape {array.shape}\n"
            f"  help: give it {ndim} axes, or {ndim + 1} with the batch first"
        )
    batch = array if array.ndim > ndim else array[None]
    return contiguous(batch if ndim == 2 else batch[..., None])
