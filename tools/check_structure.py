"""Holds the C++ sources to the rules of CONTRIBUTING.md that a compiler cannot."""

import re
import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent

# Each folder, and those that it may include. It may also include whatever they may. A folder's
# rule holds for the folders inside it that have none of their own.
LAYERS: dict[str, list[str]] = {
    "include": [],
    "kernels/lanes": [],
    "kernels/linalg": ["kernels/lanes"],
    "kernels/model": ["kernels/linalg"],
    "kernels/slot": ["kernels/model"],
    "kernels/core": ["kernels/slot", "include"],
    "kernels/termination": ["kernels/core"],
    "kernels/units": ["kernels/core"],
    "kernels/hessian": ["kernels/core"],
    "kernels/qp": ["kernels/core"],
    "kernels/qp/active_set": ["kernels/qp", "kernels/hessian"],
    "kernels/qp/pivoting": ["kernels/qp"],
    "kernels/qp/crash": ["kernels/qp"],
    "kernels/globalization": [
        "kernels/qp/active_set",
        "kernels/qp/pivoting",
        "kernels/termination",
    ],
    "kernels/optimality": ["kernels/qp/active_set", "kernels/termination"],
    "kernels/driver": [
        "kernels/globalization",
        "kernels/optimality",
        "kernels/qp/crash",
        "kernels/units",
    ],
    "kernels/compiled": ["kernels/driver"],
    "kernels/methods/sqp": ["kernels/compiled"],
    "kernels/methods/feasible": ["kernels/driver"],
    "kernels/methods": ["kernels/methods/sqp", "kernels/methods/feasible"],
    "kernels/batch": ["kernels/core"],
    "kernels/cpu": ["kernels/methods"],
    "kernels/cuda": ["kernels/methods", "kernels/batch"],
    "src/model": ["kernels/model", "include"],
    "src/formats": ["src/model"],
    "src/plan": ["src/formats", "kernels/methods"],
    "src/jit/graph": ["kernels/lanes"],
    "src/jit/emit": ["src/jit/graph"],
    "src/jit": ["src/jit/emit", "kernels/methods"],
    "src/backends": ["src/formats", "src/jit", "kernels/cpu", "kernels/cuda"],
    "src/batch": ["src/plan", "src/backends"],
    "src/studies": ["src/batch"],
    "src/api": ["src/studies"],
    "src/cli": ["src/api"],
    "python/src": ["src/api"],
}

MOST_FILES_IN_A_KERNEL_FOLDER = 16
# These files name the status `optimal`: the first grants it, and the second forbids any other way.
MAY_SAY_OPTIMAL = {"kernels/termination/termination.hpp", "kernels/core/instance.hpp"}
# Where every threshold has a name. The numbers of kernels/lanes are the hardware's, and most of
# those in src/formats and src/cli are fixed by a file format or a unit.
NAMES_ITS_NUMBERS = (
    "kernels/",
    "src/model/",
    "src/plan/",
    "src/jit/",
    "src/backends/",
    "src/batch/",
    "src/studies/",
)
MAY_LEAVE_NUMBERS_UNNAMED = ("kernels/lanes/",)
# Numbers that are part of a formula or of an unrolled loop, and no threshold.
PLAIN_NUMBERS = {0, 0.5, 1, 2}
PLAIN_INTEGERS = {3, 4}
NUMBER = re.compile(
    r"(?<![\w.])(?:(?P<hex>0x[\da-f']+)|(?P<decimal>\.?\d[\d'.]*(?:e[-+]?\d+)?))[ulzf]*(?![\w.])",
    re.IGNORECASE,
)
DEFINITION = re.compile(r"\bconstexpr\b[^;(){}]*\bk[A-Z]\w*(?:\[\w*\])?\s*[={(][^;]*;")
# A quote that follows a digit separates digits, and opens no character.
COMMENT_OR_TEXT = re.compile(
    r"""//.*|#if .*|/\*.*?\*/|(?s:R"\(.*?\)")|"(?:[^"\\\n]|\\.)*"|(?<!\w)'(?:[^'\\\n]|\\.)+'"""
)


def layer_of(path: str) -> str | None:
    return max((name for name in LAYERS if path.startswith(name + "/")), key=len, default=None)


def reach_of(layer: str) -> set[str]:
    return {layer}.union(*(reach_of(lower) for lower in LAYERS[layer]))


def line_at(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1


def blanked(pattern: re.Pattern[str], text: str) -> str:
    return pattern.sub(lambda match: "\n" * match[0].count("\n"), text)


def include_faults(path: str, text: str) -> Iterator[str]:
    layer = layer_of(path)
    if layer is None:
        yield f"{path}: its folder has no rule; give it one in tools/check_structure.py"
        return
    for match in re.finditer(r'^#include "(.+?)"', text, re.MULTILINE):
        candidates = (match[1], f"src/{match[1]}", f"include/{match[1]}")
        found = next((name for name in candidates if (ROOT / name).exists()), None)
        if found is not None and layer_of(found) not in reach_of(layer):
            yield f"{path}:{line_at(text, match.start())}: {layer} may not include {found}"


def status_faults(path: str, text: str) -> Iterator[str]:
    code = blanked(COMMENT_OR_TEXT, text)
    if path not in MAY_SAY_OPTIMAL and (match := re.search(r"\bStatus::optimal\b", code)):
        yield f"{path}:{line_at(code, match.start())}: call grant_optimal() or is_optimal()"


def number_faults(path: str, text: str) -> Iterator[str]:
    if not path.startswith(NAMES_ITS_NUMBERS) or path.startswith(MAY_LEAVE_NUMBERS_UNNAMED):
        return
    code = blanked(DEFINITION, blanked(COMMENT_OR_TEXT, text))
    for match in NUMBER.finditer(code):
        digits = (match["hex"] or match["decimal"]).replace("'", "")
        value = int(digits, 16) if match["hex"] else float(digits)
        plain = PLAIN_NUMBERS | PLAIN_INTEGERS if digits.isdigit() else PLAIN_NUMBERS
        if value not in plain:
            yield f"{path}:{line_at(code, match.start())}: name {match[0]}, and give its reason"


def faults() -> Iterator[str]:
    folders = ("include", "kernels", "src", "python/src")
    files = [file for folder in folders for file in sorted((ROOT / folder).rglob("*"))]
    paths = [
        file.relative_to(ROOT) for file in files if file.suffix in (".hpp", ".cpp", ".cuh", ".cu")
    ]
    for path in paths:
        text = (ROOT / path).read_text()
        yield from include_faults(path.as_posix(), text)
        yield from number_faults(path.as_posix(), text)
        if path.parts[0] == "kernels":
            yield from status_faults(path.as_posix(), text)

    for folder, count in Counter(path.parent for path in paths).items():
        if folder.parts[0] == "kernels" and count > MOST_FILES_IN_A_KERNEL_FOLDER:
            yield f"{folder}: {count} files are too many for one ingredient"
    for folder in sorted((ROOT / "tests/unit").glob("*/")):
        if not any((ROOT / top / folder.name).is_dir() for top in ("kernels", "src")):
            yield f"{folder.relative_to(ROOT)}: mirrors no folder of kernels or src"


if __name__ == "__main__":
    found = list(faults())
    print("\n".join(found), end="\n" if found else "")
    sys.exit(1 if found else 0)
