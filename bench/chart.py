from pathlib import Path

from matplotlib.figure import Figure

COLOURS = {"NLopt": "#2a6fb0", "DAQP": "#d98a1f", "HiGHS": "#3c9a5f"}


def draw_chart(ratios: dict[str, tuple[str, float]], lanes: str, path: Path) -> None:
    """One bar for each batch, from its name to its rival and gradproj's ratio to that."""
    figure = Figure(figsize=(7.5, 4.4), layout="constrained")
    axes = figure.subplots()
    for rival, colour in COLOURS.items():
        own = {name: ratio for name, (peer, ratio) in ratios.items() if peer == rival}
        bars = axes.barh(
            list(own),
            [ratio - 1 for ratio in own.values()],
            left=1,
            color=colour,
            label=f"against {rival}",
        )
        axes.bar_label(bars, [f"{ratio:.1f}x" for ratio in own.values()], padding=3, fontsize=9)
    axes.axvline(1, color="black", linewidth=0.8)
    axes.set_xscale("log")
    axes.set_xlim(0.5, 600)
    axes.set_xticks([1, 10, 100], ["1x", "10x", "100x"])
    axes.set_xlabel(
        f"solved instances a second, relative to the fastest peer (one {lanes.upper()} core)"
    )
    axes.invert_yaxis()
    axes.legend(frameon=False, loc="lower right")
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=110)
