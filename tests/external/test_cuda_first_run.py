"""What a GPU's owner meets: compiles, old drivers, faults, forks and several workers."""

import json
import os
import shutil
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from cli.test_compiled import OFF
from command_line import GRADPROJ, run, run_json, run_python
from test_cuda import simulator, sweep

AT_ONCE = {"GRADPROJ_CUDA_THRESHOLD": "0"}
AN_HOUR = 3_600_000
MODEL = """import gradproj as gp, numpy as np
m = gp.Model()
x = m.variable("x")
m.minimize((x - m.parameter("p", 1)) ** 2)
table = {"p": np.arange(40.0)}
"""


def sweep_until(word, hs71, folder, under, *options):
    """Feeds a sweep under `auto` until it says that word, and for a while longer. Checks all its
    rows, and returns its messages."""
    messages, table = folder / "messages", folder / "table.csv"
    command = [*under, GRADPROJ, "sweep", hs71, "--table", "-", "-o", folder / "auto.csv", *options]
    block = "".join(f"{a:.17g}\n" for a in np.linspace(20, 30, 5000))
    with messages.open("w") as stderr, table.open("w") as copy:
        words = ["env", "GRADPROJ_CUDA_THRESHOLD=0", *map(str, command)]
        process = subprocess.Popen(words, stdin=subprocess.PIPE, stderr=stderr, text=True)

        def feed(text):
            process.stdin.write(text)
            copy.write(text)

        feed("a\n")
        for _ in range(1200):
            feed(block)
            if word in messages.read_text():
                break
            time.sleep(0.05)
        feed(10 * block)
        process.stdin.close()
        assert process.wait(timeout=100) == 0, messages.read_text()
    run("sweep", hs71, "--table", table, "-o", folder / "cpu.csv", "--backend", "cpu", expect=0)
    found, expected = (
        np.loadtxt(folder / name, delimiter=",", skiprows=1, usecols=(0, 1, 3))
        for name in ("auto.csv", "cpu.csv")
    )
    np.testing.assert_allclose(found, expected, rtol=1e-8)
    return messages.read_text()


def test_auto_does_not_start_cuda_for_a_short_batch(hs71, tmp_path):
    under = simulator("--stats", tmp_path / "stats.json")
    assert run_json(*sweep(hs71, 10000), under=under)["backend"] == "cpu"
    assert not (tmp_path / "stats.json").exists()


def test_auto_starts_cuda_for_a_long_batch_by_itself(hs71):
    command = [*simulator("--driver-version", 12080), GRADPROJ, *sweep(hs71, 10**12), "--json"]
    with subprocess.Popen(list(map(str, command)), stderr=subprocess.PIPE, text=True) as process:
        line = process.stderr.readline()
        process.kill()
    assert "the GPU is not used" in line


def test_auto_shares_a_batch_with_a_device(hs71, tmp_path):
    """One scalar core is about as slow as the simulator. The batch grows until it outlasts the
    set-up, however busy the machine is."""
    env = {**AT_ONCE, "GRADPROJ_LANES": "scalar"}
    for count in (700_000, 2_000_000, 6_000_000):
        command = (*sweep(hs71, count), "--threads", 1, "--pool", 1024)
        summary = run_json(*command, "-o", tmp_path / "auto.npy", under=simulator(), env=env)
        if summary["on_gpu"] > 0:
            break
    assert summary["backend"] == "cuda" and 0 < summary["on_gpu"] < count
    assert summary["solve_seconds"] is None
    run(*command, "-o", tmp_path / "cpu.npy", "--backend", "cpu", expect=0)
    found, expected = np.load(tmp_path / "auto.npy"), np.load(tmp_path / "cpu.npy")
    np.testing.assert_array_equal(found[["instance", "a"]], expected[["instance", "a"]])
    np.testing.assert_allclose(found["objective"], expected["objective"], rtol=1e-8)


def test_auto_announces_a_compile_and_does_not_wait_for_it(hs71, tmp_path):
    messages = sweep_until("kernels", hs71, tmp_path, simulator("--compile-ms", AN_HOUR), *OFF)
    assert messages.count("notice: the GPU's driver is compiling") == 1 and " on cpu " in messages
    assert "ended before the GPU was ready" in messages


