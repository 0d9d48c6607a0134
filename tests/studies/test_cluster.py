"""Workers that come late, change in number or go away. Every cluster here is on the loopback."""

import threading
import time
from contextlib import closing

import pytest

import nextevent
from nextevent_analysis.execution import cluster, pools
from nextevent_runtime.errors import MachineError
from support import SPECS, shipped

OPTIONS = {"replications": 12, "parameters": {"customers": 20}, "engine": "python"}


@pytest.fixture
def empty_cluster(tmp_path):
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=0,
        threads_per_worker=1,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        local_directory=tmp_path,
    ) as found:
        yield found


def test_an_adaptive_cluster_starts_from_no_worker(empty_cluster):
    empty_cluster.adapt(minimum=0, maximum=2, interval="50ms")
    results = shipped("mm1").run(cluster=empty_cluster.scheduler_address, **OPTIONS)
    assert results.to_dict() == shipped("mm1").run(**OPTIONS).to_dict()


def test_the_size_follows_the_cluster(empty_cluster, monkeypatch):
    monkeypatch.setattr(cluster, "RECOUNT_SECONDS", 0)
    with closing(cluster.Cluster(empty_cluster.scheduler_address)) as pool:
        assert pool.size == 1
        empty_cluster.scale(3)
        empty_cluster.wait_for_workers(3, timeout=60)
        assert pool.size == 3


def test_the_backlog_is_enough_to_make_an_adaptive_cluster_grow():
    import dask
    import distributed  # noqa: F401, which declares the setting

    target = dask.utils.parse_timedelta(dask.config.get("distributed.adaptive.target-duration"))
    assert cluster.Cluster.task_seconds * cluster.Cluster.tasks_per_worker > target


def test_a_cluster_that_stays_empty_is_given_up(empty_cluster, monkeypatch):
    options = {"cluster": empty_cluster.scheduler_address, **OPTIONS}
    monkeypatch.setenv(cluster.PATIENCE_VARIABLE, "0.2")
    with pytest.raises(MachineError, match=r"no worker joined .* in 0\.2 seconds"):
        shipped("mm1").run(**options)
    monkeypatch.setenv(cluster.PATIENCE_VARIABLE, "soon")
    with pytest.raises(nextevent.UsageError, match="seconds above 0"):
        shipped("mm1").run(**options)


def broken_study(cli, file, break_it, *words):
    """The errors of a study that would never end, and is broken once it has saved some rows."""

    def when_saved():
        while not file.exists() or file.read_bytes().count(b"\n") < 3:
            time.sleep(0.01)
        break_it()

    threading.Thread(target=when_saved, daemon=True).start()
    spec = SPECS / "mm1.yaml"
    status, output, errors = cli(
        "run", spec, "-n", "1e9", "--engine=python", "--output", file, *words
    )
    assert (status, output) == (1, "")
    assert errors.endswith(f"{file} keeps the finished replications; add --resume to go on\n")
    assert errors.count("--resume") == 1
    return errors


def test_a_lost_cluster_names_resume(empty_cluster, cli, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 1)
    empty_cluster.scale(1)
    address = empty_cluster.scheduler_address
    errors = broken_study(cli, tmp_path / "study", empty_cluster.close, "--cluster", address)
    assert f"cluster at {address}" in errors


def test_a_lost_worker_process_names_resume(cli, tmp_path, monkeypatch):
    started = []

    class Noted(pools._Process):
        def __init__(self, *arguments):
            super().__init__(*arguments)
            started.append(self._process)

    monkeypatch.setattr(pools, "_Process", Noted)
    errors = broken_study(cli, tmp_path / "study", lambda: started[0].kill(), "--workers", 2)
    assert "a worker process ended" in errors


def test_no_wait_for_a_worker_is_without_end(monkeypatch):
    """Windows delivers Ctrl-C only when a wait on a lock has returned."""
    timeouts = []

    def wait(_, timeout=None):
        timeouts.append(timeout)
        if len(timeouts) == 3:
            raise KeyboardInterrupt
        return False

    pool = pools.LocalPool(0, processes=False, watch=None)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(threading.Condition, "wait", wait)
        pool.submit(None)()
    assert all(timeout is not None and timeout < 1 for timeout in timeouts)
