"""The hydrological indices: of streamflow, of groundwater, and of any other store."""

import numpy as np
import xarray as xr

from xdrought.conventions.quantities.meaning import meaning_of
from xdrought.conventions.quantities.quantity import HEAD
from xdrought.conventions.record import require_array, with_dates
from xdrought.conventions.space.georeferencing import georeferenced
from xdrought.conventions.time.axis import require_time, spacing_for
from xdrought.conventions.time.stamps import month_numbers
from xdrought.conventions.time.steps import Calibration
from xdrought.core.chunking import along_time
from xdrought.core.messages import InputError
from xdrought.core.provenance import provenance
from xdrought.indices.standardization import engine as engine
from xdrought.indices.standardization.baseline import Baseline
from xdrought.indices.standardization.catalogue import INDICES
from xdrought.indices.standardization.engine import (
    IndexOptions,
    Scale,
    chosen_step,
    index_of_one_input,
    require_baseline,
)
from xdrought.indices.standardization.tiles import SeasonTable, score_block
from xdrought.indices.variables import any_variable


@georeferenced
def ssi(
    flow: xr.DataArray,
    *,
    scale: Scale = None,
    step: str | None = None,
    year_start: int | None = None,
    calibration: Calibration = None,
    distribution: str | None = None,
    method: str | None = None,
    neighbours: int | None = None,
    zeros: str | None = None,
    limit: float = 5.0,
    baseline: Baseline | None = None,
) -> xr.DataArray:
    """The Standardized Streamflow Index (Vicente-Serrano and others 2012), from flow in any unit.

    A step's flow is the mean of its days, if four fifths of them are there. Zero flows are a mass
    of their own, as dry months are in ``spi``. The others are fitted by maximum likelihood, by
    default with the log-logistic whose origin is zero (Fisk's).

    Parameters
    ----------
    flow
        Streamflow, daily or at the step.
    scale
        Steps in the window, 1 by default.
    step, year_start, calibration, distribution, method, neighbours, zeros, limit, baseline
        As in ``spi``.

    Examples
    --------
    >>> import xdrought as xd
    >>> import numpy as np
    >>> import pandas as pd
    >>> values = np.random.default_rng(0).lognormal(3, 0.5, 360)
    >>> flow = pd.Series(values, pd.date_range("1991", periods=360, freq="MS"))
    >>> print(xd.ssi(flow).values[-3:].round(1))
    [0.6 1.3 1.2]
    """
    request = IndexOptions(
        scale, calibration, distribution, method, zeros, neighbours, year_start=year_start
    )
    return index_of_one_input("ssi", flow, step, request, baseline, limit)


@georeferenced
def sgi(
    head: xr.DataArray,
    *,
    scale: Scale = None,
    step: str | None = None,
    year_start: int | None = None,
    calibration: Calibration = None,
    distribution: str | None = None,
    method: str | None = None,
    neighbours: int | None = None,
    limit: float = 5.0,
    baseline: Baseline | None = None,
    each_reading: bool = False,
) -> xr.DataArray:
    """The Standardized Groundwater Index (Bloomfield and Marchant 2013), from heads in any unit.

    SGI = Φ⁻¹((rank − ½)/n) within the calendar month, and ties share their mean rank. Readings may
    come at any times, and those of a step are averaged. With ``each_reading`` they are ranked as
    they are, and keep their dates.

    Parameters
    ----------
    head
        The level of the groundwater. One that is named a depth to water is negated.
    scale
        Steps in the window, 1 by default.
    step, year_start, calibration, distribution, method, neighbours, limit, baseline
        As in ``spi``.
    each_reading
        Whether to rank the readings themselves, and not each step's mean.

    Examples
    --------
    >>> import xdrought as xd
    >>> import numpy as np
    >>> import pandas as pd
    >>> values = np.random.default_rng(0).normal(12, 1, 360)
    >>> head = pd.Series(values, pd.date_range("1991", periods=360, freq="MS"))
    >>> print(xd.sgi(head).values[-3:].round(1))
    [0.4 1.4 1.2]
    """
    request = IndexOptions(
        scale, calibration, distribution, method, None, neighbours, year_start=year_start
    )
    if not each_reading:
        return index_of_one_input("sgi", head, step, request, baseline, limit)
    if request != IndexOptions(None, None) or step is not None or baseline is not None:
        raise InputError(
            "each_reading ranks the whole record as it is; leave the other options out."
        )
    return _by_reading(head, limit)


