"""A study of design droughts: its answers, for the record and for other months."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xdrought.conventions.time.choosing import chosen_dates
from xdrought.conventions.time.months import Months, as_dates, month_label
from xdrought.conventions.time.stamps import calendar_of, days_into_month, make_stamps
from xdrought.display import Displayed
from xdrought.frequency.design import climate_words, storage, words
from xdrought.frequency.design.attribution import NUMBERS, attribute, can_attribute, require_warming
from xdrought.frequency.design.checks import warn_of_implausible
from xdrought.frequency.design.curves import SEVERITY, coordinates
from xdrought.frequency.design.history import History
from xdrought.frequency.design.joining import at_peaks
from xdrought.frequency.design.records import Region, continued
from xdrought.io.paths import PathLike
from xdrought.messages import InputError, listing
from xdrought.provenance import provenance
from xdrought.synthesis.generator import Generator

_USUAL = {"window": 12, "area": 0.5}


@dataclass(frozen=True, repr=False, eq=False)
class Study(Displayed):
    """The result of ``design_droughts``.

    ``curves`` holds the ``severity``, the ``shortfall`` (also ``_mm`` and ``_km3``) and the
    ``duration`` to plan for, with their bands as ``_lower`` and ``_upper``. ``extrapolated`` marks
    periods over twice the record's length, and ``too_frequent`` those too short for a window.

    The attribute ``climate`` is the year whose climate they are of, or "stationary". With a year,
    ``stationary_severity`` is the level without the adjustment for warming, and
    ``stationary_return_period`` says how often that level comes in the study's climate.
    """

    _SHOWN = ("droughts", "curves")

    curves: xr.Dataset
    _region: Region
    _history: History

    @property
    def generator(self) -> Generator:
        """The generator behind the curves, which simulates the study's climate."""
        return self._region.generator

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

        Those periods are in the climate of the drought's own time. ``climate_return_period`` is
        that of the same drought in the study's climate.
        """
        table = self._history.table
        listed = table[table["return_period"] >= words.ORDINARY].copy()
        listed.attrs = dict(self.curves.attrs)
        return listed

    @property
    def profiles(self) -> xr.Dataset:
        """The ``severity`` and ``duration`` of each of the ``droughts``, to set beside the curves.

        The severity is missing where the drought has no peak at that window and area.
        """
        listed, history = self.droughts.index, self._history
        severity = at_peaks(history.published_readings.severity, history.joined.peaks[listed])
        variables = {
            "severity": (("drought", "window", "area"), severity.astype(float), SEVERITY),
            "duration": (
                ("drought", "area"),
                history.durations()[listed],
                self.curves["duration"].attrs,
            ),
        }
        places = coordinates(history.evidence.yardstick.measures) | {"drought": listed.to_numpy()}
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
            The rain to score; by default the study's own.
        temperature, pet
            For SPEI, whichever the study had.
        """
        yardstick = self._history.published.yardstick
        if other is None:
            time: Any = self._history.stamps
            severity = self._history.published_readings.severity.copy()
        else:
            record, values = self._region.read(other, temperature, pet)
            if len(values) < yardstick.measures.windows[0]:
                raise InputError(
                    f"The record, {record.months}, is shorter than every window; include the "
                    "months before, or continue the study's own record with extend."
                )
            time = record.data["time"].variable
            severity = yardstick.read_in_blocks(values, record.months.first % 12).severity
        settings = {name: self.curves.attrs[name] for name in ("index", "observed_period")}
        places = {"time": time} | coordinates(yardstick.measures)
        return xr.DataArray(
            severity, places, list(places), "severity", provenance(**SEVERITY, **settings)
        )

    def rarity(
        self, date: object = "last", *, window: int | None = None, area: float | None = None
    ) -> pd.Series:
        """The drought under way in a month such as "1956-12", as a row like those of ``droughts``.

        A year gives its rarest drought, and "last" the record's last month. Where there was none,
        ``in_drought`` is false and the return period is missing. One of under five years is an
        ordinary dry spell.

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
            rows = self._history.table.iloc[self._history.under_way(months)]
        else:
            pair = self._position("window", window), self._position("area", area)
            rows = self._history.at_pair(months, *pair)
        row = rows.iloc[0] if len(rows) else pd.Series(np.nan, rows.columns, object)
        found = bool(row["return_period"] > 0)
        marks = {name: found and bool(row[name]) for name in ("under_way", "cut", "extrapolated")}
        return pd.Series({"in_drought": found, **row, **marks}, name=self._label(date, months))

    def attribution(self, date: object = "last") -> pd.Series:
        """How much more likely warming made the drought of a date, which ``rarity`` names.

        ``return_period`` is in the climate of the drought's own time, and
        ``preindustrial_return_period`` in that of 1880–1900. ``probability_ratio`` is the second
        over the first, within ``lower`` and ``upper``. ``warming_share`` is the share that warming
        added to the whole region's deficit below the normal of 1880–1900. Where no drought was
        under way, all are missing.

        It rests on observations alone, and counts only the rise of PET, which Thornthwaite's
        formula overstates. Periods past twice the record's length are extrapolations.

        Parameters
        ----------
        date
            A month, a year or "last".
        """
        require_warming(self._history)
        months = self._months(date)
        rows = self._history.under_way(months)
        found = attribute(self._history, rows[0]) if rows else pd.Series(np.nan, NUMBERS)
        return found.rename(self._label(date, months))

    def extend(
        self,
        precipitation: xr.DataArray,
        *,
        temperature: xr.DataArray | None = None,
        pet: xr.DataArray | None = None,
    ) -> "Study":
        """The same study with later months added to its record. Nothing is fitted again.

        The input is as for ``severity``. Months that the study already has stay as they are, and
        its gaps are filled.

        Parameters
        ----------
        precipitation
            The later months.
        temperature, pet
            For SPEI, whichever the study had.
        """
        history = self._history
        record, new = self._region.read(precipitation, temperature, pet)
        own = Months(int(history.numbers[0]), len(history.numbers))
        values = continued(history.values, own, new, record.months)
        days = np.pad(
            days_into_month(history.stamps).astype(int) + 1,
            (0, len(values) - own.size),
            constant_values=1,
        )
        stamps = make_stamps(own.first + np.arange(len(values)), calendar_of(history.stamps), days)
        longer = replace(history, values=values, stamps=stamps)
        if history.adjustment is not None:
            year = int(longer.numbers[-1] // 12)
            history.adjustment.warming.covariate.require(year, f"The record's end, {year},")
        doubtful = longer.implausible()
        warn_of_implausible(doubtful[doubtful["peak"] > stamps[own.size - 1]])
        return replace(self, _history=longer)

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write the study as NetCDF, for ``open_study``.

        Parameters
        ----------
        path
            The file to write.
        overwrite
            Whether an existing file may be replaced.
        """
        storage.write_study(path, self.curves, self._region, self._history, overwrite=overwrite)

    def _months(self, date: object) -> np.ndarray:
        """The positions of the months that a date means."""
        text = str(date.values if isinstance(date, xr.DataArray) else date)
        # A timestamp, or a day written out, stands for its month.
        text = text[:7] if text[7:8] == "-" and text[4:5] == "-" else text
        months = np.flatnonzero(chosen_dates(as_dates(self._history.numbers), text))
        scored = np.isfinite(self._history.readings.severity[months, 0, 0])
        if not scored.any():
            raise InputError(f"{text} lies in or just after a gap, or too near the record's start.")
        return months[scored]

    def _label(self, date: object, months: np.ndarray) -> str:
        return month_label(self._history.numbers[months[0]]) if len(months) == 1 else str(date)

    def _position(self, name: str, value: float | None) -> int:
        held = self.curves[name].values
        if value is None:
            return int(np.abs(held - _USUAL[name]).argmin())
        if not isinstance(value, int | float | np.number) or not np.isclose(held, value).any():
            raise InputError(f"{name} is {value!r}; this study has {listing(held, most=20)}.")
        return int(np.abs(held - value).argmin())

    def __repr__(self) -> str:
        settings, droughts = self.curves.attrs, self.droughts
        lines = [
            words.level(words.quoted(self.curves)),
            *climate_words.beside_levels(self.curves, self._history),
            f"From {settings['index'].upper()} of {settings['observed_period']}, and "
            f"{settings['years']:,} synthetic years. The rarest of {len(droughts)} droughts:",
            *(f"  {words.drought(row, settings)}" for row in droughts[:3].itertuples()),
        ]
        if len(self._history.values) > self._history.fitted_months:
            lines.append(f"The record is extended to {month_label(self._history.numbers[-1])}.")
        return "\n".join(lines)


def about_date(study: Study, date: object) -> list[str]:
    """How rare the drought of a date was, and how much of a notable one was due to warming."""
    row, settings = study.rarity(date), study.curves.attrs
    sentences = [words.rarity(row, settings)]
    if can_attribute(study._history) and row["return_period"] >= words.ORDINARY:
        sentences.append(climate_words.attribution(study.attribution(date), row, settings))
    return sentences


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
