"""The speeds that a comparison measured."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter

from .._errors import InputError
from .figure import new_axes


class Timing(NamedTuple):
    label: str
    batch_size: int
    instances_per_second: float  # NaN if the run was not timed


def plot_bars(timings: Sequence[Timing], instances: int, ax: Axes | None) -> Axes:
    """A bar for each label."""
    series = _by_label(timings)
    ax = ax or new_axes()
    bars = ax.barh(list(series), [runs[0].instances_per_second for runs in series.values()])
    ax.bar_label(bars, fmt="{:,.0f}", padding=3)
    ax.xaxis.set_major_formatter(EngFormatter(sep=""))
    ax.margins(x=0.3)
    ax.set(xlabel="instances per second", title=f"{instances:,} instances")
    return ax


def plot_scaling(timings: Sequence[Timing], ax: Axes | None) -> Axes:
    """A curve over the batch size for each label."""
    series = _by_label(timings)
    ax = ax or new_axes()
    for label, runs in series.items():
        rates = [run.instances_per_second for run in runs]
        ax.loglog([run.batch_size for run in runs], rates, "o-", markersize=4, label=label)
    ax.set(xlabel="batch size", ylabel="instances per second")
    ax.grid(alpha=0.3)
    ax.legend()
    return ax


def _by_label(timings: Sequence[Timing]) -> dict[str, list[Timing]]:
    series: dict[str, list[Timing]] = {}
    for timing in timings:
        if np.isfinite(timing.instances_per_second):
            series.setdefault(timing.label, []).append(timing)
    if not series:
        raise InputError("no run was timed, since a simulated device has no speed")
    return series
