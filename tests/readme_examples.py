"""The programs that README.md shows."""

import re

from command_line import ROOT


def readme_example(language):
    blocks = re.findall(
        rf"^```{language}\n(.*?)^```", (ROOT / "README.md").read_text(), re.S | re.M
    )
    assert blocks, f"README.md has no {language} block"
    return blocks[0]
