"""The solvers that gradproj is measured against. None is a dependency of the product."""

import ctypes
import subprocess
import time
from functools import partial
from pathlib import Path
from typing import Any

import casadi
import numpy as np
import scipy
from batches import Array
from scipy.optimize import Bounds, minimize
from solver import Solver
from symbolic import Symbolic


class Strided(ctypes.Structure):
    _fields_ = [("data", ctypes.c_void_p), ("stride", ctypes.c_ssize_t)]


class MatrixBatch(ctypes.Structure):
    _fields_ = [("sizes", ctypes.c_int * 3), ("arrays", Strided * 6)]


class NonlinearBatch(ctypes.Structure):
    _fields_ = [
        ("sizes", ctypes.c_int * 4),
        ("functions", ctypes.c_void_p * 2),
        ("arrays", Strided * 4),
    ]


def strided(*arrays: Array) -> tuple[Strided, ...]:
    return tuple(Strided(a.ctypes.data, a.shape[1] if len(a) > 1 else 0) for a in arrays)


def library(build: Path, name: str) -> ctypes.CDLL:
    loaded = ctypes.CDLL(str(build / f"lib/libpeer_{name}.so"))
    loaded.solve_batch.restype = ctypes.c_double
    return loaded


def versions(build: Path) -> str:
    def version(name: str) -> str:
        parts = [ctypes.c_int() for _ in range(3)]
        library(build, name).peer_version(*map(ctypes.byref, parts))
        return ".".join(str(part.value) for part in parts)

    daqp = next((build / "peers").glob("daqp-*/")).name.removeprefix("daqp-")
    ipopt = max(
        path.name for path in Path(casadi.__file__).parent.glob("libipopt.so.*")
    ).removeprefix("libipopt.so.")
    return (
        f"NLopt {version('nlopt')}, DAQP {daqp}, HiGHS {version('highs')}, "
        f"Ipopt {ipopt} through CasADi {casadi.CasadiMeta.version()}, SciPy {scipy.__version__}"
    )


def compile_functions(functions: list[Any], path: Path) -> ctypes.CDLL:
    generator = casadi.CodeGenerator(path.stem)
    for function in functions:
        generator.add(function)
    path.write_text(generator.dump())
    flags = ["-O2", "-march=native", "-fno-math-errno", "-shared", "-fPIC"]
    subprocess.run(["cc", *flags, path, "-o", path.with_suffix(".so"), "-lm"], check=True)
    return ctypes.CDLL(str(path.with_suffix(".so")))


def nlopt(build: Path, scratch: Path, model: Symbolic) -> Solver:
    batch = model.batch
    equalities, inequalities = model.standard_rows()
    rows = casadi.vertcat(equalities, inequalities)
    outputs = [model.objective, rows, model.gradient, casadi.jacobian(rows, model.x).T]
    compiled = compile_functions(
        [model.function("values", outputs[:2]), model.function("derivatives", outputs)],
        scratch / "model.c",
    )
    functions = tuple(
        ctypes.cast(f, ctypes.c_void_p) for f in (compiled.values, compiled.derivatives)
    )

    def solve(
        step: float, value: float, violation: float, parameters: Array, starts: Array
    ) -> tuple[float, Array]:
        arrays = (
            np.ascontiguousarray(parameters),
            batch.lower[None],
            batch.upper[None],
            starts.copy(),
        )
        sizes = len(starts), batch.n, equalities.numel(), inequalities.numel()
        described = NonlinearBatch(sizes, functions, strided(*arrays))
        seconds = library(build, "nlopt").solve_batch(
            ctypes.byref(described), *map(ctypes.c_double, (step, value, violation))
        )
        return seconds, arrays[3]

    tolerances = [
        (1e-4, 0),
        (1e-5, 0),
        (1e-6, 0),
        (1e-8, 0),
        (1e-10, 0),
        (0, 1e-9),
        (0, 1e-12),
        (0, 1e-15),
    ]
    # It returns the lowest point that it counts as feasible, which may be an early and rough one.
    violations = (1e-6, 1e-9, 1e-12)
    return Solver(
        "NLopt", [partial(solve, *pair, each) for pair in tolerances for each in violations]
    )


