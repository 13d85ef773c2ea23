"""A pickle refers to classes and functions by module, so the modules of a release must stay."""

import pickle
import pickletools
from pathlib import Path

import gradproj as gp
import gradproj.dask
import pandas as pd
import pytest
from tank_model import tank

FILES = sorted((Path(__file__).parent / "released").glob("*.pickle"))


@pytest.fixture(params=FILES, ids=lambda path: path.stem)
def stored(request):
    return pickle.loads(request.param.read_bytes())


def test_every_public_name_is_found(stored):
    assert {"between", "grid", "minimize", "Options"} < stored["names"].keys()
    assert stored["names"] == {name: getattr(gp, name) for name in stored["names"]}
    assert stored["dask_sweep"] is gradproj.dask.sweep


def test_expressions_and_relations_still_belong_to_their_model(stored):
    model, x, ceiling, interval = stored["unfinished"]
    model.subject_to(ceiling)
    model.subject_to(interval)
    assert gp.solve(model)["x"] == pytest.approx([1, 2])
    model.subject_to(2 * x[1] <= x[0])
    assert gp.solve(model)["x"] == pytest.approx([1, 0.5])


def test_outcomes_and_errors_keep_their_values(stored):
    result, comparison = stored["optimize_result"], stored["comparison"]
    assert type(result) is gp.OptimizeResult and result.x == pytest.approx([2])
    assert type(comparison) is gp.Comparison and comparison.agree
    assert [(type(run), run.backend) for run in comparison.runs] == [(gp.Run, "cpu")]
    kinds = gp.Error, gp.InputError, gp.DeviceError, gp.TracingError
    assert [(type(error), str(error)) for error in stored["errors"]] == [(k, "text") for k in kinds]


def test_a_task_of_a_dask_graph_runs(stored):
    function, *arguments = stored["task"]
    rows = function(pd.DataFrame({"target": [4.0, 5.0]}), *arguments)
    assert rows["x[0]"].tolist() == pytest.approx([4, 5])


def test_a_new_model_names_only_the_modules_of_its_format():
    """So a worker with an older release reads it, or can say that the formats differ."""
    texts = {str(argument) for _, argument, _ in pickletools.genops(pickle.dumps(tank()))}
    modules = {text for text in texts if text.startswith("gradproj")}
    assert modules == {"gradproj._model", "gradproj._recorder"}
