"""Prints what decides the speed of the CUDA path and can be counted without a GPU."""

import argparse
import json
import re
import subprocess
import tempfile
from pathlib import Path

from batches import Batch, curve_fit, hexagon, hs71, predictive_control, vessel
from product import Product

ROOT = Path(__file__).resolve().parent.parent
POOL = 512
INSTANCES = 8 * POOL
SECTOR_BYTES = 32
DEFAULT_METHOD = (
    r"evaluate_kernel|::(Start|LineSearch|Check|Review|Metric|GramSchmidt|Project|PlanStep)>"
    r"|Conclude<5>"
)


def least_bytes(batch: Batch, rows: int, rounds: float) -> float:
    """With a kernel for each stage, a round must at least write and read back the point, the
    gradient, the step, the rows, their multipliers, the Jacobian, the Hessian and the basis."""
    n = batch.n
    return 2 * 8 * rounds * (3 * n + 2 * rows + rows * n + n * (n + 1) / 2 + n * n)


def print_counters(build: Path, simulator: Path, batch: Batch) -> None:
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        product = Product(build, scratch, batch)
        product.write_table(*batch.draw(INSTANCES))
        command = product.command(
            "--table", product.table, "--backend", "cuda", "--pool", POOL, "-o", product.results
        )
        subprocess.run(
            [simulator, "--stats", scratch / "stats.json", "--", *command],
            capture_output=True,
            check=True,
        )
        stats = json.loads((scratch / "stats.json").read_text())
        lines = product.results.read_text().splitlines()[1:]
        rows = product.model.read_text().count("subject to")

    totals = stats["totals"]
    iterations = [int(line.split(",")[-batch.n - 1]) for line in lines]
    traffic = (
        SECTOR_BYTES * (totals["global_load_sectors"] + totals["global_store_sectors"]) / INSTANCES
    )
    least = least_bytes(batch, rows, 1 + sum(iterations) / INSTANCES)
    print(
        f"| {batch.name} | {min(iterations)} to {max(iterations)} "
        f"| {totals['lane_efficiency']:.0%} "
        f"| {totals['coalescing_efficiency']:.0%} | {traffic / 1e3:.0f} | {least / 1e3:.1f} |",
        flush=True,
    )


def spilled_bytes(architecture: str) -> int:
    """In the default method's kernels."""
    command = [
        "nvcc",
        "-std=c++20",
        "-O2",
        f"-arch={architecture}",
        "-cubin",
        "-Xptxas",
        "-v",
        f"-I{ROOT}",
        f"-I{ROOT}/include",
        f"{ROOT}/kernels/cuda/stage_kernels.cu",
        "-o",
        "/dev/null",
    ]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    log = subprocess.run(["c++filt"], input=log, capture_output=True, text=True, check=True).stdout
    entries = [
        entry
        for entry in log.split("Compiling entry function")
        if re.search(DEFAULT_METHOD, entry.split("\n")[0])
    ]
    assert entries, "ptxas reported none of the kernels"
    return sum(
        int(count) for entry in entries for count in re.findall(r"(\d+) bytes spill stores", entry)
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", type=Path)
    parser.add_argument("simulator", type=Path, help="the ptxsim command")
    arguments = parser.parse_args()
    print("| batch | iterations | lane efficiency | coalescing | kB for each instance | least kB |")
    print("| --- | --- | --- | --- | --- | --- |")
    for batch in (hs71(), vessel(), curve_fit(), predictive_control(), hexagon()):
        print_counters(arguments.build.resolve(), arguments.simulator, batch)
    for architecture in ("sm_80", "sm_90"):
        print(f"{architecture}: {spilled_bytes(architecture)} bytes of spills", flush=True)


if __name__ == "__main__":
    main()
