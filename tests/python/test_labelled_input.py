"""pandas values for parameters, starts and batches are matched by label, or refused."""

import pickle

import gradproj as gp
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

DEPOTS = """
set CITY;
param need{CITY} default 0;
param toll{CITY, CITY} default 0;
param tax{1..3} default 0;
var stock{CITY};
minimize miss: sum{c in CITY} (stock[c] - need[c] - sum{d in CITY} toll[c,d])^2
  + sum{k in 1..3} k * tax[k];
data;
set CITY := Oslo 'Le Mans' Bern;
"""
NEED = pd.Series({"Bern": 3.0, "Oslo": 1.0, "Le Mans": 2.0})
ORDERED = NEED[["Oslo", "Le Mans", "Bern"]]


@pytest.fixture
def depots(write):
    return gp.Model.read(write(DEPOTS))


@pytest.mark.parametrize(
    "need",
    [NEED, NEED.to_frame().T, NEED.rename("need[{}]".format), pd.Series([1.0, 2, 3]), [NEED]],
    ids=["series", "frame", "names of elements", "no labels", "list"],
)
def test_a_parameter_over_a_set_is_swept_by_label(depots, need):
    assert_allclose(gp.sweep(depots, {"need": need})["stock"], [[1, 2, 3]], atol=1e-7)


def test_starts_and_both_axes_of_a_table_are_matched(depots):
    toll = pd.DataFrame(np.outer(NEED, 10 * NEED[::-1] + 1), NEED.index, NEED.index[::-1])
    r = gp.sweep(depots, {"toll": toll, "stock": NEED})
    assert_allclose(r["toll"][0], np.outer([1, 2, 3], [11, 21, 31]))
    assert_allclose(r["start.stock"], [[1, 2, 3]])


def test_numbered_elements_take_their_numbers_or_positions(depots):
    for tax in (pd.Series({3: 100, 1: 1, 2: 10}), pd.Series([1, 10, 100], list("zyx"))):
        assert gp.sweep(depots, {"tax": tax}).objective == pytest.approx([321])


@pytest.mark.parametrize(
    "table",
    [
        {"need": NEED.rename({"Bern": "Basel"})},
        {"need": NEED.rename(str.upper)},
        {"need": NEED.rename({"Bern": "Oslo"})},
        {"tax": pd.Series([1, 2, 3], [2, 3, 4])},
        {"tax[1]": NEED, "tax[2]": NEED.rename({"Bern": "Basel"})},
    ],
)
def test_labels_that_do_not_match_are_refused(depots, table):
    with pytest.raises(gp.InputError, match="(?s)do not match.*to_numpy"):
        gp.sweep(depots, table)


def test_the_instances_of_several_series_are_matched(depots):
    r = gp.sweep(depots, {"tax[1]": NEED, "tax[2]": 10 * ORDERED})
    assert_allclose(r.objective, [63, 21, 42])


def test_a_parameter_keeps_the_labels_of_its_value():
    m = gp.Model()
    x = m.variable("x", 3, lower=-ORDERED, upper=NEED + 0.5)
    need = m.parameter("need", ORDERED)
    m.minimize(((x - need) ** 2).sum() + need @ NEED + need[0] + need["Bern"])
    assert gp.solve(m).objective == pytest.approx(14 + 1 + 3)
    r = gp.sweep(pickle.loads(pickle.dumps(m)), {"need": 2 * NEED, "x": NEED})
    assert_allclose(r["x"], [[1.5, 2.5, 3.5]])
    assert_allclose(r["start.x"], [[1, 2, 3]])


def test_a_labelled_parameter_is_still_an_array():
    values = np.array([[1.0, 2], [3, 5]])
    m = gp.Model()
    x = m.variable("x", 2, lower=1, upper=1)
    p = m.parameter("p", pd.DataFrame(values, ["a", "b"], ["c", "d"]))
    total = p
    total += 1
    m.minimize(p.sum() * p[1, 0] + sum(row[0] for row in p) + x @ p @ x + np.trace(p) + p.T[0][1])
    assert gp.solve(m).objective == pytest.approx(33 + 4 + 11 + 6 + 3)


