"""What can be done with a model. Each call releases the GIL, and Ctrl-C stops it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TypeAlias, Unpack, overload

from . import _core
from ._comparison import Comparison, Run
from ._errors import InputError
from ._model import Model
from ._options import Backend, Options, core_backend, core_options
from ._results import Results, Summary
from ._solution import Minimum, Search, Solution
from ._tables.inputs import Table, read_table

Boxes: TypeAlias = Mapping[str, tuple[float, float]]


def solve(model: Model, **options: Unpack[Options]) -> Solution:
    """Solves the model with its own parameter values."""
    return Solution(**_core.solve(model._recorder.core, core_options(options)))


def sweep(
    model: Model,
    table: Table,
    *,
    duals: bool = False,
    sensitivity: bool = False,
    **options: Unpack[Options],
) -> Results:
    """Solves one instance for each row of a dict of arrays or a DataFrame.

    A column named after a parameter sets it, and one named after a variable sets its start.
    """
    core = model._recorder.core
    inputs = read_table(core, table, model._labels)
    settings = core_options(options, duals=duals, sensitivity=sensitivity)
    return Results(model._recorder, inputs, _core.sweep(core, inputs.columns, settings))


@overload
def multistart(
    model: Model,
    table: None = None,
    *,
    starts: int = 1000,
    seed: int = 0,
    boxes: Boxes | None = None,
    **options: Unpack[Options],
) -> Search: ...
@overload
def multistart(
    model: Model,
    table: Table,
    *,
    starts: int = 1000,
    seed: int = 0,
    boxes: Boxes | None = None,
    duals: bool = False,
    sensitivity: bool = False,
    **options: Unpack[Options],
) -> Results: ...
def multistart(
    model: Model,
    table: Table | None = None,
    *,
    starts: int = 1000,
    seed: int = 0,
    boxes: Boxes | None = None,
    duals: bool = False,
    sensitivity: bool = False,
    **options: Unpack[Options],
) -> Search | Results:
    """Searches for the local minima. `boxes` gives the intervals of the starts, by variable.

    With a table there is a search for each row, and its result is the best minimum, with the
    further columns "hits" and "minima".
    """
    core = model._recorder.core
    plan = _plan(starts, seed, boxes)
    settings = core_options(options, duals=duals, sensitivity=sensitivity)
    if table is not None:
        inputs = read_table(core, table, model._labels)
        fields = _core.search_each(core, inputs.columns, plan, settings)
        return Results(model._recorder, inputs, fields, counts=("hits", "minima"))
    if sensitivity:
        raise InputError("sensitivity needs swept parameters\n  help: give a table of one row")
    fields = _core.search(core, plan, settings)
    fields["best"] = Solution(**fields["best"])
    fields["minima"] = [Minimum(*minimum) for minimum in fields["minima"]]
    fields["summary"] = Summary(**fields["summary"])
    return Search(**fields)


def compare(
    model: Model,
    table: Table | None = None,
    *,
    starts: int | None = None,
    seed: int = 0,
    boxes: Boxes | None = None,
    backends: Sequence[Backend] = (),
    methods: Sequence[str] = (),
    scaling: bool = False,
    **options: Unpack[Options],
) -> Comparison:
    """Times the rows of a table, or a number of starts, on each back end, and checks the answers.

    By default every back end that is present runs. `scaling` times smaller batches too.
    """
    if (table is None) == (starts is None):
        raise InputError("compare needs one batch\n  help: give either a table or starts=N")
    core = model._recorder.core
    fields = _core.compare(
        core,
        [] if table is None else read_table(core, table, model._labels).columns,
        _plan(starts or 0, seed, boxes),
        [core_backend(name) for name in backends],
        list(methods),
        bool(scaling),
        core_options(options),
    )
    for key in ("runs", "scaling"):
        fields[key] = [Run(**run) for run in fields[key]]
    return Comparison(**fields)


def _plan(starts: int, seed: int, boxes: Boxes | None) -> _core.Starts:
    if isinstance(starts, float) and float(starts).is_integer():
        starts = int(starts)
    try:
        return _core.Starts(starts, seed, list((boxes or {}).items()))
    except TypeError:
        raise InputError(
            f"cannot use starts={starts!r}, seed={seed!r} and boxes={boxes!r}\n"
            "  help: give whole numbers from 0, and each box as name: (low, high)"
        ) from None
