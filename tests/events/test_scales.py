"""Indices that are not on the SPI's scale, in all that takes an index."""

import numpy as np
import pytest
import xarray as xr

import xdrought as xd
from tests.support import rain, series


def named(name, values):
    return series(values, units="1").rename(name)


@pytest.mark.parametrize(
    ("name", "values", "classes"),
    [
        ("scpdsi", [-4, -3.9, -2, -1.9, 2, 4], [-3, -2, -1, 0, 1, 3]),
        ("palmer_z", [-2.75, -1.25, 0.9, 1, 3.5], [-3, -1, 0, 1, 3]),
        ("eddi_3", [2, 1, 0, -1.5], [-3, -1, 0, 2]),
        ("percent_of_normal_3", [40, 70, 71, 100, 145], [-3, -1, 0, 0, 2]),
        ("deciles_3", [1, 2, 3, 8, 9, 10], [-2, -1, 0, 0, 1, 2]),
    ],
)
def test_each_has_its_own_classes(name, values, classes):
    assert xd.classify(named(name, values)).values.tolist() == classes


@pytest.mark.parametrize(
    ("name", "values", "severity", "peak"),
    [
        ("pdsi", [-1.5, -2.5, -3, -1.5], 5.5, -3),
        ("eddi", [-2, 1.5, 2, 0.5], 3.5, 2),
        ("percent_of_normal", [90, 60, 30, 75], 110, 30),
    ],
)
def test_each_has_its_own_droughts(name, values, severity, peak):
    found = xd.drought_events(named(name, values))
    assert found[["duration", "severity", "peak"]].to_numpy().tolist() == [[2, severity, peak]]


def test_a_threshold_is_in_the_index_s_own_terms():
    assert (
        xd.drought_events(named("pdsi", [-1.5, -2.5, -3, 0]), threshold=-1.0)["duration"].item()
        == 3
    )
    with pytest.raises(xd.InputError, match="give a level down to 0, such as 1"):
        xd.drought_events(named("eddi", [1, 2]), threshold=-1.0)


def test_eddi_is_everywhere_the_mirror_of_an_spi():
    index = xd.spi(rain(60))
    mirror = (-index).rename("anything").assign_attrs(index="eddi", scale=3)
    for function in (xd.markov_chain, xd.event_maps, xd.drought_area):
        xr.testing.assert_equal(function(mirror), function(index))
    one, other = (xd.fit_joint(each[:, 0, 0]) for each in (mirror, index))
    np.testing.assert_array_equal(one.events["peak"], -other.events["peak"])


@pytest.mark.parametrize("function", [xd.counted_return_periods, xd.forecast_index])
def test_what_needs_the_spi_s_scale_says_so(function):
    with pytest.raises(xd.InputError, match="is a Palmer index"):
        function(xd.spi(rain())[:, 0, 0].rename("pdsi"))


def test_a_drought_starts_only_after_so_many_months_in_a_row():
    index = named("spi", [-1.2, -0.5, 0.1, -1.2, -0.5, -1.2, -1.3, -0.5, -1.1, 0.2])
    found = xd.drought_events(index, end_threshold=0, onset=2)
    assert (found["start"].item(), found["duration"].item()) == (index.time[5], 4)
