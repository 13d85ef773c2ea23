"""The outcome of running one batch on several back ends or methods."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ._errors import import_extra
from ._results import Summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Run(Summary):
    """One method on one back end. A slow one solves a sample of `batch_size` instances.

    `speedup` is over the reference back end. The differences are the largest from the back ends
    before it, and `other_minima` counts the instances that reached another valid minimum. The
    times are those of the command's JSON.
    """

    batch_size: int
    setup_seconds: float
    transfer_seconds: float
    instances_per_second: float
    speedup: float
    objective_difference: float
    x_difference: float
    other_minima: int
    # The defaults are for objects that were stored without these.
    compile_seconds: float = math.nan
    first_setup_seconds: float = math.nan
    kernel_seconds: float = math.nan
    host_seconds: float = math.nan


@dataclass(frozen=True)
class Comparison:
    """`disagreements` has instance numbers with descriptions.

    `scaling` has the runs at each batch size, if they were asked for, and `crossover` is the least
    of those sizes from which cuda is faster than cpu.
    """

    instances: int
    runs: list[Run]
    disagreements: list[tuple[int, str]]
    scaling: list[Run]
    crossover: int | None
    versions: str = ""
    hardware: tuple[str, ...] = ()

    @property
    def agree(self) -> bool:
        return not self.disagreements

    def plot(self, *, ax: Axes | None = None) -> Axes:
        """Draws the throughput by batch size, or as bars if only one size was run."""
        import_extra("matplotlib", "plot")
        from ._plots.throughput import Timing, plot_bars, plot_scaling

        timings = [
            Timing(f"{run.method} on {run.backend}", run.batch_size, run.instances_per_second)
            for run in self.scaling or self.runs
        ]
        return plot_scaling(timings, ax) if self.scaling else plot_bars(timings, self.instances, ax)
