import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import xdrought as xd
from tests.support import grid, rain, regional_rain, warmth
from xdrought.frequency.change.factors import Climate, Factors
from xdrought.frequency.design.return_levels import find_peaks
from xdrought.synthesis.marginals import KNOTS

SMALL = {"windows": (12, 24), "areas": (0.5, 1), "return_periods": (10, 50)}


def model(factor=1.0, start="1961-01", seed=5):
    """On a coarser grid of its own."""
    values = regional_rain(30, 3, 3, seed).values * 1.4 * factor
    return grid(values, start, lat=[39.8, 41, 42.2], lon=[10, 11.3, 12.6], name="pr")


@pytest.fixture(scope="module")
def small(generator):
    return xd.design_droughts(generator, years=3000, resamples=0, **SMALL)


@pytest.fixture(scope="module")
def drying(small):
    futures = {
        "mild": model(0.95, "2041-01"),
        "middle": model(0.8, "2041-01"),
        "harsh": model(0.5, "2041-01"),
    }
    return xd.drought_change(
        small, reference=dict.fromkeys(futures, model()), future=futures, years=3000
    )


def test_no_change_gives_todays_curves(small):
    change = xd.drought_change(small, reference=model(), future=model(start="2041-01"), years=1000)
    np.testing.assert_allclose(change["severity"], small.curves["severity"], atol=1e-4)
    np.testing.assert_allclose(
        change["future_return_period"] / change["return_period"], 1, atol=0.01
    )
    assert change["worst_future_return_period"].item() == pytest.approx(
        small.droughts["return_period"].iloc[0], rel=0.01
    )
    assert "within the sampling error" in change.attrs["finding"]


def test_the_curves_rise_as_much_as_a_drier_runs_do(small, drying):
    run, levels = small.generator.simulate(3000, seed=9), []
    for factor in (1, 0.8):
        severity = small.severity((factor * run).assign_attrs(units="mm")).values
        peaks = np.where(find_peaks(severity, small.curves["window"].values), severity, 0)
        levels.append(np.sort(peaks, axis=0)[[-300, -60]])
    np.testing.assert_allclose(
        drying["severity"] - drying["today_severity"], np.diff(levels, axis=0)[0], atol=0.03
    )
    np.testing.assert_allclose(drying["rain_change"], [-0.05, -0.2, -0.5], atol=0.003)


def test_models_are_kept_apart(drying):
    periods = drying["model_return_period"]
    assert (periods.diff("model") <= 1e-6).all()
    np.testing.assert_allclose(
        drying["future_return_period"], periods.sel(model="middle"), rtol=0.01
    )
    assert drying["model_significant"].values[[0, 2]].tolist() == [0, 1]
    assert (drying["agreement"] == 1).all()
    assert drying["today_time_in_drought"].mean().item() == pytest.approx(0.16, abs=0.01)
    assert (drying["time_in_drought_change"] > 0.1).all()
    assert drying.attrs["finding"].startswith(
        "Today's 50-year drought of 24 months over half the region comes once in"
    )
    assert "by 2041–2070 (models: " in drying.attrs["finding"]


def test_the_factors_are_the_ratios_of_known_quantiles():
    laws = stats.gamma(4, scale=25), stats.gamma(2, scale=50)
    climates = (Climate(each.rvs((4000, 12, 1), random_state=1)) for each in laws)
    inside, factors = np.abs(KNOTS) <= 1.5, Factors.between(*climates)
    before, after = (each.ppf(stats.norm.cdf(KNOTS[inside])) for each in laws)
    np.testing.assert_allclose(
        factors.quantiles.mean(axis=(0, 1))[inside], after / before, atol=0.04
    )


def test_a_models_drizzle_is_no_change():
    factors = Factors.between(
        Climate(np.full((30, 12, 1), 1e-6)), Climate(np.full((30, 12, 1), 1e-3))
    )
    np.testing.assert_allclose([factors.quantiles.max(), factors.mean.max()], 1, atol=0.01)


def test_warming_raises_pet_as_it_would_on_the_observed_temperature():
    observed, heat = regional_rain(), warmth(40, 5, 6)
    too_warm = [
        (warmth(30, 3, 3, seed=3) + 6 + rise)
        .assign_coords(model().coords)
        .assign_attrs(units="degC")
        for rise in (0, 3)
    ]
    with pytest.warns(xd.XdroughtWarning, match="Thornthwaite's PET overstates"):
        change = xd.drought_change(
            observed,
            temperature=heat,
            modes=2,
            years=1000,
            **SMALL,
            reference=[model(), too_warm[0]],
            future=[model(), too_warm[1]],
        )
    both = grid(np.concatenate([heat, heat + 3]), units="degC")
    pet = xd.thornthwaite(both, calibration=(1961, 2000))
    assert change["pet_change"].item() == pytest.approx(
        12 * (pet[480:].mean() - pet[:480].mean()).item(), rel=0.03
    )
    assert (change["severity"] > change["today_severity"]).all()


