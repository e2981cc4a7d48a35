import numpy as np
import pytest
import xarray as xr

import xdrought as xd
from tests.support import grid, regional_rain, warmth

QUICK = {"resamples": 0, "validate": False}
AMOUNT = {"threshold": 10, "threshold_kind": "amount"}


@pytest.fixture
def by_hand():
    """Forty years on four equal cells. Every other March one cell falls short by 0.2 or 0.4."""
    values = np.full((480, 2, 2), 20.0)
    values[2::24, 0, 0] = np.resize([8, 6], 20)
    return grid(values, lat=[-0.5, 0.5], lon=[0.5, 1.5])


def test_return_periods_worked_by_hand(by_hand):
    options = {"synthetic": False, "distribution": "exponential", "return_periods": [1.5, 10, 50]}
    curves = xd.area_frequency(by_hand, **options, **QUICK, **AMOUNT)
    quarter = curves.sel(area=0.25)
    assert (quarter["rate"], quarter["event_count"]) == (0.5, 20)
    # With a mean of 0.3, F = 1 − 1/(λT) is reached at 0.3·ln(λT), and nowhere if λT < 1.
    expected = [np.nan, 0.3 * np.log(5), 0.3 * np.log(25)]
    np.testing.assert_allclose(quarter["severity"], expected, rtol=1e-3)
    np.testing.assert_array_equal(quarter["duration"], [np.nan, 1, 1])
    assert curves["severity"].drop_sel(area=0.25).isnull().all()
    ranked = xd.rank_events(xd.regional_events(by_hand, **AMOUNT), curves)
    assert ranked["severity_return_period"][1] == pytest.approx(2 * np.exp(0.4 / 0.3), rel=1e-3)
    assert ranked["duration_return_period"][1] == pytest.approx(2)
    assert ranked["severity_rarity"][1] == "about 7.6 years"


def test_the_worst_area_worked_by_hand(by_hand):
    options = {
        "synthetic": False,
        "curve": "worst-area",
        "area_classes": 4,
        "distribution": "exponential",
    }
    curves = xd.area_frequency(by_hand, **options, **QUICK, **AMOUNT)
    dilution = np.array([1, 2, 3, 4])
    np.testing.assert_allclose(curves["severity_observed"], 0.4 / dilution)
    np.testing.assert_allclose(curves["duration_observed"], 1 / dilution)
    np.testing.assert_allclose(curves["severity"][1], 0.3 * np.log(5) / dilution, rtol=1e-3)


def test_annual_maxima_keep_one_drought_a_year(by_hand):
    by_hand[6::24, 0, 0] = 9
    options = {"synthetic": False, **QUICK, **AMOUNT}
    assert xd.area_frequency(by_hand, **options)["event_count"].sum() == 40
    maxima = xd.area_frequency(by_hand, sample="annual-maxima", **options).sel(area=0.25)
    assert maxima["event_count"] == 20
    assert maxima["severity_counted"].min() == pytest.approx(0.2)


@pytest.mark.parametrize("options", [{}, {"scale": 15, "pooling": 1}, {"index": "spi", "scale": 3}])
def test_the_curves_count_the_events_of_the_simulation(generator, options):
    curves = xd.area_frequency(generator, years=600, seed=3, **options, **QUICK)
    events = xd.regional_events(generator.simulate(600, 3), reference=generator.observed, **options)
    counts = np.histogram(events["area"] + 1e-9, np.r_[np.arange(10) / 10, 2])[0]
    np.testing.assert_array_equal(curves["event_count"], counts[-curves.sizes["area"] :])
    assert not (curves["severity"].diff("return_period") < 0).any()


