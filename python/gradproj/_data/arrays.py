"""Arrays as the core takes and gives them."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._errors import InputError

Floats: TypeAlias = NDArray[np.float64]
Ids: TypeAlias = NDArray[np.int64]
Codes: TypeAlias = NDArray[np.int8]


def as_floats(value: Any, what: str) -> Floats:
    """An array of any real dtype and layout as doubles. A masked entry or pd.NA becomes NaN."""
    if hasattr(value, "toarray"):
        value = value.toarray()
    try:
        array = np.asanyarray(value)
        if array.dtype == object and hasattr(value, "isna"):
            array = np.where(value.isna(), np.nan, array)
        if array.dtype.kind not in "cmM":
            return np.asarray(np.ma.filled(array.astype(np.float64, copy=False), np.nan))
        cause = f"its dtype is {array.dtype}"
    except (TypeError, ValueError) as error:
        cause = str(error)
    raise InputError(f"{what} is not an array of real numbers: {cause}")


def precision_of(value: Any) -> float:
    """The spacing near 1 of the coarsest floating-point type in an array or a DataFrame."""
    dtypes = value.dtypes if hasattr(value, "columns") else [getattr(value, "dtype", None)]
    sizes = [getattr(each, "itemsize", 8) for each in dtypes if getattr(each, "kind", "") == "f"]
    return {2: 2.0**-10, 4: 2.0**-23}.get(min(sizes, default=8), 2.0**-52)


def contiguous(array: Floats) -> Floats:
    result: Floats = np.require(array, requirements=["C", "A"])
    return result


def status_names(codes: Codes) -> NDArray[np.str_]:
    return np.array(_core.statuses)[codes]
