"""The kernels that NVRTC compiles for a model, run by the simulator."""

import json
import re

import pytest
from cli.test_compiled import OFF, TRAPS, VESSEL, column, solve_all
from command_line import HS71, run, run_rows
from test_cuda import assert_agrees, assert_no_row_is_lost, simulator, sweep

CUDA = ("--backend", "cuda")
# Above 27 there is no solution, and so an instance is handed over.
PARTLY_FEASIBLE = """param a; var x := 1; var y := 1;
    minimize f: exp(x - y) + (y - 2)^2; s.t. c: x^2 + y^2 <= 27.1 - a;"""
FUNCTIONS = "sqrt exp log log10 sin cos tan asin acos atan sinh cosh tanh asinh atanh abs"
CALLS = " + ".join(f"{name}(x / (1 + p^2))" for name in FUNCTIONS.split())
EVERY_OPERATION = f"""param p; var x >= 0.1, <= 0.9, := 0.5; var y := 0.3;
    minimize f: 20 * (x - 0.4)^2 + 9 * (y - p)^2 + ({CALLS}
        + acosh(2 + x) + x^(1 + y^2) + atan2(y, 1 + x) + min(x, 2 + y^2) + max(x, -1 - y^2)
        + floor(p) + p mod 0.3 + (if p < 0.5 then x else y) + (if p = 0.5 then x * y)
        - x / (2 + y^2)) / 9;
    s.t. c: x^2 + y^2 <= 1;"""


def counters(folder, *options):
    """The simulator's command, and a function that then gives what it has counted."""
    return simulator("--stats", folder / "stats.json", *options), lambda: json.loads(
        (folder / "stats.json").read_text()
    )


@pytest.mark.parametrize("devices", [1, 3])
@pytest.mark.parametrize("count", [1, 31, 33, 700])
@pytest.mark.parametrize("text", [HS71, PARTLY_FEASIBLE], ids=["finished", "handed over"])
def test_sweeps_agree_with_the_reference_and_leak_nothing(write, tmp_path, text, count, devices):
    command = (*sweep(write(text), count), "--duals", "--sensitivity")
    under, counted = counters(tmp_path, "--devices", devices, "--races")
    rows = run_rows(*command, *CUDA, "--pool", 64, under=under)
    expected = run_rows(*command, "--backend", "reference")
    assert [row["status"] for row in rows] == [row["status"] for row in expected]
    assert_agrees(
        *([row for row in each if row["status"] == "optimal"] for each in (rows, expected))
    )
    totals = counted()["totals"]
    assert totals["leaked_allocations"] == totals["pageable_async_copies"] == 0


@pytest.mark.parametrize("options", [(), ("--max-iter", 50)], ids=["path", "tape"])
def test_every_operation_agrees_with_the_reference(write, tmp_path, options):
    values = [-0.7, 0, 0.2, 0.5, 1.3, 1e-310, 1e200, "inf", "-inf", "nan"]
    table = write("\n".join(map(str, ["p", *values])), "p.csv")
    command = ("sweep", write(EVERY_OPERATION), "--table", table, *options)
    under, counted = counters(tmp_path)
    rows = run_rows(*command, *CUDA, under=under)
    assert_agrees(rows, run_rows(*command, "--backend", "reference"), tolerance=1e-12)
    assert [row["status"] for row in rows].count("optimal") == 6
    assert '"run"' in json.dumps(counted())
    assert ("Evaluate" in json.dumps(counted())) == (not options)


def test_an_instance_stays_on_chip_and_a_consumer_gpu_mostly_works_in_floats(tmp_path):
    totals = {}
    for gpu in ("datacentre", "consumer"):
        under, counted = counters(tmp_path, "--gpu", gpu)
        rows, compiled = solve_all(tmp_path, *VESSEL, *CUDA, under=under)
        totals[gpu] = counted()["kernels"]["run"]
        assert compiled >= 199 and {row["status"] for row in rows} == {"optimal"}
        expected = column(run_rows("sweep", *VESSEL, *OFF), "objective")
        assert column(rows, "objective") == pytest.approx(expected, rel=1e-8)
    full = totals["datacentre"]
    assert 32 * (full["global_load_sectors"] + full["global_store_sectors"]) < 700 * len(rows)
    assert totals["consumer"]["fp64_flops"] < 0.5 * full["fp64_flops"]


