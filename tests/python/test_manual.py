"""The Python that the README and the manual show runs as it stands."""

import re
import sys

import gradproj as gp
import matplotlib
from command_line import BUILD, ROOT, run
from readme_examples import readme_example

matplotlib.use("agg")


def test_the_readme_example(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(readme_example("python"), names)
    results = [value for value in names.values() if isinstance(value, gp.Results)]
    assert results
    assert all(each.success.all() for each in results)


def test_the_examples_of_the_manual(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(
        r"^```python\n(.*?)^```", (ROOT / "docs/python.md").read_text(), re.S | re.M
    )
    names = {}
    exec("\n".join(blocks), names)
    assert names["r"].success.all()
    assert names["fits"].success.all()


def test_the_package_runs_the_command():
    environment = {"PYTHONPATH": str(BUILD / "python")}
    done = run("-m", "gradproj", "--version", program=sys.executable, env=environment, expect=0)
    assert done.stdout.split() == ["gradproj", gp.__version__]
