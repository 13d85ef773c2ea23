"""The figures that go with each classical method."""

import math

import numpy as np
import pytest
from command_line import ROOT, run, run_json

PROBLEM_10 = ROOT / "tests/himmelblau/problem_10.mod"
HS35 = """var x{1..3} >= 0, := 0.5; s.t. c: x[1] + x[2] + 2 * x[3] <= 3;
minimize f: 9 - 8*x[1] - 6*x[2] - 4*x[3] + 2*x[1]^2 + 2*x[2]^2 + x[3]^2 + 2*x[1]*(x[2] + x[3]);"""


def solve(model, method, *more, **options):
    pairs = [f"--option={name.replace('_', '-')}={value}" for name, value in options.items()]
    return run_json("solve", model, "--method", method, *more, *pairs)


def point(answer):
    return list(answer["variables"].values())


def test_rosen_solves_the_books_example(write):
    model = write("""var x >= 0, := 2; var y >= 0, := 4; minimize f: 4 * x - y^2 - 12;
        s.t. h: 25 - x^2 - y^2 = 0; s.t. g: 10 * (x + y) - x^2 - y^2 - 34 >= 0;""")
    answer = solve(model, "rosen")
    assert answer["objective"] == pytest.approx(-31.992304, abs=1e-6)
    assert point(answer) == pytest.approx([1.001282, 4.898718], abs=1e-6)
    assert answer["multipliers"] == pytest.approx({"h": 1.015599, "g": 0.754467}, abs=1e-6)


@pytest.mark.parametrize(
    ("method", "options", "on_problem_10", "on_hs35"),
    [
        ("rosen", {"early_drop": "off"}, 9, 21),
        ("rosen", {}, 8, 21),
        ("goldfarb", {}, 7, 3),
        ("murtagh-sargent", {}, 5, 4),
        ("spiridonov", {}, 14, 21),
    ],
)
def test_step_counts_are_near_the_published_ones(write, method, options, on_problem_10, on_hs35):
    for model, best, steps in (
        (PROBLEM_10, -32.348679, on_problem_10),
        (write(HS35), 1 / 9, on_hs35),
    ):
        answer = solve(model, method, **options)
        assert answer["status"] == "optimal"
        assert answer["objective"] == pytest.approx(best, abs=1e-6)
        assert steps / 2 <= answer["iterations"] <= steps + 3


def test_goldfarb_takes_one_step_for_each_dimension_of_the_face(write):
    model = write("""var x{1..8};
        minimize f: sum{i in 1..8} (i^2 * x[i]^2 + sin(i) * x[i]) + (sum{i in 1..8} x[i])^2;
        s.t. c{k in 1..3}: sum{i in 1..8} cos(i * k) * x[i] = 0;""")
    answer = solve(model, "goldfarb")
    assert (answer["status"], answer["iterations"]) == ("optimal", 5)


def test_spiridonov_does_not_take_a_short_move_for_an_optimum(write):
    model = write("var x := 1; var y := 0.001; maximize f: -(x^2 + 1000 * y^2) / 2;")
    answer = solve(model, "spiridonov", short_move=0.01)
    assert answer["status"] == "optimal" and abs(point(answer)[0]) < 1e-6


@pytest.mark.parametrize(
    ("rows", "cost", "steepest"),
    [
        ([[1, 0], [-2, -1]], [1, 1], [0, 1]),
        ([[0, -1, 0], [1, 0, -1], [-1, 2, 2]], [-1, 0, 0], [-0.8, 0, -0.4]),
    ],
)
def test_steepest_lp_finds_the_direction_that_the_papers_rule_misses(write, rows, cost, steepest):
    def form(row):
        return " + ".join(f"{a} * x[{j}]" for j, a in enumerate(row))

    cone = "".join(f"s.t. c{i}: {form(row)} <= 0;" for i, row in enumerate(rows))
    model = write(f"var x{{0..{len(cost) - 1}}} >= -1, <= 1; maximize f: {form(cost)}; {cone}")
    step = point(solve(model, "steepest-lp", "--max-iter", 1))
    assert step == pytest.approx(np.array(steepest) / np.abs(steepest).max(), abs=1e-12)


