import json

import pytest
from command_line import rows_of, run, run_json, run_rows

HIMMELBLAU = """var x >= -5, <= 5; var y >= -5, <= 5;
minimize f: (x^2 + y - 11)^2 + (x + y^2 - 7)^2;"""
CAMEL = """var x >= -3, <= 3; var y >= -2, <= 2;
minimize f: (4 - 2.1 * x^2 + x^4 / 3) * x^2 + x * y + 4 * (y^2 - 1) * y^2;"""
BRANIN = """param pi := 4 * atan(1); var x >= -5, <= 10; var y >= 0, <= 15;
minimize f: (y - 5.1 * x^2 / (4 * pi^2) + 5 * x / pi - 6)^2
    + 10 * (1 - 1 / (8 * pi)) * cos(x) + 10;"""
SHUBERT = """var x{1..2} >= -10, <= 10;
minimize f: prod{j in 1..2} (sum{i in 1..5} i * cos((i + 1) * x[j] + i));"""
HARTMANN = """param a{1..4, 1..6}; param p{1..4, 1..6}; param c{1..4}; var x{1..6} >= 0, <= 1;
minimize f: -sum{i in 1..4} c[i] * exp(-sum{j in 1..6} a[i,j] * (x[j] - p[i,j] / 1e4)^2);
data; param c := 1 1  2 1.2  3 3  4 3.2;
param a: 1 2 3 4 5 6 := 1 10 3 17 3.5 1.7 8   2 0.05 10 17 0.1 8 14
                        3 3 3.5 1.7 10 17 8   4 17 8 0.05 10 0.1 14;
param p: 1 2 3 4 5 6 := 1 1312 1696 5569 124 8283 5886   2 2329 4135 8307 3736 1004 9991
                        3 2348 1451 3522 2883 3047 6650  4 4047 8828 8732 5743 1091 381;"""
SHEKEL = """param a{1..10, 1..4}; param c{1..10}; var x{1..4} >= 0, <= 10;
minimize f: -sum{i in 1..10} 1 / (sum{j in 1..4} (x[j] - a[i,j])^2 + c[i]);
data; param c := 1 .1  2 .2  3 .2  4 .4  5 .4  6 .6  7 .3  8 .7  9 .5  10 .5;
param a: 1 2 3 4 := 1 4 4 4 4  2 1 1 1 1  3 8 8 8 8  4 6 6 6 6  5 3 7 3 7
                    6 2 9 2 9  7 5 5 3 3  8 8 1 8 1  9 6 2 6 2  10 7 3.6 7 3.6;"""
HEXAGON = """var r{1..5} >= 0, <= 1; var t{1..5} >= 0, <= 4 * atan(1);
maximize area: sum{i in 1..4} r[i] * r[i+1] * sin(t[i+1] - t[i]) / 2;
s.t. order{i in 1..4}: t[i] <= t[i+1];
s.t. width{i in 1..5, k in 1..i-1}: r[i]^2 + r[k]^2 - 2 * r[i] * r[k] * cos(t[i] - t[k]) <= 1;"""
HAVERLY = """var a >= 0; var b >= 0; var cx >= 0; var cy >= 0; var px >= 0; var py >= 0;
var sulphur >= 1, <= 3;
maximize profit: 9 * (px + cx) + 15 * (py + cy) - 6 * a - 16 * b - 10 * (cx + cy);
s.t. pool: a + b = px + py; s.t. mix: 3 * a + b = sulphur * (px + py);
s.t. demand_x: px + cx <= 100; s.t. quality_x: sulphur * px + 2 * cx <= 2.5 * (px + cx);
s.t. demand_y: py + cy <= 200; s.t. quality_y: sulphur * py + 2 * cy <= 1.5 * (py + cy);"""


def objectives(model, starts=2000, *more):
    return [
        m["objective"] for m in run_json("multistart", model, "--starts", starts, *more)["minima"]
    ]


@pytest.mark.parametrize("method", ["variable-metric", "goldfarb"])
@pytest.mark.parametrize(
    ("model", "minima"),
    [
        (HIMMELBLAU, [0] * 4),
        (CAMEL, [-1.0316285] * 2 + [-0.2154638] * 2 + [2.1042503] * 2),
        (BRANIN, [0.3978874] * 3),
    ],
)
def test_every_minimum_is_listed_once_and_no_saddle(write, model, minima, method):
    assert objectives(write(model), 2000, "--method", method) == pytest.approx(minima, abs=1e-6)


def test_shuberts_18_global_minima_come_first(write):
    found = objectives(write(SHUBERT), 50_000)
    assert found[:19] == pytest.approx([-186.7309088] * 18 + [-123.5767709])


@pytest.mark.parametrize(
    ("model", "best"),
    [(HARTMANN, -3.322368), (SHEKEL, -10.536410), (HEXAGON, 0.674981), (HAVERLY, 400)],
)
def test_the_known_best_is_reached(write, model, best):
    assert objectives(write(model))[0] == pytest.approx(best, abs=1e-6)


@pytest.mark.parametrize(
    ("objective", "count"),
    [
        ("(x^2 + y^2 - 1)^2", 1),
        ("(x - 2 * y)^2", 1),
        ("(x^2 - 1)^2 + (y - y)", 2),
        ("(x^2 - 1)^4 + y^2", 2),
        ("(((x^2 - 4)^2 + y^2) - 1)^2", 2),
    ],
)
def test_a_valley_is_one_minimum_and_its_mirror_image_another(write, objective, count):
    model = write(f"var x >= -3, <= 3; var y >= -3, <= 3; minimize f: {objective};")
    assert objectives(model, 5000) == pytest.approx([0] * count, abs=1e-9)


