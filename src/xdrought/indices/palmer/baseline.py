"""Palmer's calibration, kept with the state of the soil and of the spell at the record's end."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from xdrought.conventions.space.georeferencing import georeferenced
from xdrought.core.display import NotebookDisplay
from xdrought.core.messages import counted
from xdrought.core.provenance import flags, provenance
from xdrought.indices.palmer.blocks import MONTHLY, SINGLE, PalmerReason
from xdrought.indices.standardization.baseline import FORMAT_VERSION
from xdrought.io.models import write_model
from xdrought.io.paths import PathLike

REASON_ATTRIBUTES = {
    "long_name": "why a place has Palmer's indices or has none",
    **flags(reason.name.lower() for reason in PalmerReason),
}
_LONG_NAMES = {
    "alpha": "evapotranspiration over its potential",
    "beta": "recharge over its potential",
    "gamma": "runoff over its potential",
    "delta": "loss over its potential",
    "weight": "weight K of a departure in inches",
    **{
        f"{side}_{name}": f"duration factor {name} of {side} spells"
        for side in ("wet", "dry")
        for name in "mb"
    },
    **{f"{side}_ratio": f"self-calibrated factor on {side} Z" for side in ("wet", "dry")},
    "top_layer": "inches of water in the top layer, at the end",
    "lower_layer": "inches of water in the lower layer, at the end",
    "wet": "wet candidate X1, at the end",
    "dry": "dry candidate X2, at the end",
    "spell": "spell X3, at the end",
    "against": "Z that counts against the spell, at the end",
    "chance": "chance that the spell has ended, at the end",
}


@dataclass(frozen=True, repr=False)
class PalmerBaseline(NotebookDisplay):
    """The result of ``fit_baseline(index="palmer")``. Pass it as ``baseline=`` to ``palmer``."""

    _SHOWN = ("reason",)

    calibration_period: str
    self_calibrating: bool
    _months: tuple[int, int]
    _fit: xr.DataArray
    _capacity: xr.DataArray
    _heat_index: xr.DataArray | None
    _latitude: xr.DataArray | None
    index = "palmer"
    step = "month"

    @property
    def reason(self) -> xr.DataArray:
        """Why each place has the indices or has none; see its attributes."""
        return self.to_dataset()["reason"]

    @georeferenced
    def to_dataset(self) -> xr.Dataset:
        """The coefficients of each calendar month, the duration factors, and the last state."""
        tables = {
            name: self._fit[12 * row : 12 * row + 12].rename(parameter="month")
            for row, name in enumerate(MONTHLY)
        }
        singles = {name: self._fit[row - len(SINGLE)] for row, name in enumerate(SINGLE)}
        dataset = xr.Dataset(tables | singles, {"month": np.arange(1, 13, dtype=np.int32)})
        for name, text in _LONG_NAMES.items():
            dataset[name].attrs = {"long_name": text, "units": "1"}
        dataset["reason"] = dataset["reason"].astype(np.int8).assign_attrs(REASON_ATTRIBUTES)
        dataset["capacity"] = self._capacity.assign_attrs(long_name="water capacity", units="mm")
        kept = {"heat_index": self._heat_index, "pet_latitude": self._latitude}
        dataset = dataset.assign({name: each for name, each in kept.items() if each is not None})
        ends = {"first_month_number": self._months[0], "last_month_number": self._months[1]}
        return dataset.assign_attrs(self._settings() | {"index": self.index} | ends)

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write the baseline as NetCDF, for ``open_baseline``.

        Parameters
        ----------
        path
            The file to write.
        overwrite
            Whether an existing file may be replaced.
        """
        write_model(self.to_dataset(), path, "baseline", FORMAT_VERSION, overwrite=overwrite)

    def _settings(self) -> dict[str, Any]:
        return provenance(
            method="Wells" if self.self_calibrating else "NCEI",
            self_calibrating=self.self_calibrating,
            calibration_period=self.calibration_period,
            pet="given" if self._heat_index is None else "Thornthwaite",
        )

    def __repr__(self) -> str:
        rules = "Wells'" if self.self_calibrating else "NCEI's"
        return (
            f"Baseline of Palmer's indices at {counted(self._fit[0].size, 'place')}, calibrated on "
            f"{self.calibration_period} by {rules} rules"
        )


def palmer_baseline_from(dataset: xr.Dataset) -> PalmerBaseline:
    """The inverse of ``PalmerBaseline.to_dataset``."""
    rows = [dataset[name].drop_vars("month").rename(month="parameter") for name in MONTHLY]
    rows += [dataset[name].astype(float).expand_dims("parameter") for name in SINGLE]
    attributes = dataset.attrs
    return PalmerBaseline(
        attributes["calibration_period"],
        attributes["self_calibrating"] == "true",
        (int(attributes["first_month_number"]), int(attributes["last_month_number"])),
        xr.concat(rows, "parameter", coords="minimal", compat="override").drop_attrs(deep=False),
        dataset["capacity"],
        dataset.get("heat_index"),
        dataset.get("pet_latitude"),
    )