def matrix_solver(build: Path, name: str, model: Symbolic) -> Solver:
    """DAQP, cold or warm, or HiGHS with its dual or primal simplex."""
    batch = model.batch
    offset = casadi.substitute(model.rows, model.x, casadi.SX.zeros(batch.n))
    parts = [
        casadi.jacobian(model.gradient, model.x),
        model.gradient,
        model.jacobian,
        casadi.vertcat(batch.lower, model.lower - offset),
        casadi.vertcat(batch.upper, model.upper - offset),
    ]
    known: dict[int, list[Array]] = {}

    def solve(setting: int, parameters: Array, starts: Array) -> tuple[float, Array]:
        count = len(starts)
        if count not in known:
            varying = [count if casadi.depends_on(part, model.p) else 1 for part in parts]
            known[count] = [
                model.at(part, 0 * starts[:k], parameters[:k]).clip(-1e30, 1e30)
                for part, k in zip(parts, varying, strict=True)
            ]
        points = np.zeros_like(starts)
        described = MatrixBatch(
            (count, batch.n, model.rows.numel()), strided(*known[count], points)
        )
        return library(build, name.lower()).solve_batch(ctypes.byref(described), setting), points

    return Solver(name, [partial(solve, 0), partial(solve, 1)])


def ipopt(model: Symbolic) -> Solver:
    problem = {"x": model.x, "p": model.p, "f": model.objective, "g": casadi.densify(model.rows)}

    def at_tolerance(tolerance: float) -> Any:
        options: dict[str, Any] = {
            "print_level": 0,
            "sb": "yes",
            "tol": tolerance,
            "bound_relax_factor": 0,
            "mu_strategy": "adaptive",
        }
        return casadi.nlpsol(
            "solver", "ipopt", problem, {"ipopt": options, "print_time": False, "calc_lam_p": False}
        )

    def solve(solver: Any, parameters: Array, starts: Array) -> tuple[float, Array]:
        lower, upper = (model.at(side, starts, parameters).T for side in (model.lower, model.upper))
        mapped = solver.map(len(starts))
        began = time.perf_counter()
        found = mapped(
            x0=starts.T,
            p=parameters.T,
            lbx=model.batch.lower,
            ubx=model.batch.upper,
            lbg=lower,
            ubg=upper,
        )
        return time.perf_counter() - began, np.array(found["x"]).T

    return Solver("Ipopt", [partial(solve, at_tolerance(tol)) for tol in (1e-7, 1e-10)])


def scipy_slsqp(model: Symbolic) -> Solver:
    def callback(expression: Any) -> Any:
        """Evaluates into fixed buffers, which is far cheaper than a CasADi call."""
        buffer, evaluate = model.function("f", [expression.T]).buffer()
        result = np.zeros(expression.shape)
        buffer.set_res(0, result.reshape(-1).data)

        def call(x: Array, p: Array) -> Array:
            point = np.ascontiguousarray(x)
            buffer.set_arg(0, point.data)
            buffer.set_arg(1, p.data)
            evaluate()
            return result.squeeze().copy()

        return call

    objective, gradient = callback(model.objective), callback(model.gradient)
    constraints = [
        {"type": kind, "fun": callback(-rows), "jac": callback(-casadi.jacobian(rows, model.x))}
        for kind, rows in zip(("eq", "ineq"), model.standard_rows(), strict=True)
        if rows.numel() > 0
    ]
    bounds = Bounds(model.batch.lower, model.batch.upper)

    def solve(tolerance: float, parameters: Array, starts: Array) -> tuple[float, Array]:
        began = time.perf_counter()
        points = [
            minimize(
                objective,
                x,
                (p,),
                "SLSQP",
                gradient,
                bounds=bounds,
                tol=tolerance,
                constraints=[{**rows, "args": (p,)} for rows in constraints],
                options={"maxiter": 300},
            ).x
            for p, x in zip(np.ascontiguousarray(parameters), starts, strict=True)
        ]
        return time.perf_counter() - began, np.array(points)

    return Solver("SciPy", [partial(solve, 1e-10), partial(solve, 1e-13)])


def rival(build: Path, scratch: Path, model: Symbolic) -> Solver:
    """The fastest peer for this kind of batch."""
    if model.batch.kind == "nonlinear":
        return nlopt(build, scratch, model)
    return matrix_solver(build, "DAQP" if model.batch.kind == "QP" else "HiGHS", model)
