import sys

from command_line import BUILD

sys.path.insert(0, str(BUILD / "python"))
