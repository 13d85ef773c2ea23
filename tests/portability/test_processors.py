"""One binary picks its lanes at run time. `make portability` installs what these need."""

import os
import platform
import shutil

import pytest
from command_line import ROOT, rows_of, run, run_rows

VESSEL = ["sweep", ROOT / "examples/pressure_vessel.mod", "--grid", "volume=1:50:40"]
REFORMER = ["sweep", ROOT / "examples/chemical_equilibrium.mod", "--grid", "steam=1:4:40"]


def assert_solves_as_this_machine_does(lanes, **keywords):
    for command in (VESSEL, REFORMER):
        done = run(*command, expect=0, **keywords)
        assert f"on cpu ({lanes}," in done.stderr
        expected = [float(row["objective"]) for row in run_rows(*command)]
        assert [float(row["objective"]) for row in rows_of(done.stdout)] == pytest.approx(expected)


@pytest.mark.skipif(
    platform.machine() != "x86_64" or not shutil.which("qemu-x86_64"), reason="needs qemu-user"
)
@pytest.mark.parametrize(
    ("cpu", "lanes"), [("Haswell", "avx2"), ("Nehalem", "scalar"), ("qemu64", "scalar")]
)
def test_an_older_processor_gets_narrower_lanes(cpu, lanes):
    assert_solves_as_this_machine_does(lanes, under=["qemu-x86_64", "-cpu", cpu])


@pytest.mark.skipif("GRADPROJ_AARCH64" not in os.environ, reason="needs the cross build")
def test_the_aarch64_build_uses_neon():
    assert_solves_as_this_machine_does(
        "neon", under=["qemu-aarch64"], program=os.environ["GRADPROJ_AARCH64"]
    )
