"""solve, sweep, multistart and compare."""

import io
import os
import pickle
import signal
import threading
import time

import gradproj as gp
import numpy as np
import pandas as pd
import pytest
from command_line import HS71, run
from numpy.testing import assert_allclose, assert_array_equal
from tank_model import radius, tank

VOLUMES = np.arange(1.0, 13.0)


def double_well():
    m = gp.Model()
    x = m.variable("x", lower=-2, upper=2)
    m.minimize((x**2 - 1) ** 2 + m.parameter("tilt", 0.1) * x)
    return m


def test_a_solution_has_its_point_duals_and_binding_constraints():
    solution = gp.solve(tank())
    assert (solution.status, solution.success, solution.binding) == ("optimal", True, ["fill"])
    assert_allclose(solution["x"], [radius(10), 2 * radius(10)])
    assert solution["x[1]"] == solution.variables["x[1]"]
    assert solution.dual("fill") == pytest.approx(2 / 3 * solution.objective / 10)


def test_a_sweep_has_duals_and_sensitivities():
    r = gp.sweep(tank(), {"volume": VOLUMES}, duals=True, sensitivity=True)
    assert r.status.tolist() == ["optimal"] * len(r)
    assert_allclose(r["x"], radius(VOLUMES)[:, None] * [1, 2], rtol=1e-6)
    assert_allclose(r.dual("fill"), 2 / 3 * r.objective / VOLUMES, rtol=1e-6)
    assert_allclose(r.sensitivity("objective", "volume"), r.dual("fill"), rtol=1e-6)
    assert_allclose(r.sensitivity("x", "volume"), r["x"] / (3 * VOLUMES[:, None]), rtol=1e-5)


@pytest.mark.parametrize(
    "column",
    [
        VOLUMES.tolist(),
        VOLUMES.astype(np.float32),
        VOLUMES.astype(np.uint8),
        VOLUMES.astype(">f8"),
        VOLUMES.astype(object),
        VOLUMES[::-1].copy()[::-1],
        np.stack([VOLUMES] * 3, axis=1)[:, 1],
        np.frombuffer(b"\0" + VOLUMES.tobytes(), offset=1),
        pd.Series(VOLUMES, dtype="Int64"),
    ],
)
def test_any_dtype_and_layout_gives_the_same_bits(column):
    expected = gp.sweep(tank(), {"volume": VOLUMES})["x"]
    assert_array_equal(gp.sweep(tank(), {"volume": column})["x"], expected)


def test_arrays_of_parameters_and_starts_are_swept_by_their_name():
    m = gp.Model()
    x = m.variable("x", (2, 3))
    m.minimize(((x - m.parameter("target", shape=(2, 3)) - m.parameter("shift")) ** 2).sum())
    m.subject_to(gp.between(-9, x, 0.5), "cap")
    targets = np.asfortranarray(np.random.default_rng(0).normal(size=(7, 2, 3)))
    r = gp.sweep(m, {"target": targets, "shift": 0.25, "x": np.zeros((2, 3))}, duals=True)
    assert_allclose(r["x"], np.minimum(targets + 0.25, 0.5), atol=1e-7)
    assert_allclose(r.dual("cap"), 2 * (r["x"] - targets - 0.25), atol=1e-7)
    assert_array_equal(r["target"], targets)
    assert r["start.x"].shape == (7, 2, 3)


def test_a_missing_value_spoils_only_its_row():
    for table in (
        {"volume": [1, np.nan, 3]},
        {"volume": np.ma.array([1, 2, 3], mask=[0, 1, 0])},
        pd.DataFrame({"volume": ["1", "n/a", "3"]}),
        pd.DataFrame({"volume": pd.array([1, None, 3], dtype="Int64")}),
    ):
        assert gp.sweep(tank(), table).status.tolist() == ["optimal", "invalid_input", "optimal"]


def test_a_dataframe_keeps_its_index_and_other_columns():
    table = pd.DataFrame({"status": ["new", "old"], "Volume": [2, 5]}, index=["a", "a"])
    frame = gp.sweep(tank(), table).to_pandas()
    assert frame.index.tolist() == ["a", "a"]
    assert frame["input.status"].tolist() == ["new", "old"]
    assert frame["status"].tolist() == ["optimal", "optimal"]
    assert_allclose(frame["x[0]"], radius([2, 5]))
    with pytest.warns(UserWarning, match="did you mean 'volume'"):
        gp.sweep(tank(), pd.DataFrame({"volme": [1], "x[0]": [1]}))


