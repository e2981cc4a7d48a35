"""The command loses no file, and shows what it reads without harm."""

import os
import subprocess
import sys
from pathlib import Path

import click
import xarray as xr

from tests.support import rain, regional_rain
from xdrought.cli import main


def test_a_store_that_holds_an_input_is_not_replaced(run):
    rain().to_netcdf("pre.nc")
    run("spi pre.nc -o out.zarr")
    inside = Path("pre.nc").rename("out.zarr/pre.nc")
    assert (
        "holds the input" in run("spi out.zarr/pre.nc -o out.zarr --overwrite", fails=True).output
    )
    assert inside.exists()


def test_a_link_to_a_store_is_replaced_and_the_store_stays(run):
    rain().to_netcdf("pre.nc")
    run("spi pre.nc -o out.zarr")
    Path("link.zarr").symlink_to("out.zarr")
    run("spi pre.nc --scale 6 -o link.zarr --overwrite")
    assert "spi_6" in xr.open_zarr("link.zarr")
    assert "spi_3" in xr.open_zarr("out.zarr")
    assert sorted(each.name for each in Path().iterdir()) == ["link.zarr", "out.zarr", "pre.nc"]


def test_an_earlier_run_s_files_do_not_pass_for_this_one_s(run):
    Path("study").mkdir()
    for name in ("curves.nc", "droughts.csv", "validation.png", "mine.txt"):
        Path("study", name).touch()
    regional_rain().to_netcdf("study/design.nc")
    run("saf study/design.nc --observed-only --resamples 0 --overwrite -o study")
    left = {each.name for each in Path("study").iterdir()}
    assert left >= {"design.nc", "mine.txt"}
    assert not left & {"droughts.csv", "validation.png"}


def test_a_name_cannot_steer_the_terminal_or_break_its_encoding(tmp_path):
    rain().to_netcdf(tmp_path / "\u0141\x1b]0;x\x07.nc")
    line, environment = (
        [sys.executable, "-m", "xdrought", "spi", "\u0141*.nc", "-o", "b.nc"],
        {"PYTHONIOENCODING": "cp1252"},
    )
    said = subprocess.check_output(line, cwd=tmp_path, env=os.environ | environment)
    assert rb"?\x1b]0;x\x07.nc" in said


def test_windows_leaves_a_quoted_pattern_to_the_command(monkeypatch):
    given = {}
    monkeypatch.setattr(click.Group, "main", lambda self, **options: given.update(options))
    monkeypatch.setattr("gc.set_threshold", lambda count: None)
    main()
    assert given["windows_expand_args"] is False
