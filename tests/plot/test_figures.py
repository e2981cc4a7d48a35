import numpy as np
import pytest
from matplotlib.figure import Figure

import xdrought as xd
from tests.support import rain


@pytest.fixture
def ax():
    figure = Figure()
    yield figure.subplots()
    figure.draw_without_rendering()


def test_an_index_map_shows_the_classes_true_to_scale(ax):
    month = xd.spi(rain(lat=[59.5, 60, 60.5]))[-1]
    assert xd.plot.index_map(month.T, ax=ax) is ax
    np.testing.assert_array_equal(ax.collections[0].get_array(), xd.classify(month))
    assert ax.get_aspect() == pytest.approx(2)
    assert ax.get_title("left") == "SPI-3, 1995-12"


def test_a_map_of_classes_does_not_class_them_again(ax):
    classes = xd.classify(xd.spi(rain(rows=8, columns=8))[-1])
    xd.plot.index_map(classes, ax=ax)
    assert (classes == -2).any()
    np.testing.assert_array_equal(ax.collections[0].get_array(), classes)


def test_stations_are_drawn_as_points_and_their_name_is_no_formula(ax, gauges):
    xd.plot.field_map(gauges.mean("time").assign_attrs(long_name=r"$\cost$"), ax=ax)
    np.testing.assert_allclose(ax.collections[0].get_offsets(), np.c_[gauges.lon, gauges.lat])


def test_a_row_of_four_cells_is_no_colour(ax):
    xd.plot.field_map(rain(rows=1)[0], ax=ax)
    assert len(ax.collections[0].get_array()) == 4


def test_a_map_of_many_months_is_refused(ax):
    with pytest.raises(xd.InputError, match="also runs over time"):
        xd.plot.field_map(rain(), ax=ax)


@pytest.mark.parametrize("measure", ["severity", "duration"])
def test_the_curves_carry_their_levels_and_the_observed_droughts(ax, generator, measure):
    curves = xd.area_frequency(generator, years=200, resamples=0, validate=False)
    events = xd.regional_events(generator.observed)
    getattr(xd.plot, f"{measure}_area_frequency")(curves, events, ax=ax)
    lines = {line.get_label(): line.get_ydata() for line in ax.lines}
    np.testing.assert_array_equal(lines["50 years"], curves[measure].sel(return_period=50))
    np.testing.assert_array_equal(lines["observed"], events[measure])


@pytest.mark.parametrize("measure", ["severity", "duration", "area"])
def test_a_histogram_adds_up_to_all_the_droughts(ax, generator, measure):
    xd.plot.event_histogram(xd.regional_events(generator.observed), measure, ax=ax)
    assert ax.patches[0].get_data().values.sum() == pytest.approx(1)


def test_the_variogram_names_its_model(ax, gauges):
    xd.plot.variogram(xd.krige(gauges.mean("time"), model="spherical"), ax=ax)
    assert ax.lines[1].get_label().startswith("spherical, range")


def test_design_curves_show_the_levels_and_the_worst_observed_drought(ax, study):
    xd.plot.design_severity(study, 12, ax=ax)
    drawn = [line.get_ydata() for line in ax.lines]
    np.testing.assert_array_equal(drawn[:6], study.curves["severity"].sel(window=12)[::-1])
    worst = study.severity().sel(window=12).max("time")
    assert max(line[4] for line in drawn[6:]) == worst.sel(area=0.5)
    assert [line.get_linestyle() for line in ax.lines[:3]] == ["--", "--", "-"]
    with pytest.raises(xd.InputError, match="this study has 6, 12"):
        xd.plot.design_severity(study, 18, ax=ax)


def test_the_timeline_has_a_bar_for_each_drought(ax, study):
    xd.plot.drought_timeline(study, ax=ax)
    bars, droughts = ax.patches, study.droughts
    np.testing.assert_allclose([bar.get_height() for bar in bars], droughts["return_period"])
    np.testing.assert_allclose([12 * bar.get_width() for bar in bars], droughts["months"])
    assert [int(bar.get_x() + 1e-6) for bar in bars] == droughts["start"].dt.year.tolist()
