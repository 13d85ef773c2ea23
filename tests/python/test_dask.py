"""gradproj.dask, on worker processes of this machine."""

import os
import signal
import time

import dask.dataframe as dd
import gradproj as gp
import gradproj.dask
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from tank_model import tank

ROWS, PARTITIONS = 8000, 8


@pytest.fixture
def client(tmp_path):
    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        # The scheduler serves health checks over HTTP even without a dashboard.
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=tmp_path / "workers",
    )
    with cluster, Client(cluster) as connected:
        yield connected


def test_a_sweep_survives_the_death_of_a_worker(client, tmp_path):
    table = pd.DataFrame({"order": np.arange(ROWS) * 7, "volume": np.linspace(-1, 50, ROWS)})
    dd.from_pandas(table, npartitions=PARTITIONS).to_parquet(tmp_path / "in")
    victim = tmp_path / "victim"

    def hold_one_partition(rows):
        """Stops the first worker to reach the middle, and tells the test which it is."""
        if 7 * ROWS // 2 in rows["order"].to_numpy() and not victim.is_symlink():
            victim.symlink_to(str(os.getpid()))
            time.sleep(600)
        return rows

    rows = dd.read_parquet(tmp_path / "in")
    solved = gradproj.dask.sweep(tank(), rows, duals=True, backend="cpu")
    held = solved.map_partitions(hold_one_partition, meta=solved._meta)
    written = client.compute(held.to_parquet(tmp_path / "out", compute=False))
    while not victim.is_symlink():
        assert not written.done(), written.result()
        time.sleep(0.01)
    pid = int(os.readlink(victim))
    assert pid != os.getpid()
    os.kill(pid, signal.SIGKILL)
    written.result()

    expected = gp.sweep(tank(), table, duals=True, backend="cpu").to_pandas()
    assert expected["status"].nunique() > 1
    found = pd.read_parquet(tmp_path / "out").rename_axis(None)
    pd.testing.assert_frame_equal(found, expected, check_exact=True)


def test_mistakes_are_raised_before_anything_runs():
    table = dd.from_pandas(pd.DataFrame({"size": [1.0]}), npartitions=1)
    with pytest.raises(gp.InputError, match="no column names"):
        gradproj.dask.sweep(tank(), table)
    with pytest.raises(gp.InputError, match="not a Dask DataFrame"):
        gradproj.dask.sweep(tank(), table.compute())
