"""What crosses the bus, what a device makes and merges itself, and what it leaves to the cores."""

import json
import random

import pytest
from cli.test_compiled import OFF
from command_line import ROOT, rows_of, run, run_json, run_python, run_rows
from test_cuda import assert_agrees, simulator, sweep
from test_cuda_compiled import CUDA, PARTLY_FEASIBLE, counters

WELLS = """param p default 0; var x >= -2, <= 2; var y := 1;
    minimize f: (x^2 - 1)^2 + p * x / 10 + (y^2 - 4)^2 + x * y / 5;"""
# The narrower Rosenbrock's valley is, the more steps it takes.
VALLEY = """param narrow; var x := -1; var y := 1;
    minimize f: (1 - x)^2 + narrow * (y - x^2)^2;"""


@pytest.mark.parametrize(
    "grid",
    [
        ("--grid", "p=-0.7:1e3:9973"),
        ("--grid", "p=0:1:11", "--grid", "q=1e-9:3.3:701", "--shard", "2/3"),
    ],
    ids=["one axis", "a shard of two"],
)
def test_a_grid_is_made_on_the_device_with_the_bits_of_the_host(write, tmp_path, grid):
    model = write(
        "param p; param q default 0; var x >= p, <= p; var y >= q, <= q; minimize f: x + y;"
    )
    under, counted = counters(tmp_path, "--races")
    rows = run_rows("sweep", model, *grid, *CUDA, under=under)
    assert all((row["x"], row["y"]) == (row["p"], row.get("q", "0")) for row in rows)
    assert counted()["totals"]["bytes_h2d"] < len(rows)


def test_a_grid_with_extreme_ends_is_sent_by_the_host(write):
    model = write("param p; var x >= p, <= p; minimize f: x;")
    rows = run_rows("sweep", model, "--grid", "p=1e-310:1e-300:50", *CUDA, under=simulator())
    assert [row["x"] for row in rows] == [row["p"] for row in rows]


@pytest.mark.parametrize("options", [(), OFF], ids=["compiled", "stages"])
def test_only_counts_come_back_if_no_row_is_asked_for(write, tmp_path, options):
    command = (*sweep(write(PARTLY_FEASIBLE), 1500), *options, "--threads", 1)
    under, counted = counters(tmp_path, "--races")
    found, expected = run_json(*command, *CUDA, under=under), run_json(*command)
    assert len(expected["statuses"]) > 1
    assert (found["statuses"], found["compiled"]) == (expected["statuses"], expected["compiled"])
    assert counted()["totals"]["bytes_d2h"] < 8 * 1500


def test_a_search_sends_no_start_and_gets_back_its_distinct_minima(write, tmp_path):
    command = ("multistart", write(WELLS), "--starts", 20000, "--threads", 1)
    under, counted = counters(tmp_path, "--races")
    found, expected = run_json(*command, *CUDA, under=under), run_json(*command)
    assert len(expected["minima"]) == 4 and found["statuses"] == expected["statuses"]
    for ours, theirs in zip(found["minima"], expected["minima"], strict=True):
        assert ours["objective"] == pytest.approx(theirs["objective"], abs=1e-9)
    # The minima come in pairs of one objective, so their order is open.
    assert sorted(m["hits"] for m in found["minima"]) == sorted(
        m["hits"] for m in expected["minima"]
    )
    totals = counted()["totals"]
    assert totals["bytes_h2d"] + totals["bytes_d2h"] < 20000


@pytest.mark.parametrize("points", ["grid", "table"])
@pytest.mark.parametrize("starts", [1, 7, 300])
def test_searches_keep_their_own_starts(write, points, starts):
    table = write("name,p\n" + "".join(f"r{k},{k / 9 + 0.5}\n" for k in range(40)), "p.csv")
    source = ("--table", table) if points == "table" else ("--grid", "p=0.5:4:40")
    command = ("multistart", write(WELLS), *source, "--starts", starts, "--shard", "2/2")
    rows = run_rows(*command, *CUDA, "--pool", 64, under=simulator("--devices", 2))
    for row, expected in zip(rows, run_rows(*command), strict=True):
        for column in ("instance", "p", "status", "hits", "minima"):
            assert row[column] == expected[column]
        assert float(row["objective"]) == pytest.approx(float(expected["objective"]), abs=1e-9)


