"""With pandas, matrices and masked arrays, an expression has the value that numbers would give."""

import pickle

import gradproj as gp
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from numpy.testing import assert_allclose
from scipy.optimize import NonlinearConstraint

pytestmark = pytest.mark.filterwarnings("ignore:.*not smooth", "ignore:the matrix subclass")

POINT = np.array([0.7, 1.9, 0.4])

MASS = pd.Series({"oak": 2.0, "elm": 5.0, "ash": 3.0})
YIELD = pd.Series({"ash": 0.5, "oak": 7.0, "elm": 1.5})
OTHERS = pd.Series({"elm": 4.0, "fir": 6.0, "oak": 0.25, "yew": 9.0})
GAPPY = pd.Series({"elm": 1.25, "ash": np.nan, "oak": 8.0})
TWICE = pd.Series([1.0, 2, 3], ["oak", "elm", "oak"])
STANDS = pd.DataFrame(
    [[1.0, 4, 2], [3, 0.5, 6], [8, 7, 5], [2.5, 9, 1.5]], list("nsew"), ["elm", "oak", "ash"]
)
PATCHY = STANDS.mask(STANDS.isin([0.5, 8]))
SQUARE = pd.DataFrame([[2.0, 1, 0], [3, 5, 1], [7, 2, 4]], YIELD.index, STANDS.columns)


def taken_from_data(x):
    rest = MASS.copy()
    rest -= x[0] * YIELD
    rest *= x[1]
    return rest


def added_to_an_array(x):
    total = np.zeros_like(x)
    total += x[0] * MASS
    total += x[1] * YIELD
    return total


def taken_from_a_frame(x):
    rest = STANDS.copy()
    rest -= x[0]
    return rest.mul(x[1]) * YIELD


def new_columns(x):
    frame = MASS.to_frame("mass")
    frame["cut"] = x[0] * YIELD
    frame["left"] = frame["mass"] - frame["cut"]
    return frame["left"] ** 2


