import numpy as np
import pytest
import xarray as xr
from eofs.standard import Eof

import xdrought as xd
from tests.support import grid, regional_rain


@pytest.fixture(params=[(40, 5, 6), (3, 12, 15)], ids=["long", "wide"])
def field(request):
    years, rows, columns = request.param
    values = regional_rain(years, rows, columns).assign_coords(lat=np.linspace(20, 70, rows))
    values[:, 0, :2] = np.nan
    return values


def assert_agrees_with_eofs(field):
    weights = np.sqrt(np.cos(np.radians(field.lat.values.astype(float))))[:, None]
    peer, modes = Eof(field.values.astype(float), weights=weights), xd.eof(field, modes=4)
    pcs = peer.pcs(npcs=4, pcscaling=1)
    signs = np.sign((pcs * modes.pcs.values).sum(axis=0))
    patterns = peer.eofs(neofs=4, eofscaling=2) / weights * signs[:, None, None]
    np.testing.assert_allclose(modes.pcs, pcs * signs, atol=1e-6)
    np.testing.assert_allclose(modes.patterns, patterns, atol=1e-6, rtol=0)
    np.testing.assert_allclose(modes.variance_ratio, peer.varianceFraction(4), atol=1e-9)
    np.testing.assert_allclose(modes.variance_error, peer.northTest(4, vfscaled=True), atol=1e-9)


def test_the_modes_agree_with_eofs(field):
    assert_agrees_with_eofs(field)


def test_the_modes_of_iberia_agree_with_eofs(iberia):
    assert_agrees_with_eofs(iberia)


def test_chunks_and_axis_order_change_nothing(field):
    expected = xd.eof(field, modes=3)
    found = xd.eof(field.transpose("lon", "time", "lat").chunk(time=7, lon=2), modes=3)
    xr.testing.assert_allclose(found.pcs, expected.pcs, atol=1e-9)
    xr.testing.assert_allclose(found.patterns.transpose(*expected.patterns.dims), expected.patterns)


def test_all_the_modes_give_the_field_back(field):
    np.testing.assert_allclose(xd.eof(field, variance=1).reconstruct(), field, atol=1e-8)


def test_a_share_of_the_variance_keeps_just_enough_modes(field):
    ratios = xd.eof(field, variance=0.8).variance_ratio
    assert ratios[:-1].sum() < 0.8 <= ratios.sum()


@pytest.mark.parametrize("rotation", [None, "varimax"])
def test_projecting_part_of_the_record_gives_its_pcs(field, rotation):
    modes = xd.eof(field, modes=3, rotation=rotation)
    xr.testing.assert_allclose(modes.project(field[5:20, ::-1]), modes.pcs[5:20], atol=1e-9)


def two_halves():
    """West and east follow separate signals, of about the same strength."""
    random = np.random.default_rng(0)
    signals = random.standard_normal((600, 2))
    signals[:, 1] += 0.3 * signals[:, 0]
    return grid(signals[:, None, [0, 0, 0, 1, 1]] + 0.1 * random.standard_normal((600, 4, 5)))


def test_varimax_finds_local_patterns_and_keeps_the_reconstruction():
    plain, turned = (xd.eof(two_halves(), modes=2, rotation=each) for each in (None, "varimax"))
    xr.testing.assert_allclose(turned.reconstruct(), plain.reconstruct())
    assert abs(plain.patterns[0, :, 4]).min() > 0.5
    assert abs(turned.patterns[0, :, 4]).max() < 0.25


def test_zones_follow_the_signals():
    assert (xd.eof(two_halves(), modes=2).zones() == [1, 1, 1, 2, 2]).all()


def test_a_gap_takes_the_mean_of_its_calendar_month_and_says_so():
    gappy, filled = regional_rain(), regional_rain()
    gappy[12, 2, 2] = np.nan
    filled[12, 2, 2] = gappy[::12, 2, 2].mean()
    with pytest.warns(xd.XdroughtWarning, match="1 gap takes"):
        found = xd.eof(gappy, modes=2)
    xr.testing.assert_allclose(found.patterns, xd.eof(filled, modes=2).patterns)


def test_too_many_modes_and_an_ensemble_are_refused():
    with pytest.raises(xd.InputError, match="at most 30"):
        xd.eof(regional_rain(), modes=31)
    with pytest.raises(xd.InputError, match="select one member"):
        xd.eof(regional_rain().expand_dims(member=2))


def test_a_gap_in_new_data_takes_the_fitted_mean():
    modes, gappy = xd.eof(regional_rain(), modes=2), regional_rain()
    gappy[5, :2] = np.nan
    xr.testing.assert_allclose(modes.project(gappy[:12]), modes.project(gappy)[:12])
