"""The `gradproj` command, a native program that lies in the package's folder."""

import os
import signal
import sys
from pathlib import Path
from typing import NoReturn


def main() -> NoReturn:
    # Python ignores this signal, and the program would inherit that and complain of `| head`.
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    program = str(Path(__file__).with_name("gradproj"))
    os.execv(program, [program, *sys.argv[1:]])


if __name__ == "__main__":
    main()
