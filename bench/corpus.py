"""Batches made of public test models, which the checker in the shared folder reads."""

import csv
import importlib
import operator
import os
import sys
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from batches import Batch, Formula, ModelFile, Symbols

SHARED = Path(os.environ.get("GRADPROJ_SHARED", Path(__file__).resolve().parents[2] / "shared"))
MOVE = 0.1
OPERATORS: dict[str, Any] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": operator.pow,
    "neg": operator.neg,
}


def formula_of(problem: Any, x: Symbols, _: Symbols) -> Formula:
    values: list[Any] = []
    for kind, *operands in problem.graph.nodes:
        if kind == "var":
            values.append(x[operands[0]])
        elif kind == "const":
            values.append(operands[0])
        else:
            function = OPERATORS.get(kind, operator.methodcaller(kind))
            values.append(function(*(values[k] for k in operands)))
    objective = values[problem.objective]
    rows = [(row.lower, values[row.node], row.upper) for row in problem.rows]
    return Formula(-objective if problem.maximize else objective, rows)


def batch_of(path: Path) -> Batch:
    """Each start moves by up to a tenth of itself or, if it is 0, of 1 or of a narrower box."""
    if str(SHARED) not in sys.path:
        sys.path.append(str(SHARED))
    problem = importlib.import_module("judge.model").load(path)
    lower, upper = np.array(problem.lower), np.array(problem.upper)
    start = np.clip(problem.start, lower, upper)
    move = MOVE * np.where(start == 0, np.minimum(upper - lower, 1), abs(start))
    starts = list(
        zip(np.maximum(start - move, lower), np.minimum(start + move, upper), strict=True)
    )
    return Batch(
        path.stem,
        "nonlinear",
        partial(formula_of, problem),
        lower,
        upper,
        start,
        starts=starts,
        file=ModelFile(path, problem.names),
    )


def hock_schittkowski() -> list[Batch]:
    """Those with nonlinear constraints and 5 to 20 variables; none without the shared folder."""
    reference = SHARED / "corpus/reference.csv"
    if not reference.exists():
        return []
    return [
        batch_of(SHARED / f"corpus/models/{row['name']}.mod")
        for row in csv.DictReader(reference.read_text().splitlines())
        if row["name"].startswith("hs") and row["class"] == "nonlinear" and 5 <= int(row["n"]) <= 20
    ]