PANDAS = {
    "expression first": lambda x: x[0] * MASS - YIELD,
    "data first": lambda x: YIELD / (MASS * x[0]) + YIELD ** (MASS - x),
    "both traced": lambda x: (x * MASS) * (YIELD + x),
    "labels in part": lambda x: x[0] * MASS + OTHERS,
    "sum of a part": lambda x: ((x[0] * MASS - OTHERS) ** 2).sum(),
    "repeated labels": lambda x: x * TWICE + MASS,
    "ufuncs": lambda x: np.hypot(YIELD, np.exp(-x * MASS)) + np.maximum(x * YIELD, MASS),
    "ufuncs on data": lambda x: np.multiply(MASS, x) - np.power(x, YIELD),
    "arrays": lambda x: np.arange(3) * (x * MASS) + [1, 2, 3] - YIELD,
    "frame and series": lambda x: STANDS * (x * MASS) - (x[0] * STANDS) / YIELD,
    "series and frame": lambda x: (x * MASS) - STANDS + (YIELD - STANDS * x),
    "frames": lambda x: STANDS * x - STANDS.iloc[::-1, 1:],
    "by column": lambda x: (STANDS * x).sum() * MASS,
    "by row": lambda x: (x * PATCHY).sum(axis=1) + (PATCHY * x).mean(axis="columns"),
    "whole frame": lambda x: np.sum(np.sum((PATCHY - x[0]) ** 2)) + (x * PATCHY).sum().sum(),
    "nullable": lambda x: (x * PATCHY.convert_dtypes() - GAPPY.astype("Float64")).sum(),
    "not skipped": lambda x: (x * PATCHY).sum(skipna=False),
    "too few": lambda x: (x * PATCHY).sum(min_count=4),
    "nothing to sum": lambda x: (x[0] * GAPPY[["ash"]]).sum(),
    "series products": lambda x: MASS @ (x * YIELD) + (x * MASS) @ YIELD + MASS.dot(x * YIELD),
    "frame products": lambda x: STANDS @ (x * MASS) + STANDS.dot(x * YIELD) + STANDS @ x,
    "traced frames": lambda x: (x * STANDS) @ MASS + (x * MASS) @ STANDS.T + x @ STANDS.T,
    "frame by frame": lambda x: (x * STANDS).dot(SQUARE) + STANDS @ (SQUARE * x[0]),
    "quadratic form": lambda x: (x * MASS) @ SQUARE @ (x * MASS) + x @ SQUARE @ YIELD,
    "np.dot has no labels": lambda x: np.dot(x * MASS, YIELD) + np.linalg.norm(x * MASS - YIELD),
    "made by the user": lambda x: (pd.Series(x, MASS.index) * GAPPY).sum(),
    "gaps in a product": lambda x: (PATCHY.dot(x) ** 2).sum() + np.exp(-(PATCHY @ x)).sum(),
    "methods": lambda x: STANDS.mul(x * MASS, axis=1).sub(YIELD).sum().sum(),
    "filled": lambda x: (x * MASS).add(OTHERS, fill_value=0) + (x * GAPPY).fillna(2),
    "selection": lambda x: (x * MASS)["elm"] + (x * STANDS).loc["s"] + (x * MASS).iloc[-1],
    "whole labels": lambda x: (x * pd.Series([1.0, 2, 3], [2, 0, 1]))[0],
    "lags": lambda x: (x * MASS).diff() + (x * MASS).shift() * (x * GAPPY).cumsum(),
    "overlapping slices": lambda x: ((x * MASS)[1:] - (x * YIELD)[:-1]).sum(),
    "choices": lambda x: (x * MASS).clip(upper=YIELD) + (x * YIELD).where(MASS > 2, 1),
    "dropped": lambda x: (x * MASS).mask(YIELD > 2).sum() + (x * MASS).where(YIELD > 1, x[0]),
    "np.where": lambda x: np.where(x * MASS > 1.3, x * MASS, YIELD),
    "comparisons": lambda x: (x * MASS > 1.3) * (x * YIELD),
    "groups": lambda x: (x * TWICE).groupby(level=0).sum() - MASS,
    "joined": lambda x: pd.concat([x * MASS, YIELD * x[0]], axis=1).sum(axis=1),
    "counts": lambda x: x[0] * (x * GAPPY).notna().sum() + (x * GAPPY).dropna(),
    "in place": taken_from_data,
    "frame in place": taken_from_a_frame,
    "into an array": added_to_an_array,
    "new columns": new_columns,
}
for reduction in ("sum", "prod", "mean", "var", "std", "min", "max"):
    PANDAS[reduction] = lambda x, r=reduction: getattr(x * PATCHY, r)()
    PANDAS[f"np.{reduction}"] = lambda x, r=reduction: getattr(np, r)(MASS - x * GAPPY)

DENSE = np.array([[2.0, 0, 1], [0, 0, 0], [4, 3, 5]])
M = DENSE.view(np.matrix)
WIDE = M[::2]

MATRICES = {
    "either side": lambda x: M * x[:, None] + (x * M).T,
    "chain": lambda x: x[None] * M * M.T * x[:, None],
    "scalar multiple": lambda x: (x[0] * M) * M + M * (M / x[1]),
    "array on the left": lambda x: DENSE * (M + x),
    "np.multiply": lambda x: np.multiply(DENSE, M + x) + np.multiply(M, x) * M,
    "powers": lambda x: (M - x) ** 3 + (x[0] * M) ** 0 + np.power(M + x, 2),
    "functions": lambda x: np.exp(M * x[0]) * M,
    "residual": lambda x: (r := WIDE * x[:, None] - WIDE[:, 0]).T * r,
    "vector as a row": lambda x: (M @ x) * (M @ x).T + (x @ M @ x)[0, 0] + np.asarray(M @ x)[0],
    "indexing": lambda x: (M + x)[:, 1] * (M + x)[2] + (M + x)[0, 2],
    "sums": lambda x: (M + x).sum(axis=1) * (M + x).mean(axis=0) + (M + x).sum() + np.var(M + x),
    "np.dot": lambda x: np.dot(M, x) * M + M.dot(x) * M,
    "comparison": lambda x: (M + x > 3) * (M + x),
    "as an array": lambda x: (M + x).A * DENSE + (M @ x).A1,
}

