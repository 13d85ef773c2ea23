"""A batch in CasADi's symbols, from which the peers and the check get their derivatives."""

from typing import Any

import casadi
import numpy as np
from batches import Array, Batch
from scipy.optimize import nnls

FEASIBLE = 1e-6
STATIONARY = 1e-5
NEAR_ACTIVE = 1e-4


def elements(vector: Any) -> Any:
    array = np.empty(vector.numel(), object)
    for index in range(vector.numel()):
        array[index] = Scalar(vector[index])
    return array


class Scalar:
    """Hides a CasADi symbol from NumPy, which would take it for a matrix."""

    def __init__(self, symbol: Any) -> None:
        self.symbol = symbol


def symbol_of(value: Any) -> Any:
    return value.symbol if isinstance(value, Scalar) else casadi.SX(float(value))


def forward(name: str) -> Any:
    return lambda *operands: Scalar(getattr(casadi.SX, name)(*map(symbol_of, operands)))


for operator in ("add", "radd", "sub", "rsub", "mul", "rmul", "truediv", "rtruediv", "pow", "neg"):
    setattr(Scalar, f"__{operator}__", forward(f"__{operator}__"))
for function in ("exp", "log", "sin", "cos", "sqrt"):
    setattr(Scalar, function, forward(function))


class Symbolic:
    def __init__(self, batch: Batch) -> None:
        self.batch = batch
        self.x = casadi.SX.sym("x", batch.n)
        self.p = casadi.SX.sym("p", len(batch.parameters))
        formula = batch.formula(elements(self.x), elements(self.p))
        self.objective = symbol_of(formula.objective)
        self.lower, self.rows, self.upper = (
            casadi.vertcat(*(symbol_of(row[part]) for row in formula.rows)) for part in range(3)
        )
        self.gradient = casadi.gradient(self.objective, self.x)
        self.jacobian = casadi.jacobian(self.rows, self.x)

    def function(self, name: str, outputs: list[Any]) -> Any:
        return casadi.Function(
            name, [self.x, self.p], [casadi.densify(o) for o in outputs], {"cse": True}
        )

    def at(self, expression: Any, points: Array, parameters: Array) -> Array:
        """Its entries, row by row, for each instance."""
        mapped = self.function("f", [casadi.vec(expression.T)]).map(len(points))
        return np.ascontiguousarray(np.array(mapped(points.T, parameters.T)).T)

    def standard_rows(self) -> tuple[Any, Any]:
        """The constraints as equalities c = 0 and inequalities c <= 0."""
        equalities, inequalities = [], []
        for i in range(self.rows.numel()):
            lower, row, upper = self.lower[i], self.rows[i], self.upper[i]
            if casadi.is_equal(lower, upper):
                equalities.append(row - upper)
                continue
            inequalities += [] if lower.is_constant() and float(lower) == -np.inf else [lower - row]
            inequalities += [] if upper.is_constant() and float(upper) == np.inf else [row - upper]
        return casadi.SX(casadi.vertcat(*equalities)), casadi.SX(casadi.vertcat(*inequalities))

    def share_passing(self, points: Array, parameters: Array) -> float:
        """The independent check, the same for every solver."""
        parts = (self.objective, self.gradient, self.jacobian, self.lower, self.rows, self.upper)
        columns = [self.at(part, points, parameters) for part in parts]
        return float(
            np.mean([self._passes(*instance) for instance in zip(points, *columns, strict=True)])
        )

    def _passes(
        self, x: Array, f: Array, g: Array, jacobian: Array, lower: Array, rows: Array, upper: Array
    ) -> bool:
        normals = np.vstack([np.eye(len(x)), jacobian.reshape(-1, len(x))])
        values = np.concatenate([x, rows])
        sides = np.concatenate([self.batch.lower, lower, self.batch.upper, upper])
        present = np.isfinite(sides)
        slack = np.concatenate([values - sides[: len(values)], sides[len(values) :] - values])[
            present
        ]
        unit = np.maximum(1, np.abs(sides[present]))
        if (
            not np.isfinite(np.concatenate([f, g, jacobian, values])).all()
            or np.min(slack / unit) < -FEASIBLE
        ):
            return False

        # Multipliers of the right sign must account for the gradient, without leaning on a slack.
        near = slack <= NEAR_ACTIVE * unit
        scale = max(1, np.abs(g).max())
        leaning = np.maximum(slack[near], 0) * scale / max(1, abs(f[0]))
        matrix = np.vstack([np.vstack([normals, -normals])[present][near].T, leaning])
        residual = np.append(g / scale, 0)
        if near.any():
            residual -= matrix @ nnls(matrix, residual, maxiter=100 * len(residual))[0]
        return bool(np.abs(residual).max() <= STATIONARY)
