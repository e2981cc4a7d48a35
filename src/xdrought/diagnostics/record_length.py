"""What the choice of calibration years does to drought classes and return periods."""

from typing import Any

import numpy as np
import xarray as xr

from xdrought.conventions.quantities.classes import CLASS_NAMES
from xdrought.conventions.record import Record, interpret_index
from xdrought.core.provenance import provenance
from xdrought.frequency.joint.return_periods import PERIOD_NAMES, return_periods
from xdrought.indices.baselines import named_index
from xdrought.indices.classes import classify


def compare_calibrations(
    precipitation: xr.DataArray,
    first: tuple[int, int],
    second: tuple[int, int],
    *,
    index: str = "spi",
    scale: int = 3,
    temperature: xr.DataArray | None = None,
    pet: xr.DataArray | None = None,
    **period_options: Any,
) -> xr.Dataset:
    """Compute an index on two calibration periods, and compare them at each place.

    ``class_counts`` is the cross-table of (first_class, second_class), and ``share_different``
    the share of months off its diagonal. Both cover the years that the periods share, or the whole
    record if they share none.

    The return periods run over ``calibration``. Each comes from the droughts in its own years, as
    if the record held no others, and both are of one duration and severity: by default the most
    severe drought of the first period. ``return_period_ratio`` is the second "and" period over
    the first. ``period_options`` go to ``return_periods``, which warns of a period that is longer
    than its own calibration; ``counted_return_periods`` is the better guide to such a drought.

    Parameters
    ----------
    precipitation
        Rain on a grid, at gauges or as one series.
    first, second
        Two periods, each as its first and last year.
    index, scale
        "spi", "spei" or "spti", and the months in its window.
    temperature, pet
        As that index needs them.
    period_options
        For ``return_periods``.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))[:, 10, 20]
    >>> found = xd.compare_calibrations(rain, (1931, 1997), (1961, 1997), scale=6)
    >>> print(found["share_different"].values.round(2))
    0.14
    """
    records = [
        interpret_index(named_index(index, precipitation, temperature, pet, scale, years))
        for years in (first, second)
    ]
    own = [each.months.within(years) for each, years in zip(records, (first, second), strict=True)]
    compared = own[0].overlap(own[1]) if own[0].overlap(own[1]).size else records[0].months
    result = _cross_table(*(each.during(compared) for each in records))
    one = return_periods(records[0].during(own[0]).data, **period_options)
    asked: dict[str, Any] = {name: one[name] for name in ("duration", "severity")}
    other = return_periods(records[1].during(own[1]).data, **period_options | asked)
    kept = [*PERIOD_NAMES, "event_count", "reason"]
    both = xr.concat([one[kept], other[kept]], "calibration", coords="minimal", compat="override")
    ratio = other["return_period_and"] / one["return_period_and"]
    result = result.assign(both.data_vars).assign(asked)
    result["return_period_ratio"] = ratio.drop_attrs(deep=False).assign_attrs(
        long_name="second 'and' return period over the first"
    )
    settings = provenance(**one.attrs, index=index, scale=scale, compared_period=str(compared))
    return result.assign_coords(calibration=[str(each) for each in own]).assign_attrs(settings)


def _cross_table(first: Record, second: Record) -> xr.Dataset:
    members = []
    for name, record in (("first_class", first), ("second_class", second)):
        classes = xr.DataArray(list(CLASS_NAMES), {name: list(CLASS_NAMES.values())})
        members.append((classify(record.data) == classes).astype(np.float32))
    counts = xr.dot(*members, dim="time").transpose("first_class", "second_class", ...)
    total = counts.sum(["first_class", "second_class"])
    same = sum(counts.isel(first_class=n, second_class=n, drop=True) for n in range(len(classes)))
    parts = {
        "class_counts": (counts.astype(np.int32), "months in each pair of classes"),
        "share_different": (1 - same / total.where(total > 0), "share of months in another class"),
    }
    return xr.Dataset(
        {
            name: values.drop_attrs(deep=False).assign_attrs(long_name=text)
            for name, (values, text) in parts.items()
        }
    )
