"""What each picture holds."""

import io

import gradproj as gp
import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from tank_model import tank

matplotlib.use("agg")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def legend_of(ax):
    ax.figure.savefig(io.BytesIO(), dpi=30)
    return [text.get_text() for text in ax.get_legend().get_texts()]


def nearest_point_of_a_box():
    m = gp.Model()
    x = m.variable("x", 2, upper=[0, np.inf])
    p = m.parameter("p", [0, 0])
    m.minimize(((x - p) ** 2).sum() + 1)
    m.subject_to(x[1] <= 0, "ceiling")
    m.subject_to(x.sum() >= p[0] - 0.8, "reach")
    return m


def test_a_curve_shows_values_regions_and_failures():
    m = tank(upper=[1, 3])
    r = gp.sweep(m, {"volume": np.linspace(12, 1, 100)})
    m.variable("added later")
    ax = r.plot("x[1]")
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("volume", "x[1]")
    expected = np.where(r.success, r["x[1]"], np.nan)[::-1]
    np.testing.assert_array_equal(ax.lines[0].get_ydata(), expected)
    assert legend_of(ax) == ["nothing", "x[0] max", f"infeasible ({np.sum(~r.success)})"]


@pytest.mark.parametrize("on_grid", [True, False])
def test_a_map_puts_each_label_in_its_region(on_grid):
    axis = np.linspace(-1, 1, 40)
    scattered = {"p": np.random.default_rng(0).uniform(-1, 1, (1600, 2))}
    table = gp.grid({"p[0]": axis, "p[1]": axis}) if on_grid else scattered
    ax = gp.sweep(nearest_point_of_a_box(), table).plot()
    labels = legend_of(ax)
    place = {label: text.get_position() for label, text in zip(labels, ax.texts, strict=False)}
    assert np.sign(place["nothing"]).tolist() == [-1, -1]
    assert np.sign(place["ceiling"]).tolist() == [-1, 1]
    assert np.sign(place["ceiling, x[0] max"]).tolist() == [1, 1]
    assert labels[-1].startswith("infeasible")


def test_a_map_of_nothing_but_failures():
    r = gp.sweep(nearest_point_of_a_box(), gp.grid({"p[0]": [2, 3], "p[1]": [0, 1]}))
    assert legend_of(r.plot()) == ["infeasible (4)"]


def test_a_sweep_of_three_inputs_is_refused():
    r = gp.sweep(tank(), {"volume": [1, 2], "x": [[1, 1], [2, 2]]})
    with pytest.raises(gp.InputError, match="has 3"):
        r.plot()


def test_a_search_shows_the_hits_of_each_minimum():
    m = gp.Model()
    x = m.variable("x", lower=-9, upper=9)
    m.minimize(np.sin(x) + x / 10)
    search = gp.multistart(m, starts=200)
    ax = search.plot()
    assert ax.lines[0].get_xydata().tolist() == [[k.objective, k.hits] for k in search.minima]


def test_a_comparison_shows_throughput_by_batch_size():
    table = {"volume": np.linspace(1, 50, 20)}
    ax = gp.compare(tank(), table, backends=["reference", "cpu"], scaling=True).plot()
    assert sorted(legend_of(ax)) == ["variable-metric on cpu", "variable-metric on reference"]
    assert ax.lines[0].get_xdata()[[0, -1]].tolist() == [1, 20]
    assert len(gp.compare(tank(), table, backends=["cpu"]).plot().patches) == 1


def test_a_bound_that_is_touched_but_does_not_matter_makes_no_region():
    m = gp.Model()
    x = m.variable("x", lower=0)
    p = m.parameter("p")
    m.variable("idle", lower=0, start=p - 0.5)
    m.minimize((x - p) ** 2)
    ax = gp.sweep(m, {"p": np.linspace(-1, 2, 50)}).plot()
    assert legend_of(ax) == ["nothing", "x min"]
