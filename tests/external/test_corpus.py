"""Holds the scores on the CUTE models, as the independent judge gives them."""

import csv
import re
import subprocess

import pytest
from command_line import GRADPROJ, assert_expected, run_json
from shared_folder import PTXSIM, SHARED

REFERENCE = list(csv.DictReader((SHARED / "corpus/reference.csv").read_text().splitlines()))
HS = [row for row in REFERENCE if row["name"].startswith("hs")]
LINEAR_HS = [row for row in HS if row["class"] != "nonlinear" and row["smooth"] == "1"]


@pytest.fixture
def score(tmp_path):
    def judge(rows, *solver_arguments, under=()):
        table = tmp_path / "reference.csv"
        with table.open("w", newline="") as file:
            writer = csv.DictWriter(file, list(rows[0]))
            writer.writeheader()
            writer.writerows(rows)
        command = [*under, SHARED / "judge/score", "--solver", GRADPROJ, "--reference", table]
        command += ["--jobs", "1", "--timeout", "120", "--", *solver_arguments]
        text = subprocess.run(command, capture_output=True, text=True).stdout
        print(text)
        counts = re.findall(r"([a-z][a-z ]*) (\d+)", text.splitlines()[-1].split(";")[0])
        result = {name: int(count) for name, count in counts}
        assert result["false claims"] == result["misread"] == 0
        return result

    return judge


@pytest.mark.parametrize("backend", ["cpu", "reference"])
def test_the_default_method_beats_ipopt(score, backend):
    result = score(REFERENCE, "--backend", backend)
    assert result["solved"] >= 218 and result["at best"] >= 185
    assert result["unclaimed"] <= 6 and result["unreadable"] == 0


def test_cuda_solves_as_many_as_the_reference(score):
    simulated = score(HS, "--backend", "cuda", under=[PTXSIM, "--"])
    assert abs(simulated["solved"] - score(HS, "--backend", "reference")["solved"]) <= 1


@pytest.mark.parametrize(
    ("method", "rows", "share"),
    [
        ("rosen", LINEAR_HS, 0.85),
        ("goldfarb", LINEAR_HS, 0.85),
        ("murtagh-sargent", LINEAR_HS, 0.85),
        ("spiridonov", LINEAR_HS, 0.7),
        ("rosen", HS, 0.75),
    ],
    ids=lambda value: len(value) if isinstance(value, list) else value,
)
def test_the_classical_methods_solve_their_share(score, method, rows, share):
    assert score(rows, "--method", method)["solved"] >= share * len(rows)


@pytest.mark.parametrize(
    "method",
    [
        "rosen",
        "goldfarb",
        "murtagh-sargent",
        "spiridonov",
        "steepest-lp",
        "xue",
        "point-projection",
    ],
)
def test_no_method_makes_a_false_claim(score, method):
    assert (
        score(REFERENCE, "--method", method, "--backend", "reference", "--max-iter", "300")[
            "solved"
        ]
        > 0
    )


@pytest.mark.parametrize("backend", ["cpu", "reference"])
@pytest.mark.parametrize(
    "case", sorted((SHARED / "cases").glob("*.mod")), ids=lambda path: path.stem
)
def test_reported_faults(case, backend):
    assert_expected(case, "--backend", backend)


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
