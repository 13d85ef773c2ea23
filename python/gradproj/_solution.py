"""The outcome of one instance, and of a search for its minima."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ._data.names import gather
from ._errors import import_extra
from ._results import Summary

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Solution:
    """`solution["x"]` is a variable's value: a float, or an array for an indexed name."""

    status: str
    objective: float
    violation: float
    stationarity: float
    iterations: int
    variables: dict[str, float]
    duals: dict[str, float]
    binding: list[str]
    method: str
    backend: str

    @property
    def success(self) -> bool:
        return self.status == "optimal"

    def __getitem__(self, name: str) -> Any:
        return gather(name, self.variables)[()]

    def dual(self, constraint: str) -> Any:
        """The rate at which the optimal objective changes with the constraint's side."""
        return gather(constraint, self.duals)[()]


@dataclass(frozen=True)
class Minimum:
    """A local minimum, and the number of starts that reached it."""

    objective: float
    hits: int
    variables: dict[str, float]

    def __getitem__(self, name: str) -> Any:
        return gather(name, self.variables)[()]


@dataclass(frozen=True)
class Search:
    """The minima that a multistart found, best first. The best is not proven to be global.

    `expected_minima` and `unexplored_share` estimate how many there are in all, and the share of
    starts that would lead to a new one. `summary` counts the starts.
    """

    best: Solution
    minima: list[Minimum]
    expected_minima: float
    unexplored_share: float
    summary: Summary

    def to_pandas(self) -> pd.DataFrame:
        """A row for each minimum."""
        fixed = ["objective", "hits"]
        names = [f"var.{name}" if name in fixed else name for name in self.best.variables]
        rows = [(each.objective, each.hits, *each.variables.values()) for each in self.minima]
        frame: pd.DataFrame = import_extra("pandas", "pandas").DataFrame(
            rows, columns=fixed + names
        )
        return frame

    def plot(self, *, ax: Axes | None = None) -> Axes:
        """Draws the hits of each minimum over its objective."""
        import_extra("matplotlib", "plot")
        from ._plots.search import plot_search

        objectives = [minimum.objective for minimum in self.minima]
        hits = [minimum.hits for minimum in self.minima]
        return plot_search(objectives, hits, self.summary.instances, ax)
