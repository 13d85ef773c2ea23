"""A sweep as a curve or a map, with its failures and its regions of binding constraints."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import NDArray

from .. import _core
from .._data.arrays import Codes, Floats
from .._errors import InputError
from .cells import Cells, edges_around
from .figure import new_axes
from .regions import Regions

# In the order of the statuses. The first is never drawn.
_STATUS_COLORS = ("white", "0.82", "#e377c2", "#ff7f0e", "#d62728", "#8c564b", "black")
_MOST_MARKERS = 60  # on a curve; more would run together
# A status with fewer than one row in so many gets markers on a map, where its cells may not show.
_RARE = 500


class Outcomes(NamedTuple):
    """How the rows ended."""

    codes: Codes
    success: NDArray[np.bool_]
    counts: Mapping[str, int]  # by status, for the legend


def varying_inputs(inputs: Mapping[str, Floats]) -> dict[str, Floats]:
    """The one or two columns that become the axes."""
    swept = {name: column for name, column in inputs.items() if _varies(column)}
    if len(swept) not in (1, 2):
        raise InputError(
            f"a plot needs one or two inputs that vary, and this sweep has {len(swept)}\n"
            "  help: draw the columns of to_pandas() yourself"
        )
    return swept


def plot_sweep(
    inputs: Mapping[str, Floats],
    name: str,
    values: Floats,
    outcomes: Outcomes,
    regions: Regions,
    ax: Axes | None,
) -> Axes:
    """Draws the column `name` as a curve over one input, or as a map over two."""
    ax = ax or new_axes()
    values = np.where(outcomes.success, values, np.nan)
    swept = list(inputs)
    if len(swept) == 1:
        handles = _draw_curve(ax, outcomes.codes, inputs[swept[0]], values, regions)
    else:
        x, y = inputs.values()
        handles = _draw_map(ax, outcomes, x, y, values, name, regions)
    ax.set(xlabel=swept[0], ylabel=name if len(swept) == 1 else swept[1])
    _add_legend(ax, outcomes.counts, regions, handles)
    return ax


def _varies(column: Floats) -> bool:
    finite = column[np.isfinite(column)]
    return bool(finite.size and finite.min() < finite.max())


def _add_legend(ax: Axes, counts: Mapping[str, int], regions: Regions, handles: list[Any]) -> None:
    title = "binding" if handles else ""
    if regions.everywhere:
        title = f"binding: {regions.everywhere}" + ("; and also" if handles else "")
    for status, count in counts.items():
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


def _draw_curve(ax: Axes, codes: Codes, x: Floats, values: Floats, regions: Regions) -> list[Any]:
    order = np.argsort(x)
    order = order[np.isfinite(x[order])]
    x, codes, of_row = x[order], codes[order], regions.of_row[order]
    marker = "o" if len(x) <= _MOST_MARKERS else None
    ax.plot(x, values[order], color="#08306b", marker=marker, markersize=3)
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
    ax: Axes, outcomes: Outcomes, x: Floats, y: Floats, values: Floats, name: str, regions: Regions
) -> list[Any]:
    cells = Cells(x, y)
    mesh = ax.pcolormesh(cells.x_edges, cells.y_edges, cells.of(values), rasterized=True)
    ax.figure.colorbar(mesh, ax=ax, label=name)
    if not outcomes.success.all():
        ax.pcolormesh(
            cells.x_edges,
            cells.y_edges,
            cells.of(np.where(outcomes.success, np.nan, outcomes.codes)),
            cmap=ListedColormap(list(_STATUS_COLORS)),
            vmin=-0.5,
            vmax=len(_STATUS_COLORS) - 0.5,
            rasterized=True,
        )
        _mark_rare_failures(ax, outcomes.codes, x, y)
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


def _mark_rare_failures(ax: Axes, codes: Codes, x: Floats, y: Floats) -> None:
    """A few cells of a fine grid are smaller than a pixel."""
    for code, count in enumerate(np.bincount(codes)):
        if code > 0 and 0 < count < len(codes) / _RARE:
            rows = codes == code
            ax.scatter(x[rows], y[rows], 14, _STATUS_COLORS[code], marker="x", linewidths=1)
