"""Fails, and names the modules, if the imports of a package form a cycle.

Every import statement counts, also one inside a function or under TYPE_CHECKING.
"""

import argparse
import ast
import graphlib
import importlib.util
import itertools
import sys
from collections.abc import Collection, Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
# For each module, those that it imports, with the file and line of one such statement.
Graph = dict[str, dict[str, str]]


def modules_of(package: Path) -> dict[str, Path]:
    """An extension module is known by its stub."""
    modules = {}
    for path in [*sorted(package.rglob("*.pyi")), *sorted(package.rglob("*.py"))]:
        name = ".".join((package.name, *path.relative_to(package).with_suffix("").parts))
        modules[name.removesuffix(".__init__")] = path
    return modules


def imports_of(path: Path, package: str, modules: Collection[str]) -> Iterator[tuple[str, int]]:
    """The modules that a file of `package` names, with their lines."""
    for node in ast.walk(ast.parse(path.read_bytes(), path)):
        if isinstance(node, ast.Import):
            yield from ((alias.name, node.lineno) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            source = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            for alias in node.names:
                submodule = f"{source}.{alias.name}"
                yield (submodule if submodule in modules else source), node.lineno


def packages_around(module: str) -> set[str]:
    parts = module.split(".")
    return {".".join(parts[:length]) for length in range(1, len(parts))}


def import_graph(modules: dict[str, Path]) -> Graph:
    graph: Graph = {}
    for name, path in modules.items():
        package = name if path.stem == "__init__" else name.rpartition(".")[0]
        entered = {package, *packages_around(package)}
        graph[name] = {}
        for target, line in imports_of(path, package, modules):
            # An import also runs the __init__ of each package that it enters on the way.
            for each in sorted({target, *(packages_around(target) - entered)} & modules.keys()):
                graph[name].setdefault(each, f"{path}:{line}")
    return graph


def find_cycle(graph: Graph) -> list[str]:
    """Each module imports the next, and the last is the first. Empty if there is no cycle."""
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        return list(reversed(error.args[1]))
    return []


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("package", nargs="?", type=Path, default=ROOT / "python" / "gradproj")
    package = parser.parse_args().package.resolve()
    if not (package / "__init__.py").is_file():
        parser.error(f"{package} is not a package")
    graph = import_graph(modules_of(package))
    if cycle := find_cycle(graph):
        steps = [f"  {graph[a][b]}: imports {b}" for a, b in itertools.pairwise(cycle)]
        sys.exit("\n".join([f"import cycle: {' -> '.join(cycle)}", *steps]))


if __name__ == "__main__":
    main()
