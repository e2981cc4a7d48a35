from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

import xdrought as xd
from tests.support import regional_rain, warmth

QUICK = {"years": 1000, "resamples": 0, "modes": 2, "order": (1, 0)}


@pytest.fixture
def record(run, study):
    """Three dry years after the study's, which is saved."""
    found = regional_rain(43)
    found[480:] *= 0.6
    study.save("study.nc")
    return found


def said(result):
    return " ".join(result.stdout.split())


def test_a_study_is_asked_and_extended_a_month_at_a_time(run, record, study):
    assert "Over the whole region, the deficit" in said(run("study study.nc"))
    assert "Over the driest half" in said(run("study study.nc --area 0.5"))
    assert "this study has 0.1" in run("study study.nc --area 0.55", fails=True).stderr
    record[480:-1].to_netcdf("new.nc")
    record[-1:].to_netcdf("latest.nc")
    run("study study.nc new.nc -o second.nc")
    told = said(run("study second.nc latest.nc -o third"))
    assert "In 2003-12 the region was in the drought of" in told
    assert "over the whole region, up to 2003-12: 6 months, once in" in told
    expected = study.extend(record)
    xr.testing.assert_allclose(xd.open_study("third/study.nc").severity(), expected.severity())
    assert len(pd.read_csv("third/droughts.csv")) == len(expected.droughts)
    earlier = (
        said(run(f"study {each} --date 2002-03")) for each in ("second.nc", "third/study.nc")
    )
    assert len({each[each.index("Asked") :].split("Read")[0] for each in earlier}) == 1


@pytest.mark.parametrize(
    "line", ["study study.nc new.nc -o out", "bulletin new.nc --study study.nc -o out"]
)
def test_months_that_differ_are_an_error_unless_the_newer_win(run, record, line):
    record[478, 0, 0] += 20
    record[470:].to_netcdf("new.nc")
    assert "differs from the study's in 1 month (2000-11)" in run(line, fails=True).stderr
    assert not Path("out").exists()
    assert "replace the study's in 1 month" in said(run(f"{line} --newer-wins"))


def test_in_python_revised_months_are_kept_refused_or_taken(study):
    record = regional_rain(41)
    record[478] *= 0.2
    with pytest.warns(xd.XdroughtWarning, match="keeps its own"):
        kept = study.extend(record)
    xr.testing.assert_equal(kept.severity()[:480], study.severity())
    taken = kept.extend(record, newer_wins=True)
    xr.testing.assert_allclose(taken.severity(), study.severity(record))
    with pytest.raises(xd.InputError, match="no month after"):
        taken.extend(record, newer_wins=False)


@pytest.mark.parametrize("kind", ["grid", "gauges", "temperature", "pet", "divisions"])
@pytest.mark.slow
def test_a_bulletin_needs_only_the_new_month_and_uses_no_later_one(kind, gauges, tmp_path):
    inputs, options = {"precipitation": regional_rain(35, 3, 4)}, QUICK
    if kind == "gauges":
        inputs = {"precipitation": gauges[:420, :12]}
        options = QUICK | {"onto": xd.covering_grid(gauges[:, :12], resolution=1)}
    elif kind == "divisions":
        path, names = xd.sample_path("southwest"), {"precipitation": "pr", "temperature": "tmean"}
        inputs = {
            key: xd.open_variable(path, variable=each)[:420, :6] for key, each in names.items()
        }
        options = QUICK | {"onto": xd.covering_grid(inputs["temperature"], resolution=1.5)}
    elif kind != "grid":
        heat = warmth().assign_coords(inputs["precipitation"].coords)
        inputs[kind] = heat if kind == "temperature" else xd.thornthwaite(heat)

    def during(first, stop):
        return {name: each[first:stop] for name, each in inputs.items()}

    fitted = during(0, 396)
    study = xd.design_droughts(fitted.pop("precipitation"), **fitted, **options)
    study.extend(**during(396, 400)).save(tmp_path / "study.nc")
    found = xd.monthly_bulletin(**during(400, 401), study=xd.open_study(tmp_path / "study.nc"))
    whole = xd.monthly_bulletin(**inputs, study=study, date=found.month)
    assert found.sentences == whole.sentences
    years = inputs["precipitation"].time.dt.year.values[[0, 395]].tolist()
    plain = xd.monthly_bulletin(**during(0, 401), calibration=tuple(years))
    assert found.sentences[:2] == plain.sentences[:2]
    for name, index in plain.indices.items():
        assert abs(found.indices[name] - index.drop_vars("time")).max() < 1e-3


