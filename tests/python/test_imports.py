"""What the package imports, and tools/python_imports.py, which looks for cycles in that."""

import sys

import pytest
from command_line import BUILD, ROOT, run

TOOL = ROOT / "tools" / "python_imports.py"
IMPORTS_OF_A = {
    "at the top": "from .a import f",
    "of the module": "from . import a",
    "absolute": "import pkg.a",
    "in a function": "def g():\n    from pkg.a import f",
    "for types": "if TYPE_CHECKING:\n    from .a import f",
}


def check(folder, files):
    for name, text in {"__init__.py": "", **files}.items():
        path = folder / "pkg" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    return run(TOOL, folder / "pkg", program=sys.executable)


def test_the_package_has_no_cycle():
    run(TOOL, program=sys.executable, expect=0)


@pytest.mark.parametrize("name", IMPORTS_OF_A)
def test_a_cycle_is_named(tmp_path, name):
    files = {"a.py": "from . import b", "b.py": "from . import c", "c.py": IMPORTS_OF_A[name]}
    done = check(tmp_path, files)
    assert done.returncode == 1
    assert all(f"pkg.{a} -> pkg.{b}" in done.stderr for a, b in ("ab", "bc", "ca"))


def test_entering_a_subpackage_runs_its_init(tmp_path):
    files = {"a.py": "from .sub.b import f", "sub/b.py": "", "sub/__init__.py": "from .. import a"}
    assert "pkg.sub -> pkg.a" in check(tmp_path, files).stderr


def test_a_module_may_import_its_siblings_but_no_name_of_its_package(tmp_path):
    files = {"__init__.py": "from .a import f", "a.py": "from . import b", "b.pyi": ""}
    assert check(tmp_path, files).returncode == 0
    assert check(tmp_path, {**files, "a.py": "from . import version"}).returncode == 1


def test_tracing_and_solving_load_no_optional_package():
    code = (
        "import sys, gradproj as gp\n"
        "assert gp.minimize(lambda x: ((x - 1) ** 2).sum(), [0, 0]).success\n"
        "print(*{'pandas', 'matplotlib', 'scipy', 'dask'} & sys.modules.keys())"
    )
    environment = {"PYTHONPATH": str(BUILD / "python")}
    assert run("-c", code, program=sys.executable, env=environment, expect=0).stdout == "\n"
