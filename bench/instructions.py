"""Counts the instructions that two builds spend on each batch. Counts repeat; times do not."""

import argparse
import os
import re
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import batches
from batches import Batch
from cuda_counters import simulate
from product import Product

CPU_INSTANCES = 2000
SIMULATED_INSTANCES = {"thread": 128, "warp": 8}


def count_on_cpu(build: Path, batch: Batch) -> int:
    """Those of the solve alone, without reading the model or the table."""
    with tempfile.TemporaryDirectory() as folder:
        product = Product(build, Path(folder), batch)
        product.write_table(*batch.draw(CPU_INSTANCES))
        command = ["valgrind", "--tool=callgrind", f"--callgrind-out-file={folder}/profile"]
        command += ["--toggle-collect=*solve_on_lanes*", "--toggle-collect=*WorkQueue::take*"]
        command += ["--toggle-collect=*WorkQueue::complete*"]
        command += product.command("--table", product.table, "--backend", "cpu", "--threads", 1)
        log = subprocess.run(command, capture_output=True, text=True).stderr
        return int(re.findall(r"Collected : (\d+)", log)[0])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("base", type=Path, help="the build to compare with")
    parser.add_argument("build", type=Path)
    parser.add_argument("--simulator", type=Path, help="the ptxsim command, to count on cuda too")
    arguments = parser.parse_args()
    targets = ["cpu", *(SIMULATED_INSTANCES if arguments.simulator else ())]

    def count(build: Path, batch: Batch, target: str) -> int:
        if target == "cpu":
            return count_on_cpu(build, batch)
        run = simulate(build, arguments.simulator, batch, SIMULATED_INSTANCES[target], target)
        return int(run.totals["warp_instructions"])

    def row(batch: Batch) -> str:
        ratios = (
            count(arguments.build.resolve(), batch, target)
            / count(arguments.base.resolve(), batch, target)
            for target in targets
        )
        return " | ".join(["| " + batch.name, *(f"{ratio:.3f}" for ratio in ratios)]) + " |"

    print(f"| batch | {' | '.join(targets)} |\n" + "| --- " * (1 + len(targets)) + "|")
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for line in pool.map(row, batches.all_batches()):
            print(line, flush=True)


if __name__ == "__main__":
    main()
