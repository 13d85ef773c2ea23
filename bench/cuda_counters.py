"""Prints what decides the speed of the CUDA path and can be counted without a GPU."""

import argparse
import json
import os
import re
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import batches
from batches import Batch
from product import Product

ROOT = Path(__file__).resolve().parent.parent
POOL = 512
SECTOR_BYTES = 32
WARP = 32
ARCHITECTURES = ("sm_80", "sm_90")


@dataclass
class Simulated:
    totals: dict[str, Any]
    iterations: list[int]
    rows: int
    compiled: int
    source: str  # of the kernel that NVRTC has compiled, if any


def cached_source(entry: Path) -> str:
    """From its key, which follows two lines of which the second is its length."""
    _, length, rest = entry.read_bytes().split(b"\n", 2)
    return rest[: int(length)].split(b"\n", 1)[1].decode()


def simulate(
    build: Path,
    simulator: Path,
    batch: Batch,
    count: int,
    layout: str,
    *options: str,
    gpu: str = "datacentre",
) -> Simulated:
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        product = Product(build, scratch, batch)
        product.write_table(*batch.draw(count))
        command = product.command(
            "--table",
            product.table,
            "--backend",
            "cuda",
            "--pool",
            POOL,
            "-o",
            product.results,
            *options,
        )
        done = subprocess.run(
            [simulator, "--gpu", gpu, "--stats", scratch / "stats.json", "--", *command],
            capture_output=True,
            check=True,
            env={
                **os.environ,
                "GRADPROJ_CUDA_LAYOUT": layout,
                "GRADPROJ_CACHE": str(scratch / "cache"),
            },
        )
        lines = product.results.read_text().splitlines()[1:]
        return Simulated(
            json.loads((scratch / "stats.json").read_text())["totals"],
            [int(line.split(",")[-batch.n - 1]) for line in lines],
            product.model.read_text().count("subject to"),
            json.loads(done.stdout)["compiled"],
            "".join(map(cached_source, (scratch / "cache").glob("*"))),
        )


def least_bytes(n: int, rows: int, rounds: float) -> float:
    """With a kernel for each stage, a round must at least write and read back the point, the
    gradient, the step, the rows, their multipliers, the Jacobian and the Hessian."""
    return 2 * 8 * rounds * (3 * n + 2 * rows + rows * n + n * (n + 1) / 2)


def kilobytes(run: Simulated) -> float:
    sectors = run.totals["global_load_sectors"] + run.totals["global_store_sectors"]
    return float(SECTOR_BYTES * sectors / 1e3)


def print_compiled(build: Path, simulator: Path, batch: Batch) -> None:
    count = 8 * POOL
    run = simulate(build, simulator, batch, count, "thread")
    consumer = simulate(build, simulator, batch, count, "thread", gpu="consumer")
    with tempfile.NamedTemporaryFile("w", suffix=".cu") as source:
        source.write(run.source)
        source.flush()
        usage = [registers_and_spills(each, source.name, "-fmad=false") for each in ARCHITECTURES]
    print(
        f"| {batch.name} | {run.compiled / count:.1%} "
        f"| {run.totals['warp_instructions'] / count:,.0f} | {kilobytes(run) / count:.1f} "
        f"| {max(max(registers) for registers, _ in usage)} | {max(spills for _, spills in usage)} "
        f"| {run.totals['fp64_flops'] / count:,.0f} "
        f"| {consumer.totals['fp64_flops'] / count:,.0f} |",
        flush=True,
    )


def print_counters(build: Path, simulator: Path, batch: Batch) -> None:
    count = 8 * POOL
    run = simulate(build, simulator, batch, count, "thread", "--option", "compiled=off")
    least = least_bytes(batch.n, run.rows, 1 + sum(run.iterations) / count)
    print(
        f"| {batch.name} | {min(run.iterations)} to {max(run.iterations)} "
        f"| {run.totals['lane_efficiency']:.0%} | {run.totals['coalescing_efficiency']:.0%} "
        f"| {run.totals['warp_instructions'] / count:,.0f} "
        f"| {kilobytes(run) / count:.0f} | {least / 1e3:.1f} |",
        flush=True,
    )


