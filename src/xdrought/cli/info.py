"""The command ``info``."""

import logging
from typing import Any

import click

from xdrought.cli import options as shared
from xdrought.cli.inputs import read_main
from xdrought.cli.job import Job, running
from xdrought.core.messages import LOGGER, InputError


@click.command()
@shared.files("FILE")
@click.option(
    "--quantity", metavar="NAME", help="Read it as precipitation, temperature, PET and so on."
)
@shared.READING_ANY_STEP
def info(**options: Any) -> None:
    """How a file is read: its layout, variables, units, dates, places and gaps.

    Of several variables it describes the rain, unless --variable or --quantity names another.
    """
    from xdrought.io.readers import INFO_ADVICE

    with running(options | {"quiet": False, "overwrite": False}) as job:
        LOGGER.setLevel(logging.DEBUG)
        try:
            _describe(job)
        except InputError as error:
            job.summary.show(quiet=False)
            raise InputError(str(error).replace(INFO_ADVICE, "")) from None


def _describe(job: Job) -> None:
    from xdrought.conventions.quantities.names import NoVariableError, SeveralVariablesError
    from xdrought.diagnostics.overview import overview

    for quantity in (
        [job.options["quantity"]] if job.options["quantity"] else [None, "precipitation"]
    ):
        try:
            data = read_main(job, quantity)
        except SeveralVariablesError:
            continue
        except NoVariableError:
            # An agency's file without rain is sound, unless something else was asked for.
            if job.options["quantity"] or job.options["variable"]:
                raise
            break
        for sentence in overview(data):
            job.summary.add("Found", sentence)
        return
    job.summary.add("Found", "It holds several variables; to see one's values, give --variable.")
