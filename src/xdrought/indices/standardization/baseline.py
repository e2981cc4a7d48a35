"""A baseline: the fits behind an index, kept so that other data can be scored against them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from xdrought.conventions.space.alignment import at_place
from xdrought.conventions.space.georeferencing import georeferenced
from xdrought.conventions.time.steps import LONG_STEPS, STEPS, Year
from xdrought.core.display import NotebookDisplay
from xdrought.core.messages import InputError, counted, listing, require_whole
from xdrought.core.provenance import flags, provenance, unless_monthly
from xdrought.indices.names import fit_in_words
from xdrought.indices.standardization.fitting import FIT_ROWS, FitReason, FittingMethod
from xdrought.indices.standardization.frozen import frozen_distribution
from xdrought.io.models import write_model
from xdrought.io.paths import PathLike

# Format 2 adds steps other than the month, and 3 the other indices and the later distributions.
# Each baseline is saved in the oldest format that holds it.
# Format 4 adds seasons and years.
FORMAT_VERSION = 4
_FIRST_FITS = ("gamma", "pearson3", "log-logistic", "gev", "nonparametric")
_TRAITS = ("input_units", "aggregate", "dry", "derived_from")
_ATTRIBUTES: dict[str, dict[str, object]] = {
    "reason": {
        "long_name": "why a season has an index or has none",
        **flags(reason.name.lower() for reason in FitReason),
    },
    "sample_size": {"long_name": "number of calibration values", "units": "1"},
    "zero_probability": {"long_name": "share of calibration values that are zero", "units": "1"},
    "parameters": {"long_name": "parameters of the fitted distribution"},
    "goodness_of_fit": {"long_name": "Kolmogorov-Smirnov distance of the fit", "units": "1"},
    "heat_index": {"long_name": "Thornthwaite's heat index", "units": "1"},
    "pet_latitude": {"long_name": "latitude that was given for PET", "units": "degree"},
    "month": {"long_name": "calendar month in which the sum ends", "units": "1"},
    **{
        step: {"long_name": f"{step} of the year in which the sum ends", "units": "1"}
        for step in STEPS[1:]
    },
    "parameter": {"long_name": "name of the parameter"},
}


@dataclass(frozen=True, repr=False)
class Baseline(NotebookDisplay):
    """The result of ``fit_baseline``. Pass it as ``baseline=`` to the function of its index.

    It holds the fits, the shares of zeros, the heat index and any latitude, and brings its own
    step. Another grid, scale or index is refused. In another calendar, a date that it lacks takes
    the fit of the day before.
    """

    _SHOWN = ("reason", "goodness_of_fit")

    index: str
    calibration_period: str
    _method: FittingMethod
    _fits: Mapping[int, xr.DataArray]
    _distances: Mapping[int, xr.DataArray]
    _heat_index: xr.DataArray | None
    _min_temperature: float | None
    _year: Year = field(default=Year("month", "standard"), repr=False)
    _latitude: xr.DataArray | None = field(default=None, repr=False)
    _traits: Mapping[str, str] = field(default_factory=dict, repr=False)

    @property
    def step(self) -> str:
        """The kind of step. It also names the dimension that runs through the year."""
        return self._year.step

    @property
    def scales(self) -> tuple[int, ...]:
        return tuple(self._fits)

    @property
    def reason(self) -> xr.DataArray:
        """Why each step of the year of each cell has an index or has none; see its attributes."""
        return self._variable("reason")

    @property
    def goodness_of_fit(self) -> xr.DataArray:
        """The Kolmogorov-Smirnov distance of each fit: 0 is perfect, 1 the worst."""
        return self._variable("goodness_of_fit")

    def distribution(self, season: int = 1, scale: int | None = None, **place: Any) -> Any:
        """One fit as a frozen SciPy distribution of the sums, so that Φ⁻¹(cdf(x)) is the index.

        Where some sums were zero it has a mass there, and its ``positive`` is the fitted family.

        Parameters
        ----------
        season
            The calendar month, or the other step of the year, in which the sum ends; from 1.
        scale
            Needed where the baseline has several.
        place
            Its labels, as in ``station="A"``. Numbers, such as ``lat=40``, take the nearest.
        """
        if scale not in self._fits and (scale is not None or len(self._fits) > 1):
            raise InputError(f"scale is {scale}; choose one of {listing(self.scales)}.")
        fit = self._fits[scale or self.scales[0]]
        fit = fit.isel({self.step: require_whole("season", season, 1, len(self._year)) - 1})
        return frozen_distribution(at_place(fit, place, "parameter").values, self._method)

    @georeferenced
    def to_dataset(self) -> xr.Dataset:
        """Everything in the baseline, over the scale, the steps of the year and the places."""
        fits = stack_scales(self._fits, self.step)
        dataset = xr.Dataset({row: fits.sel(parameter=row, drop=True) for row in FIT_ROWS})
        dataset["reason"] = dataset["reason"].astype(np.int8)
        dataset["sample_size"] = dataset["sample_size"].astype(np.int32)
        dataset["parameters"] = fits.isel(parameter=slice(len(FIT_ROWS), None))
        dataset["goodness_of_fit"] = stack_scales(self._distances, self.step)
        if self._heat_index is not None:
            dataset["heat_index"] = self._heat_index
        if self._latitude is not None:
            dataset["pet_latitude"] = self._latitude
        for name in _ATTRIBUTES.keys() & dataset.variables.keys():
            dataset[name].attrs = _ATTRIBUTES[name]
        if self.step in LONG_STEPS:
            about = {"long_name": f"month in which the {self.step} starts", "units": "1"}
            dataset.coords["first_month"] = self.step, self._year.slots // 100, about
        calendar = {} if self.step == "month" else {"calendar": self._year.calendar}
        return dataset.assign_attrs(self._settings() | calendar)

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write the baseline as NetCDF, for ``open_baseline``.

        Parameters
        ----------
        path
            The file to write.
        overwrite
            Whether an existing file may be replaced.
        """
        early = self.index.startswith("sp") and self._method.distribution in _FIRST_FITS
        version = 3 if not early else 1 if self.step == "month" else 2
        version = FORMAT_VERSION if self.step in LONG_STEPS else version
        write_model(self.to_dataset(), path, "baseline", version, overwrite=overwrite)

    def _variable(self, name: str) -> xr.DataArray:
        variable = self.to_dataset()[name]
        return variable.squeeze("scale", drop=True) if len(self.scales) == 1 else variable

    def _settings(self) -> dict[str, object]:
        pet = "given" if self._heat_index is None else "Thornthwaite"
        return provenance(
            index=self.index,
            distribution=self._method.distribution,
            method=self._method.estimator,
            zeros=self._method.zeros,
            step=unless_monthly(self.step),
            year_start=self._year.start if self.step in LONG_STEPS else None,
            neighbours=self._method.neighbours or None,
            calibration_period=self.calibration_period,
            pet=pet if self.index == "spei" else None,
            min_temperature=self._min_temperature,
            **self._traits,
        )

    def __repr__(self) -> str:
        places = next(iter(self._fits.values()))[0, 0].size
        return (
            f"Baseline of {self.index} over {listing(self.scales)} {self.step}s at "
            f"{counted(places, 'place')}, calibrated on {self.calibration_period}: "
            f"{fit_in_words(self._method.distribution, self._method.estimator)}"
        )


