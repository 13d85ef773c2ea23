"""A sweep as a curve or a map, with its failures and its regions of binding constraints."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import NDArray

from . import _core
from ._arrays import Floats
from ._cells import Cells, edges_around
from ._errors import InputError
from ._regions import Regions, find_regions
from ._results import Results
from ._study_plots import new_axes

# In the order of the statuses. The first is never drawn.
_STATUS_COLORS = ("white", "0.82", "#e377c2", "#ff7f0e", "#d62728", "#8c564b", "black")


def plot_sweep(results: Results, value: str, ax: Axes | None) -> Axes:
    if results[value].ndim != 1:
        raise InputError(f"'{value}' has several elements\n  help: name one, as results.names does")
    swept = [name for name in results._input_names if _varies(results[name])]
    if len(swept) not in (1, 2):
        raise InputError(
            f"a plot needs one or two inputs that vary, and this sweep has {len(swept)}\n"
            "  help: draw the columns of to_pandas() yourself"
        )
    ax = ax or new_axes()
    values = np.where(results.success, results[value], np.nan)
    regions = find_regions(results)
    if len(swept) == 1:
        handles = _draw_curve(ax, results, results[swept[0]], values, regions)
    else:
        x, y = (results[name] for name in swept)
        handles = _draw_map(ax, results, x, y, values, value, regions)
    ax.set(xlabel=swept[0], ylabel=value if len(swept) == 1 else swept[1])
    _add_legend(ax, results, regions, handles)
    return ax


def _varies(column: Floats) -> bool:
    finite = column[np.isfinite(column)]
    return bool(finite.size and finite.min() < finite.max())


def _add_legend(ax: Axes, results: Results, regions: Regions, handles: list[Any]) -> None:
    title = "binding" if handles else ""
    if regions.everywhere:
        title = f"binding: {regions.everywhere}" + ("; and also" if handles else "")
    for status, count in results.summary.statuses.items():
        if status != "optimal":
            color = _STATUS_COLORS[_core.statuses.index(status)]
            handles.append(Patch(color=color, label=f"{status} ({count:,})"))
    if handles or title:
        ax.legend(
            handles=handles,
            title=title,
            loc="upper left",
            bbox_to_anchor=(0, -0.13),
            ncols=2,
            frameon=False,
            fontsize="small",
            alignment="left",
            borderaxespad=0,
        )


def _draw_curve(
    ax: Axes, results: Results, x: Floats, values: Floats, regions: Regions
) -> list[Any]:
    order = np.argsort(x)
    order = order[np.isfinite(x[order])]
    x, codes, of_row = x[order], results._codes[order], regions.of_row[order]
    ax.plot(x, values[order], color="#08306b", marker="o" if len(x) <= 60 else None, markersize=3)
    edges = edges_around(x)
    for code in np.unique(codes[codes > 0]):
        # The outline keeps a lone failure among a million in sight.
        _shade(ax, edges, codes == code, color=_STATUS_COLORS[code], linewidth=0.8)
    ax.margins(x=0)
    if len(regions.labels) < 2:
        return []
    handles = []
    for k, label in enumerate(regions.labels):
        color = colormaps["tab10"]((0, 2, 8, 4, 9, 1)[k % 6], alpha=0.18 + 0.2 * (k // 6))
        _shade(ax, edges, of_row == k, color=color, linewidth=0)
        handles.append(Patch(color=color, label=label))
    return handles


def _shade(ax: Axes, edges: Floats, chosen: NDArray[np.bool_], **style: Any) -> None:
    """Fills the whole height of the plot over each run of chosen points."""
    runs = edges[np.flatnonzero(np.diff(chosen, prepend=False, append=False))].reshape(-1, 2)
    spans = [(start, end - start) for start, end in runs]
    ax.broken_barh(spans, (0, 1), transform=ax.get_xaxis_transform(), zorder=0, **style)


def _draw_map(
    ax: Axes, results: Results, x: Floats, y: Floats, values: Floats, name: str, regions: Regions
) -> list[Any]:
    cells = Cells(x, y)
    mesh = ax.pcolormesh(cells.x_edges, cells.y_edges, cells.of(values), rasterized=True)
    ax.figure.colorbar(mesh, ax=ax, label=name)
    if not results.success.all():
        ax.pcolormesh(
            cells.x_edges,
            cells.y_edges,
            cells.of(np.where(results.success, np.nan, results._codes)),
            cmap=ListedColormap(list(_STATUS_COLORS)),
            vmin=-0.5,
            vmax=len(_STATUS_COLORS) - 0.5,
            rasterized=True,
        )
        _mark_rare_failures(ax, results, x, y)
    if len(regions.labels) < 2:
        return []
    region_of_cell = cells.of(regions.of_row)
    borders = LineCollection(list(cells.borders(region_of_cell)), colors="white", linewidths=1)
    borders.set_capstyle("projecting")
    ax.add_collection(borders, autolim=False)
    return [
        _label_region(ax, cells.middle(region_of_cell == k), chr(ord("A") + k), label)
        for k, label in enumerate(regions.labels)
        if (region_of_cell == k).any()
    ]


def _label_region(ax: Axes, place: tuple[float, float], letter: str, label: str) -> Line2D:
    """Returns its entry for the legend."""
    badge = {"boxstyle": "circle,pad=0.25", "facecolor": "white", "linewidth": 0}
    ax.text(*place, letter, ha="center", va="center", size="small", bbox=badge)
    symbol = rf"$\mathrm{{{letter}}}$"
    return Line2D([], [], color="k", ls="", marker=symbol, mew=0, ms=7, label=label)


def _mark_rare_failures(ax: Axes, results: Results, x: Floats, y: Floats) -> None:
    """A few cells of a fine grid are smaller than a pixel."""
    for code, count in enumerate(np.bincount(results._codes)):
        if code > 0 and 0 < count < len(results) / 500:
            rows = results._codes == code
            ax.scatter(x[rows], y[rows], 14, _STATUS_COLORS[code], marker="x", linewidths=1)
