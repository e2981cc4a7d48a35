"""The outlook of a lazy grid with a predictor, beside the same without one."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from measuring import in_process

JOB = """
import sys, time, xdrought as xd
rain, nino = xd.open_variable(sys.argv[1]), xd.open_climate_index(xd.sample_path("nino34"))
given = nino if sys.argv[2] == "with" else None
xd.drought_outlook(rain[:, :2, :2], predictors=given).compute()
start = time.perf_counter()
xd.drought_outlook(rain, predictors=given).compute()
open(sys.argv[1] + ".seconds", "w").write(str(time.perf_counter() - start))
"""

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        axes = {"time": pd.date_range("1951", periods=840, freq="MS")}
        axes |= {"lat": np.arange(200) / 4, "lon": np.arange(300) / 4}
        values = 25 * np.random.default_rng(0).standard_gamma(3, (840, 200, 300), "f4")
        xr.DataArray(values, axes, name="pre", attrs={"units": "mm"}).to_netcdf(
            path := Path(folder, "a.nc")
        )
        for kind in ("without", "with") * 2:
            memory = in_process("-c", JOB, path, kind)[1]
            print(f"{kind}: {float(Path(f'{path}.seconds').read_text()):.2f} s, {memory:.2f} GB")
