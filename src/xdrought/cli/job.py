"""One run of a command: its inputs and outputs, where dask runs it, and how it ends."""

import errno
import logging
import shutil
import signal
import sys
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import click

import xdrought as xd
from xdrought.cli.options import FORMAT_OPTIONS, TABLE_OPTIONS, given
from xdrought.cli.summary import Summary, printable
from xdrought.core.messages import InputError, listing, shown, warn
from xdrought.io.paths import find_files, fingerprint, remove_patiently, require_free, staged
from xdrought.io.remote import fetching_once

# In seconds. A write that is interrupted sooner leaves nothing behind.
_WORTH_RESUMING = 30
_OF_THE_RUN = ("resume", "overwrite", "scheduler", "workers", "quiet", "output", "files")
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


class Job:
    """Outputs are staged, and all move into place when the whole job has succeeded."""

    def __init__(self, options: dict[str, Any], stack: ExitStack) -> None:
        self.options, self.summary = options, Summary()
        self.used: set[str] = set()
        # Whether the function that it calls makes the seasons or years, and not the reader.
        self.sums_steps_itself = False
        self._stack = stack
        self._inputs: list[Path] = []
        self._targets: list[Path] = []
        self._written: list[Path] = []
        self._outdated: list[Path] = []
        self._stages: dict[Path, Path] = {}

    def reads(self, sources: Any) -> list[Path]:
        """The files that the sources name, which no output may then replace."""
        paths = find_files(sources)
        self._inputs += paths
        for target in self._targets:
            require_free(target, overwrite=True, inputs=paths)
        return paths

    def will_write(self, *targets: Path | None) -> None:
        """Refuse now, and not after a long run, what could not be written."""
        for target in (each.expanduser() for each in targets if each is not None):
            if target.resolve() in (each.resolve() for each in self._targets):
                raise InputError(f"Two outputs are named {target}; rename one.")
            require_free(target, overwrite=self.options["overwrite"], inputs=self._inputs)
            self._targets.append(target)
            if target.parent not in self._stages:
                stage = staged(target.parent, overwrite=self.options["overwrite"])
                self._stages[target.parent] = self._stack.enter_context(stage)

    def will_outdate(self, *earlier: Path) -> None:
        """An earlier run's files, which would pass for this one's if it does not replace them."""
        self._outdated += [each.expanduser() for each in earlier]

    def remove_outdated(self) -> None:
        """Once the outputs are in place. An input always stays."""
        kept = [*self._inputs, *self._written]
        for path in (each for each in self._outdated if each.is_file()):
            if not any(each.exists() and path.samefile(each) for each in kept):
                path.unlink()
                self.summary.add("Removed", f"{path}: it was of an earlier run")

    def warn_of_idle_options(self) -> None:
        """Those that describe an input of a kind that was not read."""
        describing = [each for each in self.options if each.endswith(("_variable", "_units"))]
        idle = [
            each
            for each in given(self.options, *TABLE_OPTIONS, *describing)
            if each not in self.used
        ]
        if idle and self.used:
            flags = listing(f"--{each.replace('_', '-')}" for each in idle)
            warn(f"No input is of the kind that {flags} describes, so that has no effect.")

    def stage(self, target: Path, what: str) -> Path:
        """Where to write a target that was announced."""
        self.summary.add("Wrote", f"{target}: {what}")
        self._written.append(target.expanduser())
        return self._staged(target)

    def lead_to(self, names: Iterable[str], others: str) -> None:
        """Of the files in the output folder, list only these, and count the rest."""
        folder, written = self.options["output"], self.summary.lines("Wrote")
        kept = [line for name in names for line in written if line.startswith(f"{folder / name}: ")]
        rest = f"{len(written) - len(kept)} more files in {folder}: {others}"
        self.summary.replace("Wrote", [*kept, rest])

    def staging(self, folder: Path) -> Path:
        """Where to write the targets that were announced in a folder."""
        return self._stages[folder.expanduser()]

    def write(self, data: Any, target: Path, what: str) -> None:
        """Write a result as it is."""
        xd.write(data, self._staged(target))
        self.stage(target, what)

    def write_output(self, data: Any, what: str) -> None:
        """Write the result that -o names, with the user's choice of dates and format."""
        from dask.base import is_dask_collection

        choices, target = given(self.options, *FORMAT_OPTIONS), self.options["output"]
        stage = self.stage(target, what)
        in_blocks = target.suffix.lower() == ".zarr" and not choices.get("cloud_optimized")
        if not (in_blocks and is_dask_collection(data) and self._write_in_blocks(data, stage)):
            xd.write(data, stage, **choices)

    def _write_in_blocks(self, data: Any, stage: Path) -> bool:
        """False if another process is writing the same store, and so has its record of blocks."""
        from xdrought.io.outputs import resumable
        from xdrought.io.writer import prepared

        folder = resumable.progress_folder(self.options["output"].expanduser())
        resume, start = self.options.get("resume", False), time.monotonic()
        dataset = prepared(data, self.options.get("dates") or None)
        with resumable.claimed(folder) as alone:
            if not alone and resume:
                raise InputError(f"{folder} is in use by another run; wait until that has ended.")
            if not alone:
                return False
            try:
                resumable.write_blocks(dataset, folder, self._identity(), resume=resume).rename(
                    stage
                )
            except BaseException:
                if not resume and time.monotonic() - start < _WORTH_RESUMING:
                    self._stack.callback(remove_patiently, folder)
                raise
        shutil.rmtree(folder, ignore_errors=True)
        return True

    def _identity(self) -> dict[str, Any]:
        """All that decides the result."""
        options = {
            f"option --{name.replace('_', '-')}": value
            for name, value in self.options.items()
            if name not in _OF_THE_RUN
        }
        inputs = {shown(str(each.absolute())): fingerprint(each) for each in self._inputs}
        command = click.get_current_context().command.name
        return options | {"inputs": inputs, "command": command, "version": xd.__version__}

    def write_table(self, result: Any) -> None:
        """The tidy table that --table names, if it does."""
        if target := self.options["table"]:
            self.write(xd.to_table(result), target, "the same, with one row for each place")

    @contextmanager
    def figure(self, target: Path, what: str, size: tuple[float, float]) -> Iterator[Any]:
        """An empty figure, which is then saved."""
        from matplotlib.figure import Figure

        figure = Figure(size, layout="constrained")
        if target.suffix[1:].lower() not in figure.canvas.get_supported_filetypes():
            raise InputError(f"{target} is no kind of figure; end its name in .png, .pdf or .svg.")
        yield figure
        figure.savefig(self.stage(target, what), dpi=150, bbox_inches="tight")

    def draw_map(self, field: Any, **colours: Any) -> None:
        """One map, as the figure that --figure names."""
        with self.figure(self.options["figure"], field.attrs["long_name"], (8, 5)) as figure:
            xd.plot.field_map(field, ax=figure.subplots(), **colours)

    @contextmanager
    def step(self, description: str) -> Iterator[None]:
        with progress_bar(description, hidden=self.options["quiet"]):
            yield

    def closing_text(self) -> dict[str, Any]:
        """What a page says of how it was made."""
        return {
            "notes": self.summary.lines("Read") + self.summary.lines("Assumed"),
            "warnings": self.summary.warnings,
            "command": click.get_current_context().meta["command"],
        }

    def explain(self, error: Exception) -> str:
        """In one line, and in terms of the user's own paths."""
        text = str(error) or "There is not enough memory; choose a smaller region."
        if isinstance(error, OSError) and not isinstance(error, InputError):
            advice = "make room" if error.errno == errno.ENOSPC else "check the path and its rights"
            text = f"{text}; {advice}. Nothing was changed."
        for folder, stage in self._stages.items():
            text = text.replace(str(stage), str(folder))
        return printable(" ".join(shown(text).split()))

    def _staged(self, target: Path) -> Path:
        return self.staging(target.parent) / target.name


@contextmanager
def running(options: dict[str, Any]) -> Iterator[Job]:
    """A job that ends in a summary, or in a one-line error with nothing written."""
    stack = ExitStack()
    job = Job(options, stack)
    try:
        workers = scheduled(options.get("scheduler"), options.get("workers"))
        with _ending_on_termination(), job.summary.listening(), stack, workers as local:
            stack.enter_context(fetching_once())
            job.summary.can_count = local
            if options.get("resume") and options["output"].suffix.lower() != ".zarr":
                raise InputError(
                    "Only a write to Zarr can be resumed; end the name of -o in .zarr."
                )
            yield job
            job.warn_of_idle_options()
        job.remove_outdated()
    except (InputError, OSError, MemoryError) as error:
        raise click.ClickException(job.explain(error)) from error
    job.summary.show(quiet=options["quiet"])


@contextmanager
def _ending_on_termination() -> Iterator[None]:
    """Let SIGTERM unwind like Ctrl-C, so that the staged files are removed."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    def end(number: int, frame: object) -> None:
        raise SystemExit(128 + number)

    previous = signal.signal(signal.SIGTERM, end)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)