def test_a_study_that_ends_within_a_year_is_not_calibrated_on_later_months():
    rain = regional_rain(35, 3, 4)
    study = xd.design_droughts(rain[:398], **QUICK)
    alone = xd.monthly_bulletin(rain[398:399], study=study)
    later = xd.monthly_bulletin(rain, study=study, date=alone.month)
    xr.testing.assert_equal(alone.indices, later.indices)
    xr.testing.assert_equal(alone.outlook, later.outlook)


@pytest.mark.slow
def test_no_bulletin_calls_a_dry_spell_a_drought_or_contradicts_itself(study):
    kinds = set()
    for month in pd.period_range("1965-06", "1973", freq="4M").astype(str):
        state, _, drought, windows = xd.monthly_bulletin(
            regional_rain(), study=study, date=month
        ).sentences
        notable = study.rarity(month).return_period >= 5
        kinds.add((notable, "has eased" in drought))
        assert ("no notable drought" in drought) != notable
        assert not ("under way" in drought and (not notable or "none of" in state))
        assert windows.startswith("Each time scale on its own")
        assert "has eased" not in drought or f"{study.rarity(month).end:%Y-%m}" < month
    assert len(kinds) == 3


def test_a_missing_month_is_named_and_does_not_end_a_drought(run, record, study):
    record[480:500].to_netcdf("new.nc")
    record[501:502].to_netcdf("after.nc")
    record[502:510].to_netcdf("later.nc")
    run("study study.nc new.nc -o first.nc")
    assert "2002-10 lies in or just after a gap" in run("study first.nc after.nc -o gap.nc").stderr
    told = said(run("study gap.nc later.nc"))
    assert f"drought of {study.extend(record).rarity().start:%Y-%m}" in told
    assert "lacks some of the last 12 months" in told
    assert "has all of these months" in run("study gap.nc after.nc --date 2002-08").stderr


def test_a_bulletin_of_one_month_says_what_the_study_cannot_give(study):
    month = regional_rain(41)[480:481]
    wider = month.reindex(lon=[*month.lon.values, month.lon[-1].item() + 0.5], fill_value=50.0)
    with pytest.warns(xd.XdroughtWarning, match="only of the study's 30"):
        xd.monthly_bulletin(wider, study=study)
    with pytest.raises(xd.InputError, match="values of lat"):
        xd.monthly_bulletin(month[:, :3], study=study)
    with pytest.raises(xd.InputError, match="of SPI, and the bulletin is not"):
        xd.monthly_bulletin(month, pet=month.rename("pet"), study=study)


@pytest.mark.slow
def test_saf_plans_for_an_area_and_says_that_gauges_give_their_hull(run, gauges, undrawn):
    xd.write(gauges[:300, :12], "gauges.nc")
    line = "saf gauges.nc --resolution 0.25 --years 100 --modes 2 --order 1,0"
    line += " --resamples 0 --window 12"
    told = said(run(f"{line} --area 0.25 -o out"))
    area = xd.open_study("out/study.nc").curves.attrs["area_km2"]
    assert f"covers {float(f'{area:.3g}'):,.0f} km². It is the convex hull of the gauges" in told
    assert "Over the driest 25% of the region, the deficit" in told
    assert "convex hull" not in said(run(f"{line} --region=-106,38,-104,40 -o box"))
