"""The compiled path, beside the stages and beside known answers."""

import math
import os
import platform

import pytest
from command_line import BUILD, HS71, ROOT, rows_of, run, run_json, run_rows

OFF = ("--option", "compiled=off")
BACKENDS = ["cpu", "reference"]
VESSEL = (
    ROOT / "examples/pressure_vessel.mod",
    "--grid",
    "volume=1:50:20",
    "--grid",
    "pressure=0.5:5:10",
)


def solve_all(folder, *arguments, **keywords):
    """The rows, and how many of them the compiled path has finished."""
    summary = run_json("sweep", *arguments, "-o", folder / "rows.csv", **keywords)
    return rows_of((folder / "rows.csv").read_text()), summary["compiled"]


def column(rows, name):
    return [float(row[name]) for row in rows]


@pytest.mark.parametrize("backend", BACKENDS)
def test_it_agrees_with_the_stages_on_duals_and_sensitivities(hs71, tmp_path, backend):
    command = (hs71, "--grid", "a=20:30:60", "--duals", "--sensitivity", "--backend", backend)
    rows, compiled = solve_all(tmp_path, *command)
    staged, none = solve_all(tmp_path, *command, *OFF)
    assert (compiled, none) == (60, 0)
    for name in rows[0].keys() - {"status", "iterations"}:
        assert column(rows, name) == pytest.approx(column(staged, name), rel=1e-7, abs=1e-8), name
    assert {row["x[1]"] for row in rows} == {"1"}


def test_the_roots_of_equations_have_their_sensitivities(write, tmp_path):
    model = write("param p; var x := 1; var y := 2; s.t. c: x^2 + y^2 = p; s.t. d: y = x^3;")
    rows, compiled = solve_all(tmp_path, model, "--grid", "p=1:3:9", "--sensitivity")
    assert compiled == 9
    expected = [1 / (2 * x + 6 * x**5) for x in column(rows, "x")]
    assert column(rows, "d(x)/d(p)") == pytest.approx(expected)


def test_a_weakly_active_bound_is_met_exactly(write, tmp_path):
    model = write("param p; var x := 3; var y >= 0, := 1; minimize f: cosh(x - p) + y^2 + y^3;")
    rows, _ = solve_all(tmp_path, model, "--grid", "p=0:1:50")
    assert {row["y"] for row in rows} == {"0"}


def test_the_batch_has_no_say(tmp_path):
    rows, compiled = solve_all(tmp_path, *VESSEL)
    assert compiled >= 199
    for row in rows[::23]:
        one = (f"--grid={name}={row[name]}:{row[name]}:1" for name in ("volume", "pressure"))
        alone, compiled = solve_all(tmp_path, VESSEL[0], *one)
        assert compiled == 1 and alone[0] == {**row, "instance": "0"}


def test_a_low_iteration_limit_is_left_to_the_stages(hs71, tmp_path):
    for limit, expected in ((99, 0), (100, 5)):
        assert solve_all(tmp_path, hs71, "--grid", "a=20:30:5", "--max-iter", limit)[1] == expected


@pytest.mark.parametrize("backend", BACKENDS)
def test_what_it_cannot_finish_is_solved_as_if_it_were_off(write, tmp_path, backend):
    model = write("""param lo; param hi; param r; var x >= lo, <= hi, := 1; var y := 1;
        minimize f: exp(x - y) + (y - 2)^2; s.t. c: x^2 + y^2 <= r;""")
    table = write(
        "lo,hi,r\n0,2,3\n1,1,3\n-inf,2,3\n0,2,-1\n0,2,inf\n2,1,3\n0,nan,3\n0,2,3\n", "t.csv"
    )
    command = (model, "--table", table, "--backend", backend)
    rows, compiled = solve_all(tmp_path, *command)
    assert compiled == 2 and rows[1:-1] == solve_all(tmp_path, *command, *OFF)[0][1:-1]


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("distance", [0, 1e-6, 1e-3, 0.02])
def test_a_start_near_a_local_minimum_ends_there(write, tmp_path, backend, distance):
    # Each minimum has sin x = 1/10, the circle's lowest point, and z on its bound.
    model = write("""var x >= -30, <= 30; var y; var z >= 1, <= 4; var w;
        minimize f: cos(x) + x / 10 + y + z^2; s.t. circle: y^2 + w^2 <= 4;""")
    minima = [(2 * k + 1) * math.pi - math.asin(0.1) for k in range(-4, 4)]
    lines = [f"{x + distance},{-2 + distance},{1 + distance},{distance or 0}" for x in minima]
    table = write("\n".join(["x,y,z,w", *lines]), "starts.csv")
    rows, compiled = solve_all(tmp_path, model, "--table", table, "--backend", backend)
    assert column(rows, "x") == pytest.approx(minima, abs=1e-7)
    assert compiled == len(rows) and max(column(rows, "iterations")) <= 5
    assert {row["z"] for row in rows} == {"1"}


