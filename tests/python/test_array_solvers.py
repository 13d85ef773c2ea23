"""minimize, solve_qp, solve_lp and the projections, against SciPy and NumPy."""

import gradproj as gp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint


def rosenbrock(x, steepness=100):
    return np.sum(steepness * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2)


CALLS = {
    "free": {},
    "args": {"args": 5, "bounds": [(None, 0.5), (0, None)]},
    "dicts": {
        "constraints": [
            {"type": "ineq", "fun": lambda x, r: [r - x @ x, x[0]], "args": (0.5,)},
            {"type": "eq", "fun": lambda x: 2 * x[0] + x[1] - 1},
        ]
    },
    "objects": {
        "bounds": Bounds([0, -0.5], 2),
        "constraints": [
            LinearConstraint([[1, 2], [2, 1]], [-np.inf, 1], [1, 1]),
            NonlinearConstraint(lambda x: np.array([x[0] ** 2 + x[1], x[0] ** 2 - x[1]]), -9, 1),
        ],
    },
    "one constraint": {"constraints": NonlinearConstraint(lambda x: x @ x, 1, 1)},
}


@pytest.mark.filterwarnings("ignore::scipy.optimize.OptimizeWarning")
@pytest.mark.parametrize("name", CALLS)
def test_minimize_agrees_with_scipy(name):
    call = {"fun": rosenbrock, "x0": [0.5, 0], "method": "SLSQP", **CALLS[name]}
    ours, theirs = gp.minimize(**call), optimize.minimize(**call, tol=1e-14)
    assert (ours.success, ours.status) == (True, 0)
    assert set(ours) >= {"x", "fun", "jac", "nit", "nfev", "njev", "status", "message", "success"}
    assert_allclose(ours.x, theirs.x, atol=1e-4)
    assert_allclose(ours.jac, theirs.jac, atol=1e-3)
    assert ours.fun == pytest.approx(theirs.fun, abs=1e-8)


def test_fun_is_traced_once_for_a_whole_batch():
    calls = []
    rng = np.random.default_rng(0)
    centres, radii = rng.normal(size=(50, 3)), rng.uniform(0.5, 2, 50)

    def distance(x, weight, centre):
        calls.append(x)
        return weight * np.sum((x - centre) ** 2), None

    ball = {"type": "ineq", "fun": lambda x, r: r**2 - x @ x, "batch_args": (radii,)}
    r = gp.minimize(distance, np.zeros(3), (2,), jac=True, constraints=ball, batch_args=(centres,))
    assert [type(x) for x in calls] == [gp.Expression] + [np.ndarray] * 3
    assert r.success.all()
    shrink = np.minimum(1, radii / np.linalg.norm(centres, axis=1))
    assert_allclose(r.x, centres * shrink[:, None], atol=1e-6)
    assert_allclose(r.jac, 4 * (r.x - centres), atol=1e-12)


def test_starts_and_limits_may_be_batched():
    r = gp.minimize(lambda x: (x[0] ** 2 - 1) ** 2, [[-2], [2], [np.nan]])
    assert_allclose(r.x[:2], [[-1], [1]], atol=1e-6)
    assert r.success.tolist() == [True, True, False]
    assert r.message[2].startswith("invalid_input")
    sums = np.array([[2.0], [4.0]])
    r = gp.minimize(lambda x: x @ x, [0, 0], constraints=NonlinearConstraint(sum, sums, sums))
    assert_allclose(r.x, [[1, 1], [2, 2]])


def test_scipys_options_are_used_or_named():
    with pytest.warns(UserWarning, match="ignored: eps"):
        r = gp.minimize(rosenbrock, [-1, 1], options={"maxiter": 2, "eps": 1e-6, "disp": False})
    assert (r.success, r.nit) == (False, 2)


