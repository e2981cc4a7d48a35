from itertools import combinations

import numpy as np
import pyproj
import pytest
import xarray as xr
from colorspacious import cspace_convert, deltaE
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure

import xdrought as xd
from tests.support import rain
from xdrought.conventions.quantities.classes import MCKEE, USDM
from xdrought.plot.frames import NO_VALUE, SEA
from xdrought.plot.maps import CHANGE


def colour_at(ax, x, y):
    canvas = FigureCanvasAgg(ax.figure)
    canvas.draw()
    column, row = ax.transData.transform((x, y)).astype(int)
    return to_hex(np.asarray(canvas.buffer_rgba())[-row, column] / 255)


def legend_of(index, **options):
    ax = xd.plot.index_map(index, ax=Figure().subplots(), **options)
    return [each.get_text() for each in ax.get_legend().get_texts()]


@pytest.mark.parametrize(
    ("west", "south", "land", "sea"),
    [
        (-12, 34, (-4, 40), (4, 38)),
        (348, 34, (-4, 40), (4, 38)),
        (165, -50, (170, -45), (182, -45)),
    ],
)
def test_land_without_a_value_is_told_from_the_sea(west, south, land, sea):
    places = {"lat": south + np.arange(12.0), "lon": (west + np.arange(20.0)) % 360}
    ax = xd.plot.index_map(
        xr.DataArray(np.nan, places, list(places), "spi"), ax=Figure().subplots()
    )
    assert (colour_at(ax, *land), colour_at(ax, *sea)) == (NO_VALUE, SEA)


def test_a_projected_grid_keeps_its_shape():
    places = {"y": np.arange(4e6, 5e6, 1e5), "x": np.arange(4e6, 6e6, 1e5)}
    field = xr.DataArray(0.0, places, list(places)).assign_coords(
        crs=((), 0, pyproj.CRS("EPSG:3035").to_cf())
    )
    ax = xd.plot.field_map(field, ax=Figure().subplots())
    corners = ax.collections[0].get_coordinates()
    sides = [np.linalg.norm(corners[at] - corners[0, 0]) for at in ((0, -1), (-1, 0))]
    assert ax.get_aspect() == 1
    np.testing.assert_allclose(sides, [2000, 1000], rtol=0.02)


def test_the_legend_gives_each_index_its_own_limits():
    month = xd.spi(rain())[-1]
    assert legend_of(month)[-2:] == ["severely dry (−2 to −1.5)", "extremely dry (≤ −2)"]
    assert legend_of(month.rename("eddi"))[-1] == "extremely dry (≥ 2)"
    assert legend_of(month.rename("pdsi"), scheme="usdm")[::5] == [
        "none (> −1)",
        "D4 exceptional drought (≤ −5)",
    ]
    assert legend_of(xd.deciles(rain())[-1])[-2:] == ["moderately dry (2)", "severely dry (1)"]


@pytest.mark.parametrize("kind", ["deuteranomaly", "protanomaly", "tritanomaly"])
@pytest.mark.parametrize("colours", [MCKEE.colours.values(), USDM.colours.values(), CHANGE.colours])
def test_the_colour_blind_can_tell_the_classes_apart(kind, colours):
    eye = {"name": "sRGB1+CVD", "cvd_type": kind, "severity": 100}
    seen = cspace_convert([to_rgb(each) for each in colours], eye, "sRGB1").clip(0, 1)
    assert min(deltaE(*pair) for pair in combinations(seen, 2)) > 8


def test_small_multiples_have_a_titled_map_for_each_date_and_scale():
    figure = xd.plot.index_maps(xd.spi(rain(), scale=[3, 12])[:, -2:], figure=Figure())
    titles = [each.get_title("left") for each in figure.axes]
    assert titles == ["SPI-3, 1995-11", "SPI-3, 1995-12", "SPI-12, 1995-11", "SPI-12, 1995-12"]


def test_no_label_hides_a_drought(generator):
    curves = xd.area_frequency(generator, years=200, resamples=0, validate=False)
    ax = Figure((9, 5), layout="constrained").subplots()
    xd.plot.severity_area_frequency(curves, xd.regional_events(generator.observed), ax=ax)
    ax.figure.draw_without_rendering()
    points = ax.transData.transform(ax.lines[-1].get_xydata())
    assert len(ax.texts) >= 2
    assert not any(each.get_window_extent().count_contains(points) for each in ax.texts)


@pytest.mark.parametrize("dating", ["YS-OCT", "YE-SEP"])
def test_a_map_of_a_water_year_names_its_months(dating):
    totals = rain().resample(time=dating).sum()[1:-1].assign_attrs(units="mm")
    ax = xd.plot.index_map(xd.spi(totals, step="year", scale=1)[0], ax=Figure().subplots())
    assert ax.get_title("left").endswith("1961-10 to 1962-09")
