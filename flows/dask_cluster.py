"""The task runner for `--dask`. Only this file needs the optional extra."""

from typing import Any

from distributed import Client
from prefect.task_runners import TaskRunner
from prefect_dask import DaskTaskRunner

from fmsplan.data.errors import input_error


def dask_runner(cluster: str, workers: int) -> TaskRunner[Any]:
    """`cluster` is 'local' or a scheduler's address. Two solves in threads of one worker deadlock."""
    if cluster != "local":
        _check_cluster(cluster)
        return DaskTaskRunner(address=cluster)
    return DaskTaskRunner(
        cluster_kwargs={
            "n_workers": workers,
            "threads_per_worker": 1,
            "host": "127.0.0.1",
            # The scheduler serves status pages even without a dashboard, by default to the network.
            "dashboard_address": "127.0.0.1:0",
            "scheduler_kwargs": {"dashboard": False},
        }
    )


def _check_cluster(address: str) -> None:
    try:
        with Client(address, set_as_default=False, timeout=10) as client:
            threads = client.nthreads()
    except (OSError, ValueError) as error:
        raise input_error("--dask", f"no Dask scheduler answers at '{address}' ({error})") from None
    if any(count > 1 for count in threads.values()):
        raise input_error("--dask", "has workers with several threads; start them with --nthreads 1")
