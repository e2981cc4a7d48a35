"""Single values that their neighbours, or their own record, make hard to believe."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from xdrought.conventions.space.sites import place_columns
from xdrought.conventions.time.steps import by_year
from xdrought.diagnostics.network import Network
from xdrought.statistics.agreement import mean_of, spread_of

# So many times the neighbours, and so many normals above them. A slipped decimal point gives ten
# times the truth, which itself scatters about the neighbours; showers differ by as much in a dry
# month, so the gap must be large too.
_TOO_WET = ((5.0, 4.0), (8.0, 2.0))
_SPREADS = 6.0


def suspect_values(data: xr.DataArray) -> pd.DataFrame:
    """Months to look up again, with the ``value`` and what was ``expected``.

    Rain is expected to be the share of its normal that the six nearest places have. It is suspect
    at five times that and four normals above it, at eight times and two normals above, or at a
    tenth of it while they have twice their normal. Other variables are suspect six standard
    deviations away. A place without neighbours is held against its own normals.

    Parameters
    ----------
    data
        Any variable along time.

    Examples
    --------
    >>> import xdrought as xd
    >>> table, places = xd.sample_path("precipitation_gauges"), xd.sample_path("locations")
    >>> gauges = xd.read_stations(table, locations=places, units="mm")
    >>> len(xd.suspect_values(gauges))
    11
    """
    network = Network.of(data)
    steps, sites, expected = find_suspects(network)
    columns = place_columns(network.record.space, np.flatnonzero(network.sites.mask)[sites])
    time = network.record.data["time"].values[steps]
    return pd.DataFrame(
        columns | {"time": time, "value": network.values[steps, sites], "expected": expected}
    )


def find_suspects(network: Network) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Their steps, sites and expected values, by site and then by time."""
    steps, sites, expected = map(np.concatenate, zip(*_by_calendar_month(network), strict=True))
    order = np.lexsort((steps, sites))
    return steps[order], sites[order], expected[order]


def _by_calendar_month(network: Network) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    first = network.record.months.first % 12
    years, typical = by_year(network.values, first), mean_of(network.normals)
    for season in range(12):
        values = years[:, season].astype(float)
        # A value is judged by the other years, so that a huge one cannot excuse itself.
        count = np.isfinite(values).sum(axis=0)
        normal = (count * network.normals[season] - np.nan_to_num(values)) / (count - 1).clip(1)
        if network.is_amount:
            # A dry season's normal is near zero, and any shower would be many times it.
            expected, suspect = _of_rain(
                network, values, np.maximum(normal, typical / 2).clip(1e-9)
            )
        else:
            expected, suspect = _of_others(network, values, normal)
        year, site = np.nonzero(suspect & (count >= 5))
        yield 12 * year + season - first, site, expected[year, site]


def _of_rain(
    network: Network, values: np.ndarray, normal: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    own = values / normal
    around = network.median_around(own)
    share = np.where(np.isnan(around), 1.5, around)
    high = np.any([(own >= times * share) & (own - share >= more) for times, more in _TOO_WET], 0)
    return np.nan_to_num(around, nan=1.0) * normal, high | ((own <= around / 10) & (around >= 2))


def _of_others(
    network: Network, values: np.ndarray, normal: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    expected = normal + np.nan_to_num(network.median_around(values - normal))
    # The spread is of the values without the furthest, for the same reason as the normal.
    gaps = np.abs(values - normal)
    spread = spread_of(np.where(gaps == np.fmax.reduce(gaps), np.nan, values))
    return expected, np.abs(values - expected) > _SPREADS * np.where(spread > 0, spread, np.inf)
