import numpy as np
import pytest
import xarray as xr
from sklearn.metrics import r2_score

import xdrought as xd
from tests.support import nothing_computed, rain, series, warmth


@pytest.fixture(scope="module")
def indices():
    return {
        "SPI": xd.spi(rain()),
        "SPEI": xd.spei(rain(), warmth()),
        "SPTI": xd.spti(rain(), warmth()),
    }


def test_a_comparison_worked_by_hand():
    pair = {
        "a": series([-2.2, -1.1, 0, 0.3, 1.2, -3], units="1"),
        "b": series([0, -1.2, -1.6, 0.1, 1.4, np.nan], units="1"),
    }
    found = xd.compare_indices(pair)
    np.testing.assert_allclose(6 * found["class_frequency"][0], [2, 0, 1, 2, 1, 0, 0])
    assert found["worst_month"].values.tolist() == [196106, 196103]
    assert found["month_count"].values.tolist() == [[6, 5], [5, 5]]
    assert found["spell_start"].values.tolist() == [196101, 196102]
    np.testing.assert_allclose(found["spell_severity"], [3.3, 2.8])
    np.testing.assert_allclose(found["class_agreement"], [[1, 0.6], [0.6, 1]])
    np.testing.assert_allclose(found["correlation"], np.corrcoef(pair["a"][:5], pair["b"][:5]))
    apart = xd.disagreements(pair)
    assert (apart["time"].dt.month.tolist(), apart["classes_apart"].tolist()) == ([1, 3], [3, 2])


def test_a_grid_is_lazy_and_equals_each_cell(indices):
    with nothing_computed():
        lazy = xd.compare_indices({name: each.chunk(lat=2) for name, each in indices.items()})
    one = xd.compare_indices(xr.Dataset(indices).isel(lat=2, lon=1))
    xr.testing.assert_allclose(lazy.isel(lat=2, lon=1), one)


def test_the_map_is_seeded_ordered_and_close_to_the_months(indices):
    som = xd.self_organizing_map(indices)
    xr.testing.assert_identical(som, xd.self_organizing_map(indices))
    assert (som.sizes["node"], som["hits"].sum()) == (80, indices["SPI"].count())
    nearest = som["weights"].sel(index="SPI").isel(node=som["best_node"][2:].astype(int))
    assert (nearest - indices["SPI"][2:]).std() < 0.25
    assert som["distance"].mean() < 0.35 * som["weights"].std("node").sum()


def test_a_record_of_years_gets_a_smaller_map(colorado):
    years = {f"SPI-{n}": xd.spi(colorado[:, 10, 20], step="year", scale=n) for n in (1, 2)}
    assert xd.self_organizing_map(years).sizes["node"] == 20
    with pytest.raises(xd.InputError, match="fewer rows"):
        xd.self_organizing_map(years, rows=8)


def test_a_grid_against_gauges(colorado, gauges):
    scores = xd.score_grid(colorado[24:], gauges).set_index("station")
    gauge = gauges.sel(station="051121")[24:].dropna("time")
    cell = colorado.sel(lat=gauge.lat, lon=gauge.lon, method="nearest")[24:]
    cell = cell.values[gauges.sel(station="051121")[24:].notnull()]
    row = scores.loc["051121"]
    assert row["months"] == gauge.size
    assert row["nse"] == pytest.approx(r2_score(gauge, cell))
    assert row["r2"] == pytest.approx(np.corrcoef(gauge, cell)[0, 1] ** 2)
    assert row["nrmse"] == pytest.approx(
        np.sqrt(np.mean((gauge.values - cell) ** 2)) / np.ptp(gauge.values)
    )
    with pytest.warns(xd.XdroughtWarning, match="outside the grid"):
        assert xd.score_grid(colorado[:, :8], gauges)["nse"].isna().any()