def test_the_frame_equals_the_commands_csv(hs71):
    text = run("sweep", hs71, "--grid", "a=20:30:3", "--grid", "b=38:42:5", "--duals").stdout
    expected = pd.read_csv(io.StringIO(text), index_col="instance")
    r = gp.sweep(gp.Model.read(hs71), gp.grid(a=[20, 25, 30], b=range(38, 43)), duals=True)
    frame = r.to_pandas().astype({"status": str})
    pd.testing.assert_frame_equal(frame, expected, check_dtype=False, rtol=1e-13)
    assert r["x"].shape == (15, 4)


def test_a_table_without_rows_gives_none():
    assert gp.sweep(tank(), {"volume": []})["x"].shape == (0, 2)


@pytest.mark.parametrize(
    ("table", "options", "error", "message"),
    [
        ({"volme": [1]}, {}, gp.InputError, "did you mean 'volume'"),
        ({"volume": [1, 2], "x[0]": [1]}, {}, gp.InputError, "has 2 values"),
        ({"volume": np.ones((2, 2))}, {}, gp.InputError, r"shape \(2, 2\)"),
        ({"volume": [1j]}, {}, gp.InputError, "real numbers"),
        ({}, {}, gp.InputError, "no column names"),
        ([1, 2], {}, gp.InputError, "dict of arrays"),
        ({"volume": [1]}, {"backend": "tpu"}, gp.InputError, "auto, cuda, cpu, reference"),
        ({"volume": [1]}, {"tol": -1}, ValueError, "tolerance"),
        ({"volume": [1]}, {"maxiter": 5}, TypeError, "max_iter"),
        ({"volume": [1]}, {"threads": "two"}, TypeError, "'threads' cannot be 'two'"),
    ],
)
def test_bad_input_is_explained(table, options, error, message):
    with pytest.raises(error, match=message):
        gp.sweep(tank(), table, **options)


def test_options_reach_the_solver():
    solution = gp.solve(tank(), backend="reference", max_iter=1)
    assert (solution.status, solution.backend) == ("iteration_limit", "reference")


def test_multistart_finds_both_wells():
    search = gp.multistart(double_well(), starts=100, seed=3)
    assert [round(minimum["x"]) for minimum in search.minima] == [-1, 1]
    assert search.best.objective == search.minima[0].objective
    assert search.to_pandas()["hits"].sum() == 100
    rows = gp.multistart(double_well(), {"tilt": [0.1, -0.1]}, starts=30, boxes={"x": (-2, 2)})
    assert np.round(rows["x"]).tolist() == [-1, 1]
    assert rows.to_pandas()["minima"].tolist() == [2, 2]


def test_compare_runs_each_back_end():
    comparison = gp.compare(tank(), {"volume": VOLUMES}, backends=["reference", "cpu"])
    assert comparison.agree
    assert {each.backend: each.statuses for each in comparison.runs} == {
        "reference": {"optimal": 12},
        "cpu": {"optimal": 12},
    }


def test_a_built_model_pickles_with_its_expressions():
    m = tank()
    slack = m.variable("slack")
    copy, copied_slack = pickle.loads(pickle.dumps((m, slack)))
    assert gp.solve(copy) == gp.solve(m)
    copy.subject_to(copied_slack >= 3)
    assert gp.solve(copy)["slack"] >= 3 > gp.solve(m)["slack"]


def test_a_read_model_unpickles_without_its_files(write):
    files = [
        write("include inner.mod;"),
        write("param b := 41;", "b.dat"),
        write(HS71, "inner.mod"),
    ]
    m = gp.Model.read(*files[:2], values={"a": 26})
    stored = pickle.dumps(m)
    for path in files:
        path.unlink()
    solution = gp.solve(pickle.loads(stored))
    assert solution == gp.solve(m)
    assert (solution["x"].prod(), (solution["x"] ** 2).sum()) == pytest.approx((26, 41))


def test_a_pickle_of_another_format_is_refused(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("gradproj._tracing.recorder.PICKLE_FORMAT", 99)
        stored = pickle.dumps(tank())
    with pytest.raises(gp.InputError, match="format 99"):
        pickle.loads(stored)


def test_other_threads_run_during_a_solve_and_ctrl_c_stops_it():
    m = double_well()
    refusals = []

    def interrupt_once_solving():
        while not refusals:
            time.sleep(0.01)
            try:
                m.variable("unused", 0)
            except gp.InputError as error:
                refusals.append(str(error))
        os.kill(os.getpid(), signal.SIGINT)

    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    thread = threading.Thread(target=interrupt_once_solving)
    with pytest.raises(KeyboardInterrupt):
        thread.start()
        gp.multistart(m, {"tilt": np.zeros(1000)}, starts=2**31 - 1, backend="cpu", threads=1)
    thread.join()
    signal.signal(signal.SIGINT, earlier)
    assert "being solved by another thread" in refusals[0]
    assert gp.solve(m).success
