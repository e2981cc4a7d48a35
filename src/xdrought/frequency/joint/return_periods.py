"""Joint return periods at every place of a labelled index."""

from collections.abc import Iterable

import numpy as np
import xarray as xr

from xdrought.conventions.quantities.scales import USUAL_THRESHOLD
from xdrought.conventions.record import Record, interpret_departures
from xdrought.conventions.space.matching import match_places
from xdrought.core.chunking import summarize
from xdrought.core.messages import InputError
from xdrought.core.provenance import flags, provenance
from xdrought.events.spells import Rule
from xdrought.frequency.joint.cell_by_cell import DETAILS, JointReason, period_block
from xdrought.frequency.joint.distribution import PERIODS, Candidates
from xdrought.frequency.stationarity import with_trend_check

Size = float | xr.DataArray | list[float] | np.ndarray
PERIOD_NAMES = {f"return_period_{kind}": f"return period {text}" for kind, text in PERIODS.items()}


def return_periods(
    index: xr.DataArray,
    *,
    duration: float | xr.DataArray | None = None,
    severity: float | xr.DataArray | None = None,
    threshold: float = USUAL_THRESHOLD,
    end_threshold: float | None = None,
    min_duration: int = 1,
    pooling: int = 0,
    distribution: str | None = None,
    copula: str | None = None,
    method: str = "maximum-likelihood",
    criterion: str = "aic",
) -> xr.Dataset:
    """How rare a drought of this ``duration`` and ``severity`` is at each place, in years.

    Each may be a map. Without them, each place's most severe drought is asked about. With E(L)
    the mean wait between droughts, P_D = P(D ≥ d), P_S = P(S ≥ s) and P their joint chance:

        return_period_duration = E(L)/P_D      return_period_severity = E(L)/P_S
        return_period_and = E(L)/P             return_period_or = E(L)/(P_D + P_S − P)
        return_period_severity_given_duration = E(L)/(P_D·P), and likewise the other way

    Periods stop at a million years. A place with under ten droughts has none, and ``reason`` says
    so. It is lazy if the index is.

    An "and" period past the record's length may be much too long, and a warning says so. For such
    droughts use ``counted_return_periods``.

    Parameters
    ----------
    index
        A drought index: a series, stations or a grid.
    duration, severity
        Of the drought, in months and as the sum of the index's size.
    threshold, end_threshold, min_duration, pooling
        As in ``drought_events``.
    distribution, copula, method, criterion
        As in ``fit_joint``.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))[:, 10, 20]
    >>> periods = xd.return_periods(xd.spi(rain, scale=6), duration=6, severity=9)
    >>> print(periods["return_period_and"].values.round())
    14.0
    """
    record, scale = interpret_departures(index)
    record = with_trend_check(record)
    rule = Rule.of(threshold, end_threshold, min_duration, pooling, scale=scale)
    trying = Candidates.of(distribution, copula, method, criterion)
    options = {"rule": rule, "trying": trying, "partial": record.data.chunks is not None}
    asked = asked_sizes(record, duration, severity)
    maps = summarize(period_block, record.data, PERIOD_NAMES | DETAILS, asked, **options)
    meanings: dict[str, Iterable[str]] = {
        "reason": [each.name.lower() for each in JointReason],
        "duration_distribution": trying.durations,
        "severity_distribution": trying.severities,
        "copula": trying.copulas,
    }
    for name, words in meanings.items():
        maps[name].attrs |= flags(words)
    for name in PERIOD_NAMES:
        maps[name].attrs["units"] = "yr"
    return maps.assign_attrs(provenance(**rule.settings, method=method, criterion=criterion))


def require_sizes(name: str, given: object) -> xr.DataArray:
    """Refuse a duration or severity that is not a positive number."""
    sizes = xr.DataArray(given)
    if sizes.dtype.kind not in "iuf" or (
        sizes.chunks is None and ((sizes <= 0).any() or np.isinf(sizes).any())
    ):
        raise InputError(f"{name} must be above 0; a severity is the sum of |index|.")
    return sizes.astype(float)


def listed_sizes(name: str, given: Size | None) -> xr.DataArray:
    """One site's durations or severities. A plain list runs along a dimension of its name."""
    sizes = require_sizes(name, given)
    if isinstance(given, xr.DataArray):
        return sizes
    if sizes.ndim > 1:
        raise InputError(f"{name} has the shape {sizes.shape}; give a number or a list of them.")
    return xr.DataArray(sizes.values, {name: sizes.values}, [name][: sizes.ndim])


def asked_sizes(record: Record, duration: object, severity: object) -> xr.DataArray:
    """The duration and severity of each place, along ``measure``; infinite for the worst."""
    if (duration is None) != (severity is None):
        raise InputError("Give both duration and severity, or neither for the worst drought.")
    maps = []
    for name, given in (("duration", duration), ("severity", severity)):
        sizes = xr.DataArray(np.inf) if given is None else require_sizes(name, given)
        if sizes.ndim:
            sizes = match_places(sizes, record.space, f"The {name}", record.label)
        maps.append(sizes.variable.set_dims(dict(record.space.sizes)))
    return xr.DataArray(xr.Variable.concat(maps, "measure"))
