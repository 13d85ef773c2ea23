"""The command-line contract."""

import json
import random

import pytest
from command_line import rows_of, run, run_json, run_rows

FIXED = ["status", "objective", "violation", "stationarity", "iterations"]
RELEASED_METHODS = ["variable-metric", "rosen", "goldfarb", "murtagh-sargent", "spiridonov"]
RELEASED_METHODS += ["steepest-lp", "xue", "point-projection"]
# The tests that hold for every method find a new one by themselves.
TAKES = {method["name"]: method["takes"] for method in run_json("methods")["methods"]}
METHODS = list(TAKES)


def test_solve_prints_the_contracts_keys(hs71):
    answer = run_json("solve", hs71)
    assert {*FIXED, "variables", "multipliers", "method", "backend"} <= answer.keys()
    assert (answer["status"], answer["backend"]) == ("optimal", "cpu")
    assert answer["objective"] == pytest.approx(17.0140173, abs=1e-7)
    assert answer["variables"]["x[2]"] == pytest.approx(4.7429996, abs=1e-7)


def test_solve_shows_which_constraints_bind(write):
    model = write("var x; var y; minimize f: x^2 + y^2; s.t. a: x + y >= 2; s.t. b: x - y <= 5;")
    lines = [line.split() for line in run("solve", model, expect=0).stdout.splitlines()]
    assert ["a", "yes", "2"] in lines and ["b", "no", "0"] in lines


def test_trace_goes_to_standard_error_and_uses_the_reference(hs71):
    done = run("solve", hs71, "--trace", "--json", expect=0)
    assert '"backend":"reference"' in done.stdout and done.stdout.count("\n") == 1
    assert done.stderr.splitlines()[1].split()[:2] == ["0", "16"]


def test_a_run_that_is_not_optimal_has_exit_status_1(hs71):
    done = run("solve", hs71, "--max-iter", 2, "--json", expect=1)
    assert '"status":"iteration_limit"' in done.stdout and '"iterations":2' in done.stdout


def test_a_grid_includes_its_ends_and_runs_the_last_axis_fastest(hs71):
    done = run("sweep", hs71, "--grid", "a=20:30:2", "--grid", "x[2]=4:5:3", expect=0)
    rows = rows_of(done.stdout)
    assert list(rows[0]) == ["instance", "a", "start.x[2]", *FIXED, "x[1]", "x[2]", "x[3]", "x[4]"]
    assert [(r["instance"], r["a"], r["start.x[2]"]) for r in rows[2:4]] == [
        ("2", "20", "5"),
        ("3", "30", "4"),
    ]
    assert "6 optimal" in done.stderr and "on cpu" in done.stderr and "instances/s" in done.stderr


def test_json_sweeps_print_rows_only_to_a_file(hs71, tmp_path):
    summary = run_json("sweep", hs71, "--grid", "a=20:30:5", "-o", tmp_path / "rows.csv")
    assert summary["statuses"] == {"optimal": 5} and summary["solve_seconds"] > 0
    assert len(rows_of((tmp_path / "rows.csv").read_text())) == 5


def test_names_that_clash_with_fixed_columns_get_a_prefix(write):
    model = write(
        "param status; var objective; var y{1..1, {'a'}}; minimize f: (objective - status)^2;"
    )
    row = run_rows("sweep", model, "--grid", "status=3:3:1")[0]
    assert (row["param.status"], row["status"], row["y[1,'a']"]) == ("3", "optimal", "0")
    assert float(row["var.objective"]) == pytest.approx(3)


def test_a_bad_row_gets_its_own_status_and_leaves_its_neighbours_alone(write):
    model = write(
        "param p; param low; var x >= low, <= 4; minimize f: exp(x) - p * x; check p < 99;"
    )
    good = [f"{p},0" for p in range(1, 30)]
    bad = ["nan,0", ",0", "2,5", "100,0", "-inf,0"]
    alone = run_rows("sweep", model, "--table", write("\n".join(["p,low", *good]), "a.csv"))
    mixed = run_rows("sweep", model, "--table", write("\n".join(["p,low", *bad, *good]), "b.csv"))
    statuses = ["invalid_input", "invalid_input", "infeasible", "invalid_input", "evaluation_error"]
    assert [row["status"] for row in mixed[:5]] == statuses
    assert mixed[0]["objective"] == mixed[2]["x"] == ""
    assert [list(r.values())[1:] for r in mixed[5:]] == [list(r.values())[1:] for r in alone]


