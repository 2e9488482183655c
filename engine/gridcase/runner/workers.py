"""Where work is done: in this process, in several, or on a Dask cluster.

Work is cut into the same pieces and put together in the same order wherever it runs, so the result
does not depend on the place. Workers get all their data from here, and never read the case's files.
"""

import os
import pickle
import signal
import sys
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cached_property, partial
from pathlib import Path
from typing import Any, Self

import numpy as np

from gridcase.diagnostics import CaseError, Diagnostic, GridcaseError, missing_extra, quoted
from gridcase.numerics import kernels
from gridcase.studies.job import A, B, C
from gridcase.version import VERSION

_PATIENCE = 20
"""Seconds to wait for a cluster to answer, or to have a worker."""
_unpacked: dict[str, Any] = {}
"""In a worker: what the latest tasks share, with all that has been derived from it."""


def _trouble(message: str, fix: str) -> CaseError:
    return CaseError([Diagnostic("workers", (), message, fix)])


def _task(token: str, parcel: bytes | Path, work: Callable[[Any, Any], Any], items: Any) -> Any:
    """The results, and after them the error that stopped them, if one did."""
    if not token.startswith(f"{VERSION} "):
        return [_trouble(f"a worker runs gridcase {VERSION}", "install this version there")]
    if (shared := _unpacked.get(token)) is None:
        _unpacked.clear()
        shared = pickle.loads(parcel.read_bytes() if isinstance(parcel, Path) else parcel)
        _unpacked[token] = shared
    results = []
    try:
        with np.errstate(all="ignore"):
            for item in items:
                results.append(work(shared, item))
    except (GridcaseError, ArithmeticError) as error:
        results.append(error)
    return results


@contextmanager
def _deaf_children() -> Iterator[None]:
    """Ctrl-C reaches every process of a terminal; only this one should answer it."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


class Workers:
    """Processes are started, or the cluster is called, only when there is work to spread."""

    def __init__(self, jobs: int = 1, scheduler: str | None = None, progress: bool = False) -> None:
        if type(jobs) is not int or not 1 <= jobs <= 1024:
            raise _trouble("jobs must be a whole number from 1 to 1024", "")
        self._jobs, self._scheduler = jobs, scheduler
        self._shows_progress = progress and sys.stderr.isatty()
        self._stack = ExitStack()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def __reduce__(self) -> tuple[Any, ...]:
        """Work within a piece of work stays in its process."""
        return Workers, ()

    @property
    def is_parallel(self) -> bool:
        return self._jobs > 1 or self._scheduler is not None

    @cached_property
    def _pool(self) -> Any:
        import multiprocessing
        from concurrent.futures import ProcessPoolExecutor

        earlier, deaf = set(multiprocessing.active_children()), (signal.SIGINT, signal.SIG_IGN)
        pool = ProcessPoolExecutor(
            self._jobs, multiprocessing.get_context("spawn"), signal.signal, deaf
        )

        def stop() -> None:
            for child in set(multiprocessing.active_children()) - earlier:
                child.kill()
            # One may have died halfway through an answer. The pool waits for the rest as long as
            # any process can write to its pipe, and has no public way to close this one's end.
            pool._result_queue._writer.close()  # type: ignore[attr-defined]
            pool.shutdown(cancel_futures=True)

        self._stack.callback(stop)
        return pool

    @cached_property
    def _client(self) -> Any:
        try:
            from distributed import Client
        except ImportError:
            raise missing_extra("a cluster", "cluster") from None
        try:
            client: Any = Client(self._scheduler, timeout=_PATIENCE, set_as_default=False)  # type: ignore[no-untyped-call]
            self._stack.enter_context(client)
            client.wait_for_workers(1, _PATIENCE)
        except (OSError, ValueError) as error:
            message = f"no Dask worker answers at {quoted(str(self._scheduler))}: {error}"
            raise _trouble(message, "start dask scheduler and dask worker") from None
        return client

    def _remote(self, work: Callable[[A, B], C], shared: A, items: Sequence[B]) -> Iterator[C]:
        token, data = f"{VERSION} {os.urandom(8).hex()}", pickle.dumps(shared)
        if self._scheduler is None:
            from tempfile import TemporaryDirectory

            folder = self._stack.enter_context(TemporaryDirectory(prefix="gridcase-"))
            parcel, submit, width = Path(folder, "shared"), self._pool.submit, self._jobs
            parcel.write_bytes(data)
        else:  # as tasks, the pieces can be made again when the worker that held them dies
            submit, width = self._client.submit, sum(self._client.nthreads().values())
            pieces = [submit(bytes, data[n : n + 2**22]) for n in range(0, len(data), 2**22)]
            parcel = submit(b"".join, pieces)
        size, waiting = min(max(len(items) // (8 * width or 1), 1), 16), deque[Any]()
        starts = deque(range(0, len(items), size))
        while starts or waiting:
            while starts and len(waiting) <= 3 * width:
                first = starts.popleft()
                with _deaf_children():
                    waiting.append(submit(_task, token, parcel, work, items[first : first + size]))
            for result in self._wait(waiting.popleft()):
                if isinstance(result, GridcaseError | ArithmeticError):
                    raise result
                yield result

    def _wait(self, future: Any) -> Any:
        try:
            while True:
                try:
                    return future.result(_PATIENCE)
                except TimeoutError:
                    if self._scheduler is not None:
                        self._client.wait_for_workers(1, _PATIENCE)
        except Exception as error:
            fix = "check the workers' memory and versions; a script needs a __main__ guard"
            raise _trouble(f"the workers failed: {type(error).__name__}: {error}", fix) from error

    def spread(self, work: Callable[[A, B], C], shared: A, items: Sequence[B]) -> Iterator[C]:
        work = partial(kernels.for_pieces(len(items)).run, work)
        results = (work(shared, item) for item in items)
        chosen = (
            self._remote(work, shared, items) if self.is_parallel and len(items) > 1 else results
        )
        if not self._shows_progress or len(items) < 2:
            yield from chosen
            return
        from tqdm import tqdm

        self._shows_progress = False  # the outermost work alone has a bar
        try:
            with tqdm(chosen, total=len(items), delay=1, leave=False, unit="part") as bar:
                yield from bar
        finally:
            self._shows_progress = True
