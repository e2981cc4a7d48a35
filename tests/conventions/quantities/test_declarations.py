"""What a file says of its values, beyond their units: gaps, and how they were gathered."""

import warnings

import netCDF4
import numpy as np
import pytest
import xarray as xr

import xdrought as xd
from tests.support import rain
from xdrought.conventions.record import interpret_any


@pytest.fixture
def stored(tmp_path):
    """Write three steps of 1981 as they are, with no packing or masking on the way."""

    def write(values, kind="f4", form="NETCDF4", name="pr", days=(0, 31, 59), **attributes):
        path = tmp_path / f"{days[1]}.nc"
        with (
            netCDF4.Dataset(path, "w", format=form) as file,
            warnings.catch_warnings(),
        ):
            warnings.simplefilter("ignore")
            file.createDimension("time", 3), file.createDimension("place", 1)
            time = file.createVariable("time", "f8", "time")
            time.units, time[:] = "days since 1981-01-01", days
            variable = file.createVariable(name, kind, ("time", "place"))
            variable.set_auto_maskandscale(False)
            variable[: len(values), 0] = values
            variable.setncatts({"units": "mm"} | attributes)
        return path

    return write


def both_ways(path):
    direct = interpret_any(xr.load_dataset(path)["pr"], "The rain").data
    return [each.values.ravel() for each in (xd.open_variable(path), direct)]


@pytest.mark.filterwarnings("ignore::xarray.SerializationWarning")
@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_CLASSIC"])
@pytest.mark.parametrize(
    ("values", "kind", "attributes"),
    [
        ([62, 56], "i4", {}),
        ([-380, -440], "i2", {"scale_factor": 0.1, "add_offset": 100.0}),
        (
            [620, 560, 621],
            "i2",
            {"scale_factor": np.float32(0.1), "valid_range": np.int16([0, 620])},
        ),
        ([620, 560, 900], "i2", {"scale_factor": 0.1, "valid_range": np.float32([0, 62])}),
        ([62, 56, 8888], "f4", {"valid_max": 2000.0}),
        ([62, 56, -3], "i1", {"_Unsigned": "true", "valid_range": np.int8([0, -6])}),
        ([62, 56, 888.8], "f4", {"missing_value": [888.8, 777.7]}),
        ([62, 56, 8888], "f4", {"missing_value": "8888"}),
    ],
)
def test_what_is_marked_or_unwritten_is_missing(stored, values, kind, attributes, form):
    for found in both_ways(stored(values, kind, form, **attributes)):
        np.testing.assert_allclose(found, [62, 56, np.nan], rtol=1e-6)


def test_a_missing_value_that_is_a_word_harms_nothing(stored):
    with pytest.warns(xd.XdroughtWarning, match="'none', which is no number"):
        found = xd.open_variable(stored([62, 56, 93], form="NETCDF3_CLASSIC", missing_value="none"))
    assert found.values.ravel().tolist() == [62, 56, 93]


def test_a_range_does_not_blank_values_that_were_converted_since(tmp_path):
    (rain() / 1000).assign_attrs(units="metres", valid_range=[0.0, 1.0]).to_netcdf(
        tmp_path / "a.nc"
    )
    converted = xr.load_dataarray(tmp_path / "a.nc")
    converted.values *= 1000
    with pytest.warns(xd.XdroughtWarning, match="out of date"):
        xr.testing.assert_allclose(
            xd.spi(converted.assign_attrs(units="mm")), xd.spi(rain()), atol=1e-5
        )


@pytest.mark.filterwarnings("error::xdrought.XdroughtWarning")
@pytest.mark.parametrize(
    ("values", "attributes"),
    [
        ([2, 2, 3], {"cell_methods": "time: mean (interval: 1 day)"}),
        (np.divide([2, 2, 3], 24), {"cell_methods": "area: time: mean (interval: 1 hour)"}),
        ([2, 2, 3], {"cell_methods": "time: mean", "units": "mm/day"}),
        ([62, 56, 93], {"cell_methods": "area: mean time: sum"}),
        ([620, 560, 930], {"units": "0.1 mm"}),
        ([-0.002, -0.002, -0.003], {"units": "-1 m/day"}),
    ],
)
def test_an_amount_that_is_described_in_full_is_read_without_a_warning(stored, values, attributes):
    for found in both_ways(stored(values, **attributes)):
        np.testing.assert_allclose(found, [62, 56, 93], rtol=1e-6)


@pytest.mark.parametrize(
    ("attributes", "read", "units", "settled"),
    [
        ({"cell_methods": "time: mean"}, 2, "mm/day", 62),
        ({"cell_methods": "time: sum", "units": "mm/day"}, 62, "mm", 2),
    ],
)
def test_methods_that_disagree_with_the_units_draw_a_warning(
    stored, attributes, read, units, settled
):
    path = stored([2, 2, 3], **attributes)
    with pytest.warns(xd.XdroughtWarning, match="cell_methods.*--units"):
        assert xd.open_variable(path)[0].values == read
    with warnings.catch_warnings(action="error", category=xd.XdroughtWarning):
        assert xd.open_variable(path, units=units)[0].values == settled


def test_ecmwf_s_metres_in_both_spellings_and_at_both_steps(stored):
    with pytest.warns(xd.XdroughtWarning, match="metres a day"):
        found = xd.open_variable(stored([0.002] * 3, name="tp", units="m of water equivalent"))
    np.testing.assert_allclose(found[:, 0], [62, 56, 62], rtol=1e-6)
    with pytest.warns(xd.XdroughtWarning, match="24 times the rain"):
        xd.open_variable(stored([0.002] * 3, name="tp", units="m", days=[0, 1, 2]), step="day")


@pytest.mark.parametrize("name", ["_FillValue", "nodata"])
def test_the_fill_of_a_raster_that_was_opened_unmasked_is_a_gap(name):
    unmasked = rain().round().astype("i2").assign_attrs({"units": "mm", name: 999})
    unmasked[5] = 999
    assert np.flatnonzero(interpret_any(unmasked, "The rain").data[:, 0, 0].isnull()).tolist() == [
        5
    ]


def test_whole_numbers_that_are_still_packed_are_unpacked_once():
    packed = xr.full_like(rain(), 125, "i2").assign_attrs(units="mm", scale_factor=0.1)
    for given in (packed, (packed * 0.1).assign_attrs(packed.attrs)):
        np.testing.assert_allclose(interpret_any(given, "The rain").data, 12.5)
