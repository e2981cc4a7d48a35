"""The ``xdrought`` command: arguments, progress and messages around the public functions.

Nothing heavy is imported until a command runs, so that ``--help`` is quick.
"""

import atexit
import gc
import io
import os
import shlex
import sys
from typing import Any

import click

from xdrought.cli.catalogue import CATALOGUE
from xdrought.core.messages import shown
from xdrought.version import __version__

# Python looks for cycles after every 700 new objects, and the libraries make about a million.
_OBJECTS_BETWEEN_COLLECTIONS = 100_000


class _Commands(click.Group):
    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        """Run as the whole program, where collecting garbage is a quarter of a short run."""
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        atexit.register(gc.freeze)
        # On Windows a redirected stream is cp1252, which has no minus sign for the help.
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="replace")
        # On Windows click would expand even a quoted pattern, and give an option its first file.
        return super().__call__(*args, **{"windows_expand_args": False} | kwargs)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, self.commands))
        for question, commands in CATALOGUE.items():
            formatter.write(f"\n{question}\n")
            with formatter.indentation():
                formatter.write_dl(
                    [(f"{each.name:<{width}}", each.get_short_help_str(200)) for each in commands]
                )

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Keep the command as it was typed, for the report."""
        ctx.meta["command"] = shlex.join(["xdrought", *map(shown, args)])
        return super().parse_args(ctx, args)


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="xdrought")
def main() -> None:
    """Drought analysis from climate grids or rain gauges.

    Every command takes its input files first and -o for its output. COMMAND --help has an example.
    """
    # dask runs the blocks side by side; threads within its threads would only compete with them.
    for library in ("OPENBLAS", "MKL", "OMP"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")


for _examples in CATALOGUE.values():
    for _command, _example in _examples.items():
        # The first mark keeps click from wrapping the line.
        _command.epilog = f"\b\nExample:\n  xdrought {_command.name} {_example}"
        main.add_command(_command)
