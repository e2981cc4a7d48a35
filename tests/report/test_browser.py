"""The pages in Chromium: what a click shows is what the CSV files hold."""

import os
import re
import shutil

import numpy as np
import pandas as pd
import pytest
import shapely
from playwright.sync_api import sync_playwright

import xdrought as xd
from tests.support import rain, regional_rain

pytestmark = [
    pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed"),
    pytest.mark.xdist_group("browser"),
    pytest.mark.slow,
]
MARKUP = "</script><img src=x onerror=alert(1)>"
BOXES = {
    MARKUP: shapely.box(-109, 37, -105.5, 41),
    "North": shapely.box(-105.5, 39, -102, 41),
    "South": shapely.box(-105.5, 37, -102, 39),
}


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as driver:
        yield driver.chromium.launch(
            executable_path=shutil.which("chromium"), chromium_sandbox=os.getuid() > 0
        )


@pytest.fixture
def opened(browser):
    """No page may log a message, raise an error or ask for anything."""
    faults = []

    def open_page(path, **options):
        page = browser.new_page(offline=True, viewport={"width": 1100, "height": 800}, **options)
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", faults.append)
        page.on("request", lambda sent: sent.url[:5] in ("file:", "data:") or faults.append(sent))
        page.goto(path.as_uri())
        return page

    yield open_page
    for each in browser.contexts:
        each.close()
    assert faults == []


@pytest.fixture(scope="module")
def bulletin(colorado, tmp_path_factory):
    study = xd.design_droughts(colorado, windows=[6], years=1000, resamples=0, modes=2)
    found = xd.monthly_bulletin(colorado, BOXES, date="1956-09", study=study)
    return xd.write_bulletin(found, tmp_path_factory.mktemp("bulletin"))[0]


@pytest.fixture(scope="module")
def report(study, tmp_path_factory):
    xd.write_report(path := tmp_path_factory.mktemp("report") / "report.html", study)
    return path


def numbers(text):
    return [float(each.replace("−", "-")) for each in re.findall(r"−?\d+\.?\d*", text)]


def click_at(page, selector, across, down):
    page.locator(selector).scroll_into_view_if_needed()
    box = page.locator(selector).bounding_box()
    page.mouse.click(box["x"] + across * box["width"], box["y"] + down * box["height"])


def test_a_click_on_a_district_shows_its_row_and_its_history(opened, bulletin):
    page, table = opened(bulletin), pd.read_csv(bulletin.with_name("districts.csv"), index_col=0)
    for name, place in ((MARKUP, (0.3, 0.5)), ("North", (0.7, 0.3)), ("South", (0.7, 0.7))):
        click_at(page, "#map", *place)
        row, facts = table.loc[name], page.locator("#facts dd").all_inner_texts()
        assert page.inner_text("#district-name") == name
        assert numbers(page.inner_text("#district-state"))[2] == round(row["spi_6"], 2)
        period, index, chance, needed = (numbers(each)[0] for each in facts[:4])
        assert period == max(round(float(f"{row['return_period']:.2g}")), 5)
        assert (index, needed) == (round(row["outlook"], 1), round(row["rain_needed_mm"]))
        assert chance == round(100 * row["drought_chance"])
    assert page.locator("#history .bar").count() == 36


def test_a_name_in_the_table_leads_to_its_history_and_outlook(opened, bulletin):
    page, table = opened(bulletin), pd.read_csv(bulletin.with_name("districts.csv"), index_col=0)
    name = table.index[-1]
    page.get_by_role("button", name=name).press("Enter")
    assert page.inner_text("#district-name") == name
    assert page.evaluate("document.activeElement.id") == "district"
    ends = [float(page.get_attribute("line.outlook", each)) for each in ("y1", "y2")]
    limits = table.loc[name, ["outlook_lower", "outlook_upper"]].astype(float)
    expected = np.interp(table.loc[name, "outlook"], limits, ends)
    assert float(page.get_attribute("circle.outlook", "cy")) == pytest.approx(expected, abs=0.5)
    page.select_option("#scale", label="SPI-12")
    assert page.locator("#history .outlook").count() == 0


def test_the_keyboard_moves_through_the_months_and_the_time_scales(opened, bulletin):
    page, history = opened(bulletin), pd.read_csv(bulletin.with_name("history.csv"))
    before = page.inner_html("#map .cells")
    page.focus("#month")
    for key in ("ArrowLeft", "ArrowLeft", "Tab", "ArrowDown", "Tab", "End"):
        page.keyboard.press(key)
    row = history.set_index(["time", "region"]).loc["1956-07", "South"]
    share = row["region_drought_share_12"]
    assert page.inner_text("#state") == f"SPI-12, July 1956. Area in drought: {share:.0%}."
    shown = numbers(page.inner_text("#district-state"))
    assert (shown[2], shown[-1]) == (round(row["spi_12"], 2), round(100 * row["drought_share_12"]))
    assert page.inner_html("#map .cells") != before


def test_the_history_is_what_earlier_bulletins_said(bulletin, colorado):
    history = pd.read_csv(bulletin.with_name("history.csv"), index_col=["time", "region"])
    earlier = xd.monthly_bulletin(colorado, BOXES, date="1955-02").districts
    found = history.loc["1955-02"].loc[earlier.index, ["spi_3", "drought_share_6"]]
    np.testing.assert_allclose(found, earlier[["spi_3", "drought_share"]], atol=1e-4)


