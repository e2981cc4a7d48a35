"""A record as a table of sites: its years, and what each site's neighbours say."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from xdrought.conventions.quantities.names import role_of
from xdrought.conventions.record import Record, interpret_any
from xdrought.conventions.space.areas import unit_vectors
from xdrought.conventions.space.coordinates import find_position
from xdrought.conventions.space.sites import Sites
from xdrought.conventions.time.steps import by_year, monthly_means
from xdrought.core.messages import InputError, warn
from xdrought.statistics.agreement import mean_of

FEWEST_NEIGHBOURS = 3
_NEIGHBOURS = 6
_FEWEST_MONTHS = 10
_MOST_VALUES = 2 * 10**8
_MOST_UNPLACED = 5000


@dataclass(frozen=True)
class Network:
    """``values`` is (time, site), in memory."""

    record: Record
    sites: Sites
    values: np.ndarray

    @classmethod
    def of(cls, data: xr.DataArray) -> "Network":
        record = interpret_any(data, "The input")
        sites = Sites.with_data(record.data, record.label)
        if sites.count * record.months.size > _MOST_VALUES:
            raise InputError(f"A check takes up to {_MOST_VALUES:,} values; choose a region.")
        flat = record.data.data.reshape(record.months.size, -1)
        return cls(record, sites, np.asarray(flat[:, np.flatnonzero(sites.mask)]))

    @cached_property
    def is_amount(self) -> bool:
        """Rain adds up over a year and errs by a factor; a temperature or an index does neither."""
        if units := self.record.data.attrs.get("units"):
            return units == "mm"
        named = role_of(str(self.record.data.name)) or "precipitation"
        is_rain = "temperature" not in named and bool(np.nanmin(self.values) >= 0)
        treated = "rain, and summed" if is_rain else "no rain, and averaged"
        warn(
            f"The input has no units: it is taken as {treated} over a year. Give units= (--units)."
        )
        return is_rain

    @cached_property
    def normals(self) -> np.ndarray:
        """(month, site)."""
        return monthly_means(self.values, self.record.months.first % 12)

    @property
    def years(self) -> np.ndarray:
        return self.record.months.year_range[0] + np.arange(self.record.months.years)

    @cached_property
    def annual(self) -> np.ndarray:
        """Totals or means, (year, site). Up to two missing months take their normal, so that
        the season of a gap makes no year look wet or dry; with more the year is missing."""
        months = by_year(self.values, self.record.months.first % 12)
        totals = sum(
            np.where(np.isnan(months[:, m]), self.normals[m], months[:, m]) for m in range(12)
        )
        enough = np.isfinite(months).sum(axis=1) >= _FEWEST_MONTHS
        return np.where(enough, totals / (1 if self.is_amount else 12), np.nan)

    @cached_property
    def neighbours(self) -> np.ndarray:
        """(site, neighbour): the nearest, or without places the best correlated; none if few."""
        count = min(self.sites.count - 1, _NEIGHBOURS)
        if count < FEWEST_NEIGHBOURS:
            return np.empty((self.sites.count, 0), dtype=int)
        if find_position(self.sites.mask) is not None:
            points = unit_vectors(*self.sites.position(self.record.label))
            nearest = KDTree(points).query(points, count + 1)[1]
            # Of two gauges in one place, the other may be listed first.
            own = nearest == np.arange(len(nearest))[:, None]
            return np.take_along_axis(nearest, np.argsort(own, axis=1, kind="stable"), 1)[:, :count]
        if self.sites.count > _MOST_UNPLACED:
            raise InputError("So many sites need a latitude and longitude to find neighbours by.")
        anomalies = np.nan_to_num(self.values - self.normals[self.record.months.seasons])
        anomalies /= np.sqrt(mean_of(anomalies**2)).clip(1e-300)
        likeness = anomalies.T @ anomalies - np.diag(np.full(self.sites.count, np.inf))
        return np.argsort(-likeness, axis=1)[:, :count]

    def median_around(self, values: np.ndarray) -> np.ndarray:
        """The neighbours' median of (step, site); missing where too few have a value."""
        if not self.neighbours.size:
            return np.full(values.shape, np.nan)
        medians, sites = np.empty(values.shape), np.arange(values.shape[1])
        for step, row in enumerate(values):
            ordered = np.sort(row[self.neighbours], axis=1)
            count = np.isfinite(ordered).sum(axis=1)
            middle = (ordered[sites, (count - 1) // 2] + ordered[sites, count // 2]) / 2
            medians[step] = np.where(count >= FEWEST_NEIGHBOURS, middle, np.nan)
        return medians

    def labelled(self, values: np.ndarray, text: str, **leading: object) -> xr.DataArray:
        return self.sites.unflatten(values, **leading).assign_attrs(long_name=text)

    def like_input(self, values: np.ndarray) -> xr.DataArray:
        """(time, site) with the input's coordinates and attributes."""
        return self.record.data.copy(data=self.sites.spread(values))
