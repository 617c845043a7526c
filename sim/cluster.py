"""A Dask cluster as a place to run tasks.

Dask itself runs again a task whose worker has died. What is added here is a clear error, in place
of a long wait, for a cluster that cannot be reached, has no workers, or has other code installed.
"""

import time
from collections.abc import Callable
from functools import partial
from importlib import metadata
from typing import Any
from uuid import uuid4

from callorbit.model.errors import InputError, quoted

CONNECT_SECONDS = 4.0
WORKER_SECONDS = 20.0  # how long a cluster may be without any worker
_POLL_SECONDS = 1.0
# A seed gives the same result only with the same code and the same random generators.
_MUST_MATCH = ("callorbit", "numpy")


class Cluster:
    """A connection to the scheduler at `address`. `size` is the number of its workers' threads."""

    def __init__(self, address: str) -> None:
        self._address = quoted(address)
        self._client = _connect(address)
        self.size = 0
        try:
            self._wait_for_workers()
            self._require_same_versions()
        except BaseException:
            self.close()
            raise

    def submit(self, function: Callable[[Any], Any], task: Any) -> Any:
        """Send a task, and return its future."""
        # Dask takes its arguments apart in search of futures, but leaves a function whole.
        return self._client.submit(partial(function, task), key=f"callorbit-{uuid4().hex}")

    def result(self, future: Any) -> Any:
        """Wait for a task's result, for as long as the cluster has workers."""
        from distributed import CancelledError, KilledWorker

        while True:
            try:
                return future.result(timeout=_POLL_SECONDS)
            except TimeoutError:
                self._wait_for_workers()
            except (CancelledError, KilledWorker, OSError) as error:
                raise self._failed(error) from None

    def close(self) -> None:
        """Disconnect, which cancels the tasks that are left. The cluster stays up."""
        self._client.close()

    def _wait_for_workers(self) -> None:
        deadline = time.monotonic() + WORKER_SECONDS
        while not (threads := self._threads()):
            if time.monotonic() > deadline:
                raise InputError(
                    f"The Dask scheduler at {self._address} has no workers. "
                    "Start some with `dask worker ADDRESS`."
                )
            time.sleep(_POLL_SECONDS / 5)
        self.size = threads

    def _threads(self) -> int:
        try:
            return int(sum(self._client.nthreads().values()))
        except (OSError, AttributeError, RuntimeError) as error:  # as a closed client fails
            raise self._failed(error) from None

    def _require_same_versions(self) -> None:
        for package in _MUST_MATCH:
            here = metadata.version(package)
            found = self._client.run(metadata.version, package, on_error="return")
            for worker, there in found.items():
                if there != here:
                    has = f"{package} {there}" if isinstance(there, str) else f"no {package}"
                    raise InputError(
                        f"The Dask worker at {worker} has {has}, but this machine has {here}. "
                        "Install the same version on every worker."
                    )

    def _failed(self, error: BaseException) -> InputError:
        return InputError(
            f"The Dask cluster at {self._address} failed during the run ({type(error).__name__}). "
            "Check its logs, or leave out --scheduler to use this machine."
        )


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. Install the extra: in callorbit's source folder, run "
            'pip install ".[cluster]".'
        ) from None
    # Given no address, Dask would start a cluster of its own.
    if not isinstance(address, str) or not address.strip():
        raise InputError(f"--scheduler is {quoted(address)}. Give it as tcp://HOST:PORT.")
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, OverflowError):
        raise InputError(
            f"Cannot reach a Dask scheduler at {quoted(address)}. Check the address "
            "(tcp://HOST:PORT) and that `dask scheduler` is running there."
        ) from None
