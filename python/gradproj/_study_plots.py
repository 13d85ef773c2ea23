"""The pictures of a multistart and of a comparison."""

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter

from ._comparison import Comparison, Run
from ._errors import InputError
from ._solution import Search


def new_axes() -> Axes:
    return pyplot.figure(figsize=(7.2, 5.4), layout="constrained").add_subplot()


def plot_search(search: Search, ax: Axes | None) -> Axes:
    if not search.minima:
        raise InputError("the search found no minimum to plot\n  help: see its summary.statuses")
    ax = ax or new_axes()
    objectives = [minimum.objective for minimum in search.minima]
    hits = [minimum.hits for minimum in search.minima]
    floor = 0.7  # below one hit, on the logarithmic axis
    ax.vlines(objectives, floor, hits, color="C0", linewidth=1, alpha=0.6)
    ax.plot(objectives, hits, "o", color="C0", markersize=4)
    ax.plot(objectives[0], hits[0], "*", color="C3", ms=14, label=f"best: {objectives[0]:.8g}")
    ax.set(xlabel="objective", ylabel="starts that reached it", yscale="log")
    ax.set_ylim(floor, max(2 * max(hits), 12))
    count = f"{len(hits):,} local {'optimum' if len(hits) == 1 else 'optima'}"
    ax.set_title(f"{count} from {search.summary.instances:,} starts")
    ax.legend()
    return ax


def plot_comparison(comparison: Comparison, ax: Axes | None) -> Axes:
    series: dict[str, list[Run]] = {}
    for run in comparison.scaling or comparison.runs:
        if np.isfinite(run.instances_per_second):
            series.setdefault(f"{run.method} on {run.backend}", []).append(run)
    if not series:
        raise InputError("no run was timed, since a simulated device has no speed")
    ax = ax or new_axes()
    if not comparison.scaling:
        bars = ax.barh(list(series), [runs[0].instances_per_second for runs in series.values()])
        ax.bar_label(bars, fmt="{:,.0f}", padding=3)
        ax.xaxis.set_major_formatter(EngFormatter(sep=""))
        ax.margins(x=0.3)
        ax.set(xlabel="instances per second", title=f"{comparison.instances:,} instances")
        return ax
    for label, runs in series.items():
        rates = [run.instances_per_second for run in runs]
        ax.loglog([run.batch_size for run in runs], rates, "o-", markersize=4, label=label)
    ax.set(xlabel="batch size", ylabel="instances per second")
    ax.grid(alpha=0.3)
    ax.legend()
    return ax
