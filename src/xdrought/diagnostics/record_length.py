"""What the choice of calibration years does to drought classes and return periods."""

from typing import Any

import numpy as np
import xarray as xr

from xdrought.conventions.quantities.classes import CLASS_NAMES
from xdrought.conventions.record import Record, interpret_index
from xdrought.conventions.space.georeferencing import georeferenced
from xdrought.core.messages import silenced
from xdrought.core.provenance import provenance
from xdrought.frequency.counted.return_periods import counted_return_periods
from xdrought.frequency.joint.return_periods import PERIOD_NAMES, return_periods
from xdrought.frequency.joint.site_model import fit_joint
from xdrought.indices.by_name import named_index
from xdrought.indices.classes import classify

_RULE = ("threshold", "end_threshold", "min_duration", "pooling")
_RESAMPLES = 199


@georeferenced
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
    than its own calibration; ``counted_return_periods`` is the better guide to such a drought. So
    for one place the result also has ``counted_return_period_and``, and the 90% interval of the
    copula's period, as ``return_period_and_lower`` and ``return_period_and_upper``.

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
    if one["reason"].size == 1 and not both["reason"].any():
        parts = [each.during(years).data for each, years in zip(records, own, strict=True)]
        result = result.assign(
            _further_periods(parts, asked, period_options, both["return_period_and"])
        )
    result["return_period_ratio"] = ratio.drop_attrs(deep=False).assign_attrs(
        long_name="second 'and' return period over the first"
    )
    settings = provenance(**one.attrs, index=index, scale=scale, compared_period=str(compared))
    return result.assign_coords(calibration=[str(each) for each in own]).assign_attrs(settings)


def _further_periods(
    indices: list[xr.DataArray], asked: dict[str, Any], options: dict[str, Any], like: xr.DataArray
) -> dict[str, xr.DataArray]:
    sizes: dict[str, Any] = {name: float(each.values.item()) for name, each in asked.items()}
    fitting = {key: each for key, each in options.items() if key not in sizes}
    rule = {key: each for key, each in fitting.items() if key in _RULE}
    with silenced():
        ends = [
            fit_joint(each, **fitting).return_periods(resamples=_RESAMPLES, **sizes)
            for each in indices
        ]
        counted = [counted_return_periods(each, **sizes | rule) for each in indices]

    def both(results: list[xr.Dataset], name: str, text: str) -> xr.DataArray:
        values = np.reshape([each[name].values for each in results], like.shape)
        return like.copy(data=values).assign_attrs(long_name=f"'and' return period, {text}")

    found = {
        f"return_period_and_{end}": both(ends, f"return_period_and_{end}", f"{end} end of 90%")
        for end in ("lower", "upper")
    }
    return found | {"counted_return_period_and": both(counted, "return_period_and", "counted")}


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
