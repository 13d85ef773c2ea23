"""The batches of the benchmark. Every instance has its own random parameters or start."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
# An object array of CasADi's symbols or of AMPL text.
Symbols = NDArray[Any]
INF = float("inf")


@dataclass
class Formula:
    objective: Any
    # (lower, body, upper); the sides may hold parameters.
    rows: Sequence[tuple[Any, Any, Any]] = ()


@dataclass
class ModelFile:
    """gradproj reads such a model as it was published, and solves it at its default tolerance."""

    path: Path
    variables: Sequence[str]


@dataclass
class Batch:
    name: str
    kind: Literal["nonlinear", "QP", "LP"]
    formula: Callable[[Symbols, Symbols], Formula]
    lower: Array
    upper: Array
    start: Array
    # Each is the (low, high) of uniform draws.
    parameters: Sequence[tuple[float, float]] = ()
    starts: Sequence[tuple[float, float]] = ()
    seed: int = field(default=1, repr=False)
    file: ModelFile | None = None

    @property
    def n(self) -> int:
        return len(self.start)

    def draw(self, count: int) -> tuple[Array, Array]:
        """The parameters and starts of the first `count` instances."""
        low, high = np.array([*self.parameters, *self.starts]).T
        values = np.random.default_rng(self.seed).uniform(low, high, (count, len(low)))
        parameters, starts = np.split(values, [len(self.parameters)], axis=1)
        return parameters, starts if self.starts else np.tile(self.start, (count, 1))


def box(n: int, lower: Any, upper: Any, start: Any) -> tuple[Array, Array, Array]:
    return np.full(n, lower, float), np.full(n, upper, float), np.full(n, start, float)


def can() -> Batch:
    def formula(x: Symbols, p: Symbols) -> Formula:
        radius, height = x
        cost = p[1] * radius**2 + radius * height
        return Formula(
            cost, [(p[0], np.pi * radius**2 * height, p[0]), (-INF, height - 5 * radius, 0)]
        )

    return Batch("can design", "nonlinear", formula, *box(2, 0.1, 10, 1), [(1, 50), (0.5, 4)])


def hs71() -> Batch:
    def formula(x: Symbols, p: Symbols) -> Formula:
        objective = x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2]
        return Formula(objective, [(p[0], np.prod(x), INF), (p[1], x @ x, p[1])])

    return Batch(
        "Hock-Schittkowski 71",
        "nonlinear",
        formula,
        *box(4, 1, 5, [1, 5, 5, 1]),
        [(20, 30), (35, 45)],
    )


def vessel() -> Batch:
    """Thicknesses are in centimetres, since SLSQP does not scale its variables."""

    def formula(x: Symbols, p: Symbols) -> Formula:
        r, length, shell, head = x[0], x[1], x[2] / 100, x[3] / 100
        walls = length * ((r + shell) ** 2 - r**2) + 4 / 3 * ((r + head) ** 3 - r**3)
        rows = [
            (p[0], np.pi * r**2 * (length + 4 / 3 * r), INF),
            (-INF, p[1] * (r / (shell - 0.003) + 0.6) / 138, 1),
            (-INF, p[1] * (r / (head - 0.003) + 0.2) / 276, 1),
        ]
        return Formula(7.85 * np.pi * walls, rows)

    bounds = box(4, [0.2, 0, 0.6, 0.6], [1.2, 12, 20, 20], [1, 3, 2, 1])
    return Batch("pressure vessel", "nonlinear", formula, *bounds, [(1, 50), (0.5, 5)])


def robot_arm(joints: int = 6) -> Batch:
    """The joint angles nearest to rest that put the hand of a planar arm on a target."""
    links = np.resize([1, 0.9, 0.8, 0.6, 0.5, 0.3], joints) * 6 / joints
    rest = 1.8 / joints

    def formula(x: Symbols, p: Symbols) -> Formula:
        angles = np.cumsum(x)
        reach = [(p[0], links @ np.cos(angles), p[0]), (p[1], links @ np.sin(angles), p[1])]
        return Formula(np.sum((x - rest) ** 2), reach)

    return Batch(
        "robot arm" if joints == 6 else f"robot arm of {joints} joints",
        "nonlinear",
        formula,
        *box(joints, -1.5, 1.5, rest),
        [(0.5, 2.5), (1, 2.8)],
    )


def equilibrium() -> Batch:
    """The ten species of White, Johnson and Dantzig (1958), by pressure and feed."""
    energy = np.array(
        [-10.021, -21.096, -37.986, -9.846, -28.653, -18.918, -28.032, -14.64, -30.594, -26.111]
    )
    atoms = np.array(
        [
            [1, 2, 2, 0, 0, 1, 0, 0, 0, 1],
            [0, 0, 0, 1, 2, 1, 1, 0, 0, 0],
            [0, 0, 1, 0, 0, 0, 1, 1, 2, 1],
        ]
    )

    def formula(x: Symbols, p: Symbols) -> Formula:
        gibbs = x @ (energy + np.log(x) + np.log(p[0] / np.sum(x)))
        return Formula(
            gibbs, [(feed, row @ x, feed) for feed, row in zip(p[1:], atoms, strict=True)]
        )

    ranges = [(10, 100), (1.5, 2.5), (0.8, 1.2), (0.8, 1.2)]
    return Batch("chemical equilibrium", "nonlinear", formula, *box(10, 1e-8, 10, 0.1), ranges)


def curve_fit() -> Batch:
    """A Hill curve through the twelve noisy responses of each row."""
    dose = np.linspace(-3, 3, 12)
    truth = 0.1 + 0.8 / (1 + np.exp(-1.5 * (dose - 0.4)))

    def formula(x: Symbols, p: Symbols) -> Formula:
        curve = [x[0] + (x[1] - x[0]) / (1 + np.exp(x[3] * (x[2] - float(d)))) for d in dose]
        return Formula(np.sum((np.array(curve) - p) ** 2), [(0.2, x[1] - x[0], INF)])

    bounds = box(4, [0, 0, -3, 0.3], [1, 1.1, 3, 4], [0, 1, 0, 1])
    return Batch("curve fit", "nonlinear", formula, *bounds, [(y - 0.08, y + 0.08) for y in truth])


def hexagon() -> Batch:
    """Hock-Schittkowski 108."""

    def formula(x: Symbols, _: Symbols) -> Formula:
        a, b, c, d = x[:8].reshape(4, 2)
        top = np.array([0, x[8]])
        turns = [a[0] * b[1] - a[1] * b[0], b[0] * x[8], -c[0] * x[8], c[0] * d[1] - c[1] * d[0]]
        chords = [b, c, top, a - top, d - top, a - c, a - d, b - c, b - d]
        rows = [(-INF, v @ v, 1) for v in chords] + [(0, turn, INF) for turn in turns]
        return Formula(-0.5 * sum(turns), rows)

    bounds = box(9, [-INF] * 8 + [0], INF, 1)
    return Batch(
        "hexagon, multistart", "nonlinear", formula, *bounds, starts=[(-1, 1)] * 8 + [(0, 1)]
    )


def circles() -> Batch:
    def formula(x: Symbols, _: Symbols) -> Formula:
        points = x[1:].reshape(-1, 2)
        gaps = [a - b for i, a in enumerate(points) for b in points[:i]]
        return Formula(-x[0], [(0, gap @ gap - x[0], INF) for gap in gaps])

    return Batch(
        "8 circles, multistart",
        "nonlinear",
        formula,
        *box(17, 0, 1, 0),
        starts=[(0, 0)] + [(0, 1)] * 16,
    )


def predictive_control() -> Batch:
    """A cart over 20 steps, condensed, with limits on its force and speed."""
    steps, dt = 20, 0.2
    by_force = dt * np.tril(np.ones((steps, steps)))
    moved = by_force @ (by_force - dt / 2 * np.eye(steps))
    hessian = moved.T @ moved + 0.3 * by_force.T @ by_force + 0.1 * np.eye(steps)
    time = dt * np.arange(1, steps + 1)
    by_state = np.stack([moved.sum(0), moved.T @ time + 0.3 * by_force.sum(0)], axis=1)

    def formula(x: Symbols, p: Symbols) -> Formula:
        rows = [
            (-1.5 - p[1], row[: k + 1] @ x[: k + 1], 1.5 - p[1]) for k, row in enumerate(by_force)
        ]
        return Formula(0.5 * (x @ (hessian @ x)) + (by_state @ p) @ x, rows[1:])

    return Batch("predictive control", "QP", formula, *box(steps, -1, 1, 0), [(-4, 4), (-1.2, 1.2)])


def portfolio(n: int) -> Batch:
    """Long only, for a level of risk tolerance and views on three factors."""
    random = np.random.default_rng(n)
    exposure = random.normal(0.3, 0.5, (n, 3))
    covariance = exposure @ exposure.T + np.diag(random.uniform(0.3, 1.5, n))
    returns = np.column_stack([random.uniform(0, 1, n), 0.2 * exposure])

    def formula(x: Symbols, p: Symbols) -> Formula:
        return Formula(0.5 * (x @ (covariance @ x)) - (returns @ p) @ x, [(1, np.sum(x), 1)])

    return Batch(
        f"portfolio of {n}", "QP", formula, *box(n, 0, 0.25, 1 / n), [(0.05, 1)] + [(-1, 1)] * 3
    )


def allocation() -> Batch:
    """Eight thrusters share out a wrench; each instance has its own geometry and limits."""

    def formula(x: Symbols, p: Symbols) -> Formula:
        geometry, wrench, limits = p[:32].reshape(4, 8), p[32:36], p[36:].reshape(3, 8)
        error = geometry @ x - wrench
        return Formula(error @ error + 0.05 * (x @ x), [(-INF, row @ x, 0.5) for row in limits])

    ranges = [(-1.0, 1.0)] * 32 + [(-3.0, 3.0)] * 4 + [(-1.0, 1.0)] * 24
    return Batch("thrust allocation", "QP", formula, *box(8, -1, 1, 0), ranges)


def blending() -> Batch:
    """The cheapest feed from ten ingredients, each instance with its own assays and prices."""

    def formula(x: Symbols, p: Symbols) -> Formula:
        return Formula(p[:10] @ x, [(1, row @ x, INF) for row in p[10:].reshape(6, 10)])

    return Batch(
        "blending", "LP", formula, *box(10, 0, INF, 0), [(1.0, 3.0)] * 10 + [(0.0, 1.0)] * 60
    )


def production() -> Batch:
    """Twenty products share twelve resources, under scenarios of prices and capacities."""
    usage = np.random.default_rng(3).uniform(0, 1, (12, 20))

    def formula(x: Symbols, p: Symbols) -> Formula:
        return Formula(
            -(p[:20] @ x), [(-INF, row @ x, cap) for row, cap in zip(usage, p[20:], strict=True)]
        )

    return Batch(
        "production plan", "LP", formula, *box(20, 0, 3, 0), [(0.8, 1.2)] * 20 + [(8.0, 12.0)] * 12
    )


def all_batches() -> list[Batch]:
    nonlinear = [
        can(),
        hs71(),
        vessel(),
        robot_arm(),
        equilibrium(),
        curve_fit(),
        hexagon(),
        circles(),
    ]
    return [
        *nonlinear,
        predictive_control(),
        portfolio(16),
        portfolio(100),
        allocation(),
        blending(),
        production(),
    ]