CURVED = """param p; param q; var x{i in 1..3} >= -3, <= 3;
minimize f: sin(p * x[1]) + (x[2] - q)^2 + log(4 + x[3]) * x[1] + exp(x[3] / 3) + x[1]^2 / 9;
s.t. a: x[1]^2 + x[2]^2 + x[3]^2 <= 2 + q; s.t. b: x[1] + x[2] * x[3] >= p - 2;"""
STRAIGHT = """param p; param q; var x{i in 1..3} >= -3, <= 3;
minimize f: cosh(x[1] - p) + (x[2] - q * x[3])^2 + (x[3] + x[1])^2;
s.t. a: x[1] + x[2] + p * x[3] <= q; s.t. b: x[1] - x[2] >= p - 2;"""
FLAT = """param p; param q; var x{i in 1..3} >= -3, <= 3; maximize f: x[1] + q * x[2] + x[3] / 3;
s.t. a: x[1] + x[2] + p * x[3] <= q; s.t. b: x[1] - 2 * x[2] + x[3] >= p - 2;"""
ROUND = """param p; param q; var x{1..3}; minimize f: cosh(x[1] - p) + (x[2] - x[3] - 2)^2 + x[3];
s.t. ball: sum{i in 1..3} (x[i] - q)^2 <= 1 + p;"""
MODEL_OF_KIND = {
    "any smooth model": CURVED,
    "linear constraints": STRAIGHT,
    "linear programs": FLAT,
}
MODEL_FOR = {method: MODEL_OF_KIND.get(kind, ROUND) for method, kind in TAKES.items()}


# Past ten variables a pack lists the free variables of all its lanes, and may share first factors.
PORTFOLIO = """param p; param q; var x{1..14} >= 0, <= 0.3, := 0.1;
minimize f: sum{i in 1..14, j in 1..14} 0.6^abs(i - j) * x[i] * x[j]
    - sum{i in 1..14} (p * sin(i) + q * cos(3 * i)) * x[i] / 4;
s.t. all: sum{i in 1..14} x[i] = 1; s.t. c{k in 1..4}: sum{i in 1..14} cos(i * k) * x[i] <= 0.2;"""
OWN_MATRICES = PORTFOLIO.replace("0.6^", "(0.5 + p / 10)^").replace("i * k)", "i * k + q)")
PACKING = """param p; param q; var gap; maximize f: gap;
var x{i in 1..6, k in 1..2} >= 0, <= 1, := 0.5 + 0.4 * sin(i * (p + 1) + i * i * k * q);
s.t. apart{i in 1..6, j in 1..i - 1}: sum{k in 1..2} (x[i, k] - x[j, k])^2 >= gap;"""


@pytest.mark.parametrize(
    ("method", "model"),
    [*MODEL_FOR.items(), *((METHODS[0], m) for m in (PORTFOLIO, OWN_MATRICES, PACKING))],
    ids=[*METHODS, "portfolio", "own matrices", "packing"],
)
def test_no_bit_depends_on_the_order_the_threads_or_the_neighbours(write, method, model):
    generator = random.Random(1)
    lines = [f"{generator.uniform(0, 4)},{generator.uniform(-3, 3)}" for _ in range(600)]

    def results(rows, threads):
        table = write("\n".join(["p,q", *rows]), "table.csv")
        options = ["--method", method, "--threads", threads, "--max-iter", 200, "--sensitivity"]
        text = run("sweep", write(model), "--table", table, "--duals", *options).stdout
        return {line.split(",", 1)[1] for line in text.splitlines()[1:]}

    first = results(lines, 1)
    assert sum(",optimal," in line for line in first) > 200
    assert results(generator.sample(lines, len(lines)), 3) == first
    assert results(lines[17:18], 1) < first


@pytest.mark.parametrize("compiled", ["on", "off"])
def test_a_repair_of_derivatives_does_not_undo_a_neighbours(write, compiled):
    model = write("""param p; param q; var x >= -3, <= 3, := q; var y >= 0, <= 4, := 1; var z := p;
        minimize f: atan2((x / q)^p, sqrt(p / z)) + (x - p)^2 + (z - q)^2 + y^2;
        s.t. c: (p - x) * log(x) + x <= 1;""")
    command = ("sweep", model, "--grid", "p=-1:2:4", "--grid", "q=-1:1:5", "--threads", 1)
    command += ("--option", f"compiled={compiled}")
    alone = [row for k in range(1, 21) for row in run_rows(*command, "--shard", f"{k}/20")]
    assert run_rows(*command) == alone


def test_check_describes_the_model(write):
    model = write(
        "param n := 2; param c; var x{1..n}; minimize f: sum{i in 1..n} x[i]^2;"
        "s.t. a: x[1] + x[2] = c; s.t. b: x[1] >= 0;"
    )
    facts = run_json("check", model)
    assert (facts["class"], facts["parameters"]) == ("quadratic program", ["c"])
    assert [name for name in facts["methods"] if name in RELEASED_METHODS] == RELEASED_METHODS[:5]
    assert "1 linear, 1 turned into bounds" in run("check", model, expect=0).stdout


