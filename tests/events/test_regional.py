import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import xdrought as xd
from tests.support import grid, regional_rain

# Four cells of a degree, astride the equator, against a threshold of 10 mm.
CELL_AREA = 6371.0088**2 * np.radians(1) * np.sin(np.radians(1))
BY_HAND = [
    [20, 20, 20, 20],
    [5, 20, 20, 20],
    [0, 5, 20, 20],
    [10, 20, 20, 20],
    [8, 8, 8, 8],
    [20, 20, 20, 20],
    [20, 20, 20, 20],
    [20, 20, 20, 9],
]
AMOUNT = {"threshold": 10, "threshold_kind": "amount"}


def square(rows):
    return grid(np.reshape(rows, (-1, 2, 2)).astype(float), lat=[-0.5, 0.5], lon=[0.5, 1.5])


def test_events_worked_by_hand():
    events = xd.regional_events(square(BY_HAND), **AMOUNT)
    assert events["start"].dt.month.tolist() == [2, 5, 8]
    assert events["end"].dt.month.tolist() == [3, 5, 8]
    assert events["duration"].tolist() == [2, 1, 1]
    assert events["cut"].tolist() == [False, False, True]
    np.testing.assert_allclose(events["severity"], [0.5 + (1 + 0.5) / 2, 0.2, 0.1])
    np.testing.assert_allclose(events["area"], [(0.25 + 0.5) / 2, 1, 0.25])
    np.testing.assert_allclose(events["peak_area"], [0.5, 1, 0.25])
    np.testing.assert_allclose(events["volume"], np.array([20, 8, 1]) * CELL_AREA * 1e-6)


def test_pooling_and_min_area_by_hand():
    pooled = xd.regional_events(square(BY_HAND), pooling=1, **AMOUNT)
    assert pooled["duration"].tolist() == [4, 1]
    assert pooled.loc[0, ["severity", "area"]].tolist() == pytest.approx([1.45, 1.75 / 4])
    large = xd.regional_events(square(BY_HAND), min_area=0.5, **AMOUNT)
    assert large["start"].dt.month.tolist() == [3, 5]


def test_a_gap_cuts_an_event_and_is_never_pooled_over():
    rows = [[20] * 4, [5] * 4, [np.nan] * 4, [5] * 4, [20] * 4]
    events = xd.regional_events(square(rows), pooling=3, **AMOUNT)
    assert events[["duration", "cut"]].values.tolist() == [[1, True], [1, True]]


def test_cells_count_by_their_true_area():
    field = grid(np.array([[[5.0, 5], [20, 20]]] * 2), lat=[0.0, 60.0], lon=[0.0, 1.0])
    assert xd.drought_area(field, **AMOUNT)["area"][0] == pytest.approx(2 / 3)


@pytest.mark.parametrize(
    ("kind", "threshold"),
    [
        ("monthly-percentile", lambda x: x.groupby("time.month").quantile(0.2)),
        ("annual-percentile", lambda x: x.quantile(0.2, "time").expand_dims(month=range(1, 13))),
        ("share-of-mean", lambda x: 0.75 * x.groupby("time.month").mean()),
    ],
)
@pytest.mark.parametrize("scale", [1, 6])
def test_each_kind_of_threshold_agrees_with_xarray(kind, threshold, scale):
    field = regional_rain()[5:]
    means = field.rolling(time=scale).mean()
    levels = threshold(means).sel(month=field.time.dt.month)
    weights = np.cos(np.radians(field.lat))
    below = means < levels - 1e-9
    deficit = ((levels - means) / levels).where(below).weighted(weights).mean(["lat", "lon"])
    found = xd.drought_area(field, threshold_kind=kind, scale=scale).isel(
        time=slice(scale - 1, None)
    )
    np.testing.assert_allclose(
        found["area"], below.weighted(weights).mean(["lat", "lon"])[scale - 1 :]
    )
    np.testing.assert_allclose(found["deficit"], deficit.fillna(0)[scale - 1 :], atol=1e-9)


def test_an_index_may_be_given_or_made_from_the_rain():
    made = xd.regional_events(regional_rain(), index="spi", scale=3, threshold=-0.8)
    given = xd.regional_events(xd.spi(regional_rain(), scale=3), threshold=-0.8)
    pd.testing.assert_frame_equal(made, given)
    assert (made["severity"] > 0).all()


@given(st.integers(20, 480), st.sampled_from([1, 3, 30]))
def test_a_lazy_field_gives_the_same_series(chunk, scale):
    field, record = regional_rain(seed=1), regional_rain()
    options = {"reference": record, "scale": scale}
    lazy = xd.drought_area(field.chunk(time=chunk, lon=4), **options)
    xr.testing.assert_allclose(lazy, xd.drought_area(field, **options))


@pytest.mark.parametrize("scale", [1, 14])
def test_a_run_of_many_blocks_gives_the_same_series(generator, scale, monkeypatch):
    monkeypatch.setattr("xdrought.events.regional._BLOCK_VALUES", 1)
    options = {"reference": generator.observed, "scale": scale}
    lazy = xd.drought_area(generator.simulate(41, lazy=True), **options)
    xr.testing.assert_allclose(lazy, xd.drought_area(generator.simulate(41), **options))


def test_a_region_that_never_leaves_drought_is_told_to_raise_min_area():
    with pytest.warns(xd.XdroughtWarning, match="Raise min_area"):
        xd.regional_events(regional_rain(rows=10, columns=10, reach=0.1))


def test_a_percentile_is_not_taken_from_a_short_record():
    with pytest.raises(xd.InputError, match="too short"):
        xd.drought_area(regional_rain(), reference=regional_rain(1))