SPARSE_MATRICES = {
    "vector": lambda x, A: A * x + A @ x + A.dot(x),
    "vector first": lambda x, A: x * A + x @ A,
    "matrix": lambda x, A: A * np.outer(x, x + 1) + np.outer(x, x + 1) * A,
    "result is an array": lambda x, A: (A * x) * (A * x) ** 2,
    "scalar multiple": lambda x, A: ((x[0] * A + A.T * x[1]) * x) * x,
    "products of multiples": lambda x, A: ((x[0] * A) ** 2 * A) * x,
    "with a series": lambda x, A: A * (x * MASS),
}
SPARSE_ARRAYS = {
    "elementwise": lambda x, A: (A * x + x * A) @ x + (A * x).toarray(),
    "products": lambda x, A: A @ x + x @ A + (A @ np.outer(x, x))[0],
}

READINGS = np.ma.array([[1.0, -99, 3], [4, 5, -99]], mask=[[0, 1, 0], [0, 0, 1]])

MASKED = {
    "either side": lambda x: ((READINGS - x) ** 2).sum() + np.sum(x / READINGS),
    "by axis": lambda x: (READINGS * x).mean(axis=0) + (x * READINGS).max(axis=0),
    "spread": lambda x: np.std(READINGS * x) + np.mean(np.exp(x - READINGS)),
    "rows": lambda x: (READINGS + x)[1].prod() + (READINGS + x).T[1].min(),
    "np.ma": lambda x: np.ma.sum(READINGS * x) + np.ma.mean(x - READINGS),
    "filled": lambda x: (READINGS * x).filled(2) + (READINGS * x).compressed()[1],
    "joined": lambda x: np.ravel(READINGS * x).sum() + np.transpose(READINGS * x).sum(),
    "nansum": lambda x: np.nansum(x * GAPPY.to_numpy()) + np.nanmean(x * GAPPY.to_numpy()),
}


def assert_same_value(code):
    m = gp.Model()
    traced = code(m.variable("x", 3, lower=POINT, upper=POINT, start=POINT))
    expected = code(POINT.copy())
    if isinstance(expected, pd.Series | pd.DataFrame):
        assert [list(axis) for axis in traced.axes] == [list(axis) for axis in expected.axes]
        assert traced.isna().to_numpy().tolist() == expected.isna().to_numpy().tolist()
        traced, expected = traced.fillna(0), expected.fillna(0)
    cells, numbers = np.asarray(traced), np.asarray(expected, dtype=float)
    assert cells.shape == numbers.shape
    weights = np.random.default_rng(1).uniform(1, 2, numbers.shape)
    m.minimize(np.sum(weights * cells))
    assert gp.solve(m).objective == pytest.approx(np.sum(weights * numbers), rel=1e-12)


@pytest.mark.parametrize("name", PANDAS)
def test_the_value_is_that_of_pandas(name):
    assert_same_value(PANDAS[name])


@pytest.mark.parametrize("name", MATRICES)
def test_the_value_is_that_of_a_matrix(name):
    assert_same_value(MATRICES[name])


@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "dia", "lil"])
@pytest.mark.parametrize("name", SPARSE_MATRICES)
def test_the_value_is_that_of_a_sparse_matrix(name, layout):
    A = scipy.sparse.csr_matrix(DENSE).asformat(layout)
    assert_same_value(lambda x: SPARSE_MATRICES[name](x, A))