def test_the_map_has_each_class_where_the_index_has_it(opened, tmp_path):
    record = rain(rows=4, columns=4)
    record[-6:] = record[:-6].mean("time")
    record[-6:, record["lat"].argmax("lat"), record["lon"].argmin("lon")] = 0.1
    page = opened(xd.write_bulletin(xd.monthly_bulletin(record), tmp_path)[0])
    driest = page.locator("#map .cells path").first.evaluate(
        "each => each.getBBox().x + each.getBBox().y"
    )
    assert driest == 0
    assert page.locator("#map .cells path").first.get_attribute("d").count("M") == 1


def test_the_table_sorts_and_filters(opened, bulletin):
    page, table = opened(bulletin), pd.read_csv(bulletin.with_name("districts.csv"), index_col=0)
    names = page.locator(".districts tbody tr:visible th")
    for ascending in (True, False):
        page.get_by_role("button", name="Normal, mm").press("Enter")
        order = table["normal_rain_mm"].sort_values(ascending=ascending).index
        assert names.all_inner_texts() == order.tolist()
    page.fill("#filter", "nor")
    assert names.all_inner_texts() == ["North"]


def test_the_report_reads_its_curves(opened, report, study):
    page = opened(report)
    assert page.locator("#curves").bounding_box()["y"] < 400
    page.select_option("#window", "0")
    click_at(page, "#curves", 0.53, 0.8)
    area = study.curves["area"][int(page.input_value("#area"))]
    assert 0.4 <= area <= 0.6
    curve = study.curves.isel(window=0).sel(area=area, return_period=50)
    cells = page.locator("#levels tr", has_text=re.compile("^50 years")).locator("td")
    for text, name, digits in zip(
        cells.all_inner_texts()[1:], ("severity", "shortfall_mm"), (2, 0), strict=False
    ):
        expected = [round(curve[name + end].item(), digits) for end in ("", "_lower", "_upper")]
        assert numbers(text) == expected


def test_a_click_on_a_drought_shows_its_map_and_timeline(opened, report, study):
    page = opened(report)
    before = page.inner_html("#map"), page.inner_html("#timeline")
    page.locator(".observed:not(.chosen) text").first.click()
    row = study.droughts.iloc[int(page.input_value("#drought"))]
    assert page.inner_text("#drought-text").startswith(f"{row.start:%Y-%m}")
    assert page.inner_html("#map") != before[0]
    assert 0 < page.locator("#timeline [fill='#b84a00']").count() <= row.months
    assert page.inner_html("#timeline") != before[1]
    profile = study.profiles["severity"][int(page.input_value("#drought")), :, -1]
    for place, each in enumerate(profile):
        page.select_option("#window", str(place))
        if each.notnull():
            assert numbers(page.inner_text("#levels .chosen"))[-1] == round(each.item(), 2)
            title = page.inner_text("#map-title")
            scale, month = re.match(r"SPI-(\d+) in (.+),", title).groups()
            mapped = study.severity().sel(window=int(scale), area=1, time=pd.Timestamp(month))
            assert (int(scale), mapped.item()) == (each["window"], pytest.approx(each.item()))


@pytest.mark.parametrize("name", ["bulletin", "report"])
def test_a_page_fits_a_desk_a_phone_and_paper_and_needs_no_script(opened, name, request):
    page = opened(path := request.getfixturevalue(name))
    for width in (1100, 360):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
    page.set_viewport_size({"width": 1100, "height": 800})
    assert page.eval_on_selector_all(
        ".wide", "all => all.every(n => n.scrollWidth <= n.clientWidth)"
    )
    still = opened(path, java_script_enabled=False)
    assert still.locator("img:visible").count() == still.locator("img").count() >= 5
    assert still.locator("select:visible, input:visible, svg:visible").count() == 0
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 680, "height": 800})  # A4 within its margins
    assert page.evaluate("document.documentElement.scrollWidth") <= 680
    assert page.pdf(format="A4").count(b"/Subtype /Image") >= 5
    assert page.locator("img:visible").count() == page.locator("img").count()


def test_a_large_grid_is_thinned_with_a_note(opened, tmp_path, monkeypatch):
    monkeypatch.setattr("xdrought.report.page_map.MOST_PLACES", 30)
    page = opened(xd.write_bulletin(xd.monthly_bulletin(rain(rows=8, columns=8)), tmp_path)[0])
    assert "one place in 4" in page.inner_text(".panels")
    assert page.inner_html("#map .cells").count("M") == 16


def test_gauges_and_single_places_have_working_pages(opened, gauges, tmp_path):
    page = opened(xd.write_bulletin(xd.monthly_bulletin(gauges), tmp_path)[0])
    assert page.inner_html("#map .gauges").count("M") == gauges.sizes["station"]
    alone = regional_rain()[:, 0, 0]
    assert opened(xd.write_bulletin(xd.monthly_bulletin(alone), tmp_path / "a")[0]).is_visible(
        "table"
    )
    study = xd.design_droughts(alone, windows=[12], areas=[1], years=1000, resamples=0)
    xd.write_report(tmp_path / "report.html", study)
    assert opened(tmp_path / "report.html").locator("#levels tr:not(.chosen) td").count() == 24
