"""What a build by pip asks for, on machines with and without a driver and a toolkit."""

import importlib.util
import sys

import pytest
from command_line import ROOT
from packaging.requirements import Requirement


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """Returns the build's hooks on a machine with that driver, and those versions of nvcc."""
    spec = importlib.util.spec_from_file_location("cuda_toolkit", ROOT / "cmake/cuda_toolkit.py")
    hooks = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(hooks)
    for name in ("CUDACXX", "CMAKE_ARGS", "CUDAHOSTCXX"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("CUDA_HOME", str(tmp_path))
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(sys, "path", [str(tmp_path), *sys.path])

    def set_up(driver, installed=None, fetched=None, compiles=True):
        monkeypatch.setattr(hooks, "driver_version", lambda: driver)
        for folder, release in (("bin", installed), ("nvidia/cu13/bin", fetched)):
            if release:
                (tmp_path / folder).mkdir(parents=True, exist_ok=True)
                nvcc = tmp_path / folder / "nvcc"
                nvcc.write_text(f"#!/bin/sh\necho release {release}\nexit {int(not compiles)}\n")
                nvcc.chmod(0o755)
        return hooks

    return set_up


def extra_of(hooks):
    extras = hooks.dynamic_metadata({"extras": {"plot": ["x"]}}, {})["optional-dependencies"]
    assert extras["plot"] == ["x"]
    return {each.name: each.specifier for each in map(Requirement, extras["cuda"])}


def test_a_driver_alone_gets_nvidias_compiler_and_an_nvrtc_that_it_can_follow(machine):
    (wheels,) = machine((13, 1)).get_requires_for_dynamic_metadata({})
    assert "nvcc" in Requirement(wheels).extras
    extra = extra_of(machine((13, 1), fetched="13.0"))
    assert "13.5" in extra["nvidia-cuda-runtime"] and "14.0" not in extra["nvidia-cublas"]
    assert "13.1.80" in extra["nvidia-cuda-nvrtc"] and "13.2" not in extra["nvidia-cuda-nvrtc"]


def test_the_extra_follows_an_installed_toolkit(machine):
    hooks = machine((13, 0), installed="12.8")
    assert hooks.get_requires_for_dynamic_metadata({}) == []
    extra = extra_of(hooks)
    assert all(name.endswith("-cu12") and "12.8.90" in extra[name] for name in extra)


@pytest.mark.parametrize(
    ("state", "reason"),
    [
        ({"driver": None}, "no.nvidia.driver.and.no.nvcc"),
        ({"driver": (12, 8)}, "driver.is.too.old"),
        ({"driver": (12, 8), "installed": "13.0"}, "driver.is.too.old"),
        ({"driver": None, "installed": "11.8"}, "nvcc.is.older"),
        ({"driver": None, "installed": "13.0", "compiles": False}, "cudahostcxx"),
    ],
)
def test_without_a_back_end_the_extra_cannot_be_installed_and_says_why(machine, state, reason):
    hooks = machine(**state)
    assert hooks.get_requires_for_dynamic_metadata({}) == []
    (version,) = extra_of(hooks).values()
    assert str(version).startswith("==0+gradproj.has.no.cuda.back.end") and reason in str(version)


def test_cmake_args_overrule_the_driver(machine, monkeypatch):
    monkeypatch.setenv("CMAKE_ARGS", "-DGRADPROJ_CUDA=ON")
    assert machine(None).get_requires_for_dynamic_metadata({}) != []
    monkeypatch.setenv("CMAKE_ARGS", "-DGRADPROJ_CUDA=OFF")
    assert machine((13, 0)).get_requires_for_dynamic_metadata({}) == []
