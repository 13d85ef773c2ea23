"""Measures gradproj beside its peers on one core, and prints the tables of docs/performance.md."""

import argparse
import os
import statistics
import tempfile
from pathlib import Path

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import command_costs  # noqa: E402
import corpus  # noqa: E402
import peers  # noqa: E402
from batches import Batch, all_batches  # noqa: E402
from chart import draw_chart  # noqa: E402
from product import Product, wide_lanes  # noqa: E402
from solver import Effort, Score, race  # noqa: E402
from symbolic import Symbolic  # noqa: E402

# For each batch, its rival and gradproj's ratio to that for each kind of lanes.
Ratios = dict[str, tuple[str, list[float]]]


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
    """Prints its row. Returns its rival, and gradproj's ratio to that for each kind of lanes. There
    is no ratio to a rival that solves nothing."""
    model = Symbolic(batch)
    with tempfile.TemporaryDirectory() as scratch:
        product = Product(build, Path(scratch), batch)
        rival = peers.rival(build, Path(scratch), model)
        scores = race([*map(product.solver, lanes), rival], model, effort)
    rival_rate = scores[rival.name].rate
    ratios = [scores[f"gradproj {name}"].rate / rival_rate for name in lanes] if rival_rate else []
    others = [peers.ipopt(model), peers.scipy_slsqp(model)] if slow_peers else []
    slow = race(others, model, Effort(effort.seconds, effort.checked, 1))
    print_row(
        batch.name,
        f"{batch.n}, {model.rows.numel()}",
        *(cell(scores[f"gradproj {name}"]) for name in lanes),
        f"{rival.name} {cell(scores[rival.name])}",
        " / ".join(f"**{ratio:.1f}x**" for ratio in ratios) or "none",
        *map(cell, slow.values()),
    )
    return rival.name, ratios


def run_group(
    batches: list[Batch], build: Path, lanes: list[str], effort: Effort, slow_peers: bool
) -> Ratios:
    if batches:
        print_header(
            "batch",
            "n, m",
            *(f"gradproj, {name}" for name in lanes),
            "rival",
            "ratio",
            *(["Ipopt", "SciPy"] if slow_peers else []),
        )
    return {batch.name: run_batch(batch, build, lanes, effort, slow_peers) for batch in batches}


def print_means(results: Ratios, group: str = "") -> None:
    for rival in dict.fromkeys(name for name, _ in results.values()):
        known = [ratios for name, ratios in results.values() if name == rival and ratios]
        by_lanes = list(zip(*known, strict=True))
        means = " / ".join(f"{statistics.geometric_mean(each):.1f}x" for each in by_lanes)
        least = " / ".join(f"{min(each):.1f}x" for each in by_lanes)
        print_row(f"{group}against {rival}, geometric mean", f"{means}; least {least}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", type=Path)
    parser.add_argument("--quick", action="store_true", help="only check that it all runs")
    parser.add_argument(
        "--only",
        default="",
        help="batches whose name or kind holds this, beside their rival alone; or 'command'",
    )
    parser.add_argument("--chart", type=Path, help="draw the ratios in this file")
    parser.add_argument("--release", type=Path, help="a build of the last release, to time beside")
    arguments = parser.parse_args()
    build = arguments.build.resolve()
    effort = Effort(0.01, 16, 1) if arguments.quick else Effort(0.5, 2000, 5)
    own, public = (
        [batch for batch in group if arguments.only in f"{batch.name} {batch.kind}"]
        for group in (all_batches(), corpus.hock_schittkowski())
    )
    lanes = wide_lanes(build)

    print(f"Instances a second that pass the check, on one core. {peers.versions(build)}.")
    results = run_group(own, build, lanes, effort, slow_peers=not arguments.only)
    public_results = run_group(
        public[:2] if arguments.quick else public, build, lanes, effort, slow_peers=False
    )

    print_header("measure", "result")
    print_means(results)
    print_means(public_results, "the Hock-Schittkowski models ")
    if arguments.only in ("", "command"):
        with tempfile.TemporaryDirectory() as scratch:
            for row in command_costs.measure(
                build,
                arguments.release,
                Path(scratch),
                1000 if arguments.quick else 1_000_000,
                min(effort.repeats, 3),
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
