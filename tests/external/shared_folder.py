"""The tests of this folder need the simulator, the judge and the public models."""

import os
from pathlib import Path

from command_line import ROOT

SHARED = Path(os.environ.get("GRADPROJ_SHARED", ROOT.parent / "shared"))
PTXSIM = SHARED / "ptxsim" / "ptxsim"
