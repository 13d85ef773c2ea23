"""Holds the scores on the CUTE models, as the independent judge gives them."""

import csv
import os
import re
import subprocess
import sys

import pytest
from command_line import BUILD, GRADPROJ, assert_expected, run_json
from shared_folder import PTXSIM, SHARED

REFERENCE = list(csv.DictReader((SHARED / "corpus/reference.csv").read_text().splitlines()))
HS = [row for row in REFERENCE if row["name"].startswith("hs")]
# Functions that cannot be traced yet, and kinks, which no method takes.
UNSUPPORTED = re.compile("# kind: .*(refused|kink|RecursionError|method fails)")


@pytest.fixture
def score(tmp_path):
    def judge(rows, *solver_arguments, under=(), units=None):
        table = tmp_path / "reference.csv"
        with table.open("w", newline="") as file:
            writer = csv.DictWriter(file, list(rows[0]))
            writer.writeheader()
            writer.writerows(rows)
        command = [*under, SHARED / "judge/score", "--solver", GRADPROJ, "--reference", table]
        if units is not None:
            command += ["--units", str(units), "--decades", "6"]
        command += ["--jobs", "1", "--timeout", "120", "--", *solver_arguments]
        text = subprocess.run(command, capture_output=True, text=True).stdout
        print(text)
        counts = re.findall(r"([a-z][a-z ]*) (\d+)", text.splitlines()[-1].split(";")[0])
        result = {name: int(count) for name, count in counts}
        assert result["false claims"] == result["misread"] == result["worse than start"] == 0
        return result

    return judge


@pytest.mark.parametrize(
    ("backend", "units"), [("cpu", None), ("reference", None), ("cpu", 1), ("reference", 2)]
)
def test_the_default_method_beats_ipopt_in_any_units(score, backend, units):
    result = score(REFERENCE, "--backend", backend, units=units)
    # All 223 are solved, but a last bit can decide a few of the six that are not claimed.
    assert result["solved"] >= 221 and result["at best"] >= 200
    assert result["unclaimed"] <= 6 and result["unreadable"] == 0


@pytest.mark.parametrize("units", [None, 3])
def test_cuda_solves_every_hock_schittkowski_model(score, units):
    result = score(HS, "--backend", "cuda", under=[PTXSIM, "--"], units=units)
    assert result["solved"] == len(HS) and result["unclaimed"] == 0


@pytest.mark.parametrize(
    ("method", "least"),
    [
        ("rosen", 58),
        ("goldfarb", 20),
        ("murtagh-sargent", 20),
        ("spiridonov", 20),
        ("xue", 23),
        ("point-projection", 9),
    ],
)
def test_the_classical_methods_solve_the_models_that_they_take(score, method, least):
    assert score(HS, "--method", method)["solved"] >= least


@pytest.mark.parametrize(
    ("method", "units", "least"),
    [
        ("rosen", None, 162),
        ("goldfarb", None, 110),
        ("murtagh-sargent", None, 94),
        ("spiridonov", None, 69),
        ("steepest-lp", None, 7),
        ("xue", None, 66),
        ("point-projection", None, 35),
        ("rosen", 1, 88),
        ("goldfarb", 1, 80),
        ("murtagh-sargent", 1, 44),
        ("spiridonov", 1, 38),
        ("steepest-lp", 1, 5),
        ("xue", 1, 24),
        ("point-projection", 1, 8),
    ],
)
def test_no_method_makes_a_false_claim_when_cut_short(score, method, units, least):
    # Under xue, each step on this model takes a tenth of a second.
    rows = [row for row in REFERENCE if (method, row["name"]) != ("xue", "chebyqad")]
    options = ["--method", method, "--backend", "reference", "--max-iter", "300"]
    assert score(rows, *options, units=units)["solved"] >= least


def supported_cases(pattern):
    cases = sorted((SHARED / "cases").glob(pattern))
    return [
        pytest.param(case, id=case.stem)
        for case in cases
        if not UNSUPPORTED.search(case.read_text())
    ]


@pytest.mark.parametrize("backend", ["cpu", "reference", "cuda"])
@pytest.mark.parametrize("case", supported_cases("*.mod"))
def test_reported_faults(case, backend):
    assert_expected(case, "--backend", backend, under=[PTXSIM, "--"] if backend == "cuda" else [])


@pytest.mark.parametrize("case", supported_cases("*.py"))
def test_reported_faults_in_python(case, tmp_path):
    """Each is a program that asserts its own answer."""
    environment = {**os.environ, "PYTHONPATH": str(BUILD / "python")}
    environment["PATH"] = f"{GRADPROJ.parent}{os.pathsep}{environment['PATH']}"
    done = subprocess.run(
        [sys.executable, case], capture_output=True, text=True, env=environment, cwd=tmp_path
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.slow
def test_multistart_reaches_the_best_known_value():
    missed = []
    rows = [row for row in REFERENCE if not row["note"]]
    for row in rows:
        model = SHARED / "corpus/models" / f"{row['name']}.mod"
        found = run_json("multistart", model, "--starts", 200)
        best = float(row["best_known"])
        if found["status"] != "optimal" or found["objective"] > best + 1e-5 * max(1, abs(best)):
            missed.append(row["name"])
    print(missed)
    assert len(missed) <= 0.05 * len(rows)