@pytest.mark.parametrize(
    ("n", "two_step", "steps"), [(5, "off", 9), (5, "on", 10), (10, "off", 36), (10, "on", 48)]
)
def test_steepest_lp_on_klee_minty(write, n, two_step, steps):
    model = write(f"""var x{{1..{n}}} >= 0; maximize f: sum{{j in 1..{n}}} 2^({n} - j) * x[j];
        s.t. c{{i in 1..{n}}}: sum{{j in 1..i-1}} 2^(i - j + 1) * x[j] + x[i] <= 5^i;""")
    answer = solve(model, "steepest-lp", two_step=two_step)
    assert answer["objective"] == pytest.approx(5**n, rel=1e-10)
    # A row that is missed by a rounding error costs a further step, so fewer are possible. None can
    # be saved on the 2n - 1 of the classic method.
    assert 2 * n - 1 <= answer["iterations"] <= 1.1 * steps


DISC = "var x := 0.5; var y; minimize f: x + y; s.t. c: "
JAMMING = "var x <= 1; var y <= 1, := -0.5; var z <= 10; minimize f: -(x + y + z);"
ROSEN_SUZUKI = """var a; var b; var c; var d;
minimize f: a^2 + b^2 + 2*c^2 + d^2 - 5*a - 5*b - 21*c + 7*d;
s.t. p: a^2 + b^2 + c^2 + d^2 + a - b + c - d <= 8; s.t. q: a^2 + 2*b^2 + c^2 + 2*d^2 - a - d <= 10;
s.t. r: 2*a^2 + b^2 + c^2 + 2*a - b - d <= 5;"""
PROBLEM_24 = (
    "var x; var y := 1; minimize f: (x-2)^2 + (y-1)^2; s.t. a: x^2 <= y; s.t. b: x + y <= 2;"
)


@pytest.mark.parametrize(
    ("model", "best", "printed", "corrected"),
    [
        (DISC + "x^2 + y^2 <= 1;", -math.sqrt(2), 4, 4),
        (DISC + "exp(-1) - exp(-x^2 - y^2) <= 0;", -math.sqrt(2), 4, 4),
        (PROBLEM_24, 1, 52, 27),
        (ROSEN_SUZUKI, -44, 232, 60),
        (JAMMING, -12, 80, 31),
    ],
)
def test_xues_table(write, model, best, printed, corrected):
    """The table stops at beta = 1e-12, which is a KKT error between 1e-6 and 1e-12."""
    for rule, passes in (("printed", printed), ("corrected", corrected)):
        answer = solve(write(model), "xue", "--tol", 1e-6, rule=rule)
        assert answer["status"] == "optimal"
        assert answer["objective"] == pytest.approx(best, abs=1e-5)
        assert 0.5 * passes <= answer["iterations"] <= 1.1 * passes


def test_xues_printed_rule_jams_where_the_corrected_one_goes_on(write):
    jammed = solve(write(JAMMING), "xue", "--max-iter", 20, rule="printed")
    assert point(jammed) == pytest.approx([1, 1, 1.861129], abs=1e-3)
    assert point(solve(write(JAMMING), "xue", "--max-iter", 20))[2] > 9.99


def test_xue_finds_an_interior_start_from_a_vertex(write):
    answer = solve(write(HS35.replace("0.5", "0")), "xue", "--tol", 1e-6)
    assert (answer["status"], answer["objective"]) == ("optimal", pytest.approx(1 / 9, abs=1e-5))


EXAMPLE_5_7 = """var x; var y := -sqrt(5); s.t. line: x - y = sqrt(5);
minimize f: 10*x^2 - 4*x*y + 7*y^2 - 4 * sqrt(5) * (5*x - y) - 16;"""
VALLEY = "minimize f: 10 * (x^2 - y)^2 + (x - 1)^2;"


