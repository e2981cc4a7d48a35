"""A study of design droughts: its answers, for the record and for other months."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xdrought.conventions.space.georeferencing import georeferenced
from xdrought.conventions.time.selection import chosen_dates, one_month
from xdrought.conventions.time.steps import as_dates, month_label
from xdrought.core.display import NotebookDisplay
from xdrought.core.messages import InputError, listing, note, require_seed, require_whole
from xdrought.core.provenance import provenance
from xdrought.frequency.design import climate_summary, storage, summary
from xdrought.frequency.design.attribution import NUMBERS, attribute, require_warming
from xdrought.frequency.design.checks import warn_of_implausible
from xdrought.frequency.design.curves import SEVERITY, coordinates, shortest_period
from xdrought.frequency.design.extension import InputRecord, extended, months_to_take
from xdrought.frequency.design.history import LONGEST_PERIOD, History
from xdrought.frequency.design.local import CAUTION, LocalFrequency, district_shares, in_climate
from xdrought.frequency.design.region import Region
from xdrought.frequency.design.scenarios import ScenarioSearch
from xdrought.frequency.design.sequent_peak import at_peaks
from xdrought.frequency.design.table import drought_table, durations
from xdrought.frequency.recurrence import require_periods
from xdrought.io.districts import read_districts
from xdrought.io.paths import PathLike
from xdrought.synthesis.generator import Generator

_USUAL = {"window": 12, "area": 0.5}
_MARKS = ("under_way", "eased", "cut", "extrapolated")


@dataclass(frozen=True, repr=False, eq=False)
class Study(NotebookDisplay):
    """The result of ``design_droughts``.

    ``curves`` holds the ``severity``, the ``shortfall`` (also ``_mm`` and ``_km3``) and the
    ``duration`` to plan for, with confidence limits as ``_lower`` and ``_upper``. ``extrapolated``
    marks return periods over twice the record's length, and ``too_frequent`` those too short for a
    window.

    The attribute ``climate`` is the year whose climate they are of, or "stationary". With a year,
    ``stationary_severity`` is the level without the adjustment for warming, and
    ``stationary_return_period`` says how often that level comes in the study's climate.

    The attributes ``trend_slope`` and ``trend_standard_error`` give the rise for each °C of global
    warming: in °C, or of the logarithm of PET. ``observed_slope`` and ``observed_standard_error``
    are without the prior.
    """

    _SHOWN = ("droughts", "curves")

    curves: xr.Dataset
    _region: Region
    _history: History
    _added: InputRecord | None = None

    @property
    def generator(self) -> Generator:
        """The generator behind the curves, which simulates the study's climate."""
        return Generator(self._region.generator)

    @property
    def droughts(self) -> pd.DataFrame:
        """The record's droughts of once in five years or rarer, rarest first.

        Each runs from the ``start`` of the running deficit to its deepest month, the ``end``. Its
        ``severity`` and ``shortfall`` are those of the ``window`` and ``area`` by which it was
        rarest, in the month ``peak``. ``return_period`` is the mean wait for a drought so rare by
        any window and area, within ``lower`` and ``upper``; all three stop at 1,000 years.
        ``deficit_mm`` is what the whole region lacked from start to end. A drought may be
        ``under_way`` at the record's end, ``cut`` by that or by a gap, and ``extrapolated`` past
        twice the record's length.

        ``region_return_period`` counts only the whole region's droughts, and lies within
        ``region_lower`` and ``region_upper``. The ``driest_part`` of the region is a direction,
        with its centre at ``driest_lat`` and ``driest_lon``. A drought that is under way has
        ``eased`` if it has not deepened for three months, and the index at 12 months is over −1.

        The periods are in the climate of the drought's own time. ``climate_return_period`` is
        that of the same drought in the study's climate.
        """
        listed = self._listed.copy()
        listed.attrs = dict(self.curves.attrs)
        return listed

    @property
    def profiles(self) -> xr.Dataset:
        """The ``severity`` and ``duration`` of each of the ``droughts``, to set beside the curves.

        The severity is missing where a window is too long for the drought, or was not dry.
        """
        history, listed = self._history, self._history.listed
        own, severity = (
            at_peaks(each.severity, listed["peaks"].values)
            for each in (history.severities, history.published_severities)
        )
        severity = np.where(own > history.frequency_model.thresholds, severity, np.nan)
        variables = {
            "severity": (("drought", "window", "area"), severity.astype(float), SEVERITY),
            "duration": (
                ("drought", "area"),
                durations(history, listed),
                self.curves["duration"].attrs,
            ),
        }
        places = coordinates(history.pairs) | {"drought": np.arange(len(severity))}
        return xr.Dataset(variables, places, self.curves.attrs)

    def severity(
        self,
        other: xr.DataArray | None = None,
        *,
        temperature: xr.DataArray | None = None,
        pet: xr.DataArray | None = None,
    ) -> xr.DataArray:
        """The severity over (time, window, area), of the study's record or of an ``other`` one.

        That is rain on the study's grid or at its gauges, in any calendar, and is scored with the
        study's baseline. For SPEI, give its ``temperature`` or ``pet`` as the study had it, or
        give a generator's water balance alone. Months are scored as they were, with no adjustment
        for warming, so the scale is the same whatever the study's climate.

        Parameters
        ----------
        other
            The rain to score, or the result of ``scenarios``; by default the study's own.
        temperature, pet
            For SPEI, whichever the study had.
        """
        if isinstance(other, xr.DataArray) and "scenario" in other.dims:
            members = other.transpose("scenario", ...)
            scored = [self.severity(each, temperature=temperature, pet=pet) for each in members]
            return xr.concat(scored, members["scenario"])
        measure = self._history.published.measure
        if other is None:
            time: Any = self._history.stamps
            severity = self._history.published_severities.severity.copy()
        else:
            record, values = self._region.read(other, temperature, pet)
            if len(values) < measure.pairs.windows[0]:
                raise InputError(
                    f"The record, {record.months}, is shorter than every window; include the "
                    "months before, or continue the study's own record with extend."
                )
            time = record.data["time"].variable
            severity = measure.read_in_blocks(values, record.months.first % 12).severity
        settings = {name: self.curves.attrs[name] for name in ("index", "observed_period")}
        places = {"time": time} | coordinates(measure.pairs)
        return xr.DataArray(
            severity, places, list(places), "severity", provenance(**SEVERITY, **settings)
        )

    def rarity(
        self, date: object = "last", *, window: int | None = None, area: float | None = None
    ) -> pd.Series:
        """The drought under way in a month such as "1956-12", as a row like those of ``droughts``.

        It is the drought so far: no later month is used. A year gives its rarest drought, and
        "last" the record's last month. Where there was none, ``in_drought`` is false and the return
        period is missing. One of under five years is an ordinary dry spell.

        ``return_period_6_months`` and its like are those of each window that ends in that month,
        over the whole region. They are missing where the window was not dry.

        With ``window`` and ``area``, the row is for that month by that measure alone, and the
        period counts only droughts by that measure. Given one, the other is 12 months, or a half.

        Parameters
        ----------
        date
            A month, a year or "last".
        window, area
            One of the study's windows in months, and one of its shares of the region.
        """
        months = self._months(date)
        if window is None and area is None:
            rows = self._table(self._history.under_way(months), months[-1])
        else:
            rows = self._at_pair(months, window, area)
        row = rows.iloc[0] if len(rows) else pd.Series(np.nan, rows.columns, object)
        found = bool(row["return_period"] > 0)
        marks = {name: found and bool(row[name]) for name in _MARKS}
        windows = {
            summary.window_key(each): wait or np.nan
            for each, wait in self._window_periods(months).items()
        }
        values = {"in_drought": found, **row, **marks, **windows}
        return pd.Series(values, name=self._label(date, months))

    def attribution(self, date: object = "last") -> pd.Series:
        """How much more likely warming made the drought of a date, which ``rarity`` names.

        ``return_period`` is in the climate of the drought's own time, and
        ``preindustrial_return_period`` in that of 1880–1900. ``probability_ratio`` is the second
        over the first, within ``lower`` and ``upper``. ``warming_share`` is the share that warming
        added to the whole region's deficit below the normal of 1880–1900. Where no drought was
        under way, all are missing.

        It rests on observations alone, and counts only the rise of PET, which Thornthwaite's
        formula overstates. Periods past twice the record's length are extrapolations.

        ``lower`` and ``upper`` are the 90% interval of the probability ratio. The pre-industrial
        return period stops at a million years.

        Parameters
        ----------
        date
            A month, a year or "last".
        """
        require_warming(self._history)
        months = self._months(date)
        droughts, found = self._history.under_way(months), pd.Series(np.nan, NUMBERS)
        if droughts.sizes["drought"]:
            found = attribute(self._history, droughts.isel(drought=0))
        return found.rename(self._label(date, months))

    @georeferenced
    def scenarios(
        self,
        return_period: float = 100,
        *,
        window: int | None = None,
        area: float | None = None,
        count: int = 10,
        seed: int = 0,
    ) -> xr.DataArray:
        """Different droughts of one return period, as monthly rain over (scenario, time, map).

        Each is a stretch of a synthetic run, from January of the year 1. Its ``severity`` peaks
        within 0.1 of the return level, in the month ``peak``. A year or more comes before its
        window, and a year after. For SPEI, the coordinates ``water_balance`` and ``pet`` go with
        the rain.

        A return period is refused if 300,000 synthetic years would hold too few such droughts.

        Parameters
        ----------
        return_period
            In years.
        window, area
            One of the study's windows, by default the nearest to 24 months; and one of its shares
            of the region, by default the nearest to a half.
        count
            The number of scenarios, up to 200.
        seed
            Another seed gives other scenarios.
        """
        pair = self._position("window", window, 24), self._position("area", area)
        period, model = self._one_period(return_period, pair[0]), self._history.published
        listed = self.curves["severity"][:, *pair].to_series()
        level = float(listed.get(period[0], model.corrected.severity.at(period)[0, *pair]))
        search = ScenarioSearch.of(self._region, model.measure, *pair, level, require_seed(seed))
        found = search.find(require_whole("count", count, most=200))
        share = float(self.curves["area"][pair[1]])
        text = (
            f"Each scenario is a {period[0]:g}-year drought of {search.window} months over "
            f"{summary.part(share)}{in_climate(self.curves.attrs)}: its severity peaks near "
            f"{level:.2f}."
        )
        settings = {"return_period": period.item(), "window": search.window, "area": share}
        return found.assign_attrs(
            self._settings(**settings, return_level=level, seed=seed, comment=text)
        )

    @georeferenced
    def maps(self, return_period: float = 50, *, window: int | None = None) -> xr.Dataset:
        """Each cell's own return level: the ``rain`` that one drought in T years falls under.

        ``shortfall_mm`` is the deficit that comes as often, and ``shortfall`` its share of
        the normal rain. Each has its interval, as ``_lower`` and ``_upper``. For SPEI, the total
        is the ``water_balance``. Such a drought occurs somewhere in the region far more often.

        The corrections are the whole region's: if its corrected 50-year level is the synthetic
        run's 80-year one, so is each cell's.

        Parameters
        ----------
        return_period
            In years.
        window
            One of the study's windows, by default the nearest to 12 months. Unless it is whole
            years, the lowest total is the dry season's, and the largest lack the wet season's.
        """
        place = self._position("window", window)
        period, months = self._one_period(return_period, place), int(self.curves["window"][place])
        settings = self._settings(return_period=period.item(), window=months, comment=CAUTION)
        return self._local().maps(period, place).assign_attrs(settings)

    @georeferenced
    def rarity_map(self, date: object = "last", *, window: int | None = None) -> xr.DataArray:
        """Each cell's own return period, in the study's climate, of the window up to a month.

        It stops at 1,000 years. A cell that is no drier than its median has 1 year.
        A month that the study was fitted to is judged without the correction for sampling error.

        Parameters
        ----------
        date
            A month such as "1956-12", or "last".
        window
            As in ``maps``.
        """
        place, month = self._position("window", window), one_month(self._history.months, date)
        return self._local().rarity_map(month, place).assign_attrs(self._settings(comment=CAUTION))

    def districts(
        self,
        regions: Any,
        *,
        by: str | None = None,
        layer: str | None = None,
        date: object = None,
        return_periods: Sequence[float] | None = None,
        windows: Sequence[int] | None = None,
    ) -> xr.Dataset:
        """The return levels of each district's mean, over (region, return_period, window).

        The variables are those of ``maps``. They are missing where a return period is too short
        for a window, and for a district outside the study.

        A district that is smaller than a cell has that cell's values.

        Parameters
        ----------
        regions, by, layer
            As in ``zonal_means``.
        date
            A month, or "last". It adds ``date_return_period``, as in ``rarity_map``.
        return_periods, windows
            By default the study's own.
        """
        districts = read_districts(regions, by, layer)
        shares, covered = district_shares(self._region, districts)
        local = self._local(shares)
        asked = self.curves["return_period"].values if return_periods is None else return_periods
        lengths = np.ravel(self.curves["window"] if windows is None else windows).tolist()
        if not (places := [self._position("window", each) for each in lengths]):
            raise InputError("windows is empty; give some of the study's, or leave it out.")
        found = local.table(self._periods(asked), places, districts.names)
        if date is not None:
            month = one_month(self._history.months, date)
            found["date_return_period"] = local.rarity_table(month, places)
        return found.assign(covered=covered).assign_attrs(self._settings(comment=CAUTION))

    def extend(
        self,
        precipitation: xr.DataArray,
        *,
        temperature: xr.DataArray | None = None,
        pet: xr.DataArray | None = None,
        newer_wins: bool | None = None,
    ) -> "Study":
        """The same study with later months added to its record. Nothing is fitted again.

        The input is as for ``severity``. It may overlap the record, and it fills the record's gaps.

        Parameters
        ----------
        precipitation
            The later months.
        temperature, pet
            For SPEI, whichever the study had.
        newer_wins
            For months that differ from the study's own. True takes the new values, and False makes
            them an error. By default the study keeps its own, with a warning.
        """
        longer = self._taking(precipitation, temperature, pet, newer_wins=newer_wins)
        if longer is self:
            raise InputError(
                f"The input has no month after the study's {self._history.months}; give later ones."
            )
        return longer

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write the study as NetCDF, for ``open_study``.

        Parameters
        ----------
        path
            The file to write.
        overwrite
            Whether an existing file may be replaced.
        """
        storage.write_study(
            path, self.curves, self._region, self._history, self._added, overwrite=overwrite
        )

    @cached_property
    def _listed(self) -> pd.DataFrame:
        return self._table(self._history.listed, len(self._history.values) - 1)

    @property
    def _inputs(self) -> InputRecord:
        fitted = self._region.fitted_inputs()
        return fitted if self._added is None else self._added.over(fitted)

    def _taking(
        self,
        data: xr.DataArray,
        *others: xr.DataArray | None,
        newer_wins: bool | None,
        given: InputRecord | None = None,
    ) -> "Study":
        """The study itself if the input has nothing to take. The ``others`` are its temperature
        and its PET. A caller may have read it at its own places already, as ``given``."""
        record, values = self._region.read(data, *others)
        new = InputRecord(record.months.first, values[None])
        given = given or self._region.read_inputs(data, *others)
        taken = months_to_take(self._history, new, given, self._inputs, newer_wins=newer_wins)
        if not taken.any():
            return self
        longer = extended(self._history, new.only(taken))
        warn_of_implausible(longer, len(self._history.values))
        added = self._added if given is None else given.only(taken).over(self._added)
        return replace(self, _history=longer, _added=added)

    def _table(self, droughts: xr.Dataset, latest: int) -> pd.DataFrame:
        return drought_table(self._history, droughts, self._region.positions, latest)

    def _at_pair(self, months: np.ndarray, window: int | None, area: float | None) -> pd.DataFrame:
        pair = self._position("window", window), self._position("area", area)
        found = self._history.at_pair(months, *pair)
        if not found.sizes["drought"]:
            size = self._history.pairs.windows[pair[0]]
            raise InputError(
                f"The record has no {size} unbroken months up to then; shorten the window."
            )
        return self._table(found, months[-1]).assign(cut=False)

    def _window_periods(self, months: np.ndarray) -> dict[int, float]:
        """Over the whole region: 0 for a window that is not dry, and NaN for a missing one."""
        history, found = self._history, {}
        for place, window in enumerate(history.pairs.windows.tolist()):
            periods = np.nan_to_num(history.at_pair(months, place, -1)["return_period"].values)
            known = len(periods) and history.has_whole_region
            found[window] = min(periods[0], LONGEST_PERIOD) if known else np.nan
        return found

    def _months(self, date: object) -> np.ndarray:
        """The positions of the months that a date means."""
        text = str(date.values if isinstance(date, xr.DataArray) else date)
        # A timestamp, or a day written out, stands for its month.
        text = text[:7] if text[7:8] == "-" and text[4:5] == "-" else text
        months = np.flatnonzero(chosen_dates(as_dates(self._history.numbers), text))
        scored = np.isfinite(self._history.severities.severity[months, 0, 0])
        if not scored.any():
            label, window = self._label(text, months), self._history.pairs.windows[0]
            raise InputError(
                f"{label} lies in or just after a gap, or too near the record's start: some of the "
                f"{window} months up to it are missing."
            )
        return months[scored]

    def _label(self, date: object, months: np.ndarray) -> str:
        return month_label(self._history.numbers[months[0]]) if len(months) == 1 else str(date)

    def _settings(self, **own: Any) -> dict[str, Any]:
        shared = ("index", "climate", "observed_period")
        return provenance(**{name: self.curves.attrs.get(name) for name in shared}, **own)

    def _local(self, shares: Any = None) -> LocalFrequency:
        return LocalFrequency(self._region, self._history, self._added, self.curves.attrs, shares)

    def _periods(self, asked: object) -> np.ndarray:
        periods = require_periods(asked)
        if periods[-1] > max(LONGEST_PERIOD, self.curves["return_period"].values.max()):
            raise InputError(
                f"No record can tell what comes once in {periods[-1]:,.0f} years; ask for a "
                f"shorter return period, of up to {LONGEST_PERIOD:,}."
            )
        if len(far := periods[periods > self._history.published.longest_supported]):
            note(f"{far[0]:g} years is over twice the record's length, and so extrapolated.")
        return periods

    def _one_period(self, asked: object, window: int) -> np.ndarray:
        if not isinstance(asked, Real) or not float(asked) > 1:
            raise InputError(f"return_period is {asked!r}; give one number of years above 1.")
        months = self._history.pairs.windows[window]
        if float(asked) < (shortest := shortest_period(months)):
            raise InputError(
                f"Droughts of {months} months cannot come every {asked:g} years; give a "
                f"return period of at least {shortest:g}, or a shorter window."
            )
        return self._periods([asked])

    def _position(self, name: str, value: float | None, usual: float | None = None) -> int:
        held = self.curves[name].values
        if value is None:
            return int(np.abs(held - (usual or _USUAL[name])).argmin())
        if not isinstance(value, int | float | np.number) or not np.isclose(held, value).any():
            raise InputError(f"{name} is {value!r}; this study has {listing(held, most=20)}.")
        return int(np.abs(held - value).argmin())

    def _about_region(self) -> str | None:
        area = self._history.frequency_model.normals.total_area
        return summary.region(area, hull=self._region.is_hull)

    def __repr__(self) -> str:
        settings, droughts = self.curves.attrs, self.droughts
        lines = [
            summary.level(summary.quoted(self.curves)),
            *climate_summary.beside_levels(self.curves, self._history),
            *filter(None, [summary.rarest_of_region(droughts)]),
            f"From {settings['index'].upper()} of {settings['observed_period']}, and "
            f"{settings['years']:,} synthetic years. The rarest of {len(droughts)} droughts, by "
            "any area:",
            *(f"  {summary.drought(row, settings)}" for row in droughts[:3].itertuples()),
            *filter(None, [self._about_region()]),
        ]
        if len(self._history.values) > self._history.fitted_months:
            lines.append(f"The record is extended to {month_label(self._history.numbers[-1])}.")
        return "\n".join(lines)


def open_study(path: PathLike) -> Study:
    """Read a study written by ``Study.save``.

    Parameters
    ----------
    path
        The NetCDF file.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))[:, 10, 20]
    >>> study = xd.design_droughts(rain, windows=[24], years=1000, resamples=0)
    >>> study.save("study.nc")
    >>> xd.open_study("study.nc").curves.attrs["observed_period"]
    '1931-01 to 1997-12'
    """
    return Study(*storage.read_study(path))
