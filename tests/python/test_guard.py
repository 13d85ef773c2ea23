"""minimize refuses a function that is not the same when it is traced, and no other."""

import warnings

import gradproj as gp
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose


def two_faced(on_numbers, traced):
    def function(x, *rest):
        return (traced if isinstance(x, gp.Expression) else on_numbers)(x, *rest)

    return function


@pytest.mark.parametrize("unit", [1e-16, 1, 1e9])
@pytest.mark.parametrize("scale", [1e-30, 1, 1e30])
@pytest.mark.parametrize("start", [0, 1])
def test_a_small_difference_is_found_in_any_units(unit, scale, start):
    def bowl(centre):
        return lambda x: scale * np.sum((x / unit - centre) ** 2 - centre**2)

    function = two_faced(bowl(np.array([2, 3])), bowl(np.array([3, 2])))
    with pytest.raises(gp.TracingError, match="near the start"):
        gp.minimize(function, [start * unit] * 2, bounds=[(0, 9 * unit)] * 2)


def test_a_difference_that_is_not_near_the_start_is_found_at_the_solution():
    function = two_faced(lambda x: (x[0] - 5) ** 2 + (x[0] > 3), lambda x: (x[0] - 5) ** 2)
    with pytest.raises(gp.TracingError, match="at the last point"):
        gp.minimize(function, [2])


def test_a_nan_that_only_pandas_can_skip_is_reported():
    signed = pd.Series([1.0, -1.0])
    with pytest.raises(gp.TracingError, match="on numbers, but nan"):
        gp.minimize(lambda x: (np.log(x[0] * signed) ** 2).sum(), [2], bounds=[(0.5, 3)])


def test_the_error_says_where_and_what():
    wrong = {"type": "ineq", "fun": two_faced(lambda x, r: [r, 7], lambda x, r: [r, x[0]])}
    right = {"type": "ineq", "fun": lambda x: x[0]}
    constraints = [right, wrong | {"batch_args": ([np.nan, 1, 2],)}]
    with pytest.raises(gp.TracingError) as caught:
        gp.minimize(lambda x: x @ x, [3], constraints=constraints)
    for part in ("constraint 1", __file__, "7.0 in entry 1", "but 3.0", "instance 1", "help:"):
        assert part in str(caught.value)


def test_a_constraint_of_another_size_is_found():
    constraint = {"type": "eq", "fun": two_faced(lambda x: x, np.sum)}
    with pytest.raises(gp.TracingError, match="2 values on numbers, but 1"):
        gp.minimize(lambda x: x @ x, [1, 1], constraints=constraint)


def test_the_function_is_called_only_within_the_bounds():
    seen = []

    def function(x):
        seen.append(x)
        return x @ x

    low, high = np.array([0, 1, -1e-20, 4]), np.array([1e-12, 1, 0, 5])
    gp.minimize(function, [0, 7, 0, 9], bounds=list(zip(low, high, strict=True)))
    points = np.array(seen[1:])
    assert ((low <= points) & (points <= high)).all()
    assert (points[0] != points[1]).tolist() == [True, False, True, True]


def changes_x(x):
    view = x[:]
    view -= 2
    view **= 2
    return x.sum()


def draws_numbers(x):
    return np.random.default_rng().uniform(1, 2) * (x[0] - 2) ** 2


STAMPS = 1.7e9 + np.arange(50.0)
SINGLE = pd.Series(np.linspace(0.1, 3, 40), dtype=np.float32)

HONEST = {
    "changes x": (changes_x, 1),
    "draws numbers": (draws_numbers, 1),
    "only for expressions": (lambda x: (x[0].exp() - np.exp(2)) ** 2, 1),
    "uses between": (lambda x: np.where(gp.between(-9, x[0], 9), (x[0] - 2) ** 2, 121), 1),
    "cancels": (lambda x: (x[0] - 2) ** 2 + 1e-9 * (np.sum(STAMPS + x[0]) - STAMPS.sum()), 0.1),
    "exact fit": (lambda x: np.sum((np.expm1(x[0] / STAMPS) * STAMPS - 2) ** 2), 2),
    "single precision": (lambda x: ((SINGLE * x[0] - 2 * SINGLE) ** 2).sum(), 1.1),
    "undefined at the start": (lambda x: x[0] - 2 * np.log(x[0]), 0),
    "simplified": (lambda x: (x[0] - 2) ** 2 + 0 * np.log(x[0] - 9), 0),
}


@pytest.mark.filterwarnings("error", "ignore:.*not smooth")
@pytest.mark.parametrize("name", HONEST)
def test_an_honest_function_passes_in_silence(name):
    function, start = HONEST[name]
    assert gp.minimize(function, [start]).x == pytest.approx([2], rel=1e-4)


def test_the_users_data_is_changed_no_more_than_by_one_call():
    def function(x, shared, row):
        shared *= 2
        row += 1
        return (x[0] - shared[0] - row[0]) ** 2

    shared, rows = np.array([1.0]), np.array([[10.0], [20.0]])
    assert_allclose(gp.minimize(function, [0], (shared,), batch_args=(rows,)).x, [[13], [23]])
    assert (shared.tolist(), rows.tolist()) == ([2], [[10], [20]])


def test_a_loop_of_calls_shows_a_warning_once():
    with warnings.catch_warnings(record=True) as shown:
        warnings.simplefilter("default")
        for _ in range(3):
            gp.minimize(lambda x: abs(x[0]) + (x[0] - 3) ** 2, [1])
    assert len(shown) == 1
