"""Progress, interruption and --resume."""

import json
import os
import pty
import re
import resource
import signal
import subprocess
import time

import numpy as np
import pytest
from command_line import GRADPROJ, HS71, rows_of, run, run_json

ENDLESS = "--grid", "a=20:30:1000000000000", "--backend", "cpu", "--threads", "1"


def disk_of(size):
    return {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))}


def start(*arguments, **keywords):
    return subprocess.Popen(
        [GRADPROJ, *map(str, arguments)],
        # A test run in the background would pass on that Ctrl-C is ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        **{"stderr": subprocess.PIPE, "text": True, **keywords},
    )


def stop_once_writing(process, output, how):
    while process.poll() is None and not (output.exists() and output.stat().st_size > 20_000):
        time.sleep(0.002)
    process.send_signal(how)
    return process.communicate()[1]


@pytest.fixture
def table(write):
    """Its first row fails, and its notes hold line ends, which a resumed run must not miscount."""
    rows = "".join(f'"row\n{k}",{20 + k / 1000 if k else ""}\n' for k in range(3000))
    return write("note,a\n" + rows, "table.csv")


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_leaves_whole_rows(hs71, tmp_path, how):
    output = tmp_path / "out.csv"
    process = start("sweep", hs71, *ENDLESS, "-o", output)
    message = stop_once_writing(process, output, how)
    assert process.returncode == -how
    rows = rows_of(output.read_text())
    assert output.read_text().endswith("\n")
    assert [int(row["instance"]) for row in rows] == list(range(len(rows)))
    assert f"interrupted after {len(rows):,} instances" in message
    assert "--resume" in message


@pytest.mark.parametrize("name", ["out.csv", "out.npy"])
def test_a_killed_run_resumes_to_the_same_bytes(hs71, tmp_path, name):
    arguments = "sweep", hs71, "--grid", "a=20:30:100000", "--backend", "cpu", "--resume"
    output, unbroken = tmp_path / name, tmp_path / f"unbroken-{name}"
    stop_once_writing(start(*arguments, "--threads", 1, "-o", output), output, signal.SIGKILL)
    assert run_json(*arguments, "-o", output)["resumed"] > 0
    run(*arguments, "-o", unbroken, expect=0)
    assert output.read_bytes() == unbroken.read_bytes()