def test_each_lp_of_a_batch_agrees_with_linprog():
    rng = np.random.default_rng(1)
    c, G, h = rng.normal(size=(20, 5)), rng.normal(size=(20, 4, 5)), rng.uniform(1, 2, 4)
    A, b = np.ones((1, 5)), rng.uniform(0, 0.5, (20, 1))
    r = gp.solve_lp(c, G, h, A, b, lb=0, ub=np.full((20, 5), 3))
    for k in range(20):
        expected = optimize.linprog(c[k], G[k], h, A, b[k], bounds=(0, 3))
        assert r.success[k], k
        assert_allclose(r.x[k], expected.x, atol=1e-6)
        assert_allclose(r.dual_h[k], expected.ineqlin.marginals, atol=1e-6)
        assert_allclose(r.dual_b[k], expected.eqlin.marginals, atol=1e-6)


def test_each_qp_of_a_batch_agrees_with_bounded_least_squares():
    rng = np.random.default_rng(2)
    M, y = rng.normal(size=(10, 8, 4)), rng.normal(size=8)
    r = gp.solve_qp(M.transpose(0, 2, 1) @ M, -y @ M, lb=-0.2, ub=0.2)
    expected = [optimize.lsq_linear(each, y, (-0.2, 0.2), method="bvls").x for each in M]
    assert_allclose(r.x, expected, atol=1e-6)


def test_a_single_problem_has_no_batch_axis():
    r = gp.solve_qp(np.eye(2), [0, 0], A=[1, 1], b=2)
    assert (r.success, r.fun, r.dual_h.shape) == (True, pytest.approx(1), (0,))
    assert_allclose([*r.x, *r.dual_b], [1, 1, 1])
    assert gp.solve_lp([1, 0]).message.startswith("unbounded")
    assert gp.solve_lp([1], [[1]], [-1], lb=0).message.startswith("infeasible")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: gp.solve_lp(np.ones((3, 2)), lb=np.ones((4, 2))), "4 instances, but"),
        (lambda: gp.solve_lp([1, 1], G=np.ones((1, 3)), h=[1]), r"G has the shape \(1, 3\)"),
        (lambda: gp.solve_lp([1, 1], A=np.ones((1, 2))), "only one of A and b"),
        (lambda: gp.solve_qp(np.eye(3), [1, 1]), "P has the shape"),
        (lambda: gp.minimize(rosenbrock, [1, 1], bounds=[(0, 1)] * 3), "each of the 2"),
        (lambda: gp.minimize(rosenbrock, [1, 1], constraints={"fun": sum}), "lacks its"),
        (lambda: gp.minimize(rosenbrock, [1, 1], callback=print), "no callback"),
        (lambda: gp.minimize(lambda x: None, [1, 1]), "return missing"),
    ],
)
def test_bad_arrays_are_explained(call, message):
    with pytest.raises(gp.InputError, match=message):
        call()


def test_bases_and_projectors_agree_with_the_pseudoinverse():
    A = np.random.default_rng(3).normal(size=(6, 5, 3)).transpose(0, 2, 1)
    A[0, 2] = A[0, 0] + A[0, 1]
    Q, ranks = gp.orthonormalize(A)
    row_space = np.linalg.pinv(A, 1e-10) @ A
    assert ranks.tolist() == [2, 3, 3, 3, 3, 3]
    assert_allclose(Q @ Q.transpose(0, 2, 1), row_space, atol=1e-10)
    assert_allclose(gp.projection_matrices(A), np.eye(5) - row_space, atol=1e-10)
    assert gp.projection_matrices(A[1]).shape == (5, 5)


def test_projection_on_a_box_is_clipping():
    points = np.random.default_rng(4).normal(size=(9, 3))
    nearest, status = gp.project(points, np.eye(3), -0.5, [0.1, 0.2, np.inf])
    assert set(status) == {"optimal"}
    assert_allclose(nearest, np.clip(points, -0.5, [0.1, 0.2, np.inf]), atol=1e-8)
    nearest, status = gp.project([0, 0], [[1, 1], [1, 1]], [[2, 0], [2, 0]], [[3, 9], [3, 1]])
    assert status.tolist() == ["optimal", "infeasible"]
    assert_allclose(nearest[0], [1, 1])
