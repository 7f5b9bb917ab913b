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
from typing import Any

from distributed import Client, KilledWorker, WorkerPlugin, as_completed, get_worker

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
    except (CancelledError, OSError):
        problem = "the connection was lost. Run the sweep again to resume it."
        raise InputError(problem, "scheduler") from None
    finally:
        if client.status == "running":
            with suppress(Exception):
                client.unregister_worker_plugin(name)
        client.close()


def _outcomes(client: Client, name: str, job: Job, numbers: Sequence[int]) -> Iterator[Outcome]:
    def submit(number: int) -> Any:
        return client.submit(_run_case, name, number, key=("sweep-case", name, number))

    def outcome(future: Any) -> Outcome:
        try:
            return future.result()
        except (CancelledError, OSError):
            raise
        except Exception as error:
            return job.crashed(future.key[-1], f"its worker failed ({type(error).__name__})")

    if not client.nthreads():
        logging.getLogger(__name__).info("The cluster has no workers yet. Waiting for one.")
    pending, suspects = iter(numbers), []
    running, handed_out = as_completed(loop=client.loop), 0
    while True:
        wanted = _QUEUED * max(1, sum(client.nthreads().values()))
        for number in islice(pending, max(0, wanted - handed_out)):
            running.add(submit(number))
            handed_out += 1
        if not handed_out:
            break
        for future in running.next_batch():
            handed_out -= 1
            if future.status == "error" and isinstance(future.exception(), KilledWorker):
                suspects.append(future.key[-1])
            else:
                yield outcome(future)
            future.release()
    # Dask blames every task that a dying worker held. Alone, only the one at fault fails again.
    for number in suspects:
        yield outcome(client.submit(_run_case, name, number, key=("sweep-retry", name, number)))
