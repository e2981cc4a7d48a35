"""The ``xdrought`` command: arguments, progress and messages around the public functions.

Nothing heavy is imported until a command runs, so that ``--help`` is quick.
"""

import os
import shlex

import click

from xdrought.cli import demo, diagnostics, events, indices, outlooks, regional, spatial
from xdrought.version import __version__


class _Commands(click.Group):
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
    regional.saf,
    regional.synthesize,
    spatial.eof,
    events.events,
    events.return_periods,
    outlooks.markov,
    outlooks.forecast,
    diagnostics.compare,
    diagnostics.check,
):
    main.add_command(_command)
