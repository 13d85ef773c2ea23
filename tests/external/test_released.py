"""The runs and pickles that users stored with each release, as `released/README.md` lists them."""

import pickle
import sys

import numpy as np
import pytest
from command_line import BUILD
from shared_folder import SHARED
from stored_runs import assert_resumes, copy_run, pretend_other_release

RELEASE = SHARED / "released" / "bd2ccec"
LEAST_METAL = 4.0894793


@pytest.mark.parametrize("as_other_release", [False, True])
@pytest.mark.parametrize("name", ["cans.csv", "cans.npy"])
def test_a_run_stopped_by_a_full_disk_is_finished(tmp_path, name, as_other_release):
    output = copy_run(RELEASE / name, tmp_path)
    if as_other_release:
        pretend_other_release(output)
    grid = "--grid", "volume=1:50:100", "--backend", "cpu"
    assert_resumes(output, ["sweep", RELEASE / "can.mod", *grid])


@pytest.fixture
def gp():
    sys.path.insert(0, str(BUILD / "python"))
    import gradproj

    return gradproj


def load(name):
    return pickle.loads((RELEASE / f"{name}.pickle").read_bytes())


@pytest.mark.filterwarnings("ignore:.*is not smooth")
@pytest.mark.parametrize(
    ("name", "objective"), [("built", LEAST_METAL), ("read", LEAST_METAL), ("functions", 0.0843579)]
)
def test_a_model_solves(gp, name, objective):
    solution = gp.solve(load(name))
    assert solution.success and solution.objective == pytest.approx(objective, abs=1e-7)


def test_outcomes_have_their_values_and_every_attribute(gp):
    results, solution, search = load("results"), load("solution"), load("search")
    assert solution.success and solution.binding == ["fill"]
    assert [solution.objective, search.best.objective] == pytest.approx([LEAST_METAL] * 2)
    assert search.to_pandas()["hits"].tolist() == [search.summary.statuses["optimal"]]

    model = load("built")
    fresh = gp.sweep(model, {"volume": [1.0, 2.0, 3.0]}, duals=True)
    assert list(results.to_pandas()) == list(fresh.to_pandas())
    assert results.status.tolist() == ["optimal"] * 3
    for name in "volume", "objective", "x", "dual.fill":
        np.testing.assert_allclose(results[name], fresh[name], rtol=1e-6)
    for old, new in (
        (results, fresh),
        (results.summary, fresh.summary),
        (solution, gp.solve(model)),
        (search, gp.multistart(model, starts=2)),
    ):
        assert [name for name in dir(new) if not hasattr(old, name)] == []
