import numpy as np
import pytest
import xarray as xr

import xdrought as xd
from tests.support import rain, warmth


def inputs(index, years=40):
    field = rain(40).where(rain(40) > 12, 0)
    return [each[: 12 * years] for each in (field, warmth(40))][: 1 if index == "spi" else 2]


@pytest.mark.parametrize("distribution", [None, "nonparametric", "gev"])
@pytest.mark.parametrize("index", ["spi", "spei", "spti"])
def test_a_saved_baseline_scores_appended_data_and_leaves_the_past_alone(
    index, distribution, tmp_path
):
    compute, options = getattr(xd, index), {"scale": [1, 6], "distribution": distribution}
    xd.fit_baseline(*inputs(index, 30), index=index, **options).save(tmp_path / "baseline.nc")
    updated = compute(*inputs(index), baseline=xd.open_baseline(tmp_path / "baseline.nc"))
    np.testing.assert_array_equal(updated[:, :360], compute(*inputs(index, 30), **options))
    calibrated = compute(*inputs(index), calibration=(1961, 1990), **options)
    np.testing.assert_array_equal(updated, calibrated)


def test_a_baseline_scores_a_few_months_on_a_flipped_grid():
    baseline = xd.fit_baseline(rain(), warmth(), index="spei", scale=3)
    recent = [each[-5:, ::-1] for each in (rain(), warmth())]
    expected = xd.spei(rain(), warmth(), scale=3)[-3:, ::-1]
    xr.testing.assert_equal(xd.spei(*recent, baseline=baseline)[2:], expected)


@pytest.mark.parametrize("latitude", [45.0, xr.DataArray([45, -10], {"station": ["a", "b"]})])
def test_a_baseline_remembers_its_latitude(latitude, tmp_path):
    supply, heat = (
        each[:, 0, :2]
        .drop_vars(["lat", "lon"])
        .rename(lon="station")
        .assign_coords(station=["a", "b"])
        for each in (rain(), warmth())
    )
    xd.fit_baseline(supply, heat, index="spei", latitude=latitude).save(tmp_path / "a.nc")
    baseline, expected = (
        xd.open_baseline(tmp_path / "a.nc"),
        xd.spei(supply, heat, latitude=latitude),
    )
    for given in (None, latitude):
        xr.testing.assert_equal(xd.spei(supply, heat, baseline=baseline, latitude=given), expected)
    with pytest.raises(xd.InputError, match="another latitude"):
        xd.spei(supply, heat, baseline=baseline, latitude=-45)


def test_a_warmer_projection_is_drier_against_the_baseline():
    baseline = xd.fit_baseline(rain(), warmth(), index="spei", scale=12)
    warmer = (warmth(start="2061-01") + 4).assign_attrs(units="degC")
    assert xd.spei(rain(start="2061-01"), warmer, baseline=baseline).mean() < -0.5


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda b: xd.spi(rain(lat=[1.0, 2, 3]), baseline=b), "does not match the grid"),
        (lambda b: xd.spi(rain(), scale=6, baseline=b), "for scale 3"),
        (lambda b: xd.spti(rain(), warmth(), baseline=b), "is for SPI"),
        (lambda b: xd.spi(rain(), zeros="centre", baseline=b), "has zeros classic"),
        (lambda b: xd.spi(rain(), calibration=(1961, 1990), baseline=b), "already calibrated"),
    ],
)
def test_a_baseline_for_something_else_is_refused(use, message):
    with pytest.raises(xd.InputError, match=message):
        use(xd.fit_baseline(rain(), scale=3))


def test_a_file_from_a_later_release_is_refused(tmp_path):
    xd.fit_baseline(rain()).save(tmp_path / "now.nc")
    later = xr.load_dataset(tmp_path / "now.nc").assign_attrs(xdrought_format_version=99)
    later.to_netcdf(tmp_path / "later.nc")
    with pytest.raises(xd.InputError, match="upgrade xdrought"):
        xd.open_baseline(tmp_path / "later.nc")


def test_a_baseline_serves_every_member_and_a_spare_height_is_no_obstacle():
    baseline = xd.fit_baseline(rain(), warmth().expand_dims(height=[2.0]), index="spei")
    members = [each.expand_dims(member=3) for each in (rain(), warmth())]
    np.testing.assert_array_equal(
        xd.spei(*members, baseline=baseline)[2], xd.spei(rain(), warmth())
    )
