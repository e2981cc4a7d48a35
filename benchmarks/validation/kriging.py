"""Leave-one-out errors on the Colorado gauges, and the memory that 10,000 gauges take.

Every method, with its choice of variogram, starts afresh for each gauge that is left out.
"""

import resource
import time
import warnings

import numpy as np
import pandas as pd
import pyproj
import xarray as xr
from pykrige import OrdinaryKriging
from regions import colorado_gauges

import xdrought as xd


def fields() -> dict[str, xr.DataArray]:
    rain = colorado_gauges()
    loadings = xd.eof(xd.spi(rain, scale=1), modes=2).patterns
    return {
        "mean rain (mm a month)": rain.mean("time"),
        "rain of 1956-07 (mm)": rain.sel(time="1956-07-01").dropna("station"),
        "mean temperature (°C)": colorado_gauges("temperature", "degC").mean("time"),
        "loading 1 of SPI-1": loadings.sel(mode=1),
        "loading 2 of SPI-1": loadings.sel(mode=2),
    }


def leave_one_out(field: xr.DataArray) -> dict[str, float]:
    plane = pyproj.Proj(proj="aeqd", lat_0=float(field.lat.mean()), lon_0=float(field.lon.mean()))
    (x, y), rows = np.array(plane(field.lon.values, field.lat.values)) / 1000, []
    for out in range(field.size):
        others, truth = np.arange(field.size) != out, float(field[out])
        ours = xd.krige(field[others], onto=field[[out]])
        peer = OrdinaryKriging(x[others], y[others], field.values[others])
        weights = np.hypot(x[others] - x[out], y[others] - y[out]) ** -2.0
        error = ours["estimate"].item() - truth
        rows.append(
            {
                "xdrought": error,
                "PyKrige": peer.execute("points", x[out], y[out])[0][0] - truth,
                "inverse distance": np.average(field.values[others], weights=weights) - truth,
                "standardized": error / ours["variance"].item() ** 0.5,
            }
        )
    reported = float(xd.krige(field)["rms_standardized_error"])
    return dict((pd.DataFrame(rows) ** 2).mean() ** 0.5) | {"as reported": reported}


def many_gauges() -> str:
    random = np.random.default_rng(0)
    lat, lon = random.uniform([30, 40], [40, 55], (10_000, 2)).T
    values = np.sin(lat) * np.cos(lon) + random.normal(0, 0.1, len(lat))
    gauges = xr.DataArray(values, {"lat": ("station", lat), "lon": ("station", lon)}, "station")
    start = time.perf_counter()
    found = xd.krige(gauges, onto=xd.covering_grid(gauges, resolution=0.1))["estimate"]
    error = float((found - np.sin(found.lat) * np.cos(found.lon)).std())
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    return (
        f"10,000 gauges with noise 0.1 onto {int(found.count()):,} cells: error {error:.3f}, "
        f"{time.perf_counter() - start:.0f} s, peak memory {peak:.2f} GB"
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", xd.XdroughtWarning)
    print(many_gauges())
    table = pd.DataFrame({name: leave_one_out(field) for name, field in fields().items()}).T
    print(table.to_string(float_format="{:.3g}".format))
