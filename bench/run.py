"""Measures gradproj beside its peers on one core, and prints the tables of docs/performance.md."""

import argparse
import os
import statistics
import tempfile
from pathlib import Path

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import command_costs  # noqa: E402
import peers  # noqa: E402
from batches import Batch, all_batches  # noqa: E402
from chart import draw_chart  # noqa: E402
from product import Product, wide_lanes  # noqa: E402
from solver import Effort, Score, race  # noqa: E402
from symbolic import Symbolic  # noqa: E402


def print_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_header(*cells: object) -> None:
    print()
    print_row(*cells)
    print_row(*["---"] * len(cells))


def cell(score: Score) -> str:
    rate = f"{float(f'{score.rate:.3g}'):,.0f}"
    return rate if score.share == 1 else f"{rate} ({100 * score.share:.1f}%)"


def run_batch(
    batch: Batch, build: Path, lanes: list[str], effort: Effort, slow_peers: bool
) -> tuple[str, list[float]]:
    """Prints its row. Returns its rival, and gradproj's ratio to that for each kind of lanes."""
    model = Symbolic(batch)
    with tempfile.TemporaryDirectory() as scratch:
        product = Product(build, Path(scratch), batch)
        rival = peers.rival(build, Path(scratch), model)
        scores = race([*map(product.solver, lanes), rival], model, effort)
    ratios = [scores[f"gradproj {name}"].rate / scores[rival.name].rate for name in lanes]
    others = [peers.ipopt(model), peers.scipy_slsqp(model)] if slow_peers else []
    slow = race(others, model, Effort(effort.seconds, effort.checked, 1))
    print_row(
        batch.name,
        f"{batch.n}, {model.rows.numel()}",
        *(cell(scores[f"gradproj {name}"]) for name in lanes),
        f"{rival.name} {cell(scores[rival.name])}",
        " / ".join(f"**{ratio:.1f}x**" for ratio in ratios),
        *map(cell, slow.values()),
    )
    return rival.name, ratios


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", type=Path)
    parser.add_argument("--quick", action="store_true", help="only check that it all runs")
    parser.add_argument(
        "--only", default="", help="batches whose name or kind holds this, beside their rival alone"
    )
    parser.add_argument("--chart", type=Path, help="draw the ratios in this file")
    arguments = parser.parse_args()
    build = arguments.build.resolve()
    effort = Effort(0.01, 16, 1) if arguments.quick else Effort(0.5, 2000, 5)
    batches = [batch for batch in all_batches() if arguments.only in f"{batch.name} {batch.kind}"]
    lanes = wide_lanes(build)

    print(f"Instances a second that pass the check, on one core. {peers.versions(build)}.")
    print_header(
        "batch",
        "n, m",
        *(f"gradproj, {name}" for name in lanes),
        "rival",
        "ratio",
        *([] if arguments.only else ["Ipopt", "SciPy"]),
    )
    results = {
        batch.name: run_batch(batch, build, lanes, effort, not arguments.only) for batch in batches
    }

    print_header("measure", "result")
    for rival in dict.fromkeys(name for name, _ in results.values()):
        by_lanes = zip(*(ratios for name, ratios in results.values() if name == rival), strict=True)
        print_row(
            f"against {rival}, geometric mean",
            " / ".join(f"{statistics.geometric_mean(r):.1f}x" for r in by_lanes),
        )
    if not arguments.only:
        with tempfile.TemporaryDirectory() as scratch:
            for row in command_costs.measure(
                build, Path(scratch), 1000 if arguments.quick else 1_000_000, min(effort.repeats, 3)
            ):
                print_row(*row)
    if arguments.chart:
        draw_chart(
            {name: (rival, ratios[0]) for name, (rival, ratios) in results.items()},
            lanes[0],
            arguments.chart,
        )


if __name__ == "__main__":
    main()
