import contextlib
import datetime
import io
import tracemalloc
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt
from openpyxl.utils.datetime import CALENDAR_MAC_1904

import xdrought as xd

YEARS = [["year", *range(1, 13)], *([1981 + n, *(n + 0.125 * np.arange(12))] for n in range(3))]
VALUES = np.array(YEARS[1:])[:, 1:].ravel()
# 28125 is 1981-01-01 where a workbook counts from 1904.
SERIALS = [["date", "A"], [28125, 62], [28156, 56], [28184, 93]]


def xlsx(change=lambda book: None, **sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    change(book)
    book.save(file)
    return file.getvalue()


def xls(rows, mac=False):
    book, file = xlwt.Workbook(), io.BytesIO()
    book.dates_1904, sheet = mac, book.add_sheet("rain")
    for line, row in enumerate(rows):
        for column, value in enumerate(row):
            dated = isinstance(value, datetime.date)
            sheet.write(
                line, column, value, xlwt.easyxf(num_format_str="MMM-YY" if dated else None)
            )
    book.save(file)
    return file.getvalue()


def ods(rows):
    file = io.BytesIO()
    pd.DataFrame(rows).to_excel(file, engine="odf", header=False, index=False)
    return file.getvalue()


@pytest.mark.parametrize("write", [xls, ods, lambda rows: xlsx(rain=rows)])
def test_any_workbook_under_any_suffix_reads_back_or_is_refused_if_damaged(read, write):
    whole, random = write(YEARS), np.random.default_rng(0)
    for name in ("a.xls", "a.ods", "a.xlsx"):
        np.testing.assert_array_equal(read(whole, name)[:, 0], VALUES)
    with pytest.raises(xd.InputError, match="cannot be read as a workbook"):
        read(whole[:700], "a.xls")
    for place in random.integers(4, len(whole), 40):
        with contextlib.suppress(xd.InputError):
            read(whole[:place] + random.bytes(2) + whole[place + 2 :], "a.xls")


@pytest.mark.parametrize(
    "content",
    [
        xlsx(lambda book: setattr(book, "epoch", CALENDAR_MAC_1904), rain=SERIALS),
        xls(SERIALS, mac=True),
        xls([["date", "A"], *([datetime.date(1981, month, 1), 5] for month in (1, 2, 3))]),
    ],
    ids=["xlsx 1904", "xls 1904", "xls dates"],
)
def test_dates_follow_the_workbook_s_own_epoch(read, content):
    np.testing.assert_array_equal(
        read(content, "a.xlsx").time, pd.date_range("1981", periods=3, freq="MS")
    )


def test_merged_names_cover_their_rows(read):
    rows = [["station", *YEARS[0]], ["Alpha", *YEARS[1]], [None, *YEARS[2]], ["Beta", *YEARS[3]]]
    found = read(xlsx(lambda book: book.active.merge_cells("A2:A3"), rain=rows), "a.xlsx")
    assert found.count("time").to_series().to_dict() == {"Alpha": 24, "Beta": 12}


def test_a_formula_without_a_result_is_refused_only_where_it_is_read(read):
    totals = [[*YEARS[0], "Total"], *([*row, "=SUM(B2:M2)"] for row in YEARS[1:])]
    np.testing.assert_array_equal(read(xlsx(rain=totals), "a.xlsx")[:, 0], VALUES)
    with pytest.raises(xd.InputError, match="formula in B3 was never calculated"):
        read(xlsx(rain=[["date", "A"], ["1981-01", 62], ["1981-02", "=50+6"]]), "a.xlsx")


def test_a_stray_cell_costs_no_memory_for_the_empty_ones(read):
    days = [["date", "A"], *([day, 2] for day in pd.date_range("1981", "1981-12-31"))]
    content = xlsx(lambda book: book.active.cell(5000, 16_384, "x"), rain=days)
    read(xlsx(rain=days), "a.xlsx", units="mm")
    tracemalloc.start()
    found = read(content, "a.xlsx", units="mm")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found.sum() == 730
    assert peak < 365 * 16_384  # less than a byte for each cell beside the table


def test_sheets_of_one_layout_are_stations_years_or_variables(read):
    found = read(xlsx(Boulder=YEARS, Lamar=YEARS), "a.xlsx")
    assert found.station.values.tolist() == ["Boulder", "Lamar"]
    by_year = {str(row[0]): [YEARS[0], row] for row in YEARS[1:]}
    np.testing.assert_array_equal(read(xlsx(**by_year), "a.xlsx"), VALUES[:, None])
    variables = xlsx(Tmax=[YEARS[0], [1981, *[20] * 12]], Rain=YEARS)
    np.testing.assert_array_equal(
        read(variables, "a.xlsx", quantity="precipitation"), VALUES[:, None]
    )
    with pytest.raises(xd.InputError, match="sheet="):
        read(xlsx(Boulder=YEARS, Lamar=SERIALS), "a.xlsx")
    with pytest.raises(xd.InputError, match="sheet="):
        read(xlsx(a=[["Rainfall (mm)"], *YEARS], b=[["Temperature"], *YEARS]), "a.xlsx")


def test_what_is_no_table_is_named_for_what_it_is(read):
    with pytest.raises(xd.InputError, match="headings but no rows"):
        read(xlsx(rain=[["date", "A"]]), "a.xlsx")
    with zipfile.ZipFile(archive := io.BytesIO(), "w") as packed:
        packed.writestr("rain.csv", "date,A")
    for name in ("a.csv", "a.nc"):
        with pytest.raises(xd.InputError, match=r"rain.csv has headings but no rows"):
            read(archive.getvalue(), name)
        with pytest.raises(xd.InputError, match="web page"):
            read("<!DOCTYPE html><p>Sign in", name)


def ods(rows, settings=""):
    """Each row is XML, or its values."""

    def cell(value):
        if isinstance(value, str):
            return (
                value
                if value.startswith("<")
                else f"<t:table-cell><x:p>{value}</x:p></t:table-cell>"
            )
        return f'<t:table-cell o:value-type="float" o:value="{value}"/>'

    body = "".join(
        row if isinstance(row, str) else f"<t:table-row>{''.join(map(cell, row))}</t:table-row>"
        for row in rows
    )
    names = {"o": "office", "t": "table", "x": "text"}.items()
    spaces = " ".join(
        f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{each}:1.0"' for n, each in names
    )
    with zipfile.ZipFile(content := io.BytesIO(), "w") as book:
        book.writestr(
            "content.xml",
            f'<o:body {spaces}>{settings}<t:table t:name="S">{body}</t:table></o:body>',
        )
    return content.getvalue()


def test_opendocument_s_own_epoch_formulas_and_runs_of_empty_cells(read):
    rows = [("date", "A"), (28125, 50), (28156, 51)]
    found = read(ods(rows, '<t:null-date t:date-value="1904-01-01"/>'), "a.ods")
    assert str(found["time"].values[0]).startswith("1981-01")
    with pytest.raises(xd.InputError, match="formula in B4 was never calculated"):
        read(ods([*rows, (28184, '<t:table-cell t:formula="of:=1"/>')]), "a.ods")
    empty = '<t:table-cell t:number-columns-repeated="16000"/>'
    far = f'<t:table-row t:number-rows-repeated="900000">{empty}</t:table-row>', (empty, "x")
    assert read(ods([*rows, *far]), "a.ods").values.tolist() == [[50], [51]]
    full = '<t:table-row t:number-rows-repeated="999999999">'
    full += "<t:table-cell><x:p>1</x:p></t:table-cell></t:table-row>"
    with pytest.raises(xd.InputError, match="over 100,000,000 cells"):
        read(ods([*rows, full]), "a.ods")


def test_strict_open_xml(read):
    usual = zipfile.ZipFile(io.BytesIO(xlsx(rain=[["date", "A"], ["2001-01", 5], ["2001-02", 7]])))
    with zipfile.ZipFile(content := io.BytesIO(), "w") as strict:
        for name in usual.namelist():
            text = usual.read(name).replace(
                b"schemas.openxmlformats.org/spreadsheetml/2006",
                b"purl.oclc.org/ooxml/spreadsheetml",
            )
            strict.writestr(
                name,
                text.replace(
                    b"schemas.openxmlformats.org/officeDocument/2006",
                    b"purl.oclc.org/ooxml/officeDocument",
                ),
            )
    assert read(content.getvalue(), "a.xlsx").values.tolist() == [[5], [7]]