def test_two_parts_of_the_observed_record():
    record = rain(60)
    record[360:] *= 0.7
    change = xd.drought_change(
        record,
        reference_years=(1961, 1990),
        future_years=(1991, 2020),
        modes=2,
        years=1000,
        **SMALL,
    )
    assert change.attrs["observed_period"] == "1961-01 to 1990-12"
    assert change.attrs["finding"].startswith("The 50-year drought of 1961–1990")
    assert change["significant"] == 1


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (
            {"reference": model().assign_coords(lat=[10, 11, 12]), "future": model()},
            "does not cover 100%",
        ),
        ({"reference": model(), "future": model()[:120]}, "too short"),
        ({"reference": model(), "future": warmth(30)}, "holds no precipitation"),
        ({"reference": model(), "future": rain(30)}, "does not match"),
        (
            {"reference": {"a": model()}, "future": {"b": model()}},
            "Only one period is given for a, b",
        ),
        ({"reference": model()}, "Give future="),
        ({"future": model()}, "the model is biased"),
        (
            {"reference": model(), "reference_years": (1961, 1985), "future_years": (1966, 1990)},
            "overlap",
        ),
        ({"reference": model(), "future": model(), "future_years": (2040, 2069)}, "not the years"),
    ],
)
def test_what_cannot_be_compared_is_refused(small, options, words):
    with pytest.raises(xd.InputError, match=words):
        xd.drought_change(small, years=1000, **options)


def test_the_command_sorts_files_by_model(run, small):
    small.save("study.nc")
    for name, experiment, factor in [
        (m, *e) for m in "AB" for e in (("historical", 1), ("ssp245", 0.8), ("ssp585", 0.7))
    ]:
        start = "1985-01" if factor == 1 else "2040-01"
        model(factor, start).to_netcdf(f"pr_Amon_{name}_{experiment}_r1i1p1f1_gn.nc")
    line = "change study.nc --years 1000 -o out --reference *historical* --future"
    assert "mix the scenarios" in run(f"{line} *ssp*", fails=True).output
    assert run(f"{line} *ssp245*").output.startswith("Finding  Today's 50-year drought")
    assert pd.read_csv("out/models.csv")["model"].tolist() == ["A", "B"]
    saved = xr.load_dataset("out/change.nc")
    np.testing.assert_allclose(
        pd.read_csv("out/change.csv")["severity"], saved["severity"].values.ravel(), 1e-6
    )


def test_the_surfaces_temperature_is_named():
    with pytest.warns(xd.XdroughtWarning, match="surface, not of the air"):
        xd.thornthwaite(warmth().rename("ts"))


def test_a_calibration_outside_the_record_points_to_a_baseline():
    with pytest.raises(xd.InputError, match="baseline="):
        xd.spi(rain(start="2040-01"), calibration=(1961, 1990))


@pytest.mark.parametrize("synthetic", [True, False])
def test_curves_against_a_reference_show_a_drier_climate(synthetic):
    today, options = (
        regional_rain(),
        {"curve": "worst-area", "validate": False, "years": 200},
    )
    drier = (0.7 * today).assign_attrs(units="mm")
    own, same, judged = (
        xd.area_frequency(data, reference=base, synthetic=synthetic, resamples=count, **options)
        for data, base, count in ((drier, None, 0), (today, today, 0), (drier, today, 19))
    )
    np.testing.assert_allclose(own["severity"], same["severity"], rtol=0.01)
    assert (judged["severity"] > 1.2 * own["severity"]).all()


@pytest.mark.parametrize(
    "frequency",
    [
        lambda record: xd.area_frequency(record, synthetic=False, resamples=0),
        lambda record: xd.return_periods(xd.spi(record[:, :1, :2]).chunk()).compute(),
        lambda record: xd.fit_joint(xd.spi(record[:, 0, 0])),
        lambda record: xd.counted_return_periods(xd.spi(record[:, 0, 0]), years=1000),
    ],
)
def test_every_frequency_warns_of_a_trend(frequency, recwarn):
    frequency(rain(60))
    assert not [each for each in recwarn if "stationary climate" in str(each.message)]
    with pytest.warns(xd.XdroughtWarning, match="trend.*stationary climate"):
        frequency((rain(60) * np.linspace(1.3, 0.7, 720)[:, None, None]).assign_attrs(units="mm"))


@pytest.mark.parametrize(("before", "after"), [(1, 1 / 30), (1, 5), (1 / 300, 0.8 / 300)])
def test_rain_in_a_wrong_unit_is_no_change_of_climate(small, before, after):
    with pytest.raises(xd.InputError, match=r"check (its|their) units"):
        xd.drought_change(small, reference=model(before), future=model(after, "2041-01"))


def test_a_drought_without_end_has_no_period_and_the_scenario_is_named(small):
    future = model(0.26, "2041-01").assign_attrs(experiment_id="ssp585")
    change = xd.drought_change(small, reference=model(), future=future, years=1000)
    assert np.isnan(change["worst_future_return_period"])
    assert "by 2041–2070 under SSP5-8.5" in change.attrs["finding"]
