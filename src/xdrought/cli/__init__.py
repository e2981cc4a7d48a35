"""The ``xdrought`` command: arguments, progress and messages around the public functions.

Nothing heavy is imported until a command runs, so that ``--help`` is quick.
"""

import atexit
import gc
import os
import shlex
from typing import Any

import click

from xdrought.cli import (
    change,
    demo,
    diagnostics,
    evaporation,
    events,
    indices,
    monitoring,
    outlooks,
    palmer,
    regional,
    spatial,
    tracking,
)
from xdrought.version import __version__

# Python looks for cycles after every 700 new objects, and the libraries make about a million.
_OBJECTS_BETWEEN_COLLECTIONS = 100_000


class _Commands(click.Group):
    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        """Run as the whole program, where collecting garbage is a quarter of a short run."""
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        atexit.register(gc.freeze)
        # On Windows click would expand even a quoted pattern, and give an option its first file.
        return super().__call__(*args, **{"windows_expand_args": False} | kwargs)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Keep the command as it was typed, for the report."""
        ctx.meta["command"] = shlex.join(["xdrought", *args])
        return super().parse_args(ctx, args)


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="xdrought")
def main() -> None:
    """Drought indices and regional drought frequencies, from climate grids or rain gauges.

    Every command takes its input files first and -o for its output. Start with: xdrought demo
    """
    # dask runs the blocks side by side; threads within its threads would only compete with them.
    for library in ("OPENBLAS", "MKL", "OMP"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")


for _command in (
    demo.demo,
    indices.spi,
    indices.spei,
    indices.spti,
    palmer.palmer,
    indices.ssi,
    indices.sgi,
    indices.eddi,
    indices.standardize,
    indices.percent_of_normal,
    indices.deciles,
    evaporation.penman_monteith,
    regional.saf,
    regional.synthesize,
    spatial.eof,
    events.events,
    events.return_periods,
    monitoring.bulletin,
    monitoring.outlook,
    monitoring.zonal_means,
    monitoring.class_areas,
    change.change,
    tracking.track,
    outlooks.markov,
    outlooks.forecast,
    diagnostics.compare,
    diagnostics.check,
):
    main.add_command(_command)
