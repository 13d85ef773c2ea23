"""The cuda back end, run from its PTX by the simulator."""

import json
import os
import subprocess

import pytest
from cli.test_commands import METHODS, MODEL_FOR, OWN_MATRICES, PACKING, PORTFOLIO
from cli.test_compiled import OFF
from command_line import BUILD, HS71, rows_of, run, run_json, run_rows
from shared_folder import PTXSIM

QP = """param a; var x{1..10} >= -1;
minimize f: sum{i in 1..10, j in 1..10} 0.5^abs(i - j) * x[i] * x[j]
    - sum{i in 1..10} a * sin(i) * x[i] / 9;
s.t. c{k in 1..4}: sum{i in 1..10} cos(i * k) * x[i] <= a / 25 - 1;"""


def simulator(*options):
    return [PTXSIM, *options, "--"]


def assert_agrees(rows, expected, tolerance=1e-8):
    assert [(r["instance"], r["status"]) for r in rows] == [
        (r["instance"], r["status"]) for r in expected
    ]
    for row, reference in zip(rows, expected, strict=True):
        if row["status"] == "optimal":
            for column in row.keys() - {"status", "violation", "stationarity", "iterations"}:
                assert float(row[column]) == pytest.approx(
                    float(reference[column]), rel=tolerance, abs=tolerance
                ), column
    assert [r["iterations"] for r in rows] == [r["iterations"] for r in expected]


def sweep(model, count):
    return ["sweep", model, "--grid", f"a=20:{30 if count > 1 else 20}:{count}"]


@pytest.mark.parametrize("devices", [1, 3])
@pytest.mark.parametrize("count", [1, 31, 33, 700])
@pytest.mark.parametrize("text", [HS71, QP], ids=["nonlinear", "qp"])
def test_sweeps_agree_with_the_reference_and_leak_nothing(write, tmp_path, text, count, devices):
    command = [*sweep(write(text), count), *OFF]
    under = simulator("--devices", devices, "--races", "--stats", tmp_path / "stats.json")
    rows = run_rows(*command, "--backend", "cuda", "--pool", 64, under=under)
    assert_agrees(rows, run_rows(*command, "--backend", "reference"))
    assert {row["status"] for row in rows} == {"optimal"}

    text_of_stats = (tmp_path / "stats.json").read_text()
    totals = json.loads(text_of_stats)["totals"]
    assert totals["leaked_allocations"] == totals["pageable_async_copies"] == 0
    assert (totals["cublas_flops"] > 0) == (text is QP)
    for kernel in (
        "Evaluate",
        "BlockPivot",
        "LineSearch",
        "GramSchmidt",
        "ActiveSetSolve",
        "MeasurePoint",
        "make_inputs_kernel",
        "order_kernel",
        "refill_kernel",
    ):
        assert kernel in text_of_stats


def test_a_shared_row_keeps_its_constant_in_every_phase(write):
    """cuBLAS forms the shared rows of all slots at once, whatever each is waiting for."""
    model = write("""param a; var x{1..9} >= -2, <= 2, := 0.2;
        minimize f: sum{j in 1..9} (cos(a * x[j] / 5 + j) + x[j]^2 / 15);
        s.t. c{k in 1..12}: sum{j in 1..9} sin(j * k) * x[j] - 1.5 <= 0;""")
    rows = run_rows(*sweep(model, 24), *OFF, "--backend", "cuda", under=simulator())
    assert_agrees(rows, run_rows(*sweep(model, 24), *OFF, "--backend", "reference"))


@pytest.mark.parametrize("method", METHODS)
def test_each_method_agrees_with_the_reference(write, method):
    command = [
        "sweep",
        write(MODEL_FOR[method]),
        "--grid",
        "p=0.2:1:5",
        "--grid",
        "q=0.2:1:8",
        "--method",
        method,
        "--tol",
        1e-6,
    ]
    rows = run_rows(*command, "--backend", "cuda", under=simulator("--races"))
    assert_agrees(rows, run_rows(*command, "--backend", "reference"), tolerance=1e-6)


