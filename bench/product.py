"""Runs a batch through the gradproj command."""

import csv
import itertools
import json
import os
import subprocess
from pathlib import Path
from typing import Any

import numpy as np
from ampl_text import Text, text_of
from batches import Array, Batch
from solver import Solver

# The violation that the check allows. The peers' tolerances are tuned to the check too.
TOLERANCE = "1e-6"


def model_text(batch: Batch) -> str:
    x = np.array([Text(f"x{j}") for j in range(batch.n)])
    p = np.array([Text(f"p{k}") for k in range(len(batch.parameters))], object)
    formula = batch.formula(x, p)
    lines = [
        f"param {parameter.text} default {low};"
        for parameter, (low, _) in zip(p, batch.parameters, strict=True)
    ]
    for variable, *limits in zip(x, batch.lower, batch.upper, batch.start, strict=True):
        lines.append(
            "var {} >= {}, <= {}, := {};".format(variable.text, *(text_of(v).text for v in limits))
        )
    lines.append(f"minimize objective: {formula.objective.text};")
    for i, row in enumerate(formula.rows):
        lines.append(f"subject to c{i}: " + " <= ".join(text_of(part).text for part in row) + ";")
    return "\n".join(lines)


class Product:
    def __init__(self, build: Path, scratch: Path, batch: Batch) -> None:
        self.program = build / "bin/gradproj"
        self.batch = batch
        self.model = scratch / "model.mod"
        self.table = scratch / "table.csv"
        self.results = scratch / "results.csv"
        self.model.write_text(batch.file.path.read_text() if batch.file else model_text(batch))
        self.variables = batch.file.variables if batch.file else [f"x{j}" for j in range(batch.n)]
        self.rows = 0

    def write_table(self, parameters: Array, starts: Array) -> None:
        # The instances of a batch are fixed, so a table of the same length is the same table.
        if self.rows == len(starts):
            return
        self.rows = len(starts)
        names = [f"p{k}" for k in range(parameters.shape[1])]
        names += [f'"{name}"' for name in self.variables[: len(self.batch.starts)]]
        values = np.hstack([parameters, starts[:, : len(self.batch.starts)]])
        np.savetxt(self.table, values, "%.17g", ",", header=",".join(names), comments="")

    def command(self, *arguments: object) -> list[str]:
        tolerance = () if self.batch.file else ("--tol", TOLERANCE)
        words = (self.program, "sweep", self.model, *tolerance, "--json", *arguments)
        return [str(word) for word in words]

    def sweep(self, *arguments: object, lanes: str = "") -> Any:
        command = self.command("--table", self.table, "--backend", "cpu", *arguments)
        done = subprocess.run(
            command, capture_output=True, text=True, env={**os.environ, "GRADPROJ_LANES": lanes}
        )
        if done.returncode == 2:
            raise RuntimeError(done.stderr)
        return json.loads(done.stdout)

    def solver(self, lanes: str) -> Solver:
        def solve(parameters: Array, starts: Array) -> tuple[float, Array]:
            self.write_table(parameters, starts)
            summary = self.sweep("--threads", 1, "-o", self.results, lanes=lanes)
            with self.results.open(newline="") as file:
                rows = itertools.islice(csv.DictReader(file), 5000)
                points = [[float(row[name] or "nan") for name in self.variables] for row in rows]
            return summary["solve_seconds"], np.array(points)

        return Solver(f"gradproj {lanes}", [solve])


def wide_lanes(build: Path) -> list[str]:
    """The widest instruction set of this machine, and AVX2 beside AVX-512."""
    text = subprocess.run(
        [build / "bin/gradproj", "devices", "--json"], capture_output=True, check=True
    ).stdout
    widest = json.loads(text)["devices"][1]["description"].split(",")[0]
    return [widest, "avx2"] if widest == "avx512" else [widest]
