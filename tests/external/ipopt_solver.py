#!/usr/bin/env python3
"""Ipopt behind the command line of `gradproj solve`, so that the judge can score it.

    judge/score --solver tests/external/ipopt_solver.py [-- --option NAME=VALUE ...]

The judge's own reader expands the model, and CasADi gives Ipopt its exact first and second
derivatives. The `python3` on the PATH needs the CasADi of bench/requirements.txt.
"""

import argparse
import json
import math
import operator
import sys
from pathlib import Path

import casadi

# The judge runs this file by itself, without the paths that pytest adds.
sys.path.insert(0, str(Path(__file__).resolve().parent.parent))
from shared_folder import SHARED

sys.path.insert(0, str(SHARED))
import judge

# No other settings that were tried solve more models; docs/performance.md lists them.
OPTIONS = {
    "tol": 1e-9,
    "mu_strategy": "adaptive",
    # The limit of gradproj's default method, in place of Ipopt's 3,000.
    "max_iter": 5000,
    # Ipopt would otherwise widen every bound a little, and may then end outside the model's domain.
    "bound_relax_factor": 0,
    "print_level": 0,
    "sb": "yes",
}

SAME_NAME = ("sqrt", "exp", "log", "log10", "sin", "cos", "tan", "asin", "acos", "atan", "atan2")
OPERATIONS = {
    **{name: getattr(casadi, name) for name in (*SAME_NAME, "sinh", "cosh", "tanh")},
    "neg": operator.neg,
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": operator.pow,
    "<": operator.lt,
    "<=": operator.le,
    "=": operator.eq,
    "!=": operator.ne,
    ">=": operator.ge,
    ">": operator.gt,
    "and": casadi.logic_and,
    "or": casadi.logic_or,
    "if": casadi.if_else,
    "abs": casadi.fabs,
    "min": casadi.fmin,
    "max": casadi.fmax,
}


def translate(problem, x):
    """Returns the CasADi expression of each node that the objective or a constraint uses."""
    expressions = {}
    for index in problem.used_nodes():
        operation, *operands = problem.graph.nodes[index]
        if operation == "var":
            expressions[index] = x[operands[0]]
        elif operation == "const":
            expressions[index] = casadi.SX(operands[0])
        else:
            expressions[index] = OPERATIONS[operation](*(expressions[k] for k in operands))
    return expressions


def split_off_bounds(problem):
    """Makes a bound of each linear constraint on one variable, as AMPL's presolve and gradproj do.

    Returns the lower bounds, the upper bounds and the other constraints.
    """
    graph = problem.graph
    degrees, at_origin = graph.degrees(), graph.values([0.0] * problem.n)
    lower, upper, constraints = list(problem.lower), list(problem.upper), []
    for constraint in problem.rows:
        slopes = graph.gradient(constraint.node, at_origin) if degrees[constraint.node] == 1 else {}
        terms = [(j, slope) for j, slope in slopes.items() if slope != 0]
        if len(terms) != 1:
            constraints.append(constraint)
            continue
        [(j, slope)] = terms
        offset = at_origin[constraint.node]
        low, high = sorted((end - offset) / slope for end in (constraint.lower, constraint.upper))
        lower[j], upper[j] = max(lower[j], low), min(upper[j], high)
    return lower, upper, constraints


def solve(problem, options):
    x = casadi.SX.sym("x", problem.n)
    expressions = translate(problem, x)
    lower, upper, constraints = split_off_bounds(problem)
    objective = expressions[problem.objective]
    nlp = {
        "x": x,
        "f": -objective if problem.maximize else objective,
        "g": casadi.vertcat(*(expressions[each.node] for each in constraints)),
    }
    solver = casadi.nlpsol("solver", "ipopt", nlp, {"ipopt": options, "print_time": False})
    point = solver(
        x0=problem.start,
        lbx=lower,
        ubx=upper,
        lbg=[each.lower for each in constraints],
        ubg=[each.upper for each in constraints],
    )["x"]
    # Taken from CasADi's expression, so that the judge calls a wrong translation a misread.
    value = float(casadi.Function("objective", [x], [objective])(point))
    outcome = solver.stats()["return_status"]
    return {
        "status": "optimal" if outcome == "Solve_Succeeded" else outcome,
        "objective": value if math.isfinite(value) else None,
        "iterations": solver.stats()["iter_count"],
        "variables": dict(zip(problem.names, point.elements(), strict=True)),
    }


def ipopt_option(text):
    name, value = text.split("=", 1)
    try:
        return name, json.loads(value)
    except ValueError:
        return name, value


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("command", choices=["solve"])
    parser.add_argument("model", type=Path)
    parser.add_argument("--json", action="store_true", help="the output is JSON in any case")
    parser.add_argument(
        "--option", type=ipopt_option, action="append", default=[], metavar="NAME=VALUE"
    )
    arguments = parser.parse_args()
    answer = solve(judge.load(arguments.model), OPTIONS | dict(arguments.option))
    print(json.dumps(answer))
    return 0 if answer["status"] == "optimal" else 1


if __name__ == "__main__":
    sys.exit(main())
