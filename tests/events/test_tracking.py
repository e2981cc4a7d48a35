import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from scipy import ndimage

import xdrought as xd
from tests.support import grid, regional_rain

ALL = {"min_km2": 0, "min_overlap": 0}
DEGREE = 6371.0088 * np.pi / 180


def index_of(values, **places):
    return grid(np.asarray(values, float), units="1", name="spi", **places)


def strip(*months):
    """A row of cells of one degree on the equator, dry where the text has a digit."""
    rows = [[[-float(each.replace(".", "0")) for each in text], [0] * len(text)] for text in months]
    return index_of(rows, lat=[0, 1], lon=np.arange(len(months[0]), dtype=float))


@given(st.integers(0, 999), st.floats(-1.5, -0.3), st.integers(1, 9))
def test_with_no_limits_the_pieces_are_scipys(seed, threshold, chunk):
    index = index_of(np.random.default_rng(seed).normal(size=(9, 7, 8)))
    touching = np.zeros((3, 3, 3))
    touching[1], touching[:, 1, 1] = 1, 1
    expected, count = ndimage.label(index < threshold, touching)
    tracks = xd.track_droughts(index.chunk(time=chunk, lat=3), threshold=threshold, **ALL)
    assert len(tracks.events) == count
    assert len(set(zip(expected.ravel(), tracks.labels.values.ravel(), strict=True))) == count + 1
    held = (tracks.labels == tracks.events.index.to_series().to_xarray()).any("time")
    areas = (held * np.cos(np.radians(held.lat))).sum(["lat", "lon"]) * (DEGREE / 2) ** 2
    np.testing.assert_allclose(tracks.events["total_area_km2"], areas, rtol=1e-4)


def test_a_drought_worked_by_hand():
    tracks = xd.track_droughts(strip("......", "22....", ".222..", "...22.", "......"), **ALL)
    (row,) = tracks.events.itertuples()
    assert [each.month for each in (row.start, row.peak, row.end)] == [2, 3, 4]
    sizes = np.array([row.peak_area_km2, row.total_area_km2, row.severity]) / DEGREE**2
    np.testing.assert_allclose(sizes, [3, 5, 14], rtol=1e-4)
    assert (row.duration, row.intensity, row.cut) == (3, 2, False)
    assert row.distance_km == pytest.approx(3 * DEGREE)
    assert row.path == "LINESTRING (0.5 0, 2 0, 3.5 0)"


def test_small_patches_and_small_overlaps_do_not_join_droughts():
    index = strip("222....", "..222..", "....2..", "....222")
    counts = [
        len(xd.track_droughts(index, min_km2=cells * DEGREE**2, min_overlap=overlap).events)
        for cells, overlap in ((0, 0), (0, 0.5), (1.5, 0), (1.5, 0.5), (9, 0))
    ]
    assert counts == [1, 2, 2, 3, 0]


@pytest.mark.parametrize(
    "lon",
    [
        np.arange(-175, 180, 10),
        np.arange(5, 360, 10),
        np.r_[5:50:10, 315:360:10],
        np.r_[-175:-130:10, 135:180:10],
    ],
)
def test_the_seam_of_a_grid_splits_nothing(lon):
    values = np.zeros((2, 3, len(lon)))
    values[0, 0, 0] = values[0, 1, -1] = -2
    tracks = xd.track_droughts(index_of(values, lat=[-5, 5, 15], lon=lon * 1.0), **ALL)
    np.testing.assert_array_equal(tracks.labels, values < 0)
    assert np.cos(np.radians(tracks.events["lon"].item() - lon[0] + 5)) == pytest.approx(1)


def test_each_index_has_its_own_dry_side():
    index = strip("33.", "..2")
    assert len(xd.track_droughts((-index).rename("eddi"), **ALL).events) == 2
    assert len(xd.track_droughts(index.rename("pdsi"), **ALL).events) == 1


def test_gauges_are_refused(gauges):
    with pytest.raises(xd.InputError, match="needs a grid"):
        xd.track_droughts(xd.spi(gauges))


def test_australias_droughts_of_1902_and_1982_stand_alone(reference):
    rain = xd.open_variable(reference / "grids/awap/*.nc").sel(lon=slice(135, None))
    events = xd.track_droughts(xd.spi(rain, scale=12)).events
    for year in (1902, 1982):
        row = events[(events["start"].dt.year <= year) & (events["end"].dt.year >= year)].iloc[0]
        assert row.name <= 5
        assert year - 2 <= row["start"].year <= row["end"].year <= year + 1


def test_the_command_writes_the_table_the_labels_and_the_figures(run):
    index = xd.spi(regional_rain(), scale=6)
    xd.write(index, "spi.nc")
    said = run(
        "track spi.nc -o a.csv --labels a.nc --paths p.csv --figure a.png --months-figure b.png"
    )
    run("track spi.nc -o a.tif --dates last")
    tracks = xd.track_droughts(index)
    assert said.output.startswith(f"Finding  {len(tracks.events)} droughts")
    np.testing.assert_allclose(pd.read_csv("a.csv")["severity"], tracks.events["severity"], 1e-6)
    np.testing.assert_array_equal(xr.load_dataset("a.nc")["drought"], tracks.labels)
    footprint = xd.plot.drought_track(tracks, ax=Figure().subplots()).collections[0].get_array()
    assert footprint.sum() == (tracks.labels == 1).sum()
