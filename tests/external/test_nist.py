"""NIST's reference fits, each written as a plain sum of squares, against the certified values."""

import math
import random
import re

import pytest
from command_line import run_rows
from shared_folder import PTXSIM, SHARED

WAVES = " + ".join(
    f"b{k} * cos({2 * math.pi} * x[i] / {period}) + b{k + 1} * sin({2 * math.pi} * x[i] / {period})"
    for k, period in [(2, 12), (5, "b4"), (8, "b7")]
)
CUBICS = (
    "(b1 + b2 * x[i] + b3 * x[i]^2 + b4 * x[i]^3) / (1 + b5 * x[i] + b6 * x[i]^2 + b7 * x[i]^3)"
)
DECAYS = "b1 * exp(-b2 * x[i]) + b3 * exp(-b4 * x[i]) + b5 * exp(-b6 * x[i])"
CURVES = {
    "Bennett5": "b1 * (b2 + x[i])^(-1 / b3)",
    "Chwirut1": "exp(-b1 * x[i]) / (b2 + b3 * x[i])",
    "DanWood": "b1 * x[i]^b2",
    "ENSO": f"b1 + {WAVES}",
    "Gauss2": "b1 * exp(-b2 * x[i]) + b3 * exp(-(x[i] - b4)^2 / b5^2)"
    " + b6 * exp(-(x[i] - b7)^2 / b8^2)",
    "Hahn1": CUBICS,
    "Lanczos1": DECAYS,
    "Lanczos3": DECAYS,
    "MGH10": "b1 * exp(b2 / (x[i] + b3))",
    "Misra1a": "b1 * (1 - exp(-b2 * x[i]))",
    "Misra1c": "b1 * (1 - (1 + 2 * b2 * x[i])^(-0.5))",
    "Nelson": "b1 - b2 * x[i] * exp(-b3 * z[i])",
    "Rat43": "b1 / (1 + exp(b2 - b3 * x[i]))^(1 / b4)",
    "Thurber": CUBICS,
}


def read_fit(name):
    """Returns the model's text, the two starts and the certified point."""
    heading, _, samples = (SHARED / f"corpus/nist/{name}.dat").read_text().rpartition("Data:")
    numbers = re.findall(r"^ *b\d+ = +(\S+) +(\S+) +(\S+)", heading, re.MULTILINE)
    first, second, certified = ([float(v) for v in point] for point in zip(*numbers, strict=True))
    rows = [line.split() for line in samples.splitlines()[1:] if line.strip()]
    columns = "yxz"[: len(rows[0])]
    seen = "log(y[i])" if name == "Nelson" else "y[i]"
    lines = [
        *(f"param {column}{{1..{len(rows)}}};" for column in columns),
        *(f"var b{j + 1};" for j in range(len(first))),
        f"minimize misfit: sum{{i in 1..{len(rows)}}} ({CURVES[name]} - {seen})^2;",
        f"data; param: {' '.join(columns)} :=",
        *(f"{i + 1} {' '.join(row)}" for i, row in enumerate(rows)),
        ";",
    ]
    return "\n".join(lines), first, second, certified


@pytest.mark.parametrize("backend", ["cpu", "reference", "cuda"])
@pytest.mark.parametrize("name", CURVES)
def test_a_fit_reaches_five_certified_digits(write, name, backend):
    text, first, second, certified = read_fit(name)
    draw = random.Random(name)
    near = [
        [value * draw.uniform(0.99, 1.01) for value in point]
        for point in (second, certified)
        for _ in range(2 if backend == "cuda" else 20)
    ]
    names = [f"b{j + 1}" for j in range(len(first))]
    starts = [first, second, certified, *near]
    table = write("\n".join(",".join(map(str, row)) for row in [names, *starts]), "starts.csv")
    under = [PTXSIM, "--"] if backend == "cuda" else []
    rows = run_rows("sweep", write(text), "--table", table, "--backend", backend, under=under)
    assert [row["status"] for row in rows] == ["optimal"] * len(starts)
    for row in rows:
        assert [float(row[b]) for b in names] == pytest.approx(certified, rel=1e-5, abs=0)
