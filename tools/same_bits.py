"""Runs two builds on the same models, and compares all that they print, byte for byte."""

import argparse
import difflib
import hashlib
import json
import os
import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import batches
from product import Product

ROOT = Path(__file__).resolve().parent.parent
# The simulator is slow. It gets the models with at most this many variables and constraints, only
# some of those with the classical methods, and fewer rows of a batch.
SMALL_MODEL = 16
SIMULATED_ONE_IN = 8
ROWS = {"reference": 600, "cpu": 600, "thread": 40, "warp": 4}
# The first-order methods crawl on many models, and repeat themselves long before their limit.
SHORT_LIMIT = ("--max-iter", "150")


@dataclass(frozen=True)
class Case:
    target: str  # a back end, or a layout of the cuda one
    arguments: tuple[str, ...]


def ask(build: Path, *arguments: str) -> Any:
    done = subprocess.run([build / "bin/gradproj", *arguments, "--json"], capture_output=True)
    return json.loads(done.stdout) if done.returncode == 0 else None


def method_variants(build: Path) -> list[tuple[str, ...]]:
    """Each classical method with its defaults, and with each other line search or choice."""
    methods = ask(build, "methods")["methods"]
    variants: list[tuple[str, ...]] = [("--method", method["name"]) for method in methods[1:]]
    variants += [
        ("--method", method["name"], "--line-search", search)
        for method in methods
        for search in method["line_searches"][1:]
    ]
    choices = [
        ("rosen", "early-drop=off"),
        ("spiridonov", "search=printed"),
        ("steepest-lp", "two-step=on"),
        ("xue", "rule=printed"),
        ("point-projection", "step=constant"),
        ("point-projection", "step=exhaustive"),
    ]
    variants += [("--method", name, "--option", choice) for name, choice in choices]
    return [variant + SHORT_LIMIT for variant in variants]


def model_cases(build: Path, models: list[Path], variants: list[tuple[str, ...]]) -> Iterator[Case]:
    for number, model in enumerate(models):
        solve = ("solve", str(model), "--json")
        yield Case("reference", (*solve, "--trace"))
        yield Case("cpu", solve)
        facts = ask(build, "check", str(model))
        if not facts:  # a model that is refused, whose message has just been compared
            continue
        small = facts["variables"] + facts["constraints"] <= SMALL_MODEL
        for variant in (variant for variant in variants if variant[1] in facts["methods"]):
            with_defaults = variant[2:] == SHORT_LIMIT
            if with_defaults or small:
                yield Case("reference", solve + variant)
                yield Case("cpu", solve + variant)
            if with_defaults and small and number % SIMULATED_ONE_IN == 0:
                yield Case("thread", solve + variant)
        if small:
            yield Case("thread", (*solve, *SHORT_LIMIT))
            yield Case("warp", (*solve, *SHORT_LIMIT))
            yield Case("cpu", ("multistart", str(model), "--starts", "12", "--json"))
            yield Case("cpu", ("multistart", str(model), "--starts", "4", "--json", *variants[0]))


def batch_cases(folder: Path, variants: list[tuple[str, ...]]) -> Iterator[Case]:
    for number, batch in enumerate(batches.all_batches()):
        for target, rows in ROWS.items():
            scratch = folder / f"batch{number}-{target}"
            scratch.mkdir(parents=True, exist_ok=True)
            product = Product(folder, scratch, batch)
            product.write_table(*batch.draw(rows))
            sweep = ("sweep", str(product.model), "--table", str(product.table), "--duals")
            yield Case(target, (*sweep, "--sensitivity"))
            if target == "cpu" and batch.n <= 20:
                yield from (Case(target, sweep + variant) for variant in variants)


def output_of(build: Path, case: Case, simulator: Path) -> str:
    on_device = case.target in ("thread", "warp")
    command = [str(simulator), "--"] if on_device else []
    command += [str(build / "bin/gradproj"), *case.arguments, "--threads", "1"]
    command += ["--backend", "cuda", "--pool", "32"] if on_device else ["--backend", case.target]
    layout = {"GRADPROJ_CUDA_LAYOUT": case.target} if on_device else {}
    done = subprocess.run(command, capture_output=True, text=True, env={**os.environ, **layout})
    messages = [line for line in done.stderr.splitlines() if " on " + case.target not in line]
    output = done.stdout
    if case.arguments[0] == "multistart" and output:
        output = json.dumps({k: v for k, v in json.loads(output).items() if "second" not in k})
    return "\n".join([f"exit status {done.returncode}", output, *messages])


def stored_output_of(build: Path, case: Case, simulator: Path) -> str:
    """The base never changes, so it runs each case once."""
    key = hashlib.sha256(repr(case).encode())
    for word in case.arguments:
        if word.endswith((".mod", ".csv")):
            key.update(Path(word).read_bytes())
    record = build / "outputs" / key.hexdigest()
    if not record.exists():
        record.parent.mkdir(exist_ok=True)
        partial = record.with_suffix(".part")
        partial.write_text(output_of(build, case, simulator))
        partial.rename(record)
    return record.read_text()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("base", type=Path, help="the build to compare with")
    parser.add_argument("build", type=Path)
    parser.add_argument("--shared", type=Path, help="the folder of the corpus and the simulator")
    parser.add_argument("--models", type=Path, action="append", default=[], help="more .mod files")
    parser.add_argument("--only", action="append", choices=list(ROWS), help="run on this alone")
    arguments = parser.parse_args()
    base, build = arguments.base.resolve(), arguments.build.resolve()
    shared = (arguments.shared or ROOT.parent / "shared").resolve()
    simulator = shared / "ptxsim/ptxsim"

    targets = arguments.only or list(ROWS)
    if not (simulator.exists() and (build / "lib/libgradproj_cuda.so").exists()):
        print("The cuda back end is left out: it needs nvcc and the simulator.")
        targets = [target for target in targets if target in ("reference", "cpu")]
    folders = [ROOT / "tests/himmelblau", ROOT / "examples", *arguments.models]
    folders += [shared / name for name in ("corpus/models", "cases", "faults")]
    models = [model for folder in folders for model in sorted(folder.resolve().glob("*.mod"))]
    variants = method_variants(base)
    cases = [*model_cases(base, models, variants), *batch_cases(base / "batches", variants)]
    cases = [case for case in cases if case.target in targets]

    def differs(case: Case) -> bool:
        before, after = stored_output_of(base, case, simulator), output_of(build, case, simulator)
        if before != after:
            lines = list(difflib.unified_diff(before.splitlines(), after.splitlines(), n=0))[2:5]
            heading = f"{case.target}: gradproj {' '.join(case.arguments)}"
            print("\n  ".join([heading, *(line[:200] for line in lines)]), flush=True)
        return before != after

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        different = sum(pool.map(differs, cases))
    print(f"{len(models)} models, {len(cases)} runs on {', '.join(targets)}: {different} differ")
    return 1 if different or not cases else 0


if __name__ == "__main__":
    sys.exit(main())