@pytest.mark.parametrize(
    ("options", "steps", "end"),
    [
        ({"step": "constant", "kappa": 0.1}, 6, [2.234438, -0.001630]),
        ({"step": "constant", "kappa": 0.05}, 7, [2.234629, -0.001439]),
        ({"step": "exhaustive"}, 4, [2.235652, -0.000416]),
    ],
)
def test_table_5_2_of_the_lecture(write, options, steps, end):
    answer = solve(write(EXAMPLE_5_7), "point-projection", epsilon=0.01, **options)
    assert (answer["iterations"], [round(x, 6) for x in point(answer)]) == (steps, end)
    assert answer["status"] == "stalled"


def test_example_5_8_on_a_ball(write):
    model = write("var x; var y := 3; s.t. c: (x - 1)^2 + (y - 3)^2 <= 1;" + VALLEY)
    exhaustive = solve(model, "point-projection", step="exhaustive", epsilon=1e-3)
    assert (exhaustive["iterations"], point(exhaustive)) == (
        10,
        pytest.approx([1.443828, 2.103888], abs=1e-6),
    )
    assert point(solve(model, "point-projection")) == pytest.approx([1.444115, 2.104030], abs=1e-6)


@pytest.mark.parametrize("step", ["halving", "exhaustive"])
def test_example_5_9_on_a_box_does_not_cycle(write, step):
    model = write("var x >= -2.5, <= 0, := -2; var y >= -1, <= 2, := 2;" + VALLEY)
    answer = solve(model, "point-projection", step=step)
    assert (answer["status"], answer["objective"]) == ("optimal", pytest.approx(1))


@pytest.mark.parametrize(
    ("constraints", "nearest"),
    [
        ("s.t. sphere: 2 * (x^2 + y^2 + z^2) = 72;", [2, 4, 4]),
        ("s.t. ball: 1 - x^2 - y^2 - z^2 >= 0;", [1 / 3, 2 / 3, 2 / 3]),
        ("s.t. half: x + y <= 1;", [0, 1, 2]),
        ("s.t. a: x + y = 1; s.t. b: z - x = 2; s.t. again: y + z = 3;", [0, 1, 2]),
    ],
)
def test_point_projection_recognises_its_sets(write, constraints, nearest):
    model = write("var x; var y; var z; minimize f: (x-1)^2 + (y-2)^2 + (z-2)^2;" + constraints)
    answer = solve(model, "point-projection")
    assert (answer["status"], point(answer)) == ("optimal", pytest.approx(nearest, abs=1e-7))


def test_point_projection_refuses_an_ellipse(write):
    model = write("var x; var y; minimize f: x; s.t. oval: x^2 + 2 * y^2 <= 1;")
    assert "'oval'" in run("solve", model, "--method", "point-projection", expect=2).stderr


BOWL = "var x{i in 1..4} := 9; minimize f: sum{i in 1..4} i * (x[i] - 1)^4;"
ROWS = "s.t. a: x[1] + x[2] + x[3] <= 2; s.t. b: x[2] - 2 * x[4] >= 1;"
BALL = "s.t. ball: sum{i in 1..4} x[i]^2 <= 1;"
RAMP = "var x{i in 1..4} >= -9, <= 9, := 9; minimize f: sum{i in 1..4} (-i)^i * x[i];"


@pytest.mark.parametrize(
    ("method", "model"),
    [
        *[(method, BOWL + ROWS) for method in ("goldfarb", "murtagh-sargent", "spiridonov")],
        *[(method, BOWL + ROWS + BALL) for method in ("rosen", "xue")],
        ("steepest-lp", RAMP + ROWS),
        ("point-projection", BOWL + BALL),
    ],
)
def test_a_run_that_is_stopped_early_returns_a_feasible_point(write, method, model):
    answers = [solve(write(model), method, "--max-iter", limit) for limit in range(4)]
    assert answers[1]["status"] == "iteration_limit"
    assert max(answer["violation"] for answer in answers) <= 1e-8
    assert answers[3]["objective"] < answers[0]["objective"]

    contradiction = (
        BOWL + BALL.replace("<= 1", "<= -1")
        if BALL in model
        else model + "s.t. c: x[1] + x[2] + x[3] >= 3;"
    )
    assert solve(write(contradiction), method)["status"] == "infeasible"