def test_the_answer_depends_on_the_seed_and_not_on_the_threads(write):
    def minima(*more):
        return run(
            "multistart", write(SHUBERT), "--starts", 3000, "-o", "-", *more, expect=0
        ).stdout

    assert minima("--threads", 1) == minima("--threads", 5) != minima("--seed", 1)
    rows = rows_of(minima())
    assert sum(int(row["hits"]) for row in rows) == 3000 and list(rows[0])[-2:] == ["x[2]", "hits"]


def test_starts_reach_far_without_bounds_and_keep_to_a_box(write):
    model = write("var x; minimize f: -exp(-x^2) - 2 * exp(-(x / 10 - 9)^2) + (x / 1000)^2;")
    assert objectives(model, 300)[0] < -1.9
    assert objectives(model, 300, "--box", "x=-1:1") == pytest.approx([-1])


def test_each_parameter_point_gets_its_own_search(write):
    model = write("param p; var x >= -2, <= p; minimize f: (x^2 - 1)^2 + x / 10;")
    table = write("label,p\nnarrow,-0.5\nwide,2\nempty,-3\nblank,\n", "points.csv")
    rows = run_rows("multistart", model, "--starts", 50, "--table", table)
    assert [(r["label"], r["status"], r["minima"]) for r in rows] == [
        ("narrow", "optimal", "1"),
        ("wide", "optimal", "2"),
        ("empty", "infeasible", "0"),
        ("blank", "invalid_input", "0"),
    ]
    assert rows[0]["hits"] == "50" and float(rows[1]["x"]) < -1


def test_the_summary_says_how_complete_the_search_is(write):
    text = run("multistart", write(HIMMELBLAU), "--starts", 100, expect=0).stdout
    assert f"estimate is {4 * 99 / 94:.1f}" in text and "not proven to be global" in text


@pytest.mark.parametrize("units", ["1e-6 *", "1e6 +"])
def test_valleys_are_told_apart_in_the_objectives_own_units(write, units):
    objective = f"minimize f: {units} ((x^2 - 1)^2 + x / 10 + (y - z)^2);"
    assert len(objectives(write("var x >= -2, <= 2; var y; var z;" + objective), 300)) == 2


@pytest.mark.parametrize("objective", ["minimize f: x", "maximize f: -x"])
def test_with_no_optimal_start_the_best_feasible_point_is_reported(write, objective):
    """No step is allowed, so each start stays put. Those below 6 are lower, but not feasible."""
    model = write(f"param p default 6; var x >= 0, <= 10, := 1; {objective}; s.t. c: x^3 >= p^3;")
    arguments = "multistart", model, "--starts", 64, "--max-iter", 0
    best = run_json(*arguments)
    assert (best["status"], best["violation"]) == ("iteration_limit", 0)
    assert 6 < best["variables"]["x"] < 6.4
    near, far, nowhere = run_rows(*arguments, "--grid", "p=4:12:3")
    assert 4 < float(near["x"]) < 4.4 and 8 < float(far["x"]) < 8.4
    assert float(nowhere["x"]) > 9.6


def test_a_start_that_has_no_value_does_not_stand_for_the_search(write):
    model = write("var x >= -90, <= 90, := -80; minimize f: log(x) + 1 / x;")
    best = run_json("multistart", model, "--starts", 30, "--max-iter", 0)
    assert best["status"] == "iteration_limit" and 0 < best["variables"]["x"] < 12


def test_an_infeasible_model_reports_its_least_violation(write):
    model = write("""var x >= -9, <= 9, := -5; minimize f: x;
        s.t. c: 0.2 * exp(-(x + 5)^2 / 4) + 0.7 * exp(-(x - 5)^2 / 4) >= 1;""")
    best = run_json("multistart", model, "--starts", 30)
    assert best["status"] == "infeasible"
    assert best["variables"]["x"] == pytest.approx(5, abs=0.01)


# Where p is negative there is a dip at 0, and no floor beyond it.
DIP = "param p default -1; var x := 0.1; minimize f: x^2 + p * x^4;"


def test_unbounded_starts_beside_a_minimum_are_reported(write):
    done = run("multistart", write(DIP), "--starts", 30, "--json", expect=0)
    assert "warning: some starts found the model unbounded" in done.stderr
    assert json.loads(done.stdout)["statuses"].keys() == {"optimal", "unbounded"}


def test_the_rows_with_unbounded_starts_are_named(write):
    table = write("p\n-1\n1\n-2\n-3\n2\n-1\n", "points.csv")
    arguments = "multistart", write(DIP), "--starts", 30, "--table", table
    done = run(*arguments, expect=0)
    assert "instance 0 is the first with an unbounded start" in done.stderr
    assert "unbounded at instances 0, 2 to 3, 5, so" in done.stderr
    assert list(rows_of(done.stdout)[0])[-3:] == ["x", "hits", "minima"]
    assert run_json(*arguments)["unbounded_instances"] == [0, 2, 3, 5]
    assert run_json(*arguments, "--shard", "2/2")["unbounded_instances"] == [3, 5]


def test_a_bounded_model_gets_no_such_warning(write):
    done = run("multistart", write(DIP), "--starts", 30, "--grid", "p=1:2:2", "--json", expect=0)
    assert "unbounded" not in done.stderr and json.loads(done.stdout)["unbounded_instances"] == []
