"""What users stored with a release still opens. released/make_fixtures.py made the files."""

import json
import math
import pickle
import sys
from pathlib import Path

import numpy as np
import pytest
from command_line import BUILD, run
from stored_runs import assert_resumes, copy_run, pretend_other_release, row_bytes

STORED = Path(__file__).parent / "released"
INPUTS = STORED / "inputs"
RELEASES = sorted(path.parent.name for path in STORED.glob("*/runs.json"))


def commands_of(release):
    commands = json.loads((STORED / release / "runs.json").read_text())
    return {name: command.split() for name, command in commands.items()}


RUNS = [(release, name) for release in RELEASES for name in commands_of(release)]


@pytest.mark.parametrize(("release", "name"), RUNS)
def test_a_stopped_run_is_finished(tmp_path, release, name):
    output = copy_run(STORED / release / name, tmp_path)
    assert_resumes(output, commands_of(release)[name], cwd=INPUTS)


@pytest.mark.parametrize(("release", "name"), RUNS)
def test_another_version_with_other_last_bits_keeps_every_row(tmp_path, release, name):
    output = copy_run(STORED / release / name, tmp_path)
    pretend_other_release(output)
    assert row_bytes(output) != row_bytes(STORED / release / name)
    done = assert_resumes(output, commands_of(release)[name], cwd=INPUTS)
    assert "gradproj 0.0.7 began" in done.stderr


@pytest.mark.parametrize("name", ["table.csv", "table.npy"])
def test_a_file_with_other_columns_is_refused_and_left_alone(tmp_path, name):
    output = copy_run(STORED / "bd2ccec" / name, tmp_path)
    output.write_bytes(before := output.read_bytes().replace(b"along", b"width"))
    done = run(*commands_of("bd2ccec")[name], "-o", output, "--resume", cwd=INPUTS, expect=2)
    assert "header of the result file" in done.stderr
    assert output.read_bytes() == before


@pytest.fixture
def gp():
    sys.path.insert(0, str(BUILD / "python"))
    import gradproj

    return gradproj


@pytest.fixture(params=RELEASES)
def stored(gp, request):
    return pickle.loads((STORED / request.param / "objects.pickle").read_bytes())


def test_pickled_models_solve_without_their_files(gp, stored):
    """Half the budget goes on each direction, and the two shares are equal."""
    assert gp.solve(stored["read"]).variables == pytest.approx({"along": 8, "out": 6})
    assert gp.sweep(stored["read"], {"budget": [12]}).objective == pytest.approx([3])
    solution = gp.solve(stored["built"])
    assert solution.objective == pytest.approx(2 * (math.exp(2) - math.log(2) + math.sqrt(2)))
    assert solution.binding == ["share"]
    assert gp.sweep(stored["built"], {"total": [3]})["x"][0] == pytest.approx([1.5, 1.5])


def test_a_pickled_solution_and_search_keep_their_values(stored):
    search = stored["search"]
    for solution in stored["solution"], search.best:
        assert solution.success and solution.binding == ["spend"]
        assert (solution.objective, solution["out"]) == pytest.approx((48, 6))
        assert solution.dual("spend") == pytest.approx(2)
    assert search.summary.instances == 6
    assert search.to_pandas()["along"].tolist() == pytest.approx([8])


def test_pickled_results_keep_their_columns(stored):
    for results in stored["results"], stored["searches"]:
        frame = results.to_pandas()
        assert frame["status"].tolist() == ["optimal"] * 2
        np.testing.assert_allclose(frame[["budget", "objective"]], [[24, 12], [72, 108]], 1e-6)
    assert stored["results"].dual("spend") == pytest.approx([1, 3])
    assert stored["results"].sensitivity("along", "budget") == pytest.approx([1 / 6] * 2)
    assert stored["searches"]["minima"].tolist() == [1, 1]


def test_a_pickle_has_every_attribute_that_a_new_object_has(gp, stored):
    model, table = stored["read"], {"budget": [24.0]}
    new = {
        "built": gp.Model(),
        "solution": gp.solve(model),
        "search": gp.multistart(model, starts=2),
        "results": gp.sweep(model, table),
        "searches": gp.multistart(model, table, starts=2),
    }
    pairs = [(stored[name], new[name]) for name in new]
    pairs.append((stored["results"].summary, new["results"].summary))
    pairs.append((stored["search"].minima[0], new["search"].minima[0]))
    for old, fresh in pairs:
        assert [name for name in dir(fresh) if not hasattr(old, name)] == []
