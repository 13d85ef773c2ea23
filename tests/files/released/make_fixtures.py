"""Stores stopped runs and pickles of one release, which every later release must open.

    PYTHONPATH=BUILD/python python make_fixtures.py BUILD/bin/gradproj COMMIT

BUILD is a build of COMMIT, and the files go to the folder of that name. They are never made again,
and `inputs` is never edited: the records hold its fingerprints.
"""

import json
import os
import pickle
import resource
import subprocess
import sys
from pathlib import Path

import gradproj as gp
import numpy as np

HERE = Path(__file__).resolve().parent
MODEL = "fence.mod", "fence.dat", "--backend", "cpu"
GRID = "--grid", "budget=0.3e2:90:48", "--shard", "2/2", "--tol", "1e-9", "--set", "out=2"
SEARCH = "--starts", "5", "--seed", "3", "--box", "along=0.5:20", "--max-iter", "90"
RUNS = {
    "grid.csv": ["sweep", *MODEL, *GRID, "--sensitivity"],
    "grid.npy": ["sweep", *MODEL, *GRID],
    "table.csv": ["sweep", *MODEL, "--table", "farms.csv"],
    # Its rows end with a zero, the dual of `plot`.
    "table.npy": ["sweep", *MODEL, "--table", "farms.csv", "--duals"],
    "search.csv": ["multistart", *MODEL, "--grid", "budget=30:90:1000", *SEARCH],
}


def stop_by_full_disk(program, arguments, output):
    """Keeps the first few rows, as if the disk had filled up after them."""

    def run(size):
        return subprocess.run(
            [program, *arguments, "--threads", "2", "-o", output],
            cwd=HERE / "inputs",
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size)),
        )

    run(resource.RLIM_INFINITY).check_returncode()
    assert run(output.stat().st_size * 9 // 10).returncode == 2
    if output.suffix == ".csv":
        output.write_bytes(b"".join(output.read_bytes().splitlines(keepends=True)[:6]))


def objects():
    os.chdir(HERE / "inputs")
    read = gp.Model.read("fence.mod", "fence.dat", values={"budget": 48})
    built = gp.Model()
    x = built.variable("x", 2, lower=0.1, upper=9, start=1)
    total = built.parameter("total", 4)
    built.minimize((np.exp(x) - np.log(x) + np.sqrt(x)).sum())
    built.subject_to(x.sum() == total, name="share")
    built.subject_to(gp.between(-5, x[0] - x[1], 5))
    table = {"budget": [24.0, 72.0]}
    return {
        "read": read,
        "built": built,
        "solution": gp.solve(read),
        "search": gp.multistart(read, starts=6),
        "results": gp.sweep(read, table, duals=True, sensitivity=True),
        "searches": gp.multistart(read, table, starts=6),
    }


if __name__ == "__main__":
    folder = HERE / sys.argv[2]
    folder.mkdir()
    for name, arguments in RUNS.items():
        stop_by_full_disk(Path(sys.argv[1]).resolve(), arguments, folder / name)
    (folder / "runs.json").write_text(
        json.dumps({k: " ".join(v) for k, v in RUNS.items()}, indent=2)
    )
    (folder / "objects.pickle").write_bytes(pickle.dumps(objects()))