def test_devices_methods_help_and_version():
    assert "reference" in run("devices", expect=0).stdout
    assert METHODS[: len(RELEASED_METHODS)] == RELEASED_METHODS
    assert "--option two-step=off" in run("methods", expect=0).stdout
    assert "Examples:" in run("sweep", "--help", expect=0).stdout
    assert run("--version", expect=0).stdout.startswith("gradproj 0.")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["sweep"], "give --table FILE or --grid"),
        (["sweep", "--grid", "a=1:2"], "NAME=LO:HI:COUNT"),
        (["sweep", "--grid", "a=1:2:2.5"], "whole number"),
        (["sweep", "--grid", "c=1:2:2"], "no parameter or variable 'c'"),
        (["sweep", "--grid", "a=1:2:2", "--grid", "a=1:2:2"], "given twice"),
        (["sweep", "--grid", "a=1:2:2", "--set", "a=3"], "both swept and"),
        (["sweep", "--table", "missing.csv"], "cannot read the table"),
        (["solve", "--tol", "0"], "between 0 and 1"),
        (["solve", "--method", "newton"], "the methods are variable-metric"),
        (["solve", "--method", "goldfarb"], "'product' is nonlinear"),
        (["solve", "--method", "xue"], "fit this model are variable-metric, rosen"),
        (["solve", "--method", "rosen", "--option", "early-drop=maybe"], "one of off, on"),
        (["solve", "--option", "alpha=1"], "has no option 'alpha'"),
        (["solve", "--line-search", "golden-section"], "it takes backtracking"),
        (["solve", "--backend", "cpu", "--trace"], "only the reference"),
        (["multistart", "--starts", "5", "--box", "y=0:1"], "not a variable"),
        (["multistart", "--starts", "2.5"], "--starts 2.5"),
        (["multistart", "--starts", "0e1"], "whole number from 1"),
        (["solve", "--max-iter", "1e10"], "from 0 to 2147483647"),
        (["solve", "--threads", "1e-1"], "whole number"),
        (["compare"], "needs a batch"),
    ],
)
def test_bad_input_is_refused_with_a_hint(hs71, arguments, message):
    done = run(arguments[0], hs71, *arguments[1:], expect=2)
    assert message in done.stderr and "help:" in done.stderr and done.stdout == ""


def test_every_count_may_have_an_exponent(hs71):
    def rows(count, starts, seed, limit, threads, pool, shard):
        counts = "--starts", starts, "--seed", seed, "--max-iter", limit, "--threads", threads
        grid = "--grid", f"a=20:30:{count}", "--shard", shard
        return run("multistart", hs71, *counts, "--pool", pool, *grid, expect=0).stdout

    plain = rows(30, 25, 100, 200, 2, 1000, "10/10")
    assert len(plain.splitlines()) == 1 + 3
    assert rows("3e1", "2.5E1", "1e2", "2e+2", "2.0", "1e3", "1e1/1e1") == plain


def test_an_error_in_the_model_is_located(write):
    done = run("solve", write("param v;\nvar r;\nminimize f: r^2 - v;"), expect=2)
    assert "model.mod:3:19: error:" in done.stderr and "^" in done.stderr


def test_cuda_without_a_device_is_an_error_and_only_auto_falls_back(hs71):
    hidden = {"CUDA_VISIBLE_DEVICES": "", "GRADPROJ_CUDA_THRESHOLD": "0"}
    assert "CUDA" in run("solve", hs71, "--backend", "cuda", env=hidden, expect=2).stderr
    assert run_json("solve", hs71, env=hidden)["backend"] == "cpu"


def test_a_model_at_the_stated_limits_is_solved(write):
    model = write("""var x{1..1024};
        minimize f: sum{k in 1..100000} (x[k mod 1024 + 1] - 1)^2 / 1e5;
        s.t. c{k in 1..16384}: x[k mod 1024 + 1] + x[(7 * k + 1) mod 1024 + 1] <= 3 + k;""")
    answer = run_json("solve", model, "--backend", "reference")
    assert answer["status"] == "optimal" and answer["variables"]["x[77]"] == pytest.approx(1)


def test_a_trace_measures_every_barrier_step_and_changes_nothing(write):
    """The variables stay equal, so the first gives the violation."""
    model = write(
        "var x{1..5} := 30; minimize f: sum{i in 1..5} x[i];"
        "s.t. c{i in 1..5, j in 1..i - 1}: x[i]^2 + x[j]^2 <= 2;"
    )
    traced = run("solve", model, "--trace", "--json", expect=0)
    solution = json.loads(traced.stdout)
    assert solution == run_json("solve", model, "--backend", "reference")
    lines = [line.split() for line in traced.stderr.splitlines()[1:]]
    assert [int(line[0]) for line in lines] == list(range(solution["iterations"] + 1))
    for _, _, violation, _, x, *_ in lines:
        assert float(violation) == pytest.approx(max(float(x) ** 2 - 1, 0), rel=0.01, abs=1e-5)
