"""The rows of the shards, one after another, are those of the whole run."""

import pytest
from command_line import run

GRID = "--grid", "a=20:30:5", "--grid", "b=38:42:4"


def joined_shards(arguments, count):
    parts = [run(*arguments, "--shard", f"{k}/{count}", expect=0) for k in range(1, count + 1)]
    lines = [part.stdout.splitlines() for part in parts]
    sizes = [len(part) for part in lines]
    assert max(sizes) - min(sizes) <= 1
    return lines[0][:1] + [line for part in lines for line in part[1:]]


@pytest.mark.parametrize("command", [["sweep"], ["multistart", "--starts", "8"]])
@pytest.mark.parametrize("count", [1, 3, 23])
def test_shards_of_a_grid(hs71, command, count):
    arguments = *command, hs71, *GRID
    assert joined_shards(arguments, count) == run(*arguments).stdout.splitlines()


def test_shards_of_a_table(hs71, write):
    rows = "".join(f"row {k},{20 + k / 1000}\n\n" for k in range(10_001))
    arguments = "sweep", hs71, "--table", write("note,a\n" + rows, "table.csv")
    assert joined_shards(arguments, 3) == run(*arguments).stdout.splitlines()


@pytest.mark.parametrize("shard", ["0/4", "5/4", "1", "1/0", "a/b", "1/2/3", "1.5/3"])
def test_a_bad_shard_is_refused(hs71, shard):
    assert "K counts from 1 to N" in run("sweep", hs71, *GRID, "--shard", shard, expect=2).stderr


def test_a_pipe_cannot_be_sharded(hs71):
    done = run("sweep", hs71, "--table", "-", "--shard", "1/2", input="a\n25\n", expect=2)
    assert "save the table to a file" in done.stderr