def test_a_rough_guess_at_a_stiff_fit_is_not_taken_for_a_near_start(write, tmp_path):
    model = write("""param centre; param at{i in 0..24} := 585e-9 + i * 10e-9 / 24;
        param y{i in 0..24} := 4e-12 * exp(-((at[i] - centre) / 0.9e-9)^2 / 2) + 3e-13;
        var height >= 0, := 3e-12; var m >= 585e-9, <= 595e-9, := 590e-9;
        var s >= 1e-10, <= 1e-8, := 1e-9; var base >= 0;
        minimize f: sum{i in 0..24} (height * exp(-((at[i] - m) / s)^2 / 2) + base - y[i])^2;""")
    rows, compiled = solve_all(tmp_path, model, "--grid", "centre=588.8e-9:591.2e-9:50")
    assert compiled >= 49
    assert column(rows, "m") == pytest.approx(column(rows, "centre"), rel=1e-9, abs=0)


# Each is convex, and least at a = b = 1/2.
EDGES = {"entropy": "a * log(a) + b * log(b)", "powers": "-a^0.9 - b^0.9"}


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("options", [(), OFF], ids=["on", "off"])
@pytest.mark.parametrize("name", EDGES)
def test_a_start_on_a_singular_edge_is_no_minimum(write, tmp_path, name, options, backend):
    model = write(f"""param k; var a >= 10^-k; var b >= 10^-k, := 1;
        minimize f: {EDGES[name]}; s.t. total: a + b = 1;""")
    rows, _ = solve_all(tmp_path, model, "--grid", "k=10:90:41", "--backend", backend, *options)
    assert {row["status"] for row in rows} == {"optimal"}
    assert column(rows, "a") == pytest.approx([0.5] * len(rows), abs=1e-7)


@pytest.mark.parametrize("unit", [2.0**-40, 2.0**30])
def test_other_units_give_the_same_steps(write, tmp_path, unit):
    def solve(u):
        model = write(f"""param a; var r >= {0.1 * u}, <= {10 * u}, := {u}; var h >= 0.1, := 1;
            minimize cost: {1 / u} * (2 * (r / {u})^2 + r / {u} * h);
            s.t. volume: {u} * (r / {u})^2 * h = {u} * a;""")
        return solve_all(tmp_path, model, "--grid", "a=1:50:20")

    (rows, compiled), (plain, _) = solve(unit), solve(1.0)
    assert compiled == 20
    assert [r / unit for r in column(rows, "r")] == pytest.approx(column(plain, "r"), rel=1e-8)
    # The reported measures have units, and a solve goes on until they are small too.
    assert column(rows, "iterations") == pytest.approx(column(plain, "iterations"), abs=1)


# Each ends on a minimum that is not strict, with this value for a = 1.
DEGENERATE = {
    "a circle of minima": (
        "var x := 1; var y := 2; minimize f: exp(x^2 + y^2 - a) - x^2 - y^2;",
        0,
    ),
    "a variable that drops out": (
        "var x >= 0, <= 2, := 1; var y >= 1, <= 3, := 2; minimize f: a * exp(x * y);",
        1,
    ),
    "a quartic": ("var x := 3; var y := 2; minimize f: (x - a)^4 + cosh(y - 1);", 1),
}


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("name", DEGENERATE)
def test_it_finishes_plain_degenerate_minima(write, tmp_path, backend, name):
    text, least = DEGENERATE[name]
    rows, compiled = solve_all(
        tmp_path, write("param a; " + text), "--grid", "a=1:1:1", "--backend", backend
    )
    assert compiled == 1 and float(rows[0]["objective"]) == pytest.approx(least, abs=1e-10)


