import threading
import time

import pandas as pd
import pytest
import xarray as xr

import xdrought as xd
from tests.support import rain


@pytest.mark.parametrize(
    ("command", "keys", "rows"),
    [
        ("markov", ["lat", "from_state", "to_state", "state", "lead"], 3 * 3 * 6),
        (
            "return-periods --resamples 19",
            ["lat", "return_period_and", "return_period_and_lower"],
            1,
        ),
        ("forecast --trees 50", ["time", "lat", "forest", "zone"], None),
    ],
)
def test_a_csv_is_one_table_whose_rows_all_say_what_they_are_of(run, command, keys, rows):
    xd.write(xd.spi(rain(60, 1, 1)), "spi.nc")
    run(f"{command} spi.nc -o out.csv")
    table = pd.read_csv("out.csv")
    assert table[keys].notna().all(axis=None)
    assert rows in (None, len(table))


def test_a_chain_s_rows_hold_its_own_values(tmp_path):
    chain = xd.markov_chain(xd.spi(rain(60, 1, 1)[:, 0, 0]))
    xd.write(chain, tmp_path / "a.csv")
    row = pd.read_csv(tmp_path / "a.csv").query(
        "state == 'dry' and to_state == 'wet' and lead == 2"
    )
    expected = chain.sel(from_state="dry", state="dry", to_state="wet", lead=2)
    for name, value in expected.items():
        assert row[name].item() == pytest.approx(value.item(), rel=1e-6)


@pytest.mark.parametrize(
    "name",
    [
        "spi",
        "fit_baseline",
        "thornthwaite",
        "eof",
        "krige",
        "fit_generator",
        "check_record",
        "fill_gaps",
        "suspect_values",
        "drought_events",
        "markov_chain",
        "forecast_index",
        "area_frequency",
        "design_droughts",
    ],
)
def test_codes_of_classes_are_never_taken_for_measurements(name):
    classes = xd.classify(xd.spi(rain()))
    with pytest.raises(xd.InputError, match=r"holds classes|index cannot be simulated"):
        getattr(xd, name)(classes)


def test_rain_has_no_classes():
    with pytest.raises(xd.InputError, match="no standardized index"):
        xd.classify(rain())


def test_an_interrupted_store_leaves_nothing_though_its_threads_write_on(
    run, tmp_path, monkeypatch
):
    def write_on(path):
        for number in range(100):
            time.sleep(0.002)
            try:
                (path / str(number)).mkdir(parents=True)
            except FileNotFoundError:
                continue

    def interrupted(dataset, path, **options):
        path.mkdir()
        threads.append(threading.Thread(target=write_on, args=[path]))
        threads[0].start()
        raise KeyboardInterrupt

    threads = []
    xd.write(rain(), "rain.nc")
    monkeypatch.setattr(xr.Dataset, "to_zarr", interrupted)
    assert "Aborted!" in run("spi rain.nc -o out.zarr", fails=True).output
    threads[0].join()
    assert [each.name for each in tmp_path.iterdir()] == ["rain.nc"]
