"""What the command costs beyond one core's solve: threads, files, memory and start-up."""

import json
import os
import subprocess
import time
from collections.abc import Sequence
from pathlib import Path

from batches import hs71
from product import Product


def wall_seconds(command: Sequence[str | Path], repeats: int) -> float:
    def once() -> float:
        began = time.perf_counter()
        subprocess.run(command, capture_output=True, check=True)
        return time.perf_counter() - began

    return min(once() for _ in range(repeats))


def whole_seconds(products: Sequence[Product], repeats: int) -> list[float]:
    """The least time of each, in turns. Each writes a new file, since replacing one costs more."""

    def once(product: Product) -> float:
        product.results.unlink(missing_ok=True)
        files = "--table", product.table, "-o", product.results
        return wall_seconds(product.command(*files, "--threads", 2, "--backend", "cpu"), 1)

    runs = [[once(product) for product in products] for _ in range(repeats)]
    return [min(times) for times in zip(*runs, strict=True)]


def instructions_per_number(product: Product, count: int) -> float:
    """All that writing a CSV file adds to a run, over the numbers in it."""

    def instructions(*output: object) -> int:
        counter = ["valgrind", "--tool=callgrind", f"--callgrind-out-file={os.devnull}"]
        command = [*counter, *product.command(*grid(count), "--threads", 1, *output)]
        report = subprocess.run(command, capture_output=True, text=True, check=True).stderr
        return int(report.rpartition("refs:")[2].replace(",", ""))

    added = instructions("-o", product.results) - instructions()
    # The commas count all the cells but one, and all are numbers but the status.
    return added / product.results.read_text().split("\n", 1)[1].count(",")


def serial_steps(build: Path, rows: int) -> list[tuple[str, str]]:
    command = [str(build / "bin/serial_steps"), str(rows)]
    report = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return [
        (
            f"serial steps for a row of ten numbers, {form}",
            f"digest {digest} ns, reading {read} ns, writing {write} ns",
        )
        for form, digest, read, write in (line.split("\t") for line in report.splitlines())
    ]


def grid(count: int) -> list[str]:
    return ["--grid", f"p0=20:30:{count // 100}", "--grid", "p1=35:45:100", "--backend", "cpu"]


def grid_seconds(product: Product, count: int, threads: int) -> float:
    """With no file, since one thread's reading counts as solving while another solves."""
    command = product.command(*grid(count), "--threads", threads)
    done = subprocess.run(command, capture_output=True, check=True)
    return float(json.loads(done.stdout)["solve_seconds"])


def grid_cost(product: Product, count: int) -> tuple[float, float]:
    """Seconds for each instance, and peak megabytes, with the rows formatted and thrown away."""
    command = product.command(*grid(count), "--threads", 2, "-o", os.devnull)
    # GNU time starts small, where a child of this process would inherit its peak.
    done = subprocess.run(
        ["/usr/bin/time", "-f", "%M", *command], capture_output=True, text=True, check=True
    )
    return json.loads(done.stdout)["solve_seconds"] / count, int(done.stderr.split()[-1]) / 1024


def measure(
    build: Path, release: Path | None, scratch: Path, count: int, repeats: int
) -> list[tuple[str, str]]:
    product = Product(build, scratch, hs71())
    product.write_table(*product.batch.draw(count))
    runs = [
        [grid_seconds(product, count, threads) for threads in (1, 2)] for _ in range(3 * repeats)
    ]
    one, two = map(min, zip(*runs, strict=True))
    alone = min(product.sweep("--threads", 2)["solve_seconds"] for _ in range(repeats))
    earlier = [Product(release, scratch, hs71())] if release else []
    whole, *released = whole_seconds([product, *earlier], 3 * repeats)
    (small, small_peak), (large, large_peak) = (
        min(grid_cost(product, k * count) for _ in range(repeats)) for k in (1, 10)
    )
    start_up = wall_seconds([product.program, "solve", product.model], 20) - wall_seconds(
        ["true"], 20
    )
    return [
        ("two threads against one", f"{one / two:.2f}x"),
        (
            f"the whole command, CSV in and out, {count:,} rows",
            f"{whole / alone:.2f}x the solve alone, {1e6 * whole / count:.2f} µs a row",
        ),
        *(("the same against the release", f"{each / whole:.2f}x as fast") for each in released),
        (
            "instructions for each number written to CSV",
            f"{instructions_per_number(product, max(count // 50, 200)):.0f}",
        ),
        *serial_steps(build, count // 2),
        (
            f"{10 * count:,} instances against {count:,}",
            f"{large / small:.2f}x the time for each; "
            f"peak memory {large_peak:.0f} MB and {small_peak:.0f} MB",
        ),
        ("start-up, `solve` less an empty process", f"{1e3 * start_up:.1f} ms"),
    ]
