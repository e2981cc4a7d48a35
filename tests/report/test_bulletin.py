import numpy as np
import pandas as pd
import pytest
import shapely

import xdrought as xd
from tests.support import rain, regional_rain

MARKUP, FORMULA = "<script>alert(1)</script>", "=1+1"
HALVES = {MARKUP: shapely.box(-109, 37, -105.5, 41), FORMULA: shapely.box(-105.5, 37, -102, 41)}


@pytest.fixture(scope="module")
def september(colorado):
    return xd.monthly_bulletin(colorado, HALVES, date="1956-09")


@pytest.fixture(scope="module")
def folder(september, tmp_path_factory):
    return xd.write_bulletin(september, tmp_path_factory.mktemp("bulletin"))[0].parent


def test_the_sentences_give_the_shares_that_cells_add_up_to(september, colorado):
    index = xd.spi(colorado, scale=6).sel(lat=slice(37, 41), lon=slice(-109, -102))
    dry = (index <= -1).weighted(np.cos(np.radians(index.lat.astype(float)))).mean(["lat", "lon"])
    now, before = (dry.sel(time=each).item() for each in ("1956-09", "1956-08"))
    assert september.sentences[0].startswith(f"In September 1956, {now:.0%} of the region")
    assert f"up from {before:.0%} in August" in september.sentences[1]
    assert f"{(dry[8:308:12] >= now).sum().item()} had as much" in september.sentences[2]
    assert september.districts.index.tolist() == [MARKUP, FORMULA]
    assert september.districts["drought_share"].mean() == pytest.approx(now)


def test_names_stay_text(folder):
    assert MARKUP not in (folder / "bulletin.html").read_text(encoding="utf-8")
    assert pd.read_csv(folder / "districts.csv")["region"].tolist() == [MARKUP, f"'{FORMULA}"]


def test_the_geotiff_holds_the_months_index(folder, september):
    found = xd.open_variable(folder / "index.tif", variable="spi_6").sortby("lat")
    np.testing.assert_array_equal(found[0], september.indices["spi_6"])


@pytest.mark.parametrize("kind", ["grid", "gauges", "series", "unplaced"])
def test_the_rain_alone_will_do(kind, gauges, tmp_path):
    record = {"grid": rain(), "gauges": gauges, "series": rain()[:, 0, 0]}.get(
        kind, gauges.reset_coords(drop=True)
    )
    found = xd.monthly_bulletin(record)
    names = [each.name for each in xd.write_bulletin(found, tmp_path)]
    assert found.districts.notnull().all(axis=None)
    assert ("index.tif" in names, "maps.png" in names) == (
        kind == "grid",
        kind in ("grid", "gauges"),
    )
    with pytest.raises(xd.InputError, match="exists"):
        xd.write_bulletin(found, tmp_path)


def test_a_study_judges_new_months_and_only_up_to_the_date(study):
    record = regional_rain(43)
    record[:480] = regional_rain().values
    record[480:] *= 0.6
    early, late = (
        xd.monthly_bulletin(record, study=study, date=each) for each in ("2001-08", "2003-12")
    )
    assert early.sentences[2] == xd.monthly_bulletin(record[:488], study=study).sentences[2]
    assert "rarer than the record can confirm" in late.sentences[2]
    assert early.sentences[2] != late.sentences[2]


def test_empty_last_months_are_passed_over_and_a_half_empty_one_is_named():
    record = rain()
    record[-1], record[-2, :, :2] = np.nan, np.nan
    found = xd.monthly_bulletin(record)
    assert found.month == "1995-11"
    assert "50% of the region has no index" in found.cautions[-1]


def test_a_long_drought_is_not_hidden_by_a_wet_half_year():
    record = rain()
    record[-12:-6], record[-6:] = 0, record[5::12].mean().item() * 1.5
    assert "Over 12 months the drought is wider" in xd.monthly_bulletin(record).cautions[0]