def test_fitted_levels_agree_with_the_counted_ones_of_a_long_run(generator):
    curves = xd.area_frequency(generator, years=20_000, seed=1, **QUICK).sel(
        area=[0.25, 0.35, 0.45]
    )
    field = generator.simulate(20_000, seed=1, lazy=True)
    events = xd.regional_events(field, reference=generator.observed)
    for area in curves.area.values:
        inside = events[abs(events["area"] - area) < 0.05]
        for measure, slack in (("severity", 0), ("duration", 0.5)):
            counted = np.sort(inside[measure])[-(20_000 // curves.return_period.values)]
            np.testing.assert_allclose(curves[measure].sel(area=area), counted, 0.05, slack)


def test_bands_hold_the_curves_and_narrow_with_the_record_but_not_with_the_run():
    def width(record_years, years):
        options = {
            "modes": 2,
            "order": (1, 0),
            "area_classes": 3,
            "resamples": 19,
            "validate": False,
        }
        curves = xd.area_frequency(regional_rain(record_years), years=years, **options)[
            {"return_period": slice(1, 3), "area": slice(2)}
        ]
        assert (curves.severity_lower < curves.severity).all()
        assert (curves.severity < curves.severity_upper).all()
        return float((curves.severity_upper - curves.severity_lower).mean())

    short = width(20, 1000)
    assert width(160, 1000) < 0.7 * short
    assert width(20, 2000) > 0.7 * short


def test_spei_curves_come_from_the_water_balance():
    options = {"years": 200, "index": "spei", "scale": 3, "modes": 2, "order": (1, 0), **QUICK}
    curves = xd.area_frequency(regional_rain(), temperature=warmth(40, 5, 6), **options)
    assert (curves["severity"].sel(return_period=50, area=0.35) > 0).all()
    with pytest.raises(xd.InputError, match="goes with a water balance"):
        xd.area_frequency(regional_rain(), **options)


def test_a_drought_past_the_run_is_beyond_its_years_and_never_infinite(generator, tmp_path):
    xd.write(xd.area_frequency(generator, years=300, **QUICK), tmp_path / "curves.nc")
    events = xd.regional_events(generator.observed)
    events.loc[0, "severity"] = 500
    ranked = xd.rank_events(events, xr.load_dataset(tmp_path / "curves.nc"))
    assert ranked["severity_rarity"][0] == "beyond 300 years"
    assert np.isnan(ranked["severity_return_period"][0])
    assert not (ranked["any_area_return_period"] > ranked["severity_return_period"]).any()


def test_observed_droughts_come_about_as_often_as_their_return_periods_say(generator):
    curves = xd.area_frequency(generator, years=2000, **QUICK)
    others = xd.regional_events(generator.simulate(400, seed=9), reference=generator.observed)
    periods = xd.rank_events(others, curves)["any_area_return_period"].fillna(np.inf)
    for period in (1, 5):
        assert (periods >= period).sum() == pytest.approx(400 / period, rel=0.25)


def test_events_under_another_definition_are_not_ranked(generator):
    curves = xd.area_frequency(generator, years=100, **QUICK)
    with pytest.raises(xd.InputError, match="same definition"):
        xd.rank_events(xd.regional_events(generator.observed, threshold=10), curves)


@pytest.mark.parametrize(
    "options",
    [
        {"return_periods": [1]},
        {"curve": "x"},
        {"threshold": 0.2},
        {"min_area": 10},
        {"resamples": 3},
    ],
)
def test_bad_options_are_refused_by_name(generator, options):
    with pytest.raises(xd.InputError, match=next(iter(options))):
        xd.area_frequency(generator, **options)


def test_a_computed_index_is_ranked_on_the_curves_of_its_own_scale_only(generator):
    index, options = xd.spi(generator.observed, scale=12), {"years": 200, "index": "spi", **QUICK}
    right, wrong = (xd.area_frequency(generator, scale=each, **options) for each in (12, 1))
    made = xd.rank_events(xd.regional_events(generator.observed, index="spi", scale=12), right)
    for events in (xd.regional_events(index), xd.regional_events(index, scale=12)):
        assert xd.rank_events(events, right).equals(made)
    with pytest.raises(xd.InputError, match="same definition"):
        xd.rank_events(xd.regional_events(index), wrong)


def test_a_computed_index_with_always_dry_months_equals_one_made_from_the_rain():
    field, options = regional_rain(), {"synthetic": False, "resamples": 19, "area_classes": 3}
    field[6::12] = 0
    given = xd.area_frequency(xd.spi(field, scale=1), **options)
    made = xd.area_frequency(field, index="spi", **options)
    xr.testing.assert_allclose(given["severity"], made["severity"])
    assert (given["severity_upper"] > given["severity"]).any()
