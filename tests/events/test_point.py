import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import xdrought as xd
from tests.support import daily_rain, nothing_computed, rain, series

BY_HAND = series([0.5, -1.2, -1.8, -0.4, -1.1, 0.2, -1.0, 0.3, -2.0, np.nan, -1.5], units="1")


def test_events_worked_by_hand():
    events = xd.drought_events(BY_HAND)
    assert events["start"].dt.month.tolist() == [2, 5, 9, 11]
    assert events["end"].dt.month.tolist() == [3, 5, 9, 11]
    assert events["cut"].tolist() == [False, False, True, True]
    expected = [[2, 3, 1.5, -1.8, np.nan], [1, 1.1, 1.1, -1.1, 3], [1, 2, 2, -2, 4]]
    columns = ["duration", "severity", "intensity", "peak", "interarrival"]
    np.testing.assert_allclose(events[columns], [*expected, [1, 1.5, 1.5, -1.5, np.nan]])


@pytest.mark.parametrize(
    ("options", "first", "count"),
    [
        ({"end_threshold": 0}, [4, 4.5], 3),
        ({"pooling": 1}, [4, 4.1], 3),
        ({"pooling": 3}, [8, 6.1], 2),
        ({"min_duration": 2}, [2, 3], 1),
    ],
)
def test_the_options_worked_by_hand(options, first, count):
    events = xd.drought_events(BY_HAND, **options)
    assert events.loc[0, ["duration", "severity"]].tolist() == pytest.approx(first)
    assert len(events) == count


def naive(values, end_threshold, min_duration, pooling):
    runs, active = [], False
    for step, value in enumerate(values):
        if active and value < end_threshold:
            runs[-1].append(step)
        elif active := value < -1:
            runs.append([step])
    pooled = []
    for run in runs:
        between = values[pooled[-1][-1] + 1 : run[0]] if pooled else [np.nan]
        if len(between) <= pooling and not np.isnan(between).any():
            pooled[-1] += run
        else:
            pooled.append(run)
    padded = np.r_[values, np.nan]
    rows = [
        [
            r[0],
            r[-1] - r[0] + 1,
            -values[r].sum(),
            values[r].min(),
            np.isnan(padded[[r[0] - 1, r[-1] + 1]]).any(),
        ]
        for r in pooled
    ]
    return np.array([row for row in rows if row[1] >= min_duration]).reshape(-1, 5)


@settings(max_examples=150)
@given(
    st.lists(st.sampled_from([-2.5, -1.2, -1.0, -0.5, 0.0, 0.7, np.nan]), min_size=2, max_size=40),
    st.sampled_from([-1, -0.7, 0]),
    st.integers(1, 3),
    st.integers(0, 3),
)
def test_events_equal_a_naive_loop(values, end_threshold, min_duration, pooling):
    options = {"end_threshold": end_threshold, "min_duration": min_duration, "pooling": pooling}
    events = xd.drought_events(series(values, units="1"), **options)
    events["start"] = 12 * (events["start"].dt.year - 1961) + events["start"].dt.month - 1
    found = events[["start", "duration", "severity", "peak", "cut"]].to_numpy(float)
    np.testing.assert_allclose(found, naive(np.array(values), **options))


@pytest.fixture(scope="module")
def index():
    field = xd.spi(rain(), scale=6)
    field[:, 0, 0], field[:, 0, 1] = np.nan, 0
    return field


@pytest.mark.parametrize("chunks", [{"time": 50}, {"lon": 3}, {"lat": 1, "lon": 1}])
def test_each_cell_of_a_grid_has_its_own_events_in_any_chunks(index, chunks):
    events = xd.drought_events(index.chunk(chunks))
    pd.testing.assert_frame_equal(events, xd.drought_events(index))
    one = events.query("lat == 40.5 and lon == 11").reset_index(drop=True)
    pd.testing.assert_frame_equal(one, xd.drought_events(index.sel(lat=40.5, lon=11)))


def test_the_maps_summarize_the_table(index):
    with nothing_computed():
        maps = xd.event_maps(index.chunk(lat=2))
    for (lat, lon), events in xd.drought_events(index).groupby(["lat", "lon"]):
        found, worst = maps.sel(lat=lat, lon=lon).compute(), events.loc[events.severity.idxmax()]
        assert (found["event_count"], found["longest_duration"]) == (
            len(events),
            events.duration.max(),
        )
        assert (found["worst_severity"], found["worst_duration"]) == (
            worst.severity,
            worst.duration,
        )
        assert found["worst_start"] == int(worst.start.strftime("%Y%m"))
    np.testing.assert_array_equal(maps["event_count"][0, :2], [np.nan, 0])


def test_an_infinity_from_another_tool_counts_as_the_limit():
    assert xd.drought_events(series([0, -np.inf, 0], units="1"))["severity"].tolist() == [5]


@pytest.mark.parametrize(
    "data",
    [
        rain(),
        rain().drop_attrs(),
        (rain() / 25.4).drop_attrs(),
        xd.classify(xr.ones_like(rain()).drop_attrs()),
    ],
)
def test_what_is_no_index_is_refused(data):
    with pytest.raises(xd.InputError, match=r"no standardized index|holds classes"):
        xd.drought_events(data)


def test_another_tools_index_is_taken_in_chunks_of_a_month_that_is_wet_everywhere():
    field = xd.spi(rain(12, 16, 16)).drop_attrs()
    field[50] = 1.0
    pd.testing.assert_frame_equal(xd.drought_events(field.chunk(time=1)), xd.drought_events(field))


@pytest.mark.parametrize(("step", "end"), [("day", "1961-01-05"), ("dekad", "1961-02-11")])
def test_events_count_the_steps_of_their_index(step, end):
    index = xd.spi(daily_rain(), step=step)[:, 0]
    index[:] = 0
    index[2:5] = [-1.5, -2, -1.25]
    (event,) = xd.drought_events(index).itertuples()
    assert (event.duration, event.severity, event.end) == (3, 4.75, pd.Timestamp(end))
    maps = xd.event_maps(index, step=step)
    assert maps["worst_start"] == int(f"{event.start:%Y%m%d}")
    assert maps["worst_duration"].long_name.endswith(f"in {step}s")
    with pytest.raises(xd.InputError, match="needs weeks"):
        xd.drought_events(index, step="week")


def test_a_day_that_never_has_an_index_is_no_gap():
    index = xd.spi(daily_rain(), step="day")[:, 0] * 0
    index = index.fillna(0).where(index.time.dt.month != 7)
    index[[10, 400]] = -2
    assert xd.drought_events(index)["interarrival"].iloc[1] == 390
