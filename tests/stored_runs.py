"""Finishes a run that another release began, for both sets of such runs."""

import csv
import json
import shutil

import numpy as np
from command_line import run, run_json

SOLVERS_OWN = "violation", "stationarity", "iterations", "hits"


def read_columns(path):
    if path.suffix == ".npy":
        array = np.load(path)
        return {name: array[name].tolist() for name in array.dtype.names}
    with path.open(newline="", encoding="utf-8") as file:
        return {name: cells for name, *cells in zip(*csv.reader(file), strict=True)}


def row_bytes(path):
    return np.load(path).tobytes() if path.suffix == ".npy" else path.read_bytes()


def copy_run(stored, folder):
    for name in stored.name, f"{stored.name}.resume":
        shutil.copyfile(stored.with_name(name), folder / name)
    return folder / stored.name


def pretend_other_release(output):
    """As if a release with another number, and other last bits in its results, had begun it."""
    record = output.with_name(f"{output.name}.resume")
    record.write_text(json.dumps({**json.loads(record.read_text()), "version": "0.0.7"}))
    if output.suffix == ".npy":
        array = np.load(output, mmap_mode="r+")
        array["objective"] *= 1 + 1e-14
        array.flush()
        return
    text = output.read_text(encoding="utf-8")
    for cell in read_columns(output)["objective"]:
        text = text.replace(f",{cell},", f",{float(cell) * (1 + 1e-14)!r},")
    output.write_text(text, encoding="utf-8")


def assert_resumes(output, arguments, **keywords):
    """Every stored row keeps its bytes, and the whole is what an unbroken run gives."""
    kept_bytes, kept = row_bytes(output), len(read_columns(output)["instance"])
    done = run(*arguments, "-o", output, "--resume", "--json", expect=0, **keywords)
    unbroken = output.with_name(f"unbroken-{output.name}")
    count = run_json(*arguments, "-o", unbroken, **keywords)["instances"]

    assert 0 < kept < count
    assert json.loads(done.stdout)["resumed"] == kept
    assert json.loads(done.stdout)["statuses"] == {"optimal": count}
    assert row_bytes(output).startswith(kept_bytes)
    found, expected = read_columns(output), read_columns(unbroken)
    assert list(found) == list(expected)
    first_number = list(found).index("objective")
    for position, name in enumerate(found):
        assert found[name][kept:] == expected[name][kept:], name
        if position < first_number:
            assert found[name] == expected[name], name
        elif name not in SOLVERS_OWN:
            numbers = [np.array(cells[name], dtype=float) for cells in (found, expected)]
            np.testing.assert_allclose(*numbers, rtol=1e-6, atol=1e-6, err_msg=name)
    return done
