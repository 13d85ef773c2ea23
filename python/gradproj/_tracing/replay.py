"""The values of a model's expressions at a point, from the steps that recorded them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._data.arrays import Floats
from .recorder import COMPARISONS, Step


def replay(
    steps: Sequence[Step],
    count: int,
    variables: Floats,
    parameters: Floats,
    noise: float = 0.0,
    seed: int = 0,
) -> Floats:
    """A value for each of the `count` ids.

    With `noise`, each operation is given a random relative error of that size. How far the
    results then move shows how far rounding can move them.
    """
    values = np.empty(count)
    leaves = {"variable": iter(variables), "parameter": iter(parameters)}
    random = np.random.default_rng(seed) if noise else None

    def rounded(exact: Floats) -> Floats:
        if random is None:
            return exact
        return exact * (1 + noise * random.uniform(-1, 1, exact.shape))

    end = 0
    made: Any
    for method, arguments in steps:
        if method == "apply":
            name, a, b = arguments
            ufunc = getattr(np, name)
            made = ufunc(values[a], values[b]) if ufunc.nin == 2 else ufunc(values[a])
            if name not in COMPARISONS:
                made = rounded(made)
        elif method == "constants":
            made = arguments[0]
        elif method == "reduce":
            made = getattr(np, arguments[0]).reduce(rounded(values[arguments[1]]), axis=1)
        elif method == "select":
            condition, yes, no = (values[ids] for ids in arguments)
            made = np.where(condition != 0, yes, no)
        elif method in leaves:
            made = [next(leaves[method])]
        else:
            continue
        values[end : end + len(made)] = made
        end += len(made)
    return values
