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
from xdrought.io.tables.cells import Cells, stacked
from xdrought.io.tables.dialect import Dialect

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


@pytest.mark.parametrize(
    ("encoding", "end"),
    [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("cp1252", "\r"), ("utf-16", "\n")],
)
def test_a_streamed_file_reads_as_one_in_memory(tmp_path, monkeypatch, encoding, end):
    days = pd.date_range("1981-01-01", "1983-12-31").strftime("%F")
    names = ["Oslo", '"Genève, Cointrin"']
    lines = [f"{name},{day},{n % 7 * 1.5}" for name in names for n, day in enumerate(days)]
    (path := tmp_path / "a.csv").write_bytes(
        end.join(["station,date,rain", *lines]).encode(encoding)
    )
    monkeypatch.setattr(source, "_BATCH", 2**12)
    assert source.open_sources(path, Dialect())[0].streamed == encoding.startswith("utf-8")
    rain = xd.read_stations(path, units="mm", step="day")
    assert rain["station"].values.tolist() == ["Oslo", "Genève, Cointrin"]
    np.testing.assert_array_equal(rain.T, [np.arange(len(days)) % 7 * 1.5] * 2)


@given(st.lists(st.lists(st.text("ab", max_size=2), min_size=2, max_size=2), min_size=1))
def test_cells_behave_as_an_array_of_their_texts(rows):
    cells, texts = Cells.of(rows), np.array(rows, object)
    np.testing.assert_array_equal(cells == "a", texts == "a")
    np.testing.assert_array_equal(cells.filled, texts != "")
    assert cells[:, 1].distinct() == list(dict.fromkeys(texts[:, 1]))
    assert stacked([cells[:, :1], cells]).tolist() == [[each[0], ""] for each in rows] + rows
    assert cells.replaced(texts == "a", "c").tolist() == np.where(texts == "a", "c", texts).tolist()


@pytest.mark.parametrize("count", [255, 256, 257, 65_535, 65_536, 65_537])
def test_narrow_codes_keep_all_spellings_apart(count):
    texts = [[str(each)] for each in range(count)]
    assert stacked([Cells.of(texts[:9]), Cells.of(texts[9:])]).tolist() == texts
    assert Cells.of(texts).replaced(0, "new").tolist() == [["new"], *texts[1:]]


def test_a_day_that_does_not_exist_is_found_on_its_line(tmp_path):
    days = pd.date_range("1981", periods=2000).strftime("%F").tolist()
    rain = np.arange(2000) % 7 * 1.5
    pd.DataFrame({"date": days, "rain": rain}).to_csv(tmp_path / "a.csv", index=False)
    assert xd.read_stations(tmp_path / "a.csv", units="mm")[0, 0] == rain[:31].sum()
    days[1500] = "1985-02-30"
    pd.DataFrame({"date": days, "rain": rain}).to_csv(tmp_path / "a.csv", index=False)
    with pytest.raises(xd.InputError, match=r"line 1502.*1985-02-30"):
        xd.read_stations(tmp_path / "a.csv", units="mm")
