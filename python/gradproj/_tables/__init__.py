"""Tables of instances: `grid` makes one, and `inputs` reads one for a model."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from .._data.arrays import Floats, as_floats


def grid(axes: Mapping[str, ArrayLike] | None = None, /, **named: ArrayLike) -> dict[str, Floats]:
    """The table of every combination of the values, the last name changing fastest."""
    values = {name: as_floats(v, f"'{name}'") for name, v in {**(axes or {}), **named}.items()}
    mesh = np.meshgrid(*values.values(), indexing="ij")
    return {name: column.ravel() for name, column in zip(values, mesh, strict=True)}
