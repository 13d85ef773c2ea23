"""An expression has the value that NumPy gives to the same code on numbers."""

import math

import gradproj as gp
import numpy as np
import pytest
import scipy.optimize
import scipy.sparse
import scipy.special

POINT = np.array([[0.3, 0.7, 0.2], [0.9, 0.4, 0.6]])
MATRIX = np.arange(12.0).reshape(3, 4) - 5


def filled(x):
    out = np.zeros_like(x)
    out[0] = x[1] ** 2
    row = out[1]
    row += x[0]
    out[:, 1] *= 3
    return out


CODE = {
    "arithmetic": lambda x: (2 - x) / (x + 1) * -x + 3 / x + 2**x + x**1.5 + abs(x - 0.5),
    "broadcasting": lambda x: x[:, None, :] * x.T[None, :, :1] + MATRIX[:, :3],
    "slices": lambda x: x[::-1, 1:] - x[[0, 0], :2] + x[POINT > 0.8],
    "products": lambda x: x @ MATRIX + (MATRIX.T @ x[0]) + x[0] @ MATRIX + x[0] @ x[1],
    "lists": lambda x: [1, 2] @ x + x.dot([1, 2, 3])[0],
    "stacked products": lambda x: np.ones((5, 2, 2)) @ x,
    "sparse": lambda x: x @ scipy.sparse.csr_array(MATRIX),
    "sums": lambda x: sum(x) + x.sum(axis=0) + np.sum(x) + np.sum(x, 1, keepdims=True),
    "reductions": lambda x: np.prod(x, axis=-1) + np.mean(x) + x.max(1) + np.min(x),
    "ufunc methods": lambda x: np.add.reduce(x) + np.subtract.outer(x[0], x[1]),
    "empty sum": lambda x: x[:, :0].sum(axis=1),
    "norms": lambda x: sum(np.linalg.norm(x[0] - 0.5, p) for p in (None, 1, 2, 3, np.inf)),
    "choices": lambda x: np.where(x > 0.5, x, 1) + np.clip(x, 0.35, 0.65) + (x <= 0.3) * x,
    "logic": lambda x: np.where((x > 0.25) & ~(x >= 0.65) | (x == 0.9), x, 2),
    "spread": lambda x: np.var(x) + np.std(x, axis=1, ddof=1),
    "scipy": lambda x: scipy.special.expit(x) + scipy.optimize.rosen(x.flatten()),
    "joins": lambda x: np.concatenate([x[0], [1.0], np.diff(x[1]), np.cumsum(x), np.roll(x[0], 1)]),
    "algebra": lambda x: np.trace(np.outer(x[0], x[1])) + np.cross(x[0], x[1]) + np.dot(x[0], x[1]),
    "polynomial": lambda x: np.polyval([1, -2, 3], x.reshape(-1)),
    "object arrays": lambda x: np.exp(np.array([x[0, 0], x[1, 1]])) * np.asarray(x)[:, 0],
    "assignment": filled,
    "two operands": lambda x: np.arctan2(*x) + np.hypot(*x) + np.maximum(*x) + np.minimum(x, 0.5),
    "near zero": lambda x: 1e12 * (np.expm1(1e-12 * x) + np.log1p(1e-12 * x)) + np.log1p(5 * x),
    "arccosh": lambda x: np.arccosh(1 + x),
}
NAMES = "sqrt exp log log10 log2 exp2 sin cos tan sinh cosh tanh arcsin arccos arctan arcsinh"
NAMES += " arctanh square reciprocal floor ceil sign deg2rad degrees"
CODE |= {name: getattr(np, name) for name in NAMES.split()}


@pytest.mark.filterwarnings("ignore:.*not smooth")
@pytest.mark.parametrize("name", CODE)
def test_the_value_is_numpys(name):
    m = gp.Model()
    traced = CODE[name](m.variable("x", POINT.shape, lower=POINT, upper=POINT, start=POINT))
    expected = CODE[name](POINT.copy())
    assert np.shape(traced) == np.shape(expected)
    weights = np.random.default_rng(1).uniform(1, 2, np.shape(expected))
    m.minimize(np.sum(weights * traced))
    assert gp.solve(m).objective == pytest.approx(np.sum(weights * expected), rel=1e-12)


def stored_in_numbers(x):
    out = np.zeros(2)
    out[0] = x[0]
    return out.sum()


def added_to_numbers(x):
    out = np.zeros(2)
    out += x
    return out.sum()


@pytest.mark.parametrize(
    ("fun", "advice"),
    [
        (lambda x: x[0] if x[0] > 0 else -x[0], "np.where"),
        (lambda x: max(x[0], x[1]), "np.maximum"),
        (lambda x: math.exp(x[0]), r"np.exp\(x\) in place of math.exp"),
        (lambda x: np.asarray(x, dtype=float).sum(), "leave out"),
        (stored_in_numbers, "np.zeros_like"),
        (added_to_numbers, r"a = a \+ x"),
        (lambda x: np.linalg.det(np.outer(x, x)), "np.det cannot be applied"),
        (lambda x: np.isnan(x).sum(), "isnan cannot be applied"),
    ],
)
def test_code_that_cannot_be_traced_is_told_what_to_write(fun, advice):
    with pytest.raises(gp.TracingError, match=advice):
        gp.minimize(fun, [1, 1])


def test_misuse_of_a_model_is_explained():
    m = gp.Model()
    x = m.variable("x", 3)
    other = gp.Model().variable("y")
    for mistake, message in [
        (lambda: m.subject_to(0 <= x[0] <= 1), r"between\(a, x, b\)"),
        (lambda: m.subject_to(x < 1), "cannot use <"),
        (lambda: m.subject_to(True), "of type bool"),
        (lambda: m.subject_to(other <= 1), "another model"),
        (lambda: x + other, "mixes two models"),
        (lambda: m.minimize(x), r"shape \(3,\)"),
        (lambda: m.variable("x", 3), "used twice"),
        (lambda: m.variable("z", 2, lower=[1, 2, 3]), "lower of 'z'"),
        (lambda: m.variable("z", upper=x[0]), "depends on a variable"),
        (lambda: x @ np.ones(4), "matrix product"),
        (lambda: x * 1j, "real numbers"),
        (lambda: x.__setitem__(0, 1), "cannot be assigned"),
    ]:
        with pytest.raises(gp.InputError, match=message):
            mistake()


def test_a_kink_is_a_warning_at_the_users_line():
    with pytest.warns(UserWarning, match="'abs' of a variable is not smooth") as caught:
        gp.minimize(lambda x: abs(x[0]) + (x[0] - 3) ** 2, [1])
    assert caught[0].filename == __file__