@pytest.mark.parametrize("layout", ["csr", "coo", "dia"])
@pytest.mark.parametrize("name", SPARSE_ARRAYS)
def test_the_value_is_that_of_a_sparse_array(name, layout):
    A = scipy.sparse.csr_array(DENSE).asformat(layout)
    assert_same_value(lambda x: SPARSE_ARRAYS[name](x, A))


@pytest.mark.parametrize("name", MASKED)
def test_the_value_is_that_of_a_masked_array(name):
    assert_same_value(MASKED[name])


def test_a_fit_pairs_by_label_and_skips_gaps():
    def misfit(p, seen):
        return ((seen - p[0] * MASS) ** 2).mean()

    assert gp.minimize(misfit, [0], args=(GAPPY,)).x == pytest.approx((1.25 * 5 + 8 * 2) / 29)


def test_constraints_of_a_model_pair_by_label_in_the_order_of_the_expression():
    for limit in (lambda used: used <= YIELD, lambda used: gp.between(0 * YIELD, used, YIELD)):
        m = gp.Model()
        x = m.variable("x", 3)
        m.maximize(x.sum())
        m.subject_to(limit(MASS * x), "cap")
        solution = gp.solve(m)
        assert_allclose(solution["x"], [7 / 2, 1.5 / 5, 0.5 / 3])
        assert_allclose(solution.dual("cap"), 1 / MASS)


def test_the_limits_of_a_nonlinear_constraint_pair_by_label():
    cap = NonlinearConstraint(lambda x: MASS * x, -np.inf, YIELD)
    r = gp.minimize(lambda x: -x.sum(), np.zeros(3), constraints=cap)
    assert_allclose(r.x, [7 / 2, 1.5 / 5, 0.5 / 3])


@pytest.mark.parametrize(
    ("code", "on_arrays"),
    [
        (lambda x: (x * MASS)[1] + (x * STANDS)[3, 0], lambda x: 5 * x[1] + 2.5 * x[0]),
        (lambda x: ((x * MASS)[:, None] * x).sum(), lambda x: x @ [2, 5, 3] * x.sum()),
        (lambda x: (x * MASS).log().sum(), lambda x: np.log(30 * x.prod())),
        (lambda x: 2 * (x * STANDS).sum() + x[0], lambda x: x @ [30, 41, 29]),
        (lambda x: ((M @ x - 1) ** 2).sum(), lambda x: ((DENSE @ x - 1) ** 2).sum()),
        (lambda x: x @ (M @ x) + (M @ x)[2], lambda x: x @ DENSE @ x + DENSE[2] @ x),
    ],
)
def test_an_objective_that_numbers_would_refuse_has_the_meaning_it_has_on_arrays(code, on_arrays):
    r = gp.minimize(code, POINT, bounds=np.stack([POINT, POINT], axis=1))
    assert r.fun == pytest.approx(on_arrays(POINT))


def test_gaps_are_still_skipped_after_pickling():
    m = gp.Model()
    errors = m.variable("level") - GAPPY
    copy, errors = pickle.loads(pickle.dumps((m, errors)))
    copy.minimize((errors**2).sum())
    assert gp.solve(copy)["level"] == pytest.approx((1.25 + 8) / 2)


def test_operands_that_do_not_fit_are_explained():
    x = gp.Model().variable("x", 3)
    for mistake, message in [
        (lambda: (x * MASS).where(x > 0), "take their place"),
        (lambda: M * x, "write M @ x"),
        (lambda: (M + x) ** 0.5, "np.power"),
        (lambda: scipy.sparse.eye(4) * x, "do not fit"),
        (lambda: x * MASS <= OTHERS[:3], "elm, fir, oak"),
        (lambda: (x * MASS) @ OTHERS[:3], "do not match"),
    ]:
        with pytest.raises(gp.InputError, match=message):
            mistake()
    with pytest.warns(UserWarning, match="no label in common") as caught:
        x * MASS - MASS.reset_index(drop=True)
    assert caught[0].filename == __file__
