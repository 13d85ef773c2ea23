"""A model, written with expressions or read from files."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._data.arrays import Ids, as_floats
from ._data.labels import Labels, SharedAxes, has_labels, labels_of
from ._data.names import element_names
from ._errors import InputError
from ._tracing.expression import Expression, Operand, Relation, ids_of, whole
from ._tracing.recorder import Recorder


class Model:
    """minimize f(x; p) subject to constraints and bounds. It can be pickled."""

    def __init__(self) -> None:
        self._recorder = Recorder(_core.Model())
        # Of the names that were declared with labelled values.
        self._labels: dict[str, Labels] = {}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update({"_labels": {}, **state})  # older pickles have none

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
        given = {
            "lower": -np.inf if lower is None else lower,
            "upper": np.inf if upper is None else upper,
            "start": start,
        }
        shared = SharedAxes()
        values = {
            f"{part} of '{name}'": shared.arrange(value, f"{part} of '{name}'", "rows", "columns")
            for part, value in given.items()
        }
        parts = [self._spread(value, shape, what) for what, value in values.items()]
        rows = zip(element_names(name, shape), *(p.ravel().tolist() for p in parts), strict=True)
        symbol = self._symbol([self._recorder.do("variable", *row) for row in rows], shape)
        for value in values.values():
            if has_labels(value) and value.shape == shape:
                self._labels.setdefault(name, labels_of(value))
        return symbol

    def parameter(
        self, name: str, value: ArrayLike | None = None, *, shape: int | Sequence[int] | None = None
    ) -> Expression:
        """Declares a parameter, or an array of them. One without a value must be swept.

        A Series or DataFrame gives it labels, by which it pairs with pandas data and is swept.
        """
        numbers = np.array(None) if value is None else as_floats(value, f"the value of '{name}'")
        if shape is not None:
            numbers = np.broadcast_to(numbers, shape)
        rows = zip(element_names(name, numbers.shape), numbers.ravel().tolist(), strict=True)
        symbol = self._symbol([self._recorder.do("parameter", *row) for row in rows], numbers.shape)
        table: Any = value
        if has_labels(table) and table.shape == symbol.shape:
            from ._tracing.labelled import labelled

            self._labels[name] = labels_of(table)
            symbol = labelled(symbol, table.axes, is_array=True)
        return symbol

    def minimize(self, objective: Operand) -> None:
        self._recorder.do("minimize", self._scalar(objective))

    def maximize(self, objective: Operand) -> None:
        self._recorder.do("maximize", self._scalar(objective))

    def subject_to(self, relation: Relation, name: str | None = None) -> None:
        """Adds a constraint, or an array of them. Without a name, number k is called c[k]."""
        self._check_constraint(relation)
        shape = relation.shape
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
        ids = ids_of(self._recorder, whole(objective))
        if ids.size != 1:
            raise InputError(
                f"the objective has the shape {ids.shape}\n  help: make it one number, as by .sum()"
            )
        return int(ids.item())