@pytest.mark.parametrize("name", ["out.csv", "out.npy"])
@pytest.mark.parametrize("command", [["sweep", "--shard", "1/2"], ["multistart", "--starts", "9"]])
def test_a_full_disk_leaves_rows_that_resume(hs71, table, tmp_path, name, command):
    arguments = *command, hs71, "--table", table, "--backend", "cpu"
    output, unbroken = tmp_path / name, tmp_path / f"unbroken-{name}"
    whole = run_json(*arguments, "-o", unbroken)
    done = run(*arguments, "-o", output, expect=2, **disk_of(unbroken.stat().st_size // 2))
    assert "the rows so far are intact" in done.stderr
    kept = len(np.load(output) if name.endswith("npy") else rows_of(output.read_text()))

    resumed = run(*arguments, "-o", output, "--resume", "--json", expect=1)
    assert json.loads(resumed.stdout)["resumed"] >= kept - 1 > 0
    assert json.loads(resumed.stdout)["statuses"] == whole["statuses"]
    assert output.read_bytes() == unbroken.read_bytes()


@pytest.mark.parametrize("name", ["out.csv", "out.npy"])
def test_a_file_cut_anywhere_resumes(hs71, table, tmp_path, name):
    output = tmp_path / name
    arguments = "sweep", hs71, "--table", table, "--shard", "2/30", "-o", output, "--resume"
    run(*arguments, expect=0)
    whole = output.read_bytes()
    for size in [0, 5, *range(100, 1500, 97), len(whole) - 1, len(whole)]:
        # After a power cut, a file may end in zeros.
        output.write_bytes(whole[:size] + bytes(size % 2 * 600))
        run(*arguments, expect=0)
        assert output.read_bytes() == whole, size


def test_resume_refuses_another_run_and_leaves_the_file(hs71, table, tmp_path):
    output = tmp_path / "out.csv"
    record = tmp_path / "out.csv.resume"
    arguments = "sweep", hs71, "--table", table, "-o", output
    run(*arguments, expect=2, **disk_of(100_000))
    rows = output.read_bytes()

    def refusal(*more):
        message = run(*arguments, "--resume", *more, expect=2).stderr
        assert output.read_bytes() == rows
        return message

    assert "--tol was 1e-08 and is now 1e-06" in refusal("--tol", "1e-6")
    assert "--set was not given and is now b=41" in refusal("--set", "b=41")
    assert "--shard was 1/1" in refusal("--shard", "1/2")
    table.write_text(table.read_text() + "last,25\n")
    assert "the table has changed" in refusal()
    hs71.write_text(HS71.replace("40", "41"))
    assert "the model has changed" in refusal()
    record.write_text('{"format": 3}')
    assert "another version" in refusal()
    record.write_text('{"form')
    assert "damaged" in refusal()
    record.unlink()
    assert "there is no" in refusal()


def test_resume_notices_a_change_in_an_included_file(write, tmp_path):
    write(HS71, "inner.mod")
    model = write("include inner.mod;")
    arguments = "sweep", model, "--grid", "a=20:30:5", "-o", tmp_path / "out.csv", "--resume"
    run(*arguments, expect=0)
    write(HS71.replace("40", "41"), "inner.mod")
    assert "the model has changed" in run(*arguments, expect=2).stderr


def test_a_finished_run_leaves_no_record(hs71, tmp_path):
    run("sweep", hs71, "--grid", "a=20:30:5", "-o", tmp_path / "out.csv", expect=0)
    assert {path.name for path in tmp_path.iterdir()} == {"hs71.mod", "out.csv"}


@pytest.mark.parametrize("name", ["out.csv", "out.npy"])
@pytest.mark.parametrize(
    "mistake",
    [["--grid", "c=1:2:3"], ["--table", "absent.csv"], ["--grid", "a=1:2:3", "--method", "none"]],
)
def test_a_run_that_fails_at_the_start_spares_the_old_file(hs71, write, name, mistake):
    output = write("precious", name)
    run("sweep", hs71, *mistake, "-o", output, expect=2)
    assert output.read_text() == "precious"


def test_an_input_is_never_the_output(hs71, table):
    for path in hs71, table:
        before = path.read_text()
        assert "overwrite" in run("sweep", hs71, "--table", table, "-o", path, expect=2).stderr
        assert path.read_text() == before


def test_a_terminal_gets_a_progress_bar(hs71):
    ours, theirs = pty.openpty()
    process = start("sweep", hs71, *ENDLESS, "--json", stderr=theirs)
    os.close(theirs)
    shown = b""
    try:
        while b"left" not in shown:
            shown += os.read(ours, 4096)
    finally:
        process.kill()
        process.wait()
        os.close(ours)
    assert re.search(rb"\[ +\] +0%  [\d,]+  0 failed  [\d,]+/s  [\d:]+ left", shown)


def test_a_pipe_gets_none(hs71):
    process = start("sweep", hs71, *ENDLESS, "--json")
    time.sleep(0.6)  # the bar would have been drawn by now
    process.kill()
    assert process.communicate()[1] == ""


def test_a_last_row_that_a_power_cut_left_as_zeros_is_solved_again(hs71, tmp_path):
    output = tmp_path / "out.npy"
    for count in range(20, 30):
        arguments = "sweep", hs71, "--grid", f"a=20:30:{count}", "-o", output, "--resume"
        output.unlink(missing_ok=True)
        run(*arguments, "--backend", "cpu", expect=0)
        whole = output.read_bytes()
        output.write_bytes(whole[: (len(whole) - 1) // 512 * 512].ljust(len(whole), b"\0"))
        run(*arguments, "--backend", "cpu", expect=0)
        assert output.read_bytes() == whole, count


def test_compare_blames_a_batch_that_does_not_fit_in_memory(hs71):
    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (400 << 20, 400 << 20))

    for batch in ["--grid", "a=20:30:1e13"], ["--grid", "a=20:30:2e8"], ["--starts", "3e7"]:
        done = run("compare", hs71, *batch, "--backends", "cpu", expect=2, preexec_fn=limit)
        assert "use fewer instances" in done.stderr and "--threads" not in done.stderr
