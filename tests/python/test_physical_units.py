"""Fits and designs as a laboratory would write them: in SI units, with dates, and with zeros."""

import gradproj as gp
import numpy as np
import pytest
from scipy.optimize import brentq, least_squares
from scipy.special import expit

pytestmark = pytest.mark.parametrize(
    "options", [{"backend": "cpu"}, {"backend": "reference"}], ids=["cpu", "reference"]
)

SECONDS = np.linspace(0, 2e-5, 50)
KELVIN = np.linspace(280, 360, 17)
VOLTS = np.linspace(0.25, 0.65, 21)
METRES = np.linspace(640e-9, 670e-9, 70)
MOLAR = np.r_[0, np.logspace(-11, -5, 13)]
UNIX = 1.79e9 + np.linspace(0, 900, 60)
HOURS = np.linspace(0, 12, 25)

# A curve, its true parameters, a start, and the noise beside the largest sample.
FITS = {
    "lifetime": (lambda p: p[0] * np.exp(-SECONDS / p[1]), [4e-3, 3.3e-6], [1e-3, 1e-5], 1e-2),
    "lifetime from an amplitude of 0": (
        lambda p: p[0] * np.exp(-SECONDS / p[1]) + p[2],
        [6e-8, 5e-6, 3e-9],
        [0, 1e-6, 0],
        1e-3,
    ),
    "rate from 1": (lambda p: p[0] * np.exp(-SECONDS * p[1]), [7e4, 2e5], [1, 1], 1e-2),
    "Arrhenius": (
        lambda p: p[0] * np.exp(-p[1] / (1.380649e-23 * KELVIN)),
        [4e11, 9e-20],
        [1e11, 8e-20],
        1e-3,
    ),
    "diode": (lambda p: p[0] * np.expm1(VOLTS / (0.0257 * p[1])), [6e-13, 1.3], [1e-11, 2], 1e-4),
    "spectral line": (
        lambda p: p[0] / (1 + ((METRES - p[1]) / p[2]) ** 2) + p[3],
        [2e-14, 656.3e-9, 1.5e-9, 1e-15],
        [1e-14, 655e-9, 3e-9, 0],
        1e-2,
    ),
    "pulse in Unix time": (
        lambda p: p[0] * np.exp(-(((UNIX - p[1]) / p[2]) ** 2)),
        [12, 1.79e9 + 410, 70],
        [10, 1.79e9 + 450, 100],
        1e-2,
    ),
    "a dose of zero": (
        lambda p: p[0] * MOLAR ** p[2] / (p[1] ** p[2] + MOLAR ** p[2]),
        [55, 2e-8, 0.7],
        [40, 1e-7, 1],
        1e-2,
    ),
    "a time of zero": (lambda p: np.exp(-((HOURS / p[0]) ** p[1])), [3, 0.6], [1, 0.9], 1e-2),
    "tiny residual": (
        lambda p: p[0] * np.exp(-HOURS / p[1]) + p[2] * np.exp(-HOURS / p[3]),
        [5e-10, 0.8, 2e-10, 6],
        [3e-10, 0.5, 3e-10, 9],
        1e-11,
    ),
}


def assert_reaches(result, expected, rtol=1e-6):
    assert np.all(result.success), result.message
    np.testing.assert_allclose(result.x, expected, rtol=rtol)


@pytest.mark.parametrize("name", FITS)
def test_a_fit_agrees_with_minpack_started_at_the_truth(name, options):
    curve, truth, start, noise = FITS[name]
    truth = np.array(truth, float)
    exact = curve(truth)
    seen = exact + noise * exact.max() * np.random.default_rng(3).normal(size=exact.size)
    peer = least_squares(
        lambda u: (curve(truth * (1 + u)) - seen) / exact.max(),
        0 * truth,
        jac="cs",
        method="lm",
        x_scale="jac",
        **dict.fromkeys(["xtol", "ftol", "gtol"], 1e-15),
    )
    result = gp.minimize(lambda p: np.sum((curve(p) - seen) ** 2), start, options=options)
    assert_reaches(result, truth * (1 + peer.x), rtol=1e-5)


def test_a_batch_of_lifetimes_is_fitted_to_rounding(options):
    lifetimes = np.geomspace(5e-7, 2e-5, 200)
    result = gp.minimize(
        lambda p, y: np.sum((p[0] * np.exp(-SECONDS / p[1]) - y) ** 2),
        [1, 4e-6],
        batch_args=(900 * np.exp(-SECONDS / lifetimes[:, None]),),
        options=options,
    )
    assert_reaches(result, np.c_[np.full(200, 900), lifetimes], rtol=1e-8)


@pytest.mark.parametrize(
    ("times", "degree"),
    [(UNIX, 1), (1.79e9 + np.linspace(0, 4e5, 40), 2), (np.arange(1985.0, 2026), 3)],
    ids=["line in Unix time", "parabola in Unix time", "cubic in years"],
)
def test_nearly_parallel_columns_are_told_apart(times, degree, options):
    share = (times - times[0]) / np.ptp(times)
    seen = 5 + (share + 0.2) ** degree + 0.02 * np.random.default_rng(1).normal(size=times.size)
    result = gp.minimize(
        lambda p: np.sum((sum(p[k] * times**k for k in range(degree + 1)) - seen) ** 2),
        np.zeros(degree + 1),
        options=options,
    )
    expected = np.polynomial.Polynomial.fit(times, seen, degree).convert().coef
    assert_reaches(result, expected, rtol=1e-5)


