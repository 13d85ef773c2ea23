"""What `cmake --install` leaves is enough for a user and for another project."""

import pytest
from command_line import BUILD, ROOT, run, run_json
from readme_examples import readme_example

PROJECT = """
cmake_minimum_required(VERSION 3.22)
project(example CXX)
find_package(gradproj 0.1 REQUIRED)
add_executable(example main.cpp)
target_link_libraries(example PRIVATE gradproj::gradproj)
"""


def cmake(*arguments, expect=0):
    return run(*arguments, program="cmake", expect=expect)


@pytest.fixture
def prefix(tmp_path):
    """Moved after the installation, so that no path can have been baked in."""
    cmake("--install", BUILD, "--prefix", tmp_path / "staging")
    return (tmp_path / "staging").rename(tmp_path / "prefix")


def test_another_project_builds_the_readme_example(prefix, write, tmp_path):
    write(PROJECT, "CMakeLists.txt")
    write(readme_example("cpp"), "main.cpp")
    cmake("-S", tmp_path, "-B", tmp_path / "build", f"-DCMAKE_PREFIX_PATH={prefix}")
    cmake("--build", tmp_path / "build")
    assert run(program=tmp_path / "build" / "example", cwd=tmp_path, expect=0).stdout.strip()


def test_the_installed_command_has_the_same_back_ends(prefix, hs71):
    command = prefix / "bin" / "gradproj"
    assert run_json("solve", hs71, program=command)["objective"] == pytest.approx(17.0140173)
    assert run_json("devices", program=command) == run_json("devices")


def test_a_build_that_lacks_a_library_says_what_to_install(tmp_path):
    done = cmake("-S", ROOT, "-B", tmp_path, "-DCMAKE_DISABLE_FIND_PACKAGE_fmt=ON", expect=1)
    assert "apt-get install" in done.stderr
    assert "libfmt-dev" in done.stderr