def test_a_model_without_labels_refuses_two_orders():
    m = gp.Model()
    x = m.variable("x", 3)
    m.minimize(((x - m.parameter("a", shape=3) - m.parameter("b", shape=3)) ** 2).sum())
    assert_allclose(gp.sweep(m, {"a": NEED, "b": NEED})["x"], [[6, 2, 4]])
    with pytest.raises(gp.InputError, match="different orders"):
        gp.sweep(m, {"a": NEED, "b": ORDERED})


SALES = pd.DataFrame([2 * NEED, 5 * NEED], index=["may", "june"])


@pytest.mark.parametrize(
    "misfit",
    [
        lambda p, row: ((row - p[0] * ORDERED) ** 2).sum(),
        lambda p, row: (ORDERED.dot(row) - 14 * p[0]) ** 2,
        lambda p, row: (ORDERED.to_frame().T.dot(row).sum() - 14 * p[0]) ** 2,
        lambda p, row: (row["Le Mans"] - 2 * p[0]) ** 2,
        lambda p, row: (row[0] - 3 * p[0]) ** 2,
        lambda p, row: np.sum((row[1:] - row[:-1] - p[0] * np.array([-2, 1])) ** 2),
        lambda p, row: np.sum((p[0] * pd.Series([3, 1, 2]) - row) ** 2),
    ],
)
def test_a_row_of_a_batch_has_labels_and_positions(misfit):
    assert_allclose(gp.minimize(misfit, [1], batch_args=(SALES,)).x, [[2], [5]])


def test_a_batch_matches_its_instances_and_pairs_unrelated_columns_by_position():
    counts = pd.DataFrame([[6, 2, 4], [3, 1, 2]], ["june", "may"], ["n1", "n2", "n3"])
    r = gp.minimize(lambda p, y, n: np.sum((y - p[0] * n) ** 2), [1], batch_args=(SALES, counts))
    assert_allclose(r.x, [[2], [2.5]])


@pytest.mark.parametrize(
    ("instances", "level", "expected"),
    [
        ([NEED, 2 * ORDERED], lambda row: row @ ORDERED, [14, 28]),
        ([NEED, NEED.rename(str.upper) + 1], lambda row: row[0], [3, 4]),
        ([SALES, 2 * SALES.iloc[::-1, ::-1]], lambda frame: frame.sum() @ ORDERED, [98, 196]),
        (
            [np.array([[1, k], [2, 3]]).view(np.matrix) for k in (1, 4)],
            lambda M: (M * M)[0, 0],
            [3, 9],
        ),
    ],
)
def test_a_list_of_instances_keeps_their_type(instances, level, expected):
    r = gp.minimize(lambda p, data: (p[0] - level(data)) ** 2, [0], batch_args=(instances,))
    assert_allclose(r.x[:, 0], expected)


def test_a_row_that_pandas_cannot_pair_is_taken_by_position_with_a_warning():
    first = pd.DataFrame([[1.0, 0, 0]])
    with pytest.warns(UserWarning, match="taken by position"):
        r = gp.minimize(lambda p, row: ((first @ row - p[0]) ** 2).sum(), [1], batch_args=(SALES,))
    assert_allclose(r.x, [[6], [15]])


def test_the_arrays_of_a_program_are_matched_to_one_another():
    P = pd.DataFrame(np.diag(ORDERED), ORDERED.index, ORDERED.index)
    assert_allclose(gp.solve_qp(P, -(NEED**2), ub=ORDERED.clip(upper=2.5)).x, [2.5, 1, 2])
    nearest, _ = gp.project(10 * NEED, P, upper=NEED**2)
    assert_allclose(nearest, [3, 1, 2])
