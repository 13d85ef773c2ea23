"""The .nl reader and the -AMPL protocol, driven by Pyomo."""

import math
import os

import pyomo.environ as pyo
import pytest
from command_line import GRADPROJ, run, run_json, run_rows
from pyomo.opt import TerminationCondition


@pytest.fixture
def solver(monkeypatch):
    monkeypatch.setenv("PATH", f"{GRADPROJ.parent}{os.pathsep}{os.environ['PATH']}")
    return pyo.SolverFactory("asl:gradproj")


@pytest.fixture
def write_nl(tmp_path):
    def write_model(model, names=True):
        path = tmp_path / "model.nl"
        model.write(str(path), io_options={"symbolic_solver_labels": names})
        return path

    return write_model


def hock_schittkowski_71(side=25):
    m = pyo.ConcreteModel()
    m.x = x = pyo.Var([1, 2, 3, 4], bounds=(1, 5), initialize={1: 1, 2: 5, 3: 5, 4: 1})
    m.cost = pyo.Objective(expr=x[1] * x[4] * (x[1] + x[2] + x[3]) + x[3])
    m.product = pyo.Constraint(expr=x[1] * x[2] * x[3] * x[4] >= side)
    m.norm = pyo.Constraint(expr=sum(x[i] ** 2 for i in x) == 40)
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return m


def one_variable(objective, **keywords):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(**keywords)
    m.cost = pyo.Objective(expr=objective(m.x))
    return m


def test_the_solution_and_its_duals_come_back(solver):
    m, nudged = hock_schittkowski_71(), hock_schittkowski_71(25.001)
    assert solver.available()
    pyo.assert_optimal_termination(solver.solve(m))
    solver.solve(nudged)
    assert [m.x[i].value for i in m.x] == pytest.approx([1, 4.7429996, 3.8211500, 1.3794083])
    assert m.dual[m.product] == pytest.approx((nudged.cost() - m.cost()) / 0.001, rel=1e-3)
    assert m.dual[m.norm] == pytest.approx(-0.16146857)


def test_a_linear_maximum_with_a_range(solver):
    m = pyo.ConcreteModel()
    m.x = pyo.Var([0, 1], within=pyo.NonNegativeReals)
    m.profit = pyo.Objective(expr=3 * m.x[0] + 5 * m.x[1] + 7, sense=pyo.maximize)
    m.oven = pyo.Constraint(expr=2 * m.x[1] <= 12)
    m.labour = pyo.Constraint(expr=(1, 3 * m.x[0] + 2 * m.x[1] + 4, 22))
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT_EXPORT)
    m.dual[m.oven] = 1
    solver.solve(m)
    assert (m.profit(), m.dual[m.oven], m.dual[m.labour]) == pytest.approx((43, 1.5, 1))


def test_statuses_come_back(solver):
    def condition(model, **options):
        results = solver.solve(model, options=options, load_solutions=False)
        return results.solver.termination_condition

    assert condition(hock_schittkowski_71(1000)) == TerminationCondition.infeasible
    assert condition(one_variable(lambda x: x)) == TerminationCondition.unbounded
    assert condition(hock_schittkowski_71(), max_iter=1) == TerminationCondition.maxIterations
    no_value = one_variable(pyo.log, bounds=(-2, -1))
    assert condition(no_value) == TerminationCondition.internalSolverError


def test_the_option_starts_searches_further(solver):
    m = one_variable(lambda x: (x**2 - 1) ** 2 + x / 10, bounds=(-2, 2), initialize=1)
    solver.solve(m)
    assert m.x.value > 0
    solver.solve(m, options={"starts": 50, "tol": 1e-9})
    assert m.x.value < 0


NAMES = "sqrt exp log log10 sin cos tan asin acos atan sinh cosh tanh asinh atanh floor ceil"
FUNCTIONS = {name: getattr(pyo, name) for name in NAMES.split()} | {
    "acosh": lambda x: pyo.acosh(1 + x),
    "abs": lambda x: abs(x - 1),
    "powers": lambda x: 2**x + x**x - 1 / x,
    "if": lambda x: pyo.Expr_if(x <= 0.5, x**2, -x) + pyo.Expr_if(x == 1, 5, x),
    "range": lambda x: pyo.Expr_if(pyo.inequality(0.4, x, 1, strict=True), 9, x**3),
}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_function_has_pyomos_value(write_nl, name):
    m = one_variable(FUNCTIONS[name], bounds=(0.3, 0.3), initialize=0.3)
    assert run_json("solve", write_nl(m))["objective"] == pytest.approx(m.cost(), rel=1e-12)


def test_named_expressions_are_defined_variables(write_nl):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(initialize=1), pyo.Var(initialize=1)
    m.shared = pyo.Expression(expr=pyo.exp(m.x) + 2 * m.y + 1)
    m.cost = pyo.Objective(expr=(m.shared - 7) ** 2 + (m.y - 2) ** 2)
    m.cap = pyo.Constraint(expr=m.shared**2 <= 100)
    path = write_nl(m)
    assert "\nV" in path.read_text()
    assert run_json("solve", path)["variables"] == pytest.approx({"x": math.log(2), "y": 2})


def test_starts_and_fixed_variables_can_be_swept(write_nl):
    m = pyo.ConcreteModel()
    m.x, m.width = pyo.Var(initialize=1), pyo.Var(bounds=(2, 2))
    m.cost = pyo.Objective(expr=(m.x**2 - m.width**2) ** 2)
    path = write_nl(m)
    rows = run_rows("sweep", path, "--grid", "width=1:3:2", "--grid", "x=-1.5:1.5:2")
    assert [float(row["x"]) for row in rows] == pytest.approx([-1, 1, -3, 3])
    solution = run_json("solve", path, "--set", "width=5", "--set", "x=-1")
    assert solution["variables"] == pytest.approx({"x": -5, "width": 5})
    minima = run_json("multistart", path, "--starts", 40)["minima"]
    assert sorted(each["variables"]["x"] for each in minima) == pytest.approx([-2, 2])


def test_without_name_files_the_names_are_numbered(write_nl):
    solution = run_json("solve", write_nl(hock_schittkowski_71(), names=False))
    assert list(solution["variables"]) == ["x[0]", "x[1]", "x[2]", "x[3]"]
    assert list(solution["multipliers"]) == ["c[0]", "c[1]"]


def test_what_cannot_be_solved_is_refused(write_nl, write):
    integer = write_nl(one_variable(lambda x: x**2, within=pyo.Integers))
    assert "integer or binary" in run("solve", integer, expect=2).stderr
    assert "binary" in run("solve", write("b3 1 1 0\n", "other.nl"), expect=2).stderr
    path = write_nl(hock_schittkowski_71())
    assert "colour" in run(path, "-AMPL", "colour=red", expect=2).stderr
    assert not path.with_suffix(".sol").exists()


def test_a_file_cut_at_any_line_is_refused(write_nl):
    path = write_nl(hock_schittkowski_71())
    lines = path.read_text().splitlines(keepends=True)
    for count in range(len(lines)):
        path.write_text("".join(lines[:count]))
        assert "cut short" in run("check", path, expect=2).stderr, count


def test_deep_nesting_is_read(write):
    header = "g3 1 1 0\n1 0 1 0 0\n0 1\n0 0\n0 1 0\n0 0 0 1\n0 0 0 0 0\n0 0\n0 0\n0 0 0 0 0\n"
    path = write(header + "O0 0\n" + "o16\n" * 200_000 + "v0\nb\n0 3 4\n", "deep.nl")
    assert run_json("solve", path)["objective"] == pytest.approx(3)
