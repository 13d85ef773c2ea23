"""Chooses the CUDA toolkit of a build by pip, and makes the extra `cuda` match it.

scikit-build-core calls the two hooks. Run as a program, it prints the nvcc that CMake is to use, or
fails with the reason why there is none.
"""

import ctypes
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

# NVIDIA's wheels have nvcc from CUDA 13 on. What 13.0 compiles runs on every driver for CUDA 13.
WHEELS_MAJOR = 13
WHEELS = f"cuda-toolkit[nvcc,crt,nvvm,cccl,cudart,cublas,nvrtc]=={WHEELS_MAJOR}.0.*"
OLDEST_MAJOR = 12  # the first with C++20


class NoToolkit(Exception):
    """Says why, and what to do."""


def asked_for() -> bool | None:
    """What CMAKE_ARGS says of GRADPROJ_CUDA, if anything."""
    values = re.findall(r"-DGRADPROJ_CUDA(?::BOOL)?=(\w+)", os.environ.get("CMAKE_ARGS", ""))
    return values[-1].upper() in ("ON", "1", "TRUE", "YES", "Y") if values else None


def driver_version() -> tuple[int, int] | None:
    """The newest version of CUDA that this machine's driver knows."""
    try:
        driver = ctypes.CDLL("libcuda.so.1")
    except OSError:
        return None
    version = ctypes.c_int()
    if driver.cuDriverGetVersion(ctypes.byref(version)) != 0:
        return None
    return version.value // 1000, version.value % 1000 // 10


def driver_can_run(major: int) -> bool:
    """Machine code runs on any driver of its major version. One that is absent may come later."""
    driver = driver_version()
    return driver is None or driver[0] >= major


def installed_compilers() -> Iterator[Path]:
    # The toolkit's installer does not put nvcc on the PATH.
    home = os.environ.get("CUDA_HOME", "/usr/local/cuda")
    for name in (os.environ.get("CUDACXX", "nvcc"), f"{home}/bin/nvcc"):
        if found := shutil.which(name):
            yield Path(found)


def fetched_compilers() -> Iterator[Path]:
    for folder in sys.path:
        if found := shutil.which(f"{folder}/nvidia/cu{WHEELS_MAJOR}/bin/nvcc"):
            yield Path(found)


def checked_version(nvcc: Path) -> tuple[int, int]:
    """Raises NoToolkit unless it can make a back end for this machine."""
    text = subprocess.run([nvcc, "--version"], capture_output=True, text=True).stdout
    release = re.search(r"release (\d+)\.(\d+)", text)
    if release is None or int(release[1]) < OLDEST_MAJOR:
        raise NoToolkit(f"nvcc is older than CUDA {OLDEST_MAJOR}, so install a newer toolkit")
    major = int(release[1])
    if not driver_can_run(major):
        raise NoToolkit(f"the NVIDIA driver is too old for CUDA {major}, so update it")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "empty.cu").write_text("__global__ void run() {}\n")
        host = ["-ccbin", os.environ["CUDAHOSTCXX"]] if "CUDAHOSTCXX" in os.environ else []
        command = [str(nvcc), *host, "-std=c++20", "-c", "empty.cu"]
        if subprocess.run(command, cwd=folder, capture_output=True).returncode != 0:
            raise NoToolkit("nvcc fails with this gcc, so set CUDAHOSTCXX to one that it supports")
    return major, int(release[2])


def toolkit() -> tuple[Path, tuple[int, int]]:
    """The first nvcc that will do, with its version. Raises NoToolkit."""
    if asked_for() is False:
        raise NoToolkit("the build was told to leave it out")
    refusals = []
    for nvcc in (*installed_compilers(), *fetched_compilers()):
        try:
            return nvcc, checked_version(nvcc)
        except NoToolkit as refusal:
            refusals.append(refusal)
    if refusals:
        raise refusals[-1]
    if driver_version() is None:
        raise NoToolkit("the build found no NVIDIA driver and no nvcc, so install one of them")
    raise NoToolkit(f"the NVIDIA driver is too old for CUDA {WHEELS_MAJOR}, so update it to 580")


def get_requires_for_dynamic_metadata(_settings: Mapping[str, Any]) -> list[str]:
    """NVIDIA's compiler, where there is a driver for it and no toolkit."""
    try:
        toolkit()
    except NoToolkit:
        is_wanted = asked_for() if driver_version() is None else asked_for() is not False
        if is_wanted and driver_can_run(WHEELS_MAJOR):
            return [WHEELS]
    return []


def cuda_requirements() -> list[str]:
    try:
        _, (major, minor) = toolkit()
    except NoToolkit as reason:
        # A build is not told which extras were asked for, so it cannot refuse one. But pip stops at
        # a version that does not exist, and prints it. No index may publish one with a plus.
        words = re.findall(r"[a-z\d]+", f"gradproj has no CUDA back end because {reason}".lower())
        return [f"nvidia-cuda-runtime==0+{'.'.join(words)}"]
    suffix = "" if major >= WHEELS_MAJOR else f"-cu{major}"
    # A driver cannot compile the PTX of an NVRTC that is newer than itself.
    newest = min(max((major, minor), driver_version() or (0, 0)), (major, 99))
    return [
        f"nvidia-cuda-runtime{suffix}>={major}.{minor},<{major + 1}",
        f"nvidia-cublas{suffix}>={major},<{major + 1}",
        f"nvidia-cuda-nvrtc{suffix}>={major}.{minor},<{major}.{newest[1] + 1}",
    ]


def dynamic_metadata(settings: Mapping[str, Any], _project: Mapping[str, Any]) -> dict[str, Any]:
    return {"optional-dependencies": {**settings["extras"], "cuda": cuda_requirements()}}


def dynamic_wheel(_settings: Mapping[str, Any]) -> dict[str, bool]:
    return {"optional-dependencies": True}


if __name__ == "__main__":
    try:
        print(toolkit()[0], end="")
    except NoToolkit as reason:
        sys.exit(str(reason))
