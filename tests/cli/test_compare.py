import shutil

import pytest
from command_line import BUILD, GRADPROJ, run, run_json


def test_each_method_runs_on_each_back_end(hs71):
    result = run_json(
        "compare",
        hs71,
        "--grid",
        "a=20:30:50",
        "--methods",
        "variable-metric,rosen",
        "--backends",
        "cpu,reference",
    )
    assert result["agree"] and result["instances"] == 50
    assert [(r["method"], r["backend"]) for r in result["runs"]] == [
        (method, backend)
        for method in ("variable-metric", "rosen")
        for backend in ("reference", "cpu")
    ]
    cpu, reference = result["runs"][1], result["runs"][0]
    assert cpu["speedup"] == pytest.approx(reference["solve_seconds"] / cpu["solve_seconds"])
    assert cpu["statuses"] == {"optimal": 50} and cpu["objective_difference"] < 1e-9


def test_scaling_goes_up_from_one_instance(hs71):
    result = run_json("compare", hs71, "--starts", 40, "--scaling", "--backends", "cpu")
    assert [r["batch_size"] for r in result["scaling"]] == [1, 4, 16, 40]
    assert result["crossover"] is None


def test_a_wrong_answer_is_named_and_fails_the_comparison(hs71, tmp_path):
    shutil.copy(GRADPROJ, tmp_path)
    shutil.copy(BUILD / "lib/libgradproj_fake_cuda.so", tmp_path / "libgradproj_cuda.so")
    done = run(
        "compare",
        hs71,
        "--grid",
        "a=20:30:20",
        program=tmp_path / "gradproj",
        env={"FAKE_WRONG_INSTANCE": "7"},
        expect=1,
    )
    assert "DISAGREE" in done.stdout
    assert {line.split(":")[0] for line in done.stderr.splitlines()} == {"instance 7"}


def test_another_valid_minimum_is_counted_apart(write):
    """Newton's steps are chaotic on these ripples, so a last bit decides where they end."""
    model = write(
        "var x{1..3} >= -9, <= 9;"
        "minimize f: sum{i in 1..3} (sin(40 * x[i] * x[i mod 3 + 1]) + x[i]^2);"
    )
    result = run_json("compare", model, "--starts", 500, "--backends", "reference,cpu")
    assert result["agree"]
    assert result["runs"][1]["other_minima"] > 0 or result["runs"][1]["device"].startswith("scalar")
