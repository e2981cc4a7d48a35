"""What the threads of one process must share: the NetCDF library, BLAS, and the warning filters."""

import threading
import warnings
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from threadpoolctl import threadpool_limits
from xarray.backends.locks import HDF5_LOCK


class _NetcdfLock:
    """The library crashes if two threads enter it, and xarray locks only its reads and writes.

    This lock is re-entrant, so it can be held while a file is opened too. It holds xarray's own, so
    that arrays from ``xr.open_dataset`` wait for it.
    """

    def __init__(self) -> None:
        self._own, self._depth = threading.RLock(), 0
        self._waiting: deque[Callable[[], None]] = deque()

    def __reduce__(self) -> str:
        return "NETCDF_LOCK"

    def acquire(self, blocking: bool = True) -> bool:
        if not self._own.acquire(blocking):
            return False
        if not self._depth and not HDF5_LOCK.acquire(blocking):
            self._own.release()
            return False
        self._depth += 1
        return True

    def release(self) -> None:
        try:
            while self._depth == 1 and self._waiting:
                self._waiting.popleft()()
        finally:
            self._depth -= 1
            if not self._depth:
                HDF5_LOCK.release()
            self._own.release()

    def __enter__(self) -> None:
        self.acquire()

    def __exit__(self, *error: Any) -> None:
        self.release()

    def soon(self, work: Callable[[], None]) -> None:
        """For a finaliser, which may run in any thread at any time, and so must not wait."""
        self._waiting.append(work)
        if self.acquire(blocking=False):
            self.release()


NETCDF_LOCK = _NetcdfLock()
FILTERS_LOCK, _BLAS = threading.RLock(), threading.Lock()
_blas_limit, _blas_users = ExitStack(), list[None]()


@contextmanager
def ignoring(category: type[Warning] = Warning) -> Iterator[None]:
    """Two threads that each saved and restored the filters would leave them changed."""
    with FILTERS_LOCK, warnings.catch_warnings(action="ignore", category=category):
        yield


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """For work that dask runs side by side. BLAS's threads would only compete with dask's."""
    with _BLAS:
        if not _blas_users:
            _blas_limit.enter_context(threadpool_limits(1, "blas"))
        _blas_users.append(None)
    try:
        yield
    finally:
        with _BLAS:
            _blas_users.pop()
            if not _blas_users:
                _blas_limit.close()
