"""Run independent pieces of work on all local cores, or on a Dask cluster."""

import logging
import queue
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent import futures
from contextlib import closing, contextmanager, nullcontext, suppress
from typing import Any, TypeVar

from afdash.errors import AfdashError, InputError
from afdash.support.progress import Progress, silent

Item = TypeVar("Item")
Result = TypeVar("Result")

MAX_WORKERS = 256
_POLL_S = 0.25  # how soon a cancellation is noticed
_IDLE_S = 30  # a worker whose parent was killed leaves after this long
_CONNECT_S = 10  # how long to wait for the scheduler at the start
_NO_WORKERS_S = 60  # how long to wait while the cluster has no worker
_SILENT_S = 60  # how long to wait for an answer; a broken network may never close the connection
_CLOSE_S = 2  # how long to wait for the connection to close
_QUEUED_PER_THREAD = 2  # one item that runs and one that waits, so that no worker is idle
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_LOST = object()  # stands for the result of an item that kept killing its worker

# A backend yields (index, result or _LOST) as work completes, and None while it waits.
_Events = Generator[tuple[int, Any] | None, None, None]


class ClusterLostError(AfdashError):
    """The Dask scheduler or all of its workers went away during the work."""


def run_all(
    function: Callable[[Item], Result],
    items: Iterable[Item],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
    if_lost: Callable[[Item], Result] | None = None,
) -> Iterator[tuple[int, Result]]:
    """Yield `(index, function(items[index]))` in the order of completion. Safe to call from any thread.

    The work runs in `workers` new processes (default: one per core; 0: in this thread) or on the Dask cluster at
    `scheduler`. An exception from `function` or `progress`, or closing the iterator, stops the rest.
    An item whose worker dies is tried again. If it keeps killing workers its result is `if_lost(item)`; without
    `if_lost`, an `AfdashError` is raised once all other results have been yielded.
    """
    if workers is not None and not 0 <= workers <= MAX_WORKERS:
        raise InputError(f"The number of workers must be from 0 to {MAX_WORKERS}, not {workers}.")
    work = list(items)
    if not work:
        return
    if scheduler:
        events = _on_cluster(function, work, scheduler)
    elif workers == 0:
        events = ((index, function(item)) for index, item in enumerate(work))
    else:
        events = _in_processes(function, work, workers)
    done = lost = 0
    with _without_dask_tracebacks() if scheduler else nullcontext(), closing(events):
        progress(0.0, f"0 of {len(work)}")
        for event in events:
            if event is not None:
                done += 1
                index, result = event
                if result is not _LOST:
                    yield index, result
                elif if_lost is not None:
                    yield index, if_lost(work[index])
                else:
                    lost += 1
            progress(done / len(work), f"{done} of {len(work)}")
    if lost:
        raise AfdashError(f"{lost} of {len(work)} pieces of work kept ending their worker, perhaps for lack of memory.")


def _in_processes(function: Callable[[Any], Any], items: Sequence[Any], workers: int | None) -> _Events:
    """Run the items in local processes.

    Each process has a pool of its own. If one dies, we then know which item it ran, and the others go on.
    Loky's workers are fresh interpreters that, unlike those of `multiprocessing`, do not run the main script again.
    """
    import loky

    def new_pool() -> Any:
        return loky.ProcessPoolExecutor(1, timeout=_IDLE_S, env=_ONE_THREAD)

    pools = [new_pool() for _ in range(min(workers or loky.cpu_count(), len(items)))]
    waiting, retried = deque(range(len(items))), set()
    running: dict[futures.Future[Any], tuple[int, int]] = {}

    def start_next(slot: int) -> None:
        if waiting:
            index = waiting.popleft()
            try:
                future = pools[slot].submit(function, items[index])
            except loky.BrokenProcessPool:
                pools[slot] = new_pool()
                future = pools[slot].submit(function, items[index])
            running[future] = slot, index

    try:
        for slot in range(len(pools)):
            start_next(slot)
        while running:
            for future in futures.wait(running, _POLL_S, futures.FIRST_COMPLETED).done:
                slot, index = running.pop(future)
                died = isinstance(future.exception(), loky.BrokenProcessPool)
                if died:
                    pools[slot].shutdown(kill_workers=True)
                    pools[slot] = new_pool()
                if died and index not in retried:
                    retried.add(index)
                    waiting.appendleft(index)
                    start_next(slot)
                else:
                    start_next(slot)
                    yield index, _LOST if died else future.result()
            yield None
    finally:
        for pool in pools:
            pool.shutdown(kill_workers=bool(running))


def _on_cluster(function: Callable[[Any], Any], items: Sequence[Any], scheduler: str) -> _Events:
    """Run the items on a Dask cluster. Its scheduler moves the work of a dead worker to another."""
    try:
        import distributed
    except ImportError as error:
        raise InputError("Running on a cluster needs Dask. Install it with: pip install 'afdash[cluster]'") from error
    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {scheduler} (an address is like tcp://host:8786).") from error
    waiting = deque(range(len(items)))
    running: dict[Any, int] = {}
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    had_workers_at, failure = time.monotonic(), None
    try:
        while waiting or running:
            if threads := sum(client.nthreads(callback_timeout=_SILENT_S).values()):
                had_workers_at = time.monotonic()
            elif time.monotonic() - had_workers_at > _NO_WORKERS_S:
                raise ClusterLostError(f"The Dask cluster at {scheduler} has had no worker for {_NO_WORKERS_S} s.")
            while waiting and len(running) < _QUEUED_PER_THREAD * max(1, threads):
                index = waiting.popleft()
                future = client.submit(_call, function, _Opaque(items[index]), pure=False)
                running[future] = index
                future.add_done_callback(finished.put)
            try:
                future = finished.get(timeout=_POLL_S)
            except queue.Empty:
                yield None
                continue
            try:
                result = future.result(timeout=_SILENT_S)
            except distributed.KilledWorker:
                result = _LOST
            except Exception as error:
                if future.status != "error":
                    raise
                failure = error  # raised below, so that an OSError of the work is not taken for a lost connection
                break
            yield running.pop(future), result
    except Exception as error:
        connected = client.status == "running" and not isinstance(error, OSError | futures.CancelledError)
        if connected or isinstance(error, AfdashError):
            raise
        raise ClusterLostError(f"The connection to the Dask scheduler at {scheduler} was lost.") from error
    finally:
        with suppress(Exception):
            client.close(timeout=_CLOSE_S)
    if failure:
        raise failure


@contextmanager
def _without_dask_tracebacks() -> Iterator[None]:
    """Hide the tracebacks that Dask logs for a lost connection, so that the user sees our own message."""

    def is_plain(record: logging.LogRecord) -> bool:
        return not record.exc_info

    logger = logging.getLogger("distributed.client")
    logger.addFilter(is_plain)
    try:
        yield
    finally:
        logger.removeFilter(is_plain)


class _Opaque:
    """A wrapper that keeps Dask from looking inside an item.

    Dask would rebuild dataclasses, and take tuples for tasks.
    """

    def __init__(self, item: object) -> None:
        self.item = item


def _call(function: Callable[[Any], Any], wrapped: _Opaque) -> Any:
    return function(wrapped.item)