# Steps from these starts lead to a stationary point that is no minimum. The least value is -1.
TRAPS = {
    "a saddle": "var x := a; var y >= -1, <= 1; minimize f: cosh(x - 1) - 1 - y^2;",
    "an inflection": "var x >= 0, := 1 + a; minimize f: (x - 1)^3;",
    "a start beside an inflection": "var x >= 0, := 1 + a / 1e10; minimize f: (x - 1)^3;",
    "a flat maximum": "var x := a; var y >= -1, <= 1; minimize f: cosh(x - 1) - 1 - y^4;",
    "a flat inflection": "var x := a; var y >= -1, <= 1; minimize f: cosh(x - 1) - 1 + y^3;",
    "a saddle with no diagonal": """var x := a; var y >= -1, <= 1; var z >= -1, <= 1;
        minimize f: cosh(x - 1) - 1 + y * z;""",
    "a saddle of third order": """var x := a; var y{1..3} >= -1, <= 1;
        minimize f: cosh(x - 1) - 1 + y[1] * y[2] * y[3];""",
    "an inflection inside a ball": """var x; var y >= -1; minimize f: cosh(x - a / 3) - 1 + y^3;
        s.t. c: x^2 + y^2 <= 9;""",
    "an inflection beside a quartic": """var x := 1; var y := -1, >= -3, <= 3; var z;
        minimize f: a * x^4 + sin(y)^3; s.t. c: x + z = 1;""",
    "the top of a circle": "var x; var y := a; minimize f: y; s.t. c: x^2 + y^2 = 1;",
    "an inflection on a curve": """var x >= 0, := 1 + a / 4; var y := 1;
        minimize f: y; s.t. c: y = (x - 1)^3;""",
    "an inflection under a curve": """var x >= a / 3 - 1, := 2; var y := 2;
        minimize f: y; s.t. c: y >= (x - a / 3)^3;""",
}


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("name", TRAPS)
def test_it_is_as_wary_of_curvature_as_the_stages(write, tmp_path, backend, name):
    model = write("param a; " + TRAPS[name])
    rows, _ = solve_all(tmp_path, model, "--grid", "a=0.3:3:28", "--backend", backend)
    assert {row["status"] for row in rows} == {"optimal"}
    assert column(rows, "objective") == pytest.approx([-1] * len(rows), abs=1e-7)


@pytest.mark.parametrize(
    "text",
    [
        HS71,
        "param a := 1; " + DEGENERATE["a quartic"][0],
        *("param a := 2; " + each for each in TRAPS.values()),
    ],
)
def test_a_trace_shows_each_step_that_counts_and_changes_nothing(write, text):
    model = write(text)
    plain = run("solve", model, "--backend", "reference", "--json", expect=0)
    traced = run("solve", model, "--trace", "--json", expect=0)
    assert traced.stdout == plain.stdout
    steps = [
        int(line.split()[0]) for line in traced.stderr.splitlines() if line.split()[0].isdigit()
    ]
    assert sorted(set(steps)) == list(
        range(run_json("solve", model, "--backend", "reference")["iterations"] + 1)
    )
    assert steps == sorted(steps)


@pytest.mark.skipif(
    platform.machine() != "x86_64" or "sanitize" in BUILD.name, reason="needs an emitter"
)
def test_memory_is_never_writable_and_executable_and_need_not_be_executable():
    watched = {"LD_PRELOAD": os.fspath(BUILD / "lib/libgradproj_watch_pages.so")}
    for options, uses_code in (((), True), (("--max-iter", 50), True), (OFF, False)):
        allowed = run("sweep", *VESSEL, *options, env=watched, expect=0)
        denied = run("sweep", *VESSEL, *options, env={**watched, "DENY_CODE": "1"}, expect=0)
        assert ("executable memory" in allowed.stderr) == uses_code
        assert (
            rows_of(denied.stdout)
            == rows_of(allowed.stdout)
            == run_rows("sweep", *VESSEL, *options)
        )