@pytest.mark.parametrize("swept", [False, True])
def test_a_root_of_zero_time_has_a_gradient(swept, options):
    def misfit(p, t):
        return np.sum((np.sqrt(p[0] * t) - np.sqrt(3e-9 * t)) ** 2)

    data = {"batch_args": (HOURS[None],)} if swept else {"args": (HOURS,)}
    result = gp.minimize(misfit, [1e-8], bounds=[(1e-12, 1)], options=options, **data)
    assert_reaches(result, 3e-9)


@pytest.mark.parametrize("step", [expit, lambda z: 1 / (1 + np.exp(-z))], ids=["expit", "by hand"])
def test_a_sigmoid_may_overflow_in_its_tail(step, options):
    t = np.linspace(0, 3000, 301)
    seen = expit((t - 2210) / 8)
    with np.errstate(over="ignore"):
        result = gp.minimize(
            lambda p: np.sum((step((t - p[0]) * p[1]) - seen) ** 2), [2204, 0.9], options=options
        )
    assert_reaches(result, [2210, 1 / 8])


def test_a_long_record_keeps_its_second_derivatives(options):
    def iterations(samples):
        t = np.linspace(0, 50, samples)

        def curve(p):
            peaks = p[0] * np.exp(-(((t - p[1]) / p[2]) ** 2)) + p[3] / np.cosh((t - p[4]) / p[5])
            return peaks + p[6] + p[7] * t

        truth = np.array([4, 15, 2, 7, 33, 3, 0.5, 0.02])
        result = gp.minimize(
            lambda p, y: np.sum((curve(p) - y) ** 2),
            1.03 * truth,
            batch_args=(curve(truth)[None],),
            options=options,
        )
        assert_reaches(result, truth[None])
        return result.nit[0]

    assert iterations(22_000) <= iterations(500) + 1


def test_a_start_outside_many_domains_is_left(options):
    k = np.arange(1.0, 16)
    with np.errstate(all="ignore"):
        roots = gp.minimize(lambda x: np.sum(x - 2 * np.sqrt(k * x)), 0 * k, options=options)
        logs = gp.minimize(lambda x: np.sum(-x - k * np.log(-x - 2)), np.zeros(15), options=options)
    assert_reaches(roots, k)
    assert_reaches(logs, -k - 2)


@pytest.mark.parametrize("start", [[0.04, 0.08], [1, 1], [1e-3, 1e-3]])
def test_the_lightest_stiff_beam_is_as_deep_as_it_may_be(start, options):
    stiffness = 4 * 500 * 3**3 / 7e10  # deflection = stiffness / (width depth^3)
    result = gp.minimize(
        lambda x: 2700 * 3 * x[0] * x[1],
        start,
        bounds=[(1e-4, None)] * 2,
        constraints=[
            {"type": "ineq", "fun": lambda x: 2e-3 - stiffness / (x[0] * x[1] ** 3)},
            {"type": "ineq", "fun": lambda x: 3 * x[0] - x[1]},
        ],
        options=options,
    )
    depth = (3 * stiffness / 2e-3) ** 0.25
    assert_reaches(result, [depth / 3, depth])


@pytest.mark.parametrize("start", [2.5e-10, 4e-10, 8e-10])
def test_two_neon_atoms_settle_at_the_bottom_of_their_well(start, options):
    sigma, depth = 2.8e-10, 4.9e-22
    result = gp.minimize(
        lambda r: 4 * depth * ((sigma / r[0]) ** 12 - (sigma / r[0]) ** 6), [start], options=options
    )
    assert_reaches(result, 2 ** (1 / 6) * sigma)


def test_a_weak_acid_is_balanced_in_moles(options):
    constant, total = 6.2e-10, 1e-4
    result = gp.minimize(
        lambda x: 0 * x[0],
        [1e-7, 1e-7, 1e-7],
        bounds=[(0, None)] * 3,
        constraints={
            "type": "eq",
            "fun": lambda x: [
                x[0] * x[1] - 1e-14,
                x[0] * x[2] - constant * (total - x[2]),
                x[0] - x[1] - x[2],
            ],
        },
        options=options,
    )
    h = brentq(lambda h: h - 1e-14 / h - constant * total / (constant + h), 1e-9, 1, xtol=1e-25)
    assert_reaches(result, [h, 1e-14 / h, h - 1e-14 / h])


def test_no_optimum_is_worse_than_its_feasible_start(options):
    """Narrow wells in a shallow bowl invite a long step to a worse one."""

    def height(x):
        u = x * 1e7
        return 1e-12 * np.sum(0.01 * u**2 - np.cos(u) ** 8, axis=-1)

    starts = np.random.default_rng(2).uniform(-2e-6, 2e-6, (2000, 2))
    result = gp.minimize(height, starts, options=options)
    assert result.success.all()
    assert np.all(result.fun <= height(starts))
