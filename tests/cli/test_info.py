import pytest
import xarray as xr
from click.testing import CliRunner

import xdrought as xd
from tests.support import rain, warmth
from xdrought.cli import main


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(line):
    return CliRunner().invoke(main, line.split())


def test_a_grid_s_variables_units_and_yearly_mean():
    daily = xr.full_like(rain(4), 2).assign_attrs(units="mm/day")
    xr.merge([daily, warmth(4)], combine_attrs="drop_conflicts").to_netcdf("both.nc")
    shown = run("info both.nc").stdout
    for text in ("NetCDF", "known as temperature", "mm/day (the attribute units)", "730 mm a year"):
        assert text in shown


def test_an_agency_s_table_without_rain_is_no_error(tmp_path):
    (tmp_path / "a.csv").write_text("-BEGIN HEADER-\nYEAR,DOY,T2M_MAX,T2M_MIN\n2001,1,9,3\n")
    done = run("info a.csv")
    assert (done.exit_code, "T2M_MAX: maximum temperature" in done.stdout) == (0, True)


def test_a_refused_table_shows_what_was_found_before(tmp_path):
    (tmp_path / "a.csv").write_text("Title\nwhen,Boulder\n2001-01,5\n2001-02,much\n")
    done = run("info a.csv")
    assert done.exit_code == 1
    assert "From when" in done.stdout
    assert "'much' under 'Boulder'" in done.stderr
    assert "xdrought info" not in done.stderr


@pytest.mark.parametrize(
    "line",
    [
        "saf rain.nc --resamples",
        "saf rain.nc --years",
        "synthesize rain.nc --years",
        "forecast spi.nc --trees",
        "forecast spi.nc --lead",
        "forecast spi.nc --max-lag",
        "markov spi.nc --leads",
        "events spi.nc --pooling",
        "return-periods spi.nc --resamples",
        "spi rain.nc --max-missing-days",
    ],
)
def test_a_count_past_its_limit_is_refused_by_name(line):
    rain().to_netcdf("rain.nc")
    xd.write(xd.spi(rain()[:, 0, 0]), "spi.nc")
    done = run(f"{line} 1000000000 -o out.csv")
    assert f"{line.split('--')[1].replace('-', '_')} is 1,000,000,000; the limit is" in done.stderr


def test_an_option_for_an_input_that_is_not_there_says_so():
    rain().to_netcdf("rain.nc")
    assert "--sheet describes, so that has no effect" in run("spi rain.nc --sheet A -o a.nc").stderr


def test_the_command_sums_rain_as_the_function_does():
    rain().to_netcdf("rain.nc")
    run("standardize rain.nc -o index.nc")
    assert xd.open_variable("index.nc", variable="standardized_1").attrs["aggregate"] == "sum"