@georeferenced
def standardize(
    data: xr.DataArray,
    *,
    aggregate: str | None = None,
    dry: str | None = None,
    scale: Scale = None,
    step: str | None = None,
    year_start: int | None = None,
    calibration: Calibration = None,
    distribution: str | None = None,
    method: str | None = None,
    neighbours: int | None = None,
    zeros: str | None = None,
    limit: float = 5.0,
    baseline: Baseline | None = None,
) -> xr.DataArray:
    """A standardized index of any variable, such as soil moisture or snow, in any unit.

    Parameters
    ----------
    data
        The variable along time.
    aggregate
        How finer values make a step: "mean", if four fifths of its days are there, or "sum". The
        default is "sum" for rain and PET, and else "mean".
    dry
        "high" if high values mean drought, which is the default for PET; else "low". Classes
        and events heed it.
    scale
        Steps in the window, 1 by default. A list adds a ``scale`` dimension.
    step, year_start, calibration, neighbours, zeros, limit, baseline
        As in ``spi``.
    distribution, method
        "empirical" (default) suits any variable, and cannot go far past the calibration's
        extremes. Those of ``spi`` are fitted by maximum likelihood where they can be. "gamma",
        "lognormal" and "fisk" keep zeros as a mass of their own, and refuse negative values.

    Examples
    --------
    >>> import xdrought as xd
    >>> warmth = xd.open_variable(xd.sample_path("temperature_grid"))[:, 10, 20]
    >>> heat = xd.standardize(warmth, scale=3, dry="high")
    >>> print(heat.sel(time="1934-07").values.round(1))
    [2.4]
    """
    require_baseline(baseline, "standardized")
    held = {} if baseline is None else baseline._traits
    choices = aggregate or held.get("aggregate"), dry or held.get("dry")
    variable = any_variable(data, *choices, chosen_step(step, baseline, data, year_start))
    request = IndexOptions(
        scale, calibration, distribution, method, zeros, neighbours, year_start=year_start
    )
    index = engine.standardize(variable, request, baseline, limit)
    subject = data.attrs.get("long_name", data.name)
    return index.assign_attrs(long_name=f"standardized {subject}") if subject else index


def _by_reading(head: xr.DataArray, limit: float) -> xr.DataArray:
    """To the engine, a calendar month's n-th reading is its n-th year."""
    label = "The groundwater level"
    head = require_array(head, label)
    time_name, data = require_time(head, label), with_dates(head, label)
    months, seasons = month_numbers(data["time"].values) % 12, np.arange(12)
    earlier = np.cumsum(months[:, None] == seasons, axis=0)[np.arange(len(months)), months] - 1
    schedule = SeasonTable(12 * earlier + months, seasons, seasons, range(earlier.max() + 1))
    options = {"schedule": schedule, "scale": 1, "method": INDICES["sgi"].method, "limit": limit}
    series = data.transpose("time", ...).astype(np.float64)
    meaning = meaning_of(series, spacing_for(series, HEAD, label, None), HEAD, label)
    series = series * (meaning.sign * meaning.unit.factor)
    index = along_time(
        score_block, series, sizes={"time": len(months)}, dtype=np.float32, **options
    )
    index.attrs = provenance(long_name=INDICES["sgi"].long_name, units="1", index="sgi", scale=1)
    return index.transpose(*data.dims).rename("sgi_1").rename(time=time_name)
