"""Pickles the kinds of object that tests/files/released does not hold.

    PYTHONPATH=PACKAGE python make_fixture.py COMMIT

PACKAGE is the folder with the Python package of COMMIT. The file is never made again.
"""

import pickle
import sys
from pathlib import Path

import gradproj as gp
import gradproj.dask
import pandas as pd

model = gp.Model()
x = model.variable("x", 2)
target = model.parameter("target", 3)
model.minimize(((x - target) ** 2).sum())
table = pd.DataFrame({"target": [1.0, 2.0]})
objects = {
    "unfinished": (model, x, x[0] <= 1, gp.between(0, x[1], 2)),
    "optimize_result": gp.minimize(lambda x: (x[0] - 2) ** 2, [0]),
    "comparison": gp.compare(model, table, backends=["cpu"]),
    "errors": [kind("text") for kind in (gp.Error, gp.InputError, gp.DeviceError, gp.TracingError)],
    "names": {name: getattr(gp, name) for name in gp.__all__},
    # A task of gradproj.dask.sweep, without its partition.
    "task": (gradproj.dask._sweep_partition, pickle.dumps(model), {"threads": 1}),
    "dask_sweep": gradproj.dask.sweep,
}
Path(__file__).with_name(f"{sys.argv[1]}.pickle").write_bytes(pickle.dumps(objects))
