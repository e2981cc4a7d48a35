"""Every gridded result in a rioxarray script."""

import dataclasses

import numpy as np
import pytest
import rasterio
import rioxarray  # noqa: F401
import shapely
import xarray as xr

import xdrought as xd
from tests.support import regional_rain, warmth

# These give tables, paths, series over districts or stations, or nothing.
NO_GRID = """
    area_frequency class_areas score_grid disagreements drought_area drought_events fit_joint
    fit_parma open_models rank_events read_stations regional_events sample_path to_table
    validate_generator variogram_table write zonal_means zonal_sums fit_copulas suspect_values
    write_report write_bulletin write_change_report open_climate_index
"""
# These give what the function that saved the file gave.
SAVED = "open_baseline open_generator open_study open_forecast"


def calls(rain, heat, folder):
    index, other = xd.spi(rain), xd.spei(rain, heat)
    pet = xd.thornthwaite(heat)
    low, high = heat - 5, heat + 5
    low.attrs = high.attrs = heat.attrs
    weather = {"elevation": 100, "wind": 2.0}
    xd.write(rain, folder / "rain.nc")
    one = {"spi": rain, "eddi": pet, "deciles": rain, "percent_of_normal": rain}
    one |= {"ssi": rain.rename("flow"), "sgi": rain.rename("head"), "standardize": rain}
    one |= dict.fromkeys(["classify", "event_maps", "markov_chain", "return_periods"], index)
    one |= dict.fromkeys(["eof", "track_droughts", "counted_return_periods"], index)
    one |= dict.fromkeys(["check_record", "double_mass", "fill_gaps", "fit_baseline"], rain)
    one |= dict.fromkeys(["drought_outlook", "monthly_bulletin"], rain)
    both = {"a": index, "b": other}
    one |= {"compare_indices": both, "self_organizing_map": both}
    one |= {"thornthwaite": heat, "open_variable": folder / "rain.nc"}
    generator = xd.fit_generator(rain, modes=2, order=(1, 0))
    study = xd.design_droughts(generator, years=1000, resamples=0, return_periods=(10,))
    modes = xd.eof(index, modes=2)
    return {name: getattr(xd, name)(each) for name, each in one.items()} | {
        "spei": other,
        "outlook_skill": xd.outlook_skill(rain, predictors=heat[:, 0, 0], ahead=1),
        "season_return_periods": xd.season_return_periods(rain, months=(7, 9)),
        "spti": xd.spti(rain, heat),
        "palmer": xd.palmer(rain, heat),
        "hargreaves": xd.hargreaves(low, high),
        "penman_monteith": xd.penman_monteith(low, high, **weather),
        "priestley_taylor": xd.priestley_taylor(low, high, elevation=100),
        "select_region": xd.select_region(rain, (-180, -90, 180, 90)),
        "covering_grid": None,
        "krige": xd.krige(rain[0], onto=rain),
        "chain_properties": xd.chain_properties(xd.markov_chain(index)["transition"], 100),
        "compare_calibrations": xd.compare_calibrations(rain, (1961, 2000), (1971, 2000)),
        "forecast_index": xd.forecast_index(index, trees=50, max_lag=2),
        "fit_generator": [generator.observed, generator.patterns, generator.simulate(2)],
        "design_droughts": [study.maps(10), study.rarity_map(), study.scenarios(10, count=1)],
        "drought_change": None,
        "methods": [modes.reconstruct(), modes.zones(2), modes.to_dataset()],
    }


def maps_in(result, rows):
    if isinstance(result, xd.Baseline):
        result = [result.to_dataset(), result.reason]
    elif dataclasses.is_dataclass(result):
        result = [value for name, value in vars(result).items() if name[0] != "_"]
    if isinstance(result, list | xr.Dataset):
        for each in result if isinstance(result, list) else result.values():
            yield from maps_in(each, rows)
    elif isinstance(result, xr.DataArray) and rows in result.dims and result.dtype.kind in "fiu":
        yield result


def placed(data, projected):
    if not projected:
        return (
            data.rio.set_spatial_dims("lon", "lat")
            .rio.write_crs(4326)
            .rio.write_coordinate_system()
        )
    data = data.rename(lat="y", lon="x").assign_coords(
        y=4.5e6 + 3e4 * np.arange(3), x=4e5 + 3e4 * np.arange(4)
    )
    return data.rio.write_crs(32613).rio.write_coordinate_system()


def assert_at_home(field, code, folder):
    axes = field.rio.y_dim, field.rio.x_dim
    field = field.isel({each: 0 for each in field.dims if each not in axes}).compute()
    assert field.rio.crs.to_epsg() == code
    assert field.rio.clip([shapely.box(*field.rio.bounds())]).shape == field.shape
    assert field.rio.reproject_match(field).shape == field.shape
    field.rio.to_raster(folder / "a.tif")
    field.rename("a").to_netcdf(folder / "a.nc")
    for name in ("a.tif", "a.nc"):
        with rasterio.open(folder / name) as raster:
            assert raster.crs.to_epsg() == code
            assert raster.nodata is not None or field.dtype.kind != "f"


@pytest.mark.parametrize("projected", [False, True])
@pytest.mark.slow
def test_every_gridded_result_has_its_crs(projected, tmp_path):
    rain, heat = (placed(each, projected) for each in (regional_rain(40, 3, 4), warmth(40)))
    results = calls(rain, heat, tmp_path)
    functions = {name for name in xd.__all__ if name.islower() and callable(getattr(xd, name))}
    assert functions - set(results) <= {*NO_GRID.split(), *SAVED.split()}
    for name, result in results.items():
        fields = list(maps_in(result, "y" if projected else "lat"))
        assert fields or result is None, name
        for field in fields[:2] + fields[2:][-1:]:
            try:
                assert_at_home(field, 32613 if projected else 4326, tmp_path)
            except Exception as error:
                error.add_note(f"{field.name} of {name}")
                raise


def test_a_file_that_names_no_crs_is_in_wgs_84(colorado, gauges, tmp_path):
    kriged = xd.krige(gauges.mean("time"), onto=xd.covering_grid(gauges))
    for field in (colorado, xd.spi(colorado), kriged["estimate"], xd.covering_grid(gauges)):
        assert_at_home(field, 4326, tmp_path)


def test_the_packing_of_a_file_does_not_outlive_its_units(tmp_path):
    metres = (regional_rain() / 1000).assign_attrs(units="m")
    packing = {"dtype": "int16", "scale_factor": 2e-5, "_FillValue": -1}
    metres.to_netcdf(tmp_path / "a.nc", encoding={"pre": packing})
    for result in (opened := xd.open_variable(tmp_path / "a.nc"), xd.spi(opened)):
        result.to_netcdf(tmp_path / "b.nc")
        np.testing.assert_allclose(xr.load_dataarray(tmp_path / "b.nc"), result, rtol=1e-6)
