import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xdrought as xd
from tests.support import nothing_computed, rain, series

MATRIX = np.array([[0.7, 0.25, 0.05], [0.2, 0.6, 0.2], [0.1, 0.3, 0.6]])


def walk(matrices, months):
    """An index that follows the matrices in turn, from January."""
    draws, states = np.random.default_rng(0).random(months), [1]
    for step in range(months - 1):
        states.append(
            np.searchsorted(matrices[step % len(matrices)][states[-1]].cumsum(), draws[step])
        )
    time = xr.date_range("0001", periods=months, freq="MS", calendar="noleap")
    return xr.DataArray(np.array(states) - 1.0, {"time": time})


def test_the_published_chains_of_sistan(reference):
    table = pd.read_csv(reference / "reference/markov_sistan.csv").set_index(["station", "state"])
    published = table.to_xarray().sel(state=["dry", "normal", "wet"])
    matrices = published[["to_dry", "to_normal", "to_wet"]].to_dataarray("to_state")
    found = xd.chain_properties(matrices.rename(state="from_state"), months=427)
    assert found.sizes["station"] == 10
    for name, tolerance in (("equilibrium", 0.012), ("spells", 2.1), ("mean_duration", 0.17)):
        np.testing.assert_allclose(found[name], published[name], atol=tolerance, rtol=0)


def test_counts_by_hand_skip_gaps_and_put_the_limits_in_normal():
    chain = xd.markov_chain(series([-1, -0.6, -0.5, 0.5, np.nan, 0.6, 0, -1], units="1"))
    assert chain["transition_count"].values.tolist() == [[1, 1, 0], [1, 1, 0], [0, 1, 0]]
    assert chain["from_state"].values.tolist() == ["dry", "normal", "wet"]
    np.testing.assert_allclose(chain["equilibrium"], [0.5, 0.5, 0], atol=1e-9)
    np.testing.assert_allclose(chain["mean_duration"], [2, 2, np.nan])
    np.testing.assert_allclose(chain["recovery_time"], [2, np.nan, np.nan])
    np.testing.assert_allclose(chain["outlook"][0], [0.5, 0.5, 0])


def test_a_known_chain_is_recovered_with_its_outlook():
    index = walk([MATRIX], 60_000)
    chain = xd.markov_chain(index, leads=3)
    np.testing.assert_allclose(chain["transition"], MATRIX, atol=0.01)
    expected = np.linalg.matrix_power(chain["transition"].values, 3)[int(index[-1]) + 1]
    np.testing.assert_allclose(chain["outlook"].sel(lead=3), expected)
    assert chain["spells"][0].item() == pytest.approx(
        len(xd.drought_events(index, threshold=-0.5)), rel=0.001
    )


def test_a_seasonal_chain_agrees_with_counting():
    index = walk([MATRIX] * 6 + [np.array([[0.3, 0.4, 0.3]] * 3)] * 6, 120_000)[3:]
    chain, dry = xd.markov_chain(index, seasons="months"), index < 0
    np.testing.assert_allclose(chain["transition"].sel(season=6), MATRIX, atol=0.03)
    np.testing.assert_allclose(
        chain["equilibrium"][:, 0], dry.groupby("time.month").mean(), atol=0.002
    )
    relief = np.flatnonzero(~dry)
    aprils = np.flatnonzero(dry & (index.time.dt.month == 4))[:-1]
    waited = relief[np.searchsorted(relief, aprils)] - aprils
    assert chain["recovery_time"].sel(season=4)[0].item() == pytest.approx(waited.mean(), rel=0.03)
    np.testing.assert_allclose(chain["outlook"][0], chain["transition"][11, int(index[-1]) + 1])


def test_seven_states_are_the_classes():
    index = series(np.random.default_rng(0).choice(np.arange(-2.5, 3, 0.5), 500), units="1")
    classes = xd.classify(index).values
    expected = pd.crosstab(classes[:-1], classes[1:])
    np.testing.assert_array_equal(xd.markov_chain(index, states=7)["transition_count"], expected)


@pytest.mark.parametrize("options", [{}, {"states": 7, "seasons": "quarters"}])
def test_a_grid_is_lazy_and_unseen_states_break_no_cell(options):
    index = xd.spi(rain())
    index[:, 0, 0], index[:, 0, 1], index[-1, 0, 2] = np.nan, -3, np.nan
    with nothing_computed():
        lazy = xd.markov_chain(index.chunk(time=100, lon=1), **options)
    chain = lazy.compute()
    xr.testing.assert_allclose(chain.isel(lat=1, lon=2), xd.markov_chain(index[:, 1, 2], **options))
    assert chain["equilibrium"][..., 0, 0].isnull().all()
    np.testing.assert_allclose(chain["equilibrium"][..., 0, 0, 1], 1)
    assert chain["recovery_time"][..., 0, 1].isnull().all()
    assert chain["outlook"][..., 0, 2].isnull().all()
    np.testing.assert_allclose(chain["equilibrium"][..., 1:, :].sum("state"), 1)


@pytest.mark.parametrize("seasons", [None, "months"])
def test_spells_start_again_after_a_season_that_never_has_an_index(seasons):
    index = xd.spi(rain(300, 1, 1)[:, 0, 0], scale=3)
    index = index.where(~index.time.dt.month.isin([12, 1, 2, 3]))
    dry = (index < -0.5).values
    counted = np.count_nonzero(dry[1:] & ~dry[:-1])
    found = xd.markov_chain(index, seasons=seasons).sel(state="dry")
    assert found["spells"] == pytest.approx(counted, rel=0.03)
    assert found["mean_duration"] == pytest.approx(dry.sum() / counted, rel=0.03)
