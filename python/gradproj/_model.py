"""A model, written with expressions or read from files."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arrays import Ids, as_floats
from ._errors import InputError
from ._expression import Expression, Operand, Relation, ids_of
from ._names import element_names
from ._recorder import Recorder


class Model:
    """minimize f(x; p) subject to constraints and bounds. It can be pickled."""

    def __init__(self) -> None:
        self._recorder = Recorder(_core.Model())

    @staticmethod
    def read(
        file: str | os.PathLike[str],
        *data: str | os.PathLike[str],
        values: Mapping[str, float | str] | None = None,
    ) -> Model:
        """Reads an AMPL model and its data files, or an .nl file. It cannot be added to.

        `values` replace those of the named parameters, or the starts of the named variables.
        """
        settings = {name: str(value) for name, value in (values or {}).items()}
        request = os.fsencode(file), [os.fsencode(path) for path in data], settings
        core, files = _core.read(*request, None)
        model = Model()
        model._recorder = Recorder(core, (*request, files))
        return model

    def __repr__(self) -> str:
        variables, parameters = len(self.variable_names), len(self.parameter_names)
        return f"<gradproj.Model: {variables} variables, {parameters} parameters>"

    @property
    def variable_names(self) -> list[str]:
        return self._recorder.core.variable_names()

    @property
    def parameter_names(self) -> list[str]:
        return self._recorder.core.parameter_names()

    def variable(
        self,
        name: str,
        shape: int | Sequence[int] = (),
        *,
        lower: Operand | None = None,
        upper: Operand | None = None,
        start: Operand = 0.0,
    ) -> Expression:
        """Declares a variable, or an array of them. The bounds and start may hold parameters."""
        shape = np.empty(shape, dtype=bool).shape
        parts = [
            self._spread(-np.inf if lower is None else lower, shape, f"lower of '{name}'"),
            self._spread(np.inf if upper is None else upper, shape, f"upper of '{name}'"),
            self._spread(start, shape, f"start of '{name}'"),
        ]
        rows = zip(element_names(name, shape), *(p.ravel().tolist() for p in parts), strict=True)
        return self._symbol([self._recorder.do("variable", *row) for row in rows], shape)

    def parameter(
        self, name: str, value: ArrayLike | None = None, *, shape: int | Sequence[int] | None = None
    ) -> Expression:
        """Declares a parameter, or an array of them. One without a value must be swept."""
        numbers = np.array(None) if value is None else as_floats(value, f"the value of '{name}'")
        if shape is not None:
            numbers = np.broadcast_to(numbers, shape)
        rows = zip(element_names(name, numbers.shape), numbers.ravel().tolist(), strict=True)
        return self._symbol([self._recorder.do("parameter", *row) for row in rows], numbers.shape)

    def minimize(self, objective: Operand) -> None:
        self._recorder.do("minimize", self._scalar(objective))

    def maximize(self, objective: Operand) -> None:
        self._recorder.do("maximize", self._scalar(objective))

    def subject_to(self, relation: Relation, name: str | None = None) -> None:
        """Adds a constraint, or an array of them. Without a name, number k is called c[k]."""
        self._check_constraint(relation)
        shape = relation._operands[0].shape
        names = element_names(name, shape) if name else [""] * int(np.prod(shape))
        operands = (ids.ravel().tolist() for ids in relation._operands)
        for element, *ids in zip(names, *operands, strict=True):
            if relation._sign == "between":
                self._recorder.do("range", element, *ids)
            else:
                self._recorder.do("comparison", element, relation._sign, *ids)

    def _check_constraint(self, relation: object) -> None:
        if not isinstance(relation, Relation):
            raise InputError(
                f"a constraint cannot be of type {type(relation).__name__}\n"
                "  help: compare an expression with <=, >= or ==, or use between()"
            )
        if relation._sign in ("<", ">", "!="):
            raise InputError(
                "a constraint cannot use <, >, !=, &, | or ~\n"
                "  help: use <=, >= or ==, and add each constraint by itself"
            )
        if relation._recorder is not self._recorder:
            raise InputError("the constraint is another model's\n  help: use this one's variables")

    def _spread(self, value: Operand, shape: tuple[int, ...], what: str) -> Ids:
        ids = ids_of(self._recorder, value)
        try:
            return np.broadcast_to(ids, shape)
        except ValueError:
            raise InputError(f"{what} has the shape {ids.shape}, and not {shape}") from None

    def _symbol(self, ids: list[int], shape: tuple[int, ...]) -> Expression:
        array = np.array(ids, dtype=np.int64).reshape(shape)
        array.flags.writeable = False
        return Expression(self._recorder, array)

    def _scalar(self, objective: Operand) -> int:
        ids = ids_of(self._recorder, objective)
        if ids.size != 1:
            raise InputError(
                f"the objective has the shape {ids.shape}\n  help: make it one number, as by .sum()"
            )
        return int(ids.item())