def print_layouts(build: Path, simulator: Path, batch: Batch) -> None:
    """The instructions that one warp issues, for its 32 instances or for its one."""
    count = 2 * WARP
    thread, warp = (
        simulate(build, simulator, batch, count, layout).totals["warp_instructions"] / warps
        for layout, warps in (("thread", count / WARP), ("warp", count))
    )
    print(f"| {batch.name} | {thread:,.0f} | {warp:,.0f} | {thread / warp:.1f}x |", flush=True)


def print_host(build: Path, simulator: Path, batch: Batch, *options: str) -> None:
    """On a grid, with every row written."""
    count = 500_000
    with tempfile.TemporaryDirectory() as folder:
        stats = Path(folder, "stats.json")
        axes = [f"p{k}={low}:{high}" for k, (low, high) in enumerate(batch.parameters)]
        grid = ["--grid", f"{axes[0]}:{count // 500}", "--grid", f"{axes[1]}:500"]
        command = Product(build, Path(folder), batch).command(
            *grid, "--backend", "cuda", "--pool", 8192, "-o", os.devnull, *options
        )
        subprocess.run(
            [simulator, "--stats", stats, "--", *command], capture_output=True, check=True
        )
        totals = json.loads(stats.read_text())["totals"]
    print(
        f"| {batch.name}{', `compiled=off`' if options else ''} "
        f"| {1e9 * totals['host_seconds'] / count:.1f} | {totals['bytes_h2d'] / count:.2f} "
        f"| {totals['bytes_d2h'] / count:.0f} |",
        flush=True,
    )


def registers_and_spills(architecture: str, source: str, *flags: str) -> tuple[list[int], int]:
    """The registers of each kernel, and the bytes that all of them spill."""
    command = ["nvcc", "-std=c++20", "-O2", f"-arch={architecture}", "-cubin", "-Xptxas", "-v"]
    log = subprocess.run(
        [*command, *flags, source, "-o", os.devnull], capture_output=True, text=True, check=True
    ).stderr
    registers = [int(count) for count in re.findall(r"Used (\d+) registers", log)]
    return registers, sum(map(int, re.findall(r"(\d+) bytes spill stores", log)))


def print_spills(architecture: str, source: str) -> None:
    path = f"{ROOT}/kernels/cuda/{source}"
    registers, spills = registers_and_spills(architecture, path, f"-I{ROOT}", f"-I{ROOT}/include")
    print(
        f"{source}, {architecture}: {len(registers)} kernels, at most {max(registers)} registers, "
        f"{spills} bytes of spills",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", type=Path)
    parser.add_argument("simulator", type=Path, help="the ptxsim command")
    arguments = parser.parse_args()
    build = arguments.build.resolve()

    small = [
        batches.can(),
        batches.hs71(),
        batches.vessel(),
        batches.robot_arm(),
        batches.curve_fit(),
    ]
    print(
        "| batch | compiled | instructions | kB | registers | spilt bytes | FP64 | FP64, consumer |"
    )
    print("| --- " * 8 + "|")
    for batch in (*small, batches.equilibrium(), batches.hexagon()):
        print_compiled(build, arguments.simulator, batch)

    print("\n| batch | iterations | lane efficiency | coalescing | instructions | kB | least kB |")
    print("| --- " * 7 + "|")
    for batch in (*small, batches.predictive_control(), batches.hexagon()):
        print_counters(build, arguments.simulator, batch)

    print("\n| batch | host, ns | bytes sent | bytes returned |\n| --- | --- | --- | --- |")
    for batch in (batches.hs71(), batches.vessel(), batches.predictive_control()):
        print_host(build, arguments.simulator, batch)
    print_host(build, arguments.simulator, batches.hs71(), "--option", "compiled=off")

    print("\n| batch | a thread for each | a warp for each | ratio |\n| --- | --- | --- | --- |")
    for batch in (batches.portfolio(24), batches.portfolio(50), batches.robot_arm(50)):
        print_layouts(build, arguments.simulator, batch)

    print()
    for architecture in ARCHITECTURES:
        for source in ("thread_kernels.cu", "warp_kernels.cu"):
            print_spills(architecture, source)


if __name__ == "__main__":
    main()
