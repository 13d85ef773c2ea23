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
