"""-o FILE.npy holds what the CSV holds, as NumPy reads it."""

import numpy as np
import pytest
from command_line import run, run_rows


@pytest.mark.parametrize("command", [["sweep", "--duals"], ["multistart", "--starts", "5"]])
def test_the_array_equals_the_csv(hs71, tmp_path, command):
    arguments = *command, hs71, "--grid", "a=20:700:50"
    run(*arguments, "-o", tmp_path / "out.npy", expect=1)
    array = np.load(tmp_path / "out.npy")
    rows = run_rows(*arguments)
    assert array.dtype.names == tuple(rows[0])
    assert set(array["status"]) > {"optimal"}
    for name in array.dtype.names:
        cells = [row[name] if name == "status" else float(row[name] or "nan") for row in rows]
        np.testing.assert_array_equal(array[name], cells)


def test_carried_columns_are_text(hs71, write, tmp_path):
    table = write("größe's,a\n=1,25\nZürich 𝛑,n/a\n", "table.csv")
    run("sweep", hs71, "--table", table, "-o", tmp_path / "out.npy", expect=1)
    array = np.load(tmp_path / "out.npy")
    assert array["größe's"].tolist() == ["=1", "Zürich 𝛑"]
    np.testing.assert_array_equal(array["a"], [25, np.nan])


def test_a_table_without_rows_gives_an_empty_array(hs71, tmp_path):
    run("sweep", hs71, "--table", "-", "-o", tmp_path / "out.npy", input="a\n", expect=0)
    array = np.load(tmp_path / "out.npy")
    assert array.shape == (0,)
    assert "x[4]" in array.dtype.names


def test_a_search_writes_its_minima(write, tmp_path):
    model = write("var x >= -2, <= 2; minimize f: (x^2 - 1)^2 + x / 10;")
    run("multistart", model, "--starts", 50, "-o", tmp_path / "out.npy", expect=0)
    array = np.load(tmp_path / "out.npy")
    assert np.sign(array["x"]).tolist() == [-1, 1]
    assert array["hits"].sum() == 50


def test_one_long_note_is_kept_whole_with_a_warning_that_names_it(hs71, write, tmp_path):
    notes = ["ok"] * 40 + ["long " * 8000 + "end"] + ["ok"] * 59
    table = write("a,remark\n" + "".join(f"25,{note}\n" for note in notes), "table.csv")
    output = tmp_path / "out.npy"
    done = run("sweep", hs71, "--table", table, "--threads", 1, "-o", output, expect=0)
    assert "table.csv:42: warning: a cell of column 'remark' has 40,003 characters" in done.stderr
    assert f"{output.stat().st_size / 1e6:.1f} MB" in done.stderr
    array = np.load(output)
    assert array["remark"].tolist() == notes
    assert array["instance"].tolist() == list(range(100))


def test_notes_that_are_all_long_get_no_warning(hs71, write, tmp_path):
    table = write("a,remark\n" + f"25,{'n' * 2000}\n" * 100, "table.csv")
    done = run("sweep", hs71, "--table", table, "-o", tmp_path / "out.npy", expect=0)
    assert "warning" not in done.stderr


@pytest.mark.parametrize(
    "name", ["a.xlsx", "a.csv.gz", "a.tsv", "a.h5", "a.npz", "a.JSON", "a.NPY"]
)
def test_csv_under_the_name_of_another_format_gets_a_warning(hs71, tmp_path, name):
    done = run("sweep", hs71, "--grid", "a=20:30:3", "-o", tmp_path / name, expect=0)
    assert f"{name}: warning: this file will hold CSV" in done.stderr
    assert (tmp_path / name).read_text().startswith("instance,a,status")


@pytest.mark.parametrize("name", ["a.csv", "a.CSV", "a.txt", "a", "a.npy", "part.12", "tol-0.5"])
def test_a_name_that_promises_nothing_else_gets_none(hs71, tmp_path, name):
    done = run("sweep", hs71, "--grid", "a=20:30:3", "-o", tmp_path / name, expect=0)
    assert "warning" not in done.stderr
