"""Each example is run with the command in its own comment, and checked another way."""

import math
import shlex

import numpy as np
import pytest
from command_line import ROOT, rows_of, run
from scipy.optimize import least_squares, minimize, minimize_scalar


def run_example(name, *more):
    lines = (ROOT / "examples" / name).read_text().splitlines()
    command = next(line for line in lines if line.startswith("#   gradproj "))
    return run(*shlex.split(command[1:])[1:], *more, cwd=ROOT, expect=0).stdout


def test_every_example_is_tested():
    tests = (ROOT / "tests/cli/test_examples.py").read_text()
    assert [m.name for m in (ROOT / "examples").glob("*.mod") if f'"{m.name}"' not in tests] == []


def least_vessel_mass(volume, pressure):
    """The radius settles the rest: each wall as thin, and the cylinder as short, as allowed."""

    def mass(r):
        length = max(volume / (math.pi * r**2) - 4 / 3 * r, 0)
        shell = max(0.003 + pressure * r / (138 - 0.6 * pressure), 0.006)
        head = max(0.003 + pressure * r / (276 - 0.2 * pressure), 0.006)
        walls = length * ((r + shell) ** 2 - r**2) + 4 / 3 * ((r + head) ** 3 - r**3)
        return 7.85 * math.pi * walls + 1e3 * max(length - 12, 0)

    sphere = min((3 * volume / (4 * math.pi)) ** (1 / 3), 1.2)
    found = minimize_scalar(mass, bounds=(0.2, sphere), method="bounded", options={"xatol": 1e-12})
    return min(found.fun, mass(sphere))


def test_pressure_vessel():
    rows = rows_of(run_example("pressure_vessel.mod"))
    assert len(rows) == 10_000
    assert max(float(row[wall]) for row in rows for wall in ("shell", "head")) <= 0.1
    for row in rows[::37]:
        expected = least_vessel_mass(float(row["volume"]), float(row["pressure"]))
        assert float(row["objective"]) == pytest.approx(expected, rel=1e-6), row


def test_efficient_frontier():
    rows = rows_of(run_example("efficient_frontier.mod"))
    target, variance, slope = (
        np.array([float(row[name]) for row in rows])
        for name in ("target", "objective", "dual.reward")
    )
    mean_slope = (slope[1:] + slope[:-1]) / 2
    assert np.diff(variance) / np.diff(target) == pytest.approx(mean_slope, abs=5e-3)
    assert np.all(np.diff(slope) >= -1e-9) and slope[-1] > 0.1


def test_predictive_control():
    def states(force, row):
        speed = float(row["speed0"]) + 0.25 * np.cumsum(force)
        position = float(row["position0"]) + 0.25 * np.cumsum(speed - 0.125 * force)
        return position, speed

    def cost(force, row):
        p, v = states(force, row)
        return p @ p + 0.3 * v @ v + 0.1 * force @ force + 5 * (p[-1] ** 2 + v[-1] ** 2)

    for row in rows_of(run_example("predictive_control.mod"))[::401]:
        limit = {"type": "ineq", "fun": lambda force, row=row: 2.25 - states(force, row)[1] ** 2}
        peer = minimize(
            cost, np.zeros(12), (row,), "SLSQP", bounds=[(-1, 1)] * 12, constraints=limit, tol=1e-10
        )
        assert float(row["objective"]) == pytest.approx(peer.fun, rel=1e-6)


def test_chemical_equilibrium():
    """At the least Gibbs energy, CO + H2O = CO2 + H2 obeys the law of mass action."""
    for row in rows_of(run_example("chemical_equilibrium.mod")):
        kelvin = float(row["temperature"])
        energy = (-395.9 + 200.3 + 192.6) - (0.001 - 0.088 + 0.055) * (kelvin - 1000)
        co, water, co2, h2 = (float(row[f"moles['{s}']"]) for s in ("CO", "H2O", "CO2", "H2"))
        constant = math.exp(-energy / (8.314462e-3 * kelvin))
        assert co2 * h2 / (co * water) == pytest.approx(constant, rel=1e-5)


def test_dose_response():
    dose = -9.5 + np.arange(1, 9) / 2
    rows = rows_of(run_example("dose_response.mod"))
    assert rows[0]["compound"] == "C-101"
    for row in rows:
        response = np.array([float(row[f"response[{w}]"]) for w in range(1, 9)])
        peer = least_squares(
            lambda c, y=response: c[0] + (c[1] - c[0]) / (1 + 10 ** (c[3] * (c[2] - dose))) - y,
            [5, 95, -7, 1],
            bounds=([0, -np.inf, -10, 0.3], [np.inf, 110, -4, 4]),
        )
        assert float(row["objective"]) == pytest.approx(2 * peer.cost, rel=1e-6)


def test_circle_packing():
    best = rows_of(run_example("circle_packing.mod", "-o", "-"))[0]
    assert float(best["objective"]) == pytest.approx(0.4212795440, abs=1e-8)
