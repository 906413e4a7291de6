"""portrait and apply on other processes, and on a cluster that loses a worker midway."""

import os
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

FAMILY = "initial: {formula: exp(-(x - m)^2), m: 8:12:0.025}"


@pytest.fixture
def frail_cluster():
    """The address of two workers, of which one dies on starting its first task."""
    distributed, mark = pytest.importorskip("distributed"), Path("died").resolve()

    class DiesOnce(distributed.WorkerPlugin):
        def transition(self, key, start, finish, **_):
            if finish == "executing" and not mark.exists():
                mark.touch()
                os._exit(1)

    options = {"threads_per_worker": 1, "dashboard_address": None, "host": "127.0.0.1"}
    with distributed.LocalCluster(n_workers=2, **options) as cluster:
        with distributed.Client(cluster) as client:
            client.register_plugin(DiesOnce())
        yield cluster.scheduler_address
    assert mark.exists()


def test_a_portrait_outlives_a_worker(cli, frail_cluster):
    np.save("A.npy", matrix := np.eye(20, k=1) + np.diag(np.arange(20) / 20 - 2))
    line = "portrait A.npy --window -2,1,0,1 --points 30 --eps 0.1 --set figure_formats=svg"
    assert "done here" not in cli(f"{line} --scheduler {frail_cluster}").err
    with np.load("out/portrait.npz") as saved:
        z = (saved["re"] + 1j * saved["im"][:, None])[..., None, None]
        expected = np.linalg.svd(z * np.eye(20) - matrix, compute_uv=False)[..., -1]
        assert_allclose(saved["sigma_min"], expected, 5e-4, 1e-14)


@pytest.mark.slow
def test_apply_gives_the_same_wherever_it_runs(cli, frail_cluster):
    cli("build gaussian -o modes.npz --set tolerance=1e-3 --set times=2")
    results = []
    for option in ("", "--jobs 2", f"--scheduler {frail_cluster}"):
        assert "done here" not in cli(f"apply modes.npz c.yaml {option}", FAMILY).err
        results.append(dict(np.load("out/solution.npz")))
    for other in results[1:]:
        assert_allclose(other["u"], results[0]["u"], atol=1e-10)
        assert_allclose(other["bound"], results[0]["bound"], 1e-3)
