"""Long tables are read in pieces, by two parsers. Neither may show in the result."""

import csv
import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import xdrought as xd
from xdrought.io.tables import source

CELLS = st.sampled_from(["1.5", "", " 2 ", "a b", '"x,y"', '"two\nlines"', '"q"', "NA", "007"])


@given(
    st.lists(st.lists(CELLS, min_size=2, max_size=3), min_size=1, max_size=4), st.integers(1, 60)
)
def test_the_rows_are_those_of_the_csv_module(odd, batch):
    lines = ["a,b,c"] * 310 + [
        ",".join(each) for row in odd for each in [row] * 5 + [["1"] * 3] * 9
    ]
    text = "\n".join(lines)
    reader = csv.reader(io.StringIO(text), skipinitialspace=True)
    expected = [(reader.line_num, [each.strip() for each in row]) for row in reader if any(row)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(source, "_BATCH", batch)
        rows = source.Source(Path("a.csv"), text).rows()
    assert list(zip(rows.lines.tolist(), rows.as_lists(), strict=True)) == expected


def test_a_day_that_does_not_exist_is_found_on_its_line(tmp_path):
    days = pd.date_range("1981", periods=2000).strftime("%F").tolist()
    rain = np.arange(2000) % 7 * 1.5
    pd.DataFrame({"date": days, "rain": rain}).to_csv(tmp_path / "a.csv", index=False)
    assert xd.read_stations(tmp_path / "a.csv", units="mm")[0, 0] == rain[:31].sum()
    days[1500] = "1985-02-30"
    pd.DataFrame({"date": days, "rain": rain}).to_csv(tmp_path / "a.csv", index=False)
    with pytest.raises(xd.InputError, match=r"line 1502.*1985-02-30"):
        xd.read_stations(tmp_path / "a.csv", units="mm")