def test_a_table_is_put_in_order_on_the_device(tmp_path, write):
    """A warp's threads work together far more often than they would in the table's order."""
    draw = random.Random(1)
    rows = "".join(f"{draw.uniform(1, 50)},{draw.uniform(0.5, 5)}\n" for _ in range(4096))
    table = write("volume,pressure\n" + rows, "t.csv")
    command = (
        "sweep",
        ROOT / "examples/pressure_vessel.mod",
        "--table",
        table,
        *OFF,
        "--threads",
        1,
    )
    under, counted = counters(tmp_path)
    assert run_json(*command, *CUDA, under=under)["statuses"] == {"optimal": 4096}
    assert counted()["totals"]["lane_efficiency"] > 0.6


@pytest.mark.parametrize("layout", ["thread", "warp", "compiled"])
def test_stragglers_go_to_the_cores_and_their_slots_are_used_again(write, tmp_path, layout):
    count, slow = 768, {5, 300, 400}
    rows = "".join(f"{1e7 if k in slow else 0.01}\n" for k in range(count))
    command = ("sweep", write(VALLEY), "--table", write("narrow\n" + rows, "t.csv"), "--threads", 1)
    command += () if layout == "compiled" else OFF
    expected = run_rows(*command)
    longest = max(int(row["iterations"]) for row in expected)
    assert longest > 300

    under, counted = counters(tmp_path, "--races")
    env = {"GRADPROJ_CUDA_LAYOUT": "warp" if layout == "warp" else ""}
    output = tmp_path / "out.csv"
    summary = run_json(*command, *CUDA, "--pool", 32, "-o", output, under=under, env=env)
    assert summary["on_gpu"] == count - len(slow)
    assert_agrees(rows_of(output.read_text()), expected, tolerance=1e-6)
    rounds = next(v["launches"] for k, v in counted()["kernels"].items() if "refill" in k)
    assert rounds < longest


@pytest.mark.parametrize("columns", [2, 500])
def test_at_most_128_mb_is_pinned_whatever_the_width(write, tmp_path, columns):
    """The table seems endless, so the device sets up for as much as it can hold."""
    model = write(
        f"param p{{1..{columns}}}; var x; minimize f: sum{{k in 1..{columns}}} (x - p[k])^2;"
    )
    header = ",".join(f"p[{k + 1}]" for k in range(columns))
    row = ",".join(["1." + "0" * (4000 // columns)] * columns)
    under, counted = counters(tmp_path, "--sms", 2000, "--memory", "40G")
    command = ("sweep", model, "--table", "-", *CUDA, "--json", *OFF)
    done = run(*command, input="\n".join([header, *[row] * 200]), under=under, expect=0)
    assert json.loads(done.stdout)["statuses"] == {"optimal": 200}
    assert 90e6 < counted()["totals"]["peak_pinned_bytes"] <= 128e6


def test_cublas_gets_no_batch_above_65535(tmp_path):
    script = """if True:
        import numpy as np, gradproj as gp
        a = np.random.default_rng(1).normal(size=(70_000, 1, 2))
        expected = np.eye(2) - a.transpose(0, 2, 1) @ a / (a**2).sum(axis=2, keepdims=True)
        found = gp.projection_matrices(a, backend="cuda")
        np.testing.assert_allclose(found, expected, atol=1e-14)"""
    under, counted = counters(tmp_path)
    run_python(script, under=under)
    assert counted()["cublas"]["cublasDgemmStridedBatched"] == 2
