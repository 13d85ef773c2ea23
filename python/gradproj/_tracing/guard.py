"""Checks that what was traced has the values that the user's functions give on numbers."""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._data.arrays import Floats, Ids
from .._errors import TracingError
from .batch_argument import Batch
from .expression import Expression, ids_of, whole
from .recorder import Recorder
from .replay import replay
from .user_function import UserFunction

# Values that agree this closely, relative to their size, need no study of their rounding.
_AGREEMENT = 1e-10
# Below this, a square underflows, and two formulas for one function may differ wholly.
_UNDERFLOW = 1e-150
# The error that stands in for rounding is at least _NOISE for each operation. A difference counts
# if it is _MARGIN times the largest effect that this has in _TRIALS trials.
_NOISE, _MARGIN, _TRIALS = 1e-13, 16, 8
# A point near the start moves each variable by _LEAST_MOVE to _LEAST_MOVE + _MOVE_RANGE of its
# size: enough to leave a special value such as 0, and little enough to stay where it is defined.
_LEAST_MOVE, _MOVE_RANGE = 0.02, 0.08
_MOST_SHOWN = 8  # NumPy abridges a longer point, so that a message stays readable


@dataclass(eq=False)
class _Traced:
    function: UserFunction
    ids: Ids
    is_objective: bool


@dataclass
class _Point:
    """The variables and the parameters of one instance, and the model's values there."""

    recorder: Recorder
    place: str
    variables: Floats
    parameters: Floats
    # The solver leaves a start at which the model is undefined, and in a batch it fails alone.
    may_be_undefined: bool

    def evaluate(self, noise: float = 0.0, seed: int = 0) -> Floats:
        steps, count = self.recorder.steps, self.recorder.count
        return replay(steps, count, self.variables, self.parameters, noise, seed)

    @cached_property
    def values(self) -> Floats:
        return self.evaluate()

    def differs(self, ids: Ids, expected: Floats) -> Ids:
        """The entries that are finite on both sides, and differ by more than rounding."""
        values = self.values[ids]
        lost = np.isnan(values) & np.isfinite(expected)
        if not self.may_be_undefined and lost.any():
            return np.flatnonzero(lost)
        gap = np.where(np.isfinite(values) & np.isfinite(expected), np.abs(values - expected), 0)
        allowed = _AGREEMENT * np.abs(values) + _UNDERFLOW
        noise = max(_NOISE, self.recorder.precision)
        for trial in range(_TRIALS):
            if not (gap > allowed).any():
                break
            moved = np.abs(self.evaluate(noise, trial)[ids] - values)
            allowed = np.maximum(allowed, _MARGIN * moved)
        return np.flatnonzero(gap > allowed)


class Guard:
    def __init__(self, problem: Batch, x: Expression) -> None:
        self._problem, self._x = problem, x
        self._traced: list[_Traced] = []

    @cached_property
    def _instances(self) -> list[int]:
        return self._problem.some_instances()

    def watch(self, function: UserFunction, value: Expression, is_objective: bool = False) -> None:
        self._traced.append(_Traced(function, value._ids.flatten(), is_objective))

    def check_start(self, start: Expression, lower: Expression, upper: Expression) -> None:
        """At the start of the first instance, and near that of the last."""
        if not self._instances:
            return
        first, last = self._instances[0], self._instances[-1]
        recorder = self._x._recorder
        steps = list(itertools.takewhile(lambda step: step[0] != "variable", recorder.steps))

        def box(instance: int) -> tuple[Floats, Floats, Floats]:
            values = replay(steps, recorder.count, np.empty(0), self._problem.parameters(instance))
            low, high = values[lower._ids], values[upper._ids]
            return np.clip(values[start._ids], low, high), low, high

        with np.errstate(all="ignore"):
            self._check("at the start", box(first)[0], first)
            self._check("near the start", _near(*box(last)), last)

    def check_solution(self, solutions: Floats) -> None:
        """A start of 0 says nothing of the units. The solution is of the right size."""
        if self._instances:
            middle = self._instances[len(self._instances) // 2]
            with np.errstate(all="ignore"):
                self._check("at the last point", np.atleast_2d(solutions)[middle], middle, True)

    def _check(self, place: str, x: Floats, instance: int, is_final: bool = False) -> None:
        if not np.isfinite(x).all():
            return
        if self._problem.is_batch:
            place += f" of instance {instance}"
        may_be_undefined = self._problem.is_batch or not is_final
        parameters = self._problem.parameters(instance)
        point = _Point(self._x._recorder, place, x, parameters, may_be_undefined)
        for traced in self._traced.copy():
            if finding := _disagreement(traced, point):
                if self._is_repeatable(traced, point):
                    raise TracingError(_message(traced.function, point, finding))
                self._traced.remove(traced)

    def _is_repeatable(self, traced: _Traced, point: _Point) -> bool:
        """A function that draws random numbers or keeps state has no one value to compare."""
        try:
            value = traced.function.trace_again(self._x)
            again = ids_of(
                self._x._recorder, whole(value) if traced.is_objective else value
            ).ravel()
        except Exception:
            return False
        values = point.evaluate()
        return np.array_equal(values[again], values[traced.ids], equal_nan=True)


def _near(x: Floats, lower: Floats, upper: Floats) -> Floats:
    """Within the bounds, and with each variable moved by its own irregular few percent."""
    reach = np.minimum(upper - lower, np.where(x == 0, np.inf, np.abs(x)))
    golden = (5**0.5 - 1) / 2
    share = _LEAST_MOVE + _MOVE_RANGE * (golden * np.arange(1, len(x) + 1) % 1)
    step = share * np.where(np.isfinite(reach), reach, 1)
    return np.where(x + step <= upper, x + step, np.maximum(x - step, lower))


def _disagreement(traced: _Traced, point: _Point) -> str | None:
    finding = None
    for expected in traced.function.on_numbers(point.variables, point.values):
        if expected.size != traced.ids.size:
            # An objective of several numbers is one that works only when it is traced.
            if not traced.is_objective:
                finding = finding or f"{expected.size} values on numbers, but {traced.ids.size}"
            continue
        wrong = point.differs(traced.ids, expected)
        if not wrong.size:
            return None
        k = wrong[0]
        entry = f" in entry {k}" if expected.size > 1 else ""
        ours = point.values[traced.ids[k]]
        finding = finding or f"{float(expected[k])}{entry} on numbers, but {float(ours)}"
    return finding


def _message(function: UserFunction, point: _Point, finding: str) -> str:
    x = np.array2string(point.variables, threshold=_MOST_SHOWN, separator=", ")
    return (
        f"{function} gives {finding} when it is traced, {point.place}, x = {x}\n"
        "  help: some step treats an expression differently from an array of numbers; convert the\n"
        "        data with np.asarray, and write that step with NumPy's functions"
    )
