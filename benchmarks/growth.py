"""The growth of a study with its cells and its years, and of each analysis with its years."""

import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import xarray as xr
from inputs import regional_rain
from measuring import best_time, command

import xdrought as xd


def jobs(rain: xr.DataArray) -> dict[str, Callable[[], object]]:
    index, generator = xd.spi(rain, scale=6), xd.fit_generator(rain)
    of_rain = (xd.spi, xd.eof, xd.fit_generator, xd.check_record, xd.suspect_values, xd.fill_gaps)
    of_rain += (xd.double_mass, xd.regional_events, xd.drought_outlook, xd.monthly_bulletin)
    of_index = (xd.drought_events, xd.return_periods, xd.markov_chain, xd.track_droughts)
    of_generator = (xd.validate_generator, xd.design_droughts, xd.area_frequency)
    groups = (rain, of_rain), (index, of_index), (generator, of_generator)
    return {each.__name__: partial(each, given) for given, group in groups for each in group} | {
        "forecast_index": partial(xd.forecast_index, rain, trees=50),
        "season_return_periods": partial(xd.season_return_periods, rain, months=(7, 9)),
        "counted_return_periods": partial(xd.counted_return_periods, index),
    }


def studies(folder: Path) -> None:
    for rows, columns, years in ((25, 40, 60), (100, 100, 60), (25, 40, 600)):
        regional_rain(rows, columns, 12 * years).astype("float32").to_netcdf(folder / "rain.nc")
        seconds, peak = command("saf", folder / "rain.nc", "-o", folder / "out")
        print(f"saf, {rows * columns:,} cells, {years} years: {seconds:.1f} s, {peak:.2f} GB")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        studies(Path(scratch))
    warnings.simplefilter("ignore")
    short, long = (jobs(regional_rain(4, 4, 12 * years)) for years in (60, 600))
    for name in short:
        first, second = (best_time(each[name], 1)[0] for each in (short, long))
        print(f"{name}: {first:.2f} s and {second:.2f} s, {second / first:.1f} times", flush=True)
