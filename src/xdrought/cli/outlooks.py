"""The commands ``markov`` and ``forecast``."""

from __future__ import annotations

from typing import Any

import click

import xdrought as xd
from xdrought.cli import options as shared
from xdrought.cli.inputs import read_companions, read_main
from xdrought.cli.job import Job, running
from xdrought.cli.options import PATH, given
from xdrought.core.messages import listing

# A larger chain is computed twice: for the finding, and for the file.
_HELD_BYTES = 2**28
_TABLES = ("scores", "importance", "training_scores", "partial_autocorrelation")
_FORECAST = "index scale lead overlapping training max_lag lags zones trees confidence seed"


@click.command()
@shared.together(shared.files("INDEX"), shared.output(shared.FORMATS))
@click.option("--states", type=int, help="3 for dry, normal and wet (default), or 7 classes.")
@click.option("--seasons", metavar="KIND", help="A matrix for each of the quarters or months.")
@click.option("--leads", type=int, help="Steps of outlook.  [default: 6]")
@shared.TABLE
@shared.figure("Also draw the transitions and the outlook.")
@shared.together(shared.WRITING, shared.READING_LONG_STEPS, shared.RUNNING)
def markov(**options: Any) -> None:
    """Markov chains of the drought states of an index file."""
    from xdrought.outlook.summary import markov_finding

    with running(options) as job:
        index = read_main(job, None)
        job.will_write(options["output"], options["figure"], options["table"])
        with job.step("Counting transitions"):
            chain = xd.markov_chain(index, **given(options, "states", "seasons", "leads"))
            chain = chain.compute() if options["figure"] or chain.nbytes < _HELD_BYTES else chain
            job.summary.add("Finding", markov_finding(index, chain))
            job.write_output(chain, listing(chain.data_vars))
            job.write_table(chain)
        if options["figure"]:
            with job.figure(options["figure"], "transitions and outlook", (12, 4.5)) as figure:
                left, right = figure.subplots(1, 2)
                xd.plot.transition_matrix(chain, ax=left)
                xd.plot.outlook(chain, ax=right)


@click.command()
@shared.together(shared.files("PRECIP"), shared.output(shared.FORMATS))
@click.option("--index", metavar="NAME", help="spi (default), spei or spti.")
@click.option("--scale", type=int, help="Months to sum.  [default: 3]")
@shared.together(shared.TEMPERATURE, shared.PET)
@click.option("--lead", type=int, help="Months ahead, or seasons ahead.  [default: 1]")
@click.option("--overlapping/--non-overlapping", default=None, help="Every month, or seasons.")
@click.option("--training", type=float, help="The share of the years to fit on.  [default: 0.7]")
@click.option("--max-lag", type=int, help="The longest lag to consider.  [default: 24]")
@click.option("--lag", "lags", type=int, multiple=True, help="Use this lag. Repeat for more.")
@click.option("--zones", type=int, help="A forest for each of so many zones, not one for all.")
@click.option("--trees", type=int, help="In a forest.  [default: 500]")
@shared.together(shared.CONFIDENCE, shared.SEED)
@click.option("--scores", type=PATH, help="Also write the scores, as CSV.")
@click.option("--importance", type=PATH, help="Also write the importance of the lags, as CSV.")
@click.option("--training-scores", type=PATH, help="Also write those of the training years.")
@click.option("--partial-autocorrelation", type=PATH, help="Also write that, with its limits.")
@shared.figure("Also draw the forecasts, their skill and the lags.")
@shared.together(shared.DATES, shared.WRITING, shared.READING_LONG_STEPS, shared.RUNNING)
def forecast(**options: Any) -> None:
    """A forecast by the best of a random forest and simpler models, scored on later years.

    PRECIP may also be an index file.
    """
    with running(options) as job:
        job.sums_steps_itself = True
        data, others = read_main(job, None), read_companions(job)
        others |= given(options, "step", "year_start")
        job.will_write(*(options[name] for name in ("output", *_TABLES, "figure")))
        with job.step("Growing the forest"):
            found = xd.forecast_index(data, **others, **given(options, *_FORECAST.split()))
        finding, *lines = repr(found).splitlines()
        job.summary.add("Finding", finding)
        if (
            found.predictions.overlapping == "true"
            and found.predictions.lead < found.predictions.attrs.get("scale", 0)
        ):
            job.summary.add("Finding", "The skill comes from rain that has already fallen.")
        for line in lines:
            job.summary.add("Found", line)
        job.write_output(found.predictions, "forecasts for the test years and the steps after")
        for name in given(options, *_TABLES):
            job.write(getattr(found, name), options[name], f"the {name.replace('_', ' ')}")
        if options["figure"]:
            _draw_forecast(job, found)


def _draw_forecast(job: Job, found: xd.Forecast) -> None:
    with job.figure(job.options["figure"], "forecasts, skill and lags", (12, 7.5)) as figure:
        axes, best = figure.subplot_mosaic("aaa;bcd"), found.predictions["best"]
        if best[0].size == 1:
            xd.plot.forecast_series(found.predictions, ax=axes["a"])
        elif _has_places(best):
            xd.plot.index_map(
                best[-1].rename(f"Forecast by {found.predictions.best_model}"), ax=axes["a"]
            )
        else:
            axes["a"].remove()
        xd.plot.forecast_skill(found, ax=axes["b"])
        xd.plot.reliability(found, ax=axes["c"])
        xd.plot.lag_importance(found, ax=axes["d"])


def _has_places(data: Any) -> bool:
    from xdrought.conventions.space.coordinates import find_position

    return find_position(data) is not None
