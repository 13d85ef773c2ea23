"""The minima of a multistart, with the number of starts that reached each."""

from matplotlib.axes import Axes

from .._errors import InputError
from .figure import new_axes

_FLOOR = 0.7  # of the logarithmic axis: below one hit, so that a single hit has a stem
_LEAST_CEILING = 12  # so that the axis shows the ticks at 1 and 10


def plot_search(objectives: list[float], hits: list[int], starts: int, ax: Axes | None) -> Axes:
    """The best minimum comes first."""
    if not objectives:
        raise InputError("the search found no minimum to plot\n  help: see its summary.statuses")
    ax = ax or new_axes()
    ax.vlines(objectives, _FLOOR, hits, color="C0", linewidth=1, alpha=0.6)
    ax.plot(objectives, hits, "o", color="C0", markersize=4)
    ax.plot(objectives[0], hits[0], "*", color="C3", ms=14, label=f"best: {objectives[0]:.8g}")
    ax.set(xlabel="objective", ylabel="starts that reached it", yscale="log")
    ax.set_ylim(_FLOOR, max(2 * max(hits), _LEAST_CEILING))
    count = f"{len(hits):,} local {'optimum' if len(hits) == 1 else 'optima'}"
    ax.set_title(f"{count} from {starts:,} starts")
    ax.legend()
    return ax
