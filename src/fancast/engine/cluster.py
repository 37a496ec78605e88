"""Running tasks on a Dask cluster."""

import time
from typing import Any

from fancast._errors import FancastError, InputError

_WAIT_SECONDS = 0.5
# Long enough for Dask to restart a worker that died, or for a first one to start.
_NO_WORKER_SECONDS = 60
_CONNECT_SECONDS = 10


def require_dask() -> Any:
    try:
        import distributed
    except ImportError:
        raise InputError(
            'Dask is not installed. In a clone of fancast, run: pip install ".[dask]"'
        ) from None
    return distributed


def connect(address: str) -> Any:
    try:
        return require_dask().Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`, "
            "and give the address that it prints."
        ) from None


def check_client(client: object) -> None:
    if not isinstance(client, require_dask().Client):
        raise InputError(f"client must be a distributed.Client, not {client!r}.")


def cluster_threads(client: Any) -> int:
    return max(1, sum(client.nthreads().values()))


def cluster_result(future: Any) -> Any:
    """Dask runs a dead worker's tasks again elsewhere, but with none left would wait for ever."""
    from concurrent.futures import CancelledError

    distributed, last_seen = require_dask(), time.monotonic()
    try:
        while True:
            try:
                return future.result(timeout=_WAIT_SECONDS)
            except TimeoutError:
                if future.client.nthreads():
                    last_seen = time.monotonic()
                elif time.monotonic() - last_seen > _NO_WORKER_SECONDS:
                    raise FancastError(
                        f"The Dask cluster has had no worker for {_NO_WORKER_SECONDS} seconds. "
                        "Start one with `dask worker ADDRESS`."
                    ) from None
    except distributed.KilledWorker as error:
        raise FancastError(
            "Dask workers died again and again on the same series. Give them more memory, "
            "and see their logs."
        ) from error
    except (OSError, CancelledError) as error:
        raise FancastError(f"The connection to the Dask cluster was lost ({error!r}).") from error
