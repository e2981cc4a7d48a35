"""The bulletin's opening must not mislead where the record is patchy, wrong or of other land."""

import numpy as np
import pytest

import xdrought as xd
from tests.support import rain


@pytest.fixture
def to_1977(colorado):
    return colorado.sel(time=slice(None, "1977-02")).copy()


def in_drought(index):
    dry = (index <= -1).where(index.notnull())
    return dry.weighted(np.cos(np.radians(index.lat))).mean(["lat", "lon"]).values


@pytest.mark.parametrize(("gap", "kept"), [(-1, slice(20, None)), (-7, slice(20))])
def test_two_months_are_compared_on_the_same_land(to_1977, gap, kept):
    before, now = in_drought(xd.spi(to_1977[..., kept], scale=6)[-2:])
    to_1977[gap] = to_1977[gap].where(to_1977.lon.isin(to_1977.lon[kept]))
    sentence = xd.monthly_bulletin(to_1977).sentences[1]
    assert sentence.startswith(f"Where both months have a value it is {now:.0%}, ")
    assert f"from {before:.0%} in January" in sentence


def test_land_that_was_lost_long_ago_is_named_and_left_out_of_the_rank(to_1977):
    shares = in_drought(xd.spi(to_1977[..., 15:], scale=6)[13::12])
    to_1977[-30:, :, :15] = np.nan
    found = xd.monthly_bulletin(to_1977)
    assert found.cautions[0].startswith("44% of the region has no index")
    assert f"{shares[-1]:.0%} of the land with a value" in found.sentences[0]
    assert f"on record, {(shares[:-1] >= shares[-1]).sum()} had as much" in found.sentences[2]


def test_inches_after_millimetres_draw_a_caution(to_1977):
    assert "limit" not in repr(xd.monthly_bulletin(to_1977))
    baseline = xd.fit_baseline(to_1977, scale=[3, 6, 12])
    to_1977[-14:] /= 25.4
    assert "Check the unit" in repr(xd.monthly_bulletin(to_1977, baseline=baseline))


def test_a_dry_season_draws_a_caution(colorado):
    monsoon = colorado.copy(data=colorado.where(colorado["time.month"] < 7, colorado / 100).data)
    assert "dry season" in repr(xd.monthly_bulletin(monsoon, date="1960-10", scale=3))
    assert "dry season" not in repr(xd.monthly_bulletin(monsoon, date="1960-05", scale=3))


def test_a_study_of_other_land_is_named_or_refused(colorado):
    corner = colorado.sel(lat=slice(40, 41), lon=slice(-103.5, -102.5))
    study = xd.design_droughts(corner, windows=[12], years=1000, resamples=0, modes=1)
    assert "own area" not in repr(xd.monthly_bulletin(corner, study=study))
    assert "own area, 40.1°N to 40.9°N and 103.4°W" in repr(
        xd.monthly_bulletin(colorado, study=study)
    )
    with pytest.raises(xd.InputError, match="a study of this region"):
        xd.monthly_bulletin(rain(), study=study)


def test_one_gauge_is_told_by_its_index(gauges):
    one = gauges.sel(station="050848")
    septembers = xd.spi(one, scale=6).sel(time=slice(None, "1954-09"))[8::12].dropna("time").values
    found = xd.monthly_bulletin(one, date="1954-09").sentences
    assert found[0] == "In September 1954, SPI-6 at 050848 was −1.6: severely dry."
    assert f"{(septembers[:-1] <= septembers[-1]).sum()} had an index as low" in found[2]


def test_a_gap_points_to_the_last_month_with_an_index(to_1977):
    to_1977[-3] = np.nan
    with pytest.raises(xd.InputError, match="The last month with one is 1976-11"):
        xd.monthly_bulletin(to_1977)


def test_a_record_that_lacks_much_of_the_baseline_lends_all_its_years(colorado):
    place = colorado[:, 10, 20]
    baseline = xd.fit_baseline(place, scale=6, calibration=(1961, 1990))
    late = place.sel(time=slice("1981", None))
    found = xd.drought_outlook(late, baseline=baseline, ahead=1, date="1997-12")
    assert found["normal_rain"].item() == pytest.approx(late[::12].mean().item(), rel=1e-5)
    assert "17 years" in found.attrs["comment"]


def test_a_mean_that_loses_part_of_its_district_is_named(to_1977):
    to_1977[-1, :, :5] = np.nan
    with pytest.warns(xd.XdroughtWarning, match="part of North-west"):
        xd.zonal_means(to_1977, xd.sample_path("districts"))