@pytest.mark.parametrize("name", TRAPS)
def test_floats_make_no_false_claim(write, tmp_path, name):
    model = write("param a; " + TRAPS[name])
    rows, _ = solve_all(
        tmp_path, model, "--grid", "a=0.3:3:10", *CUDA, under=simulator("--gpu", "consumer")
    )
    assert column(rows, "objective") == pytest.approx([-1] * len(rows), abs=1e-7)


def test_numbers_beyond_the_range_of_a_float_are_still_solved(write):
    model = write("""param a; var x >= 1e-45, <= 1e-41, := 1e-43; var y := 1;
        minimize f: 1e50 * (exp(1e43 * x - y) + (y - a / 10)^2); s.t. c: 1e43 * x * y >= 1;""")
    rows = run_rows(*sweep(model, 5), *CUDA, under=simulator("--gpu", "consumer"))
    assert column(rows, "y") == pytest.approx(column(run_rows(*sweep(model, 5)), "y"), rel=1e-7)


def test_without_nvrtc_the_same_rounds_run_uncompiled(hs71, tmp_path):
    (tmp_path / "libnvrtc.so.13").write_text("not a library" * 100)
    under, counted = counters(tmp_path)
    hidden = ["env", f"LD_LIBRARY_PATH={tmp_path}", *under]
    for command in (("devices",), (*sweep(hs71, 1), *CUDA)):
        warning = run(*command, under=hidden, expect=0).stderr.splitlines()[0]
        assert "uncompiled" in warning and "libnvrtc.so.13" in warning and "[cuda]" in warning
    rows, compiled = solve_all(tmp_path, *sweep(hs71, 40)[1:], *CUDA, under=hidden)
    assert compiled == 40 and "CompiledRounds" in json.dumps(counted())
    assert_agrees(rows, run_rows(*sweep(hs71, 40), "--backend", "reference"))


def test_a_model_too_large_for_a_kernel_still_takes_the_path(write, tmp_path):
    """It has so many minima that the stages would end on others."""
    model = write("""param p; var x{i in 1..12} >= -5, <= 5, := p + i / 5;
        minimize f: sum{i in 1..12} (x[i]^2 / 10 - cos(3 * x[i]))
            + sum{i in 1..11} sin(x[i] * x[i + 1]) / 20;
        s.t. c: sum{i in 1..12} x[i]^2 <= 150;""")
    command = (model, "--grid", "p=-2:2:32")
    under, counted = counters(tmp_path)
    rows, compiled = solve_all(tmp_path, *command, *CUDA, under=under)
    assert "CompiledRounds" in json.dumps(counted())
    expected, on_the_cpu = solve_all(tmp_path, *command, "--backend", "cpu")
    assert compiled == on_the_cpu > 0
    assert column(rows, "objective") == pytest.approx(column(expected, "objective"))


def test_a_kernel_is_cached_and_a_spoilt_entry_is_made_again(hs71, tmp_path):
    def solve():
        env = {"GRADPROJ_CACHE": str(tmp_path / "cache")}
        rows = run_rows(*sweep(hs71, 5), *CUDA, under=simulator(), env=env)
        (entry,) = (tmp_path / "cache").iterdir()
        return rows, entry, entry.stat().st_ino

    rows, entry, first = solve()
    whole = entry.read_bytes()
    assert solve() == (rows, entry, first)
    for spoilt in (whole[: len(whole) // 2], re.sub(rb"fma\.rn", b"sub.rn", whole)):
        entry.write_bytes(spoilt)
        assert solve()[0] == rows and entry.read_bytes() == whole


@pytest.mark.parametrize("k", [1, 20, 36, 37, 38, 39, 40, 100])
@pytest.mark.parametrize("fault", ["--fail-launch", "--fail-kernel"])
def test_a_failing_device_loses_no_row(hs71, fault, k):
    """Sensitivities take each instance through the pool too."""
    assert_no_row_is_lost([*sweep(hs71, 400), "--pool", 32, "--sensitivity"], fault, k)
