"""Running cases on a Dask cluster."""

from __future__ import annotations

import logging
import shutil
import tempfile
import threading
import uuid
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from itertools import islice
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

from distributed import Client, KilledWorker, WorkerPlugin, get_worker

from .._errors import InputError
from .fingerprint import release
from .job import Job, Outcome

_CONNECT_SECONDS = 10
_QUEUED = 4  # cases handed out per thread
# Threads gain nothing here, and older releases of scipy's LSODA cannot solve two problems at once.
_ONE_AT_A_TIME = threading.Lock()


class _Delivery(WorkerPlugin):
    """Brings the job and its input files to every worker, also to one that joins or restarts later."""

    def __init__(self, job: Job) -> None:
        self._job, self._release = job._replace(root=Path()), release()
        self._files = {copy: (job.root / copy).read_bytes() for copy in job.template.copies.values()}

    def setup(self, worker: Any) -> None:
        if release() != self._release:
            raise RuntimeError(f"a worker has release {release()}")
        root = Path(tempfile.mkdtemp(dir=worker.local_directory))
        for copy, content in self._files.items():
            (root / copy).parent.mkdir()
            (root / copy).write_bytes(content)
        self.job = self._job._replace(root=root)

    def teardown(self, worker: Any) -> None:
        if hasattr(self, "job"):
            shutil.rmtree(self.job.root, ignore_errors=True)


def _run_case(delivery: str, number: int) -> Outcome:
    plugin: Any = get_worker().plugins[delivery]
    with _ONE_AT_A_TIME:
        return plugin.job.run(number)


def run_on_cluster(job: Job, numbers: Sequence[int], address: str) -> Generator[Outcome, None, None]:
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        problem = f"no Dask scheduler answers at {address[:100]} ({str(error)[:100]}). Check the address."
        raise InputError(problem, "scheduler") from None
    name = f"suspension-monitor-{uuid.uuid4().hex}"
    try:
        try:
            client.register_plugin(_Delivery(job), name)
        except Exception as error:
            raise InputError(
                f"the cluster cannot take the sweep ({str(error)[:100]}). "
                f"Install suspension-monitor {release()} on the scheduler and on every worker.",
                "scheduler",
            ) from None
        yield from _outcomes(client, name, job, numbers)
    except Exception as error:
        if client.status == "running" and not isinstance(error, CancelledError | OSError):
            raise
        problem = "the connection was lost. Run the sweep again to resume it."
        raise InputError(problem, "scheduler") from None
    finally:
        if client.status == "running":
            with suppress(Exception):
                client.unregister_worker_plugin(name)
        client.close()


def _outcomes(client: Client, name: str, job: Job, numbers: Sequence[int]) -> Iterator[Outcome]:
    if not client.nthreads():
        logging.getLogger(__name__).info("The cluster has no workers yet. Waiting for one.")
    suspects = []
    for future in _finished(client, name, "sweep-case", numbers):
        if future.status == "error" and isinstance(future.exception(), KilledWorker):
            suspects.append(future.key[-1])
        else:
            yield _outcome(job, future)
    # Dask blames every task that a dying worker held. Alone, only the one at fault fails again.
    for number in suspects:
        for future in _finished(client, name, "sweep-retry", [number]):
            yield _outcome(job, future)


def _finished(client: Client, name: str, task: str, numbers: Sequence[int]) -> Iterator[Any]:
    """Hands out a few cases for each thread at a time. Unlike `as_completed`, it ends if the client does."""
    pending, done = iter(numbers), SimpleQueue[Any]()
    running: set[Any] = set()
    while client.status == "running":
        if done.empty():
            wanted = _QUEUED * max(1, sum(client.nthreads().values()))
            for number in islice(pending, max(0, wanted - len(running))):
                running.add(future := client.submit(_run_case, name, number, key=(task, name, number)))
                future.add_done_callback(done.put)
        if not running:
            return
        try:
            future = done.get(timeout=1)
        except Empty:
            continue
        running.remove(future)
        yield future
        future.release()
    raise ConnectionError


def _outcome(job: Job, future: Any) -> Outcome:
    if future.status == "error":
        return job.crashed(future.key[-1], f"its worker failed ({type(future.exception()).__name__})")
    return future.result()
