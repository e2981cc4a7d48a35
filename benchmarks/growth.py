"""How the time of each analysis grows from 60 years of record to 600."""

import warnings
from collections.abc import Callable
from functools import partial

import xarray as xr
from inputs import regional_rain
from measuring import best_time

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


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    short, long = (jobs(regional_rain(4, 4, 12 * years)) for years in (60, 600))
    for name in short:
        first, second = (best_time(each[name], 1)[0] for each in (short, long))
        print(f"{name}: {first:.2f} s and {second:.2f} s, {second / first:.1f} times", flush=True)
