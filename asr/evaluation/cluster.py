"""Running joblib's jobs on a Dask cluster."""

import asyncio
import logging
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

from joblib import ParallelBackendBase, parallel_config

from asr.errors import Error, UsageError

CONNECT_SECONDS, WORKER_SECONDS = 10, 60


class _Cluster(ParallelBackendBase):
    """Each job carries its own data, so the scheduler can repeat it when a worker dies.

    joblib's own Dask backend scatters large arguments, which are lost with the worker that holds them,
    and it runs the jobs locally if the cluster has only one thread.
    """

    supports_retrieve_callback = True

    def __init__(self, client: Any) -> None:
        super().__init__()
        self._client = client

    def effective_n_jobs(self, n_jobs: int) -> int:
        return max(2, sum(self._client.nthreads().values()))

    def submit(self, func: Callable[[], object], callback: Callable[[Any], None]) -> Any:
        future = self._client.submit(func, pure=False)
        future.add_done_callback(callback)
        return future

    def retrieve_result_callback(self, future: Any) -> object:
        return future.result()


@contextmanager
def on_cluster(address: str) -> Iterator[None]:
    """Within this, comparisons run on the workers of the scheduler at `address`."""
    try:
        import dask
        import distributed
    except ImportError:
        remedy = "in a clone of this project, run: pip install '.[cluster]'"
        raise UsageError(f"a cluster needs Dask; {remedy}") from None
    try:
        asyncio.run(_knock(address))
    except (OSError, ValueError) as failure:
        raise Error(f"no Dask scheduler answers here ({failure})", address) from failure
    with (
        # What goes wrong is said below, in one line.
        distributed.utils.silence_logging_cmgr(logging.CRITICAL),
        dask.config.set({"distributed.admin.large-graph-warning-threshold": "1TB"}),
        distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False) as client,
        parallel_config(_Cluster(client), n_jobs=-1),
    ):
        try:
            client.wait_for_workers(1, timeout=WORKER_SECONDS)
            yield
        except distributed.KilledWorker as failure:
            raise Error("every worker that tried one job died; they may lack memory", address) from failure
        except ImportError as failure:
            raise Error(f"install this project on every machine ({failure})", address) from failure
        except TimeoutError as failure:
            raise Error(f"the cluster has had no worker for {WORKER_SECONDS} seconds", address) from failure
        except (CancelledError, OSError) as failure:
            raise Error("the connection to the scheduler was lost", address) from failure


async def _knock(address: str) -> None:
    """A client that fails to connect hangs as Python exits, so try a bare connection first."""
    from distributed import Security
    from distributed.comm import connect

    connection = await connect(address, CONNECT_SECONDS, **Security().get_connection_args("client"))
    await connection.close()