def baseline_from(dataset: xr.Dataset) -> Baseline:
    """The inverse of ``Baseline.to_dataset``."""
    dataset = dataset.drop_vars("first_month", errors="ignore")
    rows = [dataset[row].astype(np.float64).expand_dims(parameter=[row]) for row in FIT_ROWS]
    fits = xr.concat([*rows, dataset["parameters"]], "parameter").drop_attrs(deep=False)
    scales, attributes = dataset["scale"].values.tolist(), dataset.attrs
    return Baseline(
        attributes["index"],
        attributes["calibration_period"],
        FittingMethod(
            attributes["distribution"],
            attributes["method"],
            attributes.get("zeros"),
            int(attributes.get("neighbours", 0)),
        ),
        {scale: fits.sel(scale=scale, drop=True) for scale in scales},
        {scale: dataset["goodness_of_fit"].sel(scale=scale, drop=True) for scale in scales},
        dataset.get("heat_index"),
        attributes.get("min_temperature"),
        Year(
            attributes.get("step", "month"),
            attributes.get("calendar", "standard"),
            int(attributes.get("year_start", 1)),
        ),
        dataset.get("pet_latitude"),
        {key: attributes[key] for key in _TRAITS if key in attributes},
    )


def stack_scales(arrays: Mapping[int, xr.DataArray], step: str) -> xr.DataArray:
    """Arrays for several scales as one, with ``scale`` first."""
    attributes = {"long_name": f"number of {step}s summed", "units": "1"}
    scale = xr.Variable("scale", np.array(list(arrays), dtype=np.int32), attributes)
    stacked = xr.concat(list(arrays.values()), "scale", coords="minimal", compat="override")
    return stacked.assign_coords(scale=scale)


def method_of(baseline: Baseline) -> FittingMethod:
    return baseline._method


def settings_of(baseline: Baseline) -> dict[str, Any]:
    """The attributes of a result that was scored against it."""
    return baseline._settings()


def fit_of(baseline: Baseline, scale: int) -> xr.DataArray:
    return baseline._fits[scale]


def heat_and_latitude_of(baseline: Baseline) -> tuple[xr.DataArray | None, xr.DataArray | None]:
    """What Thornthwaite's PET was formed with, if it was."""
    return baseline._heat_index, baseline._latitude