def test_cuda_announces_the_compile_that_it_waits_for(hs71):
    command = [
        *simulator("--compile-ms", AN_HOUR),
        GRADPROJ,
        "solve",
        hs71,
        "--backend",
        "cuda",
        *OFF,
    ]
    with subprocess.Popen(list(map(str, command)), stderr=subprocess.PIPE, text=True) as process:
        line = next(line for line in process.stderr if "kernels" in line)
        process.kill()
    assert "driver is compiling" in line and "make release" in line


def test_python_warns_of_a_compile_while_it_lasts():
    script = """import os, warnings
warnings.showwarning = lambda text, *_: "compiling" in str(text) and os._exit(0)
gp.sweep(m, table, backend="cuda")
raise SystemExit(1)"""
    run_python(MODEL + script, under=simulator("--compile-ms", AN_HOUR), timeout=100)


@pytest.mark.parametrize("k", [1, 60])
def test_after_a_fault_the_cores_finish_every_row(hs71, tmp_path, k):
    under = simulator("--devices", 2, "--sticky", "process", "--fail-kernel", k)
    messages = sweep_until("failed", hs71, tmp_path, under, "--pool", 256, *OFF)
    (warning,) = (line for line in messages.splitlines() if line.startswith("warning"))
    assert "spoils CUDA" in warning and "the cores take its instances" in warning


def test_a_fault_ends_cuda_for_the_process():
    script = """import os, pytest
with pytest.raises(gp.DeviceError, match="spoils CUDA"):
    gp.sweep(m, table, backend="cuda")
with pytest.raises(gp.DeviceError, match="start the program again"):
    gp.sweep(m, table, backend="cuda")
with pytest.warns(match="not used: a kernel's fault"):
    assert gp.sweep(m, table)["x"] == pytest.approx(table["p"])"""
    under = simulator("--devices", 2, "--sticky", "process", "--fail-kernel", 3)
    run_python(MODEL + script, under=under, env=AT_ONCE)


def test_a_run_that_a_fault_has_ended_is_resumed_on_the_cores(hs71, tmp_path):
    command = (*sweep(hs71, 3000), "--pool", 32, *OFF, "-o", tmp_path / "out.csv")
    run(*command, "--backend", "cuda", under=simulator("--fail-kernel", 2000), expect=2)
    summary = run_json(*command, "--backend", "cpu", "--resume")
    assert summary["statuses"] == {"optimal": 3000} and 0 < summary["resumed"] < 3000


def test_ctrl_c_ends_a_python_call_during_a_compile():
    script = """import os, signal, warnings
warnings.showwarning = lambda *_: os.kill(os.getpid(), signal.SIGINT)
try:
    gp.sweep(m, table, backend="cuda")
except KeyboardInterrupt:
    os._exit(0)
os._exit(1)"""
    run_python(MODEL + script, under=simulator("--compile-ms", AN_HOUR), timeout=100)


def test_an_old_driver_is_named_with_its_cure(hs71):
    under = simulator("--driver-version", 12080)
    cure = "driver runs CUDA up to 12.8, and this build needs 13; update the driver to 580"
    for command in (sweep(hs71, 5), ("compare", *sweep(hs71, 5)[1:])):
        lines = run(*command, under=under, env=AT_ONCE, expect=0).stderr.splitlines()
        assert sum(line.startswith("warning") and cure in line for line in lines) == 1
    assert cure in run("solve", hs71, "--backend", "cuda", under=under, expect=2).stderr
    assert cure in run("devices", under=under, expect=0).stdout


def test_compare_still_reports_on_a_gpu_that_cannot_be_set_up(hs71):
    done = run("compare", *sweep(hs71, 5)[1:], under=simulator("--fail-launch", 1), expect=0)
    assert done.stderr.startswith("warning: the GPU is not used") and done.stderr.count("\n") == 1
    assert "device 0: ptxsim" in done.stdout and "driver 13.0" in done.stdout


def test_nvrtc_finds_its_builtins_beside_itself(hs71, tmp_path):
    """As in NVIDIA's wheels, where the system's loader knows nothing of their folder."""
    toolkit = Path(os.environ.get("CUDA_HOME", "/usr/local/cuda"), "lib64")
    for library in (toolkit / "libnvrtc.so.13", *toolkit.glob("libnvrtc-builtins.so.*")):
        (tmp_path / library.name).symlink_to(library)
    preload = f"LD_PRELOAD={tmp_path / 'libnvrtc.so.13'}"
    under = [*simulator(), "env", preload, "LD_DEBUG=files", "GRADPROJ_CACHE="]
    log = run("solve", hs71, "--backend", "cuda", under=under, expect=0).stderr
    assert f"calling init: {tmp_path}/libnvrtc-builtins" in log and "warning" not in log


