"""Return periods counted in a long synthetic run of a labelled index."""

import numpy as np
import xarray as xr

from xdrought.conventions.record import Record, interpret_index
from xdrought.core.chunking import along_time
from xdrought.core.messages import InputError
from xdrought.core.provenance import flags, provenance
from xdrought.events.spells import Rule
from xdrought.frequency.counted.cell_by_cell import DETAILS, CountedReason, Counting, counted_block
from xdrought.frequency.joint.return_periods import PERIOD_NAMES, Size, asked_sizes, listed_sizes
from xdrought.frequency.stationarity import with_trend_check


def counted_return_periods(
    index: xr.DataArray,
    *,
    duration: Size | None = None,
    severity: Size | None = None,
    threshold: float = -1.0,
    end_threshold: float | None = None,
    min_duration: int = 1,
    pooling: int = 0,
    years: int = 100_000,
    seed: int = 0,
    resamples: int = 0,
    confidence: float = 0.9,
) -> xr.Dataset:
    """The periods of ``return_periods``, counted in a long synthetic run of each place's index.

    Use it for a drought that is rarer than the record is long. The run is a moving sum of normal
    anomalies, with the record's seasonal means, spreads, floors and correlations. Its droughts are
    found as the record's are, so no copula is needed. It is lazy if the index is.

    Parameters
    ----------
    index
        A standardized index: a series, stations or a grid.
    duration, severity
        Numbers or maps; by default those of each place's most severe drought. For a series, lists
        give every combination from one run.
    threshold, end_threshold, min_duration, pooling
        As in ``drought_events``.
    years
        The length of the run, from 100 to a million. A period that rests on under ten of its
        droughts is missing, and ``reason`` says so. Chance in the run moves the "and" period by a
        share of about 1/√``run_count``.
    seed
        Every place has the same random numbers, so it gets the same periods alone as in a map.
    resamples, confidence
        With ``resamples``, each period gets an interval, as ``return_period_and_lower`` and so on:
        records like this one are drawn from the model, and each is fitted and counted anew. It
        takes that many times as long. An end that is too rare to count is missing.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))[:, 10, 20]
    >>> periods = xd.counted_return_periods(xd.spi(rain, scale=6), duration=6, severity=9)
    >>> print(periods["return_period_and"].values.round())
    10.0
    """
    rule = Rule.of(threshold, end_threshold, min_duration, pooling)
    record = with_trend_check(interpret_index(index))
    counting = Counting.of(rule, years, seed, resamples, confidence)
    asked, cases = _asked(record, duration, severity)
    periods = {name + end: text for end in counting.ends for name, text in PERIOD_NAMES.items()}
    rows = along_time(
        counted_block,
        record.data,
        asked,
        sizes={"summary": len(periods | DETAILS), **{str(k): n for k, n in cases.sizes.items()}},
        dtype=np.float64,
        counting=counting,
        partial=record.data.chunks is not None or asked.chunks is not None,
    )
    found = xr.Dataset(
        {
            name: rows[place].assign_attrs(long_name=text)
            for place, (name, text) in enumerate((periods | DETAILS).items())
            if name not in cases.dims
        }
    )
    for name in periods:
        found[name].attrs["units"] = "yr"
    found["reason"].attrs |= flags(each.name.lower() for each in CountedReason)
    band = {"resamples": resamples, "confidence": confidence} if resamples else {}
    settings = provenance(**rule.settings, method="counted", years=years, seed=seed, **band)
    return found.assign_coords({each: cases[each] for each in cases.indexes}).assign_attrs(settings)


def _asked(
    record: Record, duration: Size | None, severity: Size | None
) -> tuple[xr.DataArray, xr.DataArray]:
    """The sizes as (measure, *cases, *places), and an array that runs over the cases alone."""
    if record.space.ndim or duration is None or severity is None:
        return asked_sizes(record, duration, severity), xr.DataArray(0)
    sizes = xr.broadcast(listed_sizes("duration", duration), listed_sizes("severity", severity))
    if not sizes[0].size:
        raise InputError("The lists hold no duration or no severity; give at least one of each.")
    return xr.DataArray(xr.Variable.concat([each.variable for each in sizes], "measure")), sizes[0]