@pytest.mark.parametrize("layout", ["thread", "warp"])
@pytest.mark.parametrize(
    "model", [PORTFOLIO, OWN_MATRICES, PACKING], ids=["portfolio", "own matrices", "packing"]
)
def test_both_layouts_agree_with_the_reference(write, model, layout):
    command = ["sweep", write(model), "--grid", "p=0.2:1:3", "--grid", "q=0.2:1:3", "--duals"]
    command += OFF if model is PACKING else ()
    options = {"under": simulator("--races"), "env": {"GRADPROJ_CUDA_LAYOUT": layout}}
    rows = run_rows(*command, "--backend", "cuda", "--pool", 5, **options)
    assert_agrees(rows, run_rows(*command, "--backend", "reference"))
    assert {row["status"] for row in rows} == {"optimal"}


@pytest.mark.parametrize(("n", "warps"), [(23, False), (24, True)])
def test_a_small_batch_of_large_instances_gets_a_warp_for_each(write, tmp_path, n, warps):
    model = write(f"param a; var x{{1..{n}}}; minimize f: sum{{i in 1..{n}}} cosh(x[i] - a / 30);")
    run(*sweep(model, 3), "--backend", "cuda", under=simulator("--stats", tmp_path / "s"), expect=0)
    assert ("WarpLane" in (tmp_path / "s").read_text()) == warps


def test_an_unknown_layout_is_an_error(hs71):
    options = {"under": simulator(), "env": {"GRADPROJ_CUDA_LAYOUT": "block"}, "expect": 2}
    assert "'warp' or 'thread'" in run("solve", hs71, "--backend", "cuda", **options).stderr


@pytest.mark.parametrize("layout", ["", "warp"], ids=["automatic", "warp"])
def test_the_library_tests_pass_on_cuda(layout):
    done = subprocess.run(
        [*simulator(), BUILD / "bin/gradproj_tests", "--gtest_filter=*/cuda"],
        capture_output=True,
        text=True,
        env={**os.environ, "GRADPROJ_CUDA_LAYOUT": layout},
    )
    assert (
        done.returncode == 0 and "SKIPPED" not in done.stdout and "[       OK ]" in done.stdout
    ), done.stdout


def test_a_simulated_run_shows_agreement_and_no_time(hs71):
    result = run_json("compare", hs71, "--grid", "a=20:30:40", under=simulator())
    cuda = result["runs"][2]
    assert result["agree"] and (cuda["device"], cuda["solve_seconds"], cuda["speedup"]) == (
        "ptxsim",
        None,
        None,
    )
    assert "instances/s" not in run(*sweep(hs71, 5), "--backend", "cuda", under=simulator()).stderr


def test_no_device_is_an_error(hs71):
    assert (
        "no CUDA device"
        in run("solve", hs71, "--backend", "cuda", under=simulator("--devices", 0), expect=2).stderr
    )


def test_a_small_memory_means_a_smaller_pool(hs71):
    rows = run_rows(*sweep(hs71, 200), "--backend", "cuda", under=simulator("--memory", "200K"))
    assert_agrees(rows, run_rows(*sweep(hs71, 200)))
    assert (
        "out of memory"
        in run(
            *sweep(hs71, 200), "--backend", "cuda", under=simulator("--memory", "1K"), expect=2
        ).stderr
    )


@pytest.mark.parametrize("k", range(1, 22))
def test_a_refused_allocation_is_tried_again_smaller(hs71, k):
    rows = run_rows(*sweep(hs71, 40), "--backend", "cuda", under=simulator("--fail-malloc", k))
    assert_agrees(rows, run_rows(*sweep(hs71, 40)))


@pytest.mark.parametrize("k", [1, 2, 13, *range(27, 36), 140, 300])
@pytest.mark.parametrize("fault", ["--fail-launch", "--fail-kernel"])
def test_a_failing_device_loses_no_row(hs71, fault, k):
    assert_no_row_is_lost([*sweep(hs71, 150), "--pool", 32, *OFF], fault, k)


def assert_no_row_is_lost(command, fault, k):
    expected = run_rows(*command)
    done = run(*command, "--backend", "cuda", under=simulator("--devices", 2, fault, k), expect=0)
    assert "warning: CUDA device" in done.stderr
    assert_agrees(rows_of(done.stdout), expected)

    alone = run(*command, "--backend", "cuda", under=simulator(fault, k), expect=2)
    assert "CUDA device 0 failed" in alone.stderr
    finished = rows_of(alone.stdout)
    assert_agrees(finished, expected[: len(finished)])