@pytest.mark.parametrize("machine", [("--driver-version", 0), ("--devices", 0)])
def test_a_machine_without_a_gpu_gets_no_warning(hs71, machine):
    done = run(*sweep(hs71, 5), under=simulator(*machine), env=AT_ONCE, expect=0)
    assert "warning" not in done.stderr


@pytest.mark.parametrize("lacking", ["back end", "runtime"])
def test_a_missing_library_is_named_where_there_is_a_driver(hs71, tmp_path, lacking):
    program = GRADPROJ if lacking == "runtime" else shutil.copy(GRADPROJ, tmp_path)
    (tmp_path / "libcuda.so.1").touch()
    (tmp_path / "libcudart.so.13").write_text("not a library" * 100)
    options = {
        "program": program,
        "env": {**AT_ONCE, "LD_LIBRARY_PATH": str(tmp_path)},
        "expect": 0,
    }
    warning = run(*sweep(hs71, 5), **options).stderr.splitlines()[0]
    reason = warning.removeprefix("warning: the GPU is not used: ")
    assert lacking in reason and "[cuda]" in reason and reason in run("devices", **options).stdout
    options["env"]["CUDA_VISIBLE_DEVICES"] = ""
    assert "warning" not in run(*sweep(hs71, 5), **options).stderr


def test_a_forked_child_is_told_why_it_has_no_gpu():
    script = """import multiprocessing, pytest
def child():
    with pytest.raises(gp.DeviceError, match="forked.*'spawn'"):
        gp.sweep(m, table, backend="cuda")
    with pytest.warns(match="not used.*forked.*'spawn'"):
        assert gp.sweep(m, table)["x"] == pytest.approx(table["p"])
gp.sweep(m, table, backend="cuda")
process = multiprocessing.get_context("fork").Process(target=child)
process.start()
process.join()
raise SystemExit(process.exitcode)"""
    run_python(MODEL + script, under=simulator(), env=AT_ONCE)


def test_python_exits_cleanly_during_a_set_up(tmp_path):
    script = """m.minimize(np.exp(x) - m.parameter("q", 2) * x)
print(gp.sweep(m, {"q": np.linspace(1, 2, 2_000_000)}).summary.backend)"""
    env = {**AT_ONCE, "GRADPROJ_CACHE": str(tmp_path)}
    assert (
        run_python(MODEL + script, under=simulator("--compile-ms", 500), env=env).stdout == "cpu\n"
    )


def test_each_dask_worker_takes_a_gpu_of_its_own(tmp_path):
    """The simulator's devices have one name, so they are told apart by the seats that are held."""
    script = f"""import json, os, dask.dataframe as dd, gradproj.dask, pandas as pd
from distributed import Client, LocalCluster
def own_gpus():
    sockets = {{os.readlink(entry.path) for entry in os.scandir("/proc/self/fd")}}
    lines = [line.split() for line in open("/proc/net/unix") if "gradproj-gpu" in line]
    seats = [line[-1].split("-")[2] for line in lines if f"socket:[{{line[6]}}]" in sockets]
    return seats, gp.sweep(m, table, backend="cuda").summary.device
cluster = LocalCluster(
    n_workers=2, threads_per_worker=2, host="127.0.0.1", dashboard_address=None,
    scheduler_kwargs={{"dashboard": False, "dashboard_address": "127.0.0.1:0"}},
    local_directory={str(tmp_path)!r},
)
with cluster, Client(cluster) as client:
    rows = dd.from_pandas(pd.DataFrame(table), npartitions=20)
    solved = gradproj.dask.sweep(m, rows, backend="cuda").compute()
    np.testing.assert_allclose(solved["x"], table["p"], atol=1e-9)
    print(json.dumps(list(client.run(own_gpus).values())))"""
    (first, one), (second, other) = json.loads(
        run_python(MODEL + script, under=simulator("--devices", 3)).stdout
    )
    assert one == other == "ptxsim" and len(first) == len(second) == 1 and first != second
