"""Runs the built command, for the tests that use it as a person would."""

import csv
import io
import json
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
BUILD = (ROOT / os.environ.get("GRADPROJ_BUILD", "build")).resolve()
GRADPROJ = BUILD / "bin" / "gradproj"

HS71 = """
param a default 25;
param b default 40;
var x{i in 1..4} >= 1, <= 5, := if i = 1 or i = 4 then 1 else 5;
minimize f: x[1] * x[4] * (x[1] + x[2] + x[3]) + x[3];
subject to product: x[1] * x[2] * x[3] * x[4] >= a;
subject to norm: sum{i in 1..4} x[i]^2 = b;
"""


def run(*arguments, under=(), program=GRADPROJ, expect=None, env=None, **keywords):
    done = subprocess.run(
        [str(word) for word in (*under, program, *arguments)],
        capture_output=True,
        text=True,
        env={**os.environ, **(env or {})},
        **keywords,
    )
    if expect is not None:
        assert done.returncode == expect, done.stderr
    return done


def run_python(script, env=None, **keywords):
    """Runs a script that imports the built package, and requires it to succeed."""
    env = {"PYTHONPATH": str(BUILD / "python"), **(env or {})}
    return run("-c", script, program=sys.executable, env=env, expect=0, **keywords)


def run_json(*arguments, **keywords):
    done = run(*arguments, "--json", **keywords)
    assert done.returncode in (0, 1), done.stderr
    return json.loads(done.stdout)


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


def run_rows(*arguments, **keywords):
    done = run(*arguments, **keywords)
    assert done.returncode in (0, 1), done.stderr
    return rows_of(done.stdout)


def assert_expected(model, *arguments, **keywords):
    """Solves a model that has a line such as `# expect: status=optimal objective=2 tol=1e-6`."""
    line = next(line for line in model.read_text().splitlines() if line.startswith("# expect:"))
    expected = dict(word.split("=") for word in line.split()[2:])
    answer = run_json("solve", model, *arguments, **keywords)
    assert answer["status"] == expected["status"]
    if "objective" in expected:
        assert abs(answer["objective"] - float(expected["objective"])) <= float(expected["tol"])
