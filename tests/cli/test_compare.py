import json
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


@pytest.fixture
def with_fake_gpu(tmp_path):
    shutil.copy(BUILD / "lib/libgradproj_fake_cuda.so", tmp_path / "libgradproj_cuda.so")
    return shutil.copy(GRADPROJ, tmp_path)


def test_a_gpu_is_timed_warm_and_its_report_is_whole(hs71, with_fake_gpu):
    command = "compare", hs71, "--grid", "a=20:30:600"
    done = run(*command, "--json", program=with_fake_gpu, env={"FAKE_COMPILE_MS": "2200"}, expect=0)
    assert done.stderr.count("compiling gradproj's kernels") == 1
    report = json.loads(done.stdout)
    cuda = report["runs"][2]
    assert cuda["instances"] == cuda["on_gpu"] == 600
    assert cuda["first_setup_seconds"] >= cuda["compile_seconds"] >= 2.2
    assert cuda["solve_seconds"] + cuda["setup_seconds"] < cuda["compile_seconds"]
    sizes = [each["batch_size"] for each in report["scaling"] if each["backend"] == "cuda"]
    assert sizes == [1, 4, 16, 64, 256, 600]

    text = run(*command, program=with_fake_gpu, expect=0).stdout
    for part in (
        "processor: ",
        "device 0: fake",
        "compiling s",
        "kernels",
        "copies",
        "host",
        "agree",
    ):
        assert part in text


def test_a_wrong_answer_is_named_and_fails_the_comparison(hs71, with_fake_gpu):
    wrong = {"FAKE_WRONG_INSTANCE": "7"}
    done = run("compare", hs71, "--grid", "a=20:30:20", program=with_fake_gpu, env=wrong, expect=1)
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
