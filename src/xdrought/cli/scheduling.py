"""Where dask runs a command's work, and the bar that shows it."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from xdrought.core.messages import InputError

_LOCAL = ("threads", "synchronous")


@contextmanager
def scheduled(scheduler: str | None, workers: int | None) -> Iterator[bool]:
    """It yields whether the work stays in this process."""
    import dask

    if scheduler is None and workers is None:
        yield True
    elif scheduler is None or scheduler in _LOCAL:
        with dask.config.set(scheduler=scheduler or "threads", num_workers=workers):
            yield True
    else:
        with _client(scheduler, workers):
            yield False


def _client(scheduler: str, workers: int | None) -> Any:
    from distributed import Client

    if scheduler in ("distributed", "processes"):
        return Client(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            silence_logs=logging.ERROR,
        )
    if ":" not in scheduler:
        raise InputError(
            f"--scheduler is {scheduler!r}; give threads, synchronous, distributed or an address "
            "such as tcp://host:8786."
        )
    try:
        return Client(scheduler, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(f"No dask scheduler answers at {scheduler}; check the address.") from error


@contextmanager
def progress_bar(description: str, *, hidden: bool) -> Iterator[None]:
    """It counts dask's tasks where it can, and pulses otherwise. A log file gets none."""
    if hidden or not sys.stderr.isatty():
        yield
        return
    from dask.callbacks import Callback
    from rich import progress
    from rich.console import Console

    columns = "{task.description}", progress.BarColumn(), progress.TimeElapsedColumn()
    with progress.Progress(*columns, console=Console(stderr=True), transient=True) as bars:
        bar = bars.add_task(description, total=None)

        def advance(key: object, result: object, graph: object, state: Any, worker: object) -> None:
            done = len(state["finished"])
            left = sum(len(state[each]) for each in ("ready", "waiting", "running"))
            # A full bar would stop the clock, and the step may hold further computations.
            bars.update(bar, completed=done, total=done + left + 1)

        with Callback(posttask=advance):
            yield
