"""Scenarios, a map and 64 districts of 10,000 cells, beside the study that they come from."""

import tempfile
from pathlib import Path

from inputs import regional_rain
from measuring import in_process

START = "import sys, warnings, numpy, shapely, xdrought as xd; warnings.simplefilter('ignore'); "
STUDY = "xd.design_droughts(xd.open_variable(sys.argv[1])).save(sys.argv[2], overwrite=True)"
DISTRICTS = """
grid = study.generator.observed
x, y = (numpy.linspace(float(each.min()), float(each.max()), 9) for each in (grid.lon, grid.lat))
study.districts({f"{i} {j}": shapely.box(x[i], y[j], x[i + 1], y[j + 1]) for i, j in numpy.ndindex(8, 8)})
"""  # noqa: E501
JOBS = {
    "Ten scenarios": "study.scenarios()",
    "A map of return levels": "study.maps()",
    "A map of return periods": "study.rarity_map()",
    "64 districts": DISTRICTS,
}

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        paths = Path(folder, "rain.nc"), Path(folder, "study.nc")
        regional_rain(100, 100, 720).astype("float32").to_netcdf(paths[0])
        seconds, memory = min(in_process("-c", START + STUDY, *paths) for _ in range(2))
        print(f"The study: {seconds:.1f} s, {memory:.2f} GB")
        for name, job in JOBS.items():
            own, memory = in_process(
                "-c", f"{START}study = xd.open_study(sys.argv[2])\n{job}", *paths
            )
            print(f"{name}: {own / seconds:.2f} of the study's time, {memory:.2f} GB")
