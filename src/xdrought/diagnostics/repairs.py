"""Mending a record from its neighbours: steps by double mass, and gaps by regression."""

import numpy as np
import xarray as xr

from xdrought.conventions.space.georeferencing import georeferenced
from xdrought.conventions.time.steps import FEWEST_YEARS
from xdrought.core.messages import InputError, require_share, warn_count
from xdrought.core.provenance import flags, provenance
from xdrought.diagnostics.network import FEWEST_NEIGHBOURS, Network
from xdrought.spatial.neighbours import fill_amounts
from xdrought.statistics import significance
from xdrought.statistics.agreement import correlation, mean_of, ratio

# A step this near an end of the record rests on too few years to scale all the others by.
_FEWEST_YEARS_ON_A_SIDE = 5
_LEAST_LIKENESS = 0.5


@georeferenced
def double_mass(precipitation: xr.DataArray, *, level: float = 0.05) -> xr.Dataset:
    """Each place's ``cumulative`` annual rain against the ``reference`` of its six neighbours.

    The SNHT of their ratio gives the likeliest ``break_year`` and its ``break_p``; ``factor`` is
    the slope from then on over the slope before. Where ``has_break``, at a false discovery rate
    of ``level``, ``corrected`` has the earlier months multiplied by it. A real change of climate
    at one place looks the same, so read the station's history before using that.

    A neighbour's changes from year to year must correlate by 0.5, and a break needs five years on
    each side.

    Parameters
    ----------
    precipitation
        Rain at several places.
    level
        The share of the breaks that may be false.

    Examples
    --------
    >>> import xdrought as xd
    >>> table, places = xd.sample_path("precipitation_gauges"), xd.sample_path("locations")
    >>> gauges = xd.read_stations(table, locations=places, units="mm")
    >>> xd.double_mass(gauges)["corrected"].shape
    (804, 76)
    """
    network, level = Network.of(precipitation), require_share("level", level)
    if not network.is_amount or not network.neighbours.size:
        raise InputError(f"Double mass needs rain at {FEWEST_NEIGHBOURS + 1} or more places.")
    mean = mean_of(network.annual)
    reference = mean * network.median_around(ratio(network.annual, mean))
    own = np.where((network.annual > 0) & (reference > 0), network.annual, np.nan)
    own[:, np.isfinite(own).sum(axis=0) < FEWEST_YEARS] = np.nan
    # From year to year, so that the step itself does not spoil the likeness.
    unlike = correlation(np.diff(own, axis=0), np.diff(reference, axis=0)) < _LEAST_LIKENESS
    warn_count("{count} places do not vary with their neighbours and are not tested.", unlike.sum())
    own[:, unlike] = np.nan
    reference += 0 * own
    _, chance, after = significance.step(np.log(own / reference), "snht")
    early = np.arange(len(own))[:, None] < after
    before, since = (
        ratio(*(np.nansum(each * side, 0) for each in (own, reference))) for side in (early, ~early)
    )
    shorter = np.minimum(*((np.isfinite(own) & side).sum(axis=0) for side in (early, ~early)))
    broken = significance.discoveries(chance, level) & (shorter >= _FEWEST_YEARS_ON_A_SIDE)
    year = (network.record.months.numbers // 12 - network.years[0])[:, None]
    corrected = np.where(broken & (year < after), since / before, 1.0) * network.values
    years = {"year": network.years}
    maps = {
        "cumulative": network.labelled(np.nancumsum(own, 0) + 0 * own, "cumulative rain", **years),
        "reference": network.labelled(
            np.nancumsum(reference, 0) + 0 * own, "that of the neighbours", **years
        ),
        "break_year": network.labelled(network.years[0] + after, "first year after the break"),
        "break_p": network.labelled(chance, "p of the break"),
        "factor": network.labelled(since / before, "slope after the break over the slope before"),
        "has_break": network.labelled(broken + 0 * chance, "1 where the break is significant"),
        "corrected": network.like_input(corrected),
    }
    return xr.Dataset(maps, attrs=provenance(level=level))


@georeferenced
def fill_gaps(data: xr.DataArray) -> xr.Dataset:
    """The ``values`` with their gaps filled, and the ``source`` of each.

    A gap is filled by regression on up to four of the best-correlated places that have that month,
    or else with its normal. Filled values vary less than real ones, so they soften droughts.

    Parameters
    ----------
    data
        Any variable at several places.

    Examples
    --------
    >>> import xdrought as xd
    >>> table, places = xd.sample_path("precipitation_gauges"), xd.sample_path("locations")
    >>> gauges = xd.read_stations(table, locations=places, units="mm")
    >>> int(gauges.isnull().sum()), int(xd.fill_gaps(gauges)["values"].isnull().sum())
    (1731, 0)
    """
    network = Network.of(data)
    first_season = network.record.months.first % 12
    filled, regressed = fill_amounts(network.values, first_season, signed=not network.is_amount)
    gaps = np.isnan(network.values)
    source = np.where(np.isnan(filled), np.nan, gaps * np.where(regressed, 1.0, 2.0))
    warn_count(
        "{count} gaps have no neighbour to go by and take their normal.", (source == 2).sum()
    )
    warn_count(
        "{count} gaps remain, since their calendar month has no value.", np.isnan(filled).sum()
    )
    marks = network.like_input(source).drop_attrs(deep=False)
    marks.attrs = {"long_name": "source of the value"} | flags(["observed", "regression", "normal"])
    return xr.Dataset({"values": network.like_input(filled), "source": marks}, attrs=provenance())
