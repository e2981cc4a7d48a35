"""Palmer's indices on labelled arrays: lazy if the input is, whatever its dimensions and chunks."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from xdrought.conventions.quantities.units import parse_unit
from xdrought.conventions.record import Record
from xdrought.conventions.space.alignment import map_on, match_part
from xdrought.conventions.space.georeferencing import georeferenced
from xdrought.conventions.time.steps import Calibration, Step, month_label
from xdrought.core.chunking import along_time, in_smaller_blocks
from xdrought.core.messages import InputError, warn, warn_count
from xdrought.core.provenance import flags
from xdrought.evaporation.labels import kept_latitude, same_latitude
from xdrought.indices.palmer.baseline import REASON_ATTRIBUTES, PalmerBaseline
from xdrought.indices.palmer.blocks import (
    FIT_SIZE,
    INDICES,
    REASON,
    PalmerOptions,
    PalmerReason,
    palmer_block,
)
from xdrought.indices.standardization.engine import calibration_steps, require_baseline
from xdrought.indices.variables import supply_and_demand

_LONG_NAMES = {
    "z": "Palmer's moisture anomaly index",
    "pdsi": "Palmer Drought Severity Index",
    "phdi": "Palmer Hydrological Drought Index",
    "pmdi": "Palmer Modified Drought Index",
}
_USUAL_CAPACITY, _LEAST_CAPACITY, _MOST_CAPACITY = 150.0, 25.0, 3000.0


@georeferenced
def palmer(
    precipitation: xr.DataArray,
    temperature: xr.DataArray | None = None,
    *,
    pet: xr.DataArray | None = None,
    latitude: float | xr.DataArray | None = None,
    capacity: float | xr.DataArray | None = None,
    calibration: Calibration = None,
    self_calibrating: bool | None = None,
    baseline: PalmerBaseline | None = None,
) -> xr.Dataset:
    """Palmer's (1965) monthly ``z``, ``pdsi``, ``phdi`` and ``pmdi``, lazy if the input is.

    ``provisional`` marks the last months, whose PDSI and PHDI later ones may revise. A month
    without data is missing, and counts for those after it as a normal one. ``reason`` says why a
    place has no index.

    Its codes are 1 no data, 2 too few years, 3 no capacity, 4 no variation, as in a desert without
    rain, and 5 no valid self-calibration. A capacity that stays under 25 looks like inches, and is
    refused. Where the departures are very large, Palmer's weight K′ would turn negative, so it is
    held at 0.1.

    Parameters
    ----------
    precipitation
        Monthly or finer: a series, stations or a grid.
    temperature, pet, latitude
        ``pet``, or the mean ``temperature`` for Thornthwaite's, with ``latitude`` if it has none.
    capacity
        The water that the soil can hold, in mm: a number or a map. By default 150, with a warning.
    calibration
        The first and last year that define normal. By default, the whole record.
    self_calibrating
        False (default) follows NOAA's NCEI. True follows Wells and others (2004), who scale each
        place so that about 2% of its months lie beyond −4 and beyond 4. That suits comparisons.
    baseline
        From ``fit_baseline(index="palmer")``. The months after its record go on from its state.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))[:, 10, 20]
    >>> warmth = xd.open_variable(xd.sample_path("temperature_grid"))[:, 10, 20]
    >>> pdsi = xd.palmer(rain, warmth, capacity=150)["pdsi"]
    >>> print(pdsi.sel(time="1956-09").values.round(1))
    [-5.4]
    """
    require_baseline(baseline, "palmer")
    if baseline is None:
        inputs = _PalmerInputs(precipitation, temperature, pet, latitude, capacity, calibration)
        plan, baseline = inputs.planned(bool(self_calibrating))
        fit: tuple[xr.DataArray, ...] = ()
    else:
        _require_same_options(baseline, temperature, capacity, calibration, self_calibrating)
        latitude = same_latitude(baseline._latitude, latitude)
        inputs = _PalmerInputs(
            precipitation,
            temperature,
            pet,
            latitude,
            baseline._capacity,
            None,
            baseline._heat_index,
        )
        plan = _resuming(inputs.rain, baseline)
        fit = (match_part(baseline._fit, inputs.rain.space, "The baseline", inputs.rain.label),)
    size = len(INDICES) * inputs.rain.steps.size + 2
    packed = inputs.run(*fit, plan=plan, scored=True, sizes={"packed": size}, dtype=np.float32)
    return _unpacked(packed, inputs.rain, baseline._settings())


def fit_palmer(
    precipitation: xr.DataArray | None,
    *,
    calibration: Calibration,
    temperature: xr.DataArray | None = None,
    pet: xr.DataArray | None = None,
    latitude: float | xr.DataArray | None = None,
    capacity: float | xr.DataArray | None = None,
    self_calibrating: bool = False,
) -> PalmerBaseline:
    inputs = _PalmerInputs(precipitation, temperature, pet, latitude, capacity, calibration)
    plan, baseline = inputs.planned(bool(self_calibrating))
    fit = inputs.run(plan=plan, scored=False, sizes={"parameter": FIT_SIZE}, dtype=np.float64)
    return replace(baseline, _fit=fit)


class _PalmerInputs:
    """The rain, the PET and the soil, on the same months and places."""

    def __init__(
        self,
        precipitation: xr.DataArray | None,
        temperature: xr.DataArray | None,
        pet: xr.DataArray | None,
        latitude: float | xr.DataArray | None,
        capacity: float | xr.DataArray | None,
        calibration: Calibration,
        heat: xr.DataArray | None = None,
    ) -> None:
        self.rain, self.pet, self.heat = supply_and_demand(
            precipitation, temperature, pet, latitude, calibration, heat, Step("month"), "Palmer"
        )
        self.capacity, self.calibration = _capacities(capacity, self.rain), calibration
        self.latitude = None if self.heat is None else kept_latitude(latitude)

    def planned(self, wells: bool) -> tuple[PalmerOptions, PalmerBaseline]:
        """The plan of a calibration, and its baseline with no fit yet."""
        months, steps = self.rain.months, calibration_steps(self.rain, self.calibration, 1)
        span, kept = self.rain.steps.steps_of(steps), (self.capacity, self.heat, self.latitude)
        baseline = PalmerBaseline(
            str(steps), wells, (months.first, months.last), xr.DataArray(), *kept
        )
        return PalmerOptions(months.first % 12, span.start, span.stop, wells), baseline

    def run(self, *fit: xr.DataArray, **options: Any) -> xr.DataArray:
        # A block's result is four times its rain.
        rain = in_smaller_blocks(self.rain.data, len(INDICES))
        lazy = any(each.chunks is not None for each in (rain, self.pet, *fit))
        return along_time(
            _run_and_report, rain, self.pet, self.capacity, *fit, lazy=lazy, **options
        )


def _run_and_report(
    rain: np.ndarray,
    pet: np.ndarray,
    capacity: np.ndarray,
    fit: np.ndarray | None = None,
    *,
    plan: PalmerOptions,
    scored: bool,
    lazy: bool,
) -> np.ndarray:
    fitted, packed = palmer_block(rain, pet, capacity, fit, plan, scored)
    for reason in list(PalmerReason)[2:]:
        why = reason.name.lower().replace("_", " ")
        text = f"Palmer's indices are missing at {{count}} places: {why}."
        warn_count(text, np.count_nonzero(fitted[REASON] == reason), partial=lazy)
    return packed if scored else fitted


def _capacities(capacity: float | xr.DataArray | None, rain: Record) -> xr.DataArray:
    if capacity is None:
        warn(
            f"The soil is taken to hold {_USUAL_CAPACITY:g} mm; give its own with capacity= "
            "(--capacity)."
        )
    spelling = getattr(capacity, "attrs", {}).get("units", "mm")
    unit = parse_unit(str(spelling))
    if unit is None or unit.standard != "mm" or unit.period != "step":
        raise InputError(f"capacity is in {spelling!r}; give a depth of water, in mm.")
    depths = (
        map_on(
            _USUAL_CAPACITY if capacity is None else capacity, rain.space, "capacity", rain.label
        )
        * unit.factor
    )
    largest = float(np.fmax.reduce(depths.values, axis=None))
    if not _LEAST_CAPACITY <= largest <= _MOST_CAPACITY:
        hint = (
            f", which looks like inches; give mm, here {25.4 * largest:.0f}"
            if 1 <= largest < _LEAST_CAPACITY
            else "; give mm, such as 150"
        )
        raise InputError(f"capacity reaches {largest:g}{hint}.")
    return depths


def _require_same_options(
    baseline: PalmerBaseline,
    temperature: object,
    capacity: Any,
    calibration: Calibration,
    wells: bool | None,
) -> None:
    if (temperature is None) != (baseline._heat_index is None):
        needed = "pet" if baseline._heat_index is None else "temperature"
        raise InputError(f"The baseline was fitted with {needed}; give {needed} here too.")
    other_soil = capacity is not None and (abs(baseline._capacity - capacity) > 0.01).any()
    if other_soil or calibration is not None or wells not in (None, baseline.self_calibrating):
        raise InputError(
            "The baseline has its own capacity, calibration and method; leave them out."
        )


def _resuming(rain: Record, baseline: PalmerBaseline) -> PalmerOptions:
    """The index remembers, so it is exact only from the baseline's own start or from its end."""
    months, (first, last) = rain.months, baseline._months
    resumed = last + 1 - months.first if first < months.first <= last + 1 <= months.last else -1
    if months.first not in (first, last + 1):
        exact = f" From {month_label(last + 1)} on they are exact." if resumed > 0 else ""
        warn(
            f"The data start neither with the baseline's record ({month_label(first)}) nor just "
            f"after it, so Palmer's indices start anew, and take some four years to settle.{exact}"
        )
    return PalmerOptions(months.first % 12, 0, 0, baseline.self_calibrating, resumed)


def _unpacked(packed: xr.DataArray, rain: Record, settings: dict[str, Any]) -> xr.Dataset:
    size, found = rain.steps.size, {}

    def over_time(values: Any, attributes: dict[str, Any]) -> xr.DataArray:
        return rain.restore(
            xr.DataArray(values, rain.data.coords, rain.data.dims, attrs=attributes)
        )

    for row, name in enumerate(INDICES):
        text = "self-calibrating " * (settings["method"] == "Wells") + _LONG_NAMES[name]
        described = {"long_name": text, "units": "1", "index": "palmer_z" if name == "z" else name}
        found[name] = over_time(packed.data[row * size : (row + 1) * size], described | settings)
    remaining = np.arange(size, 0, -1, dtype=np.float32).reshape(-1, *[1] * rain.space.ndim)
    marks = {
        "long_name": "whether later months may revise PDSI and PHDI",
        **flags(["final", "provisional"]),
    }
    found["provisional"] = over_time((packed.data[-2:-1] >= remaining).astype(np.int8), marks)
    found["reason"] = packed[-1].astype(np.int8).assign_attrs(REASON_ATTRIBUTES)
    return xr.Dataset(found, attrs=settings)
