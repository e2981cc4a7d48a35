import re
from html.parser import HTMLParser
from pathlib import Path

import pandas as pd
import pytest

import xdrought as xd
from tests.support import regional_rain

MARKUP = '<script>alert("$x^$")</script>'


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.text = [], [], ""
        self.feed(Path(path).read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, text):
        self.text += text


@pytest.mark.slow
def test_the_report_of_saf_stands_alone_and_tells_the_whole_study(run):
    regional_rain(25).to_netcdf("pre.nc")
    line = "saf pre.nc --years 200 --modes 3 --order 1,0 --resamples 19 --area-classes 4 -o out"
    run(line, "--title", MARKUP)
    page, events = Page("out/report.html"), pd.read_csv("out/events.csv")
    findings, spells = page.text.split("published studies: dry spells by class of area\n")
    rarest = pd.read_csv("out/droughts.csv").iloc[0]
    plan = pd.read_csv("out/design.csv").query("return_period == 50 & window == 24 & area == 1")
    for words in (
        f"that of {rarest.start} to {rarest.end}: once in about {rarest.return_period:.0f} years",
        f"24 months bring {plan['shortfall'].item():.0%} less rain",
        "Design droughts, in a stationary climate",
        "† Over twice the record's 25 years",
    ):
        assert words in findings
    worst = events.loc[events["severity"].idxmax()]
    for words in (f"had {len(events)} dry spells", f"{worst.start} to {worst.end}", "Do not plan"):
        assert words in spells
    assert "under 30 years" in page.text
    assert f"xdrought {line} --title" in page.text
    assert MARKUP in page.text
    assert page.tags.count("script") == 2  # the data, and the code that reads them
    assert page.tags.count("img") == 8
    assert all(each.startswith(("data:image/png", "#")) for each in page.addresses)
    assert not re.search(r"\bnan\b", page.text)


def test_a_record_without_droughts_gets_a_report_that_says_so(tmp_path):
    field, options = regional_rain() + 5, {"threshold_kind": "amount", "threshold": 1}
    curves = xd.area_frequency(field, synthetic=False, resamples=0, **options)
    events = xd.rank_events(xd.regional_events(field, **options), curves)
    xd.write_report(tmp_path / "report.html", field, curves, events)
    assert "had no drought" in Page(tmp_path / "report.html").text


def test_a_generator_is_never_reported_without_its_validation(tmp_path, generator):
    curves = xd.area_frequency(generator, years=50, resamples=0, validate=False)
    events = xd.rank_events(xd.regional_events(generator.observed), curves)
    with pytest.raises(xd.InputError, match="give validation="):
        xd.write_report(tmp_path / "report.html", generator, curves, events)


def test_curves_by_class_are_never_offered_to_plan_with(tmp_path, generator):
    curves = xd.area_frequency(generator, years=200, resamples=0, validate=False)
    events = xd.rank_events(xd.regional_events(generator.observed), curves)
    validation = xd.validate_generator(generator, pieces=20)
    xd.write_report(tmp_path / "report.html", generator, curves, events, validation=validation)
    text = Page(tmp_path / "report.html").text
    assert "to plan for" not in text
    assert "counts only the spells in one class" in text
    assert "design_droughts" in text
    with pytest.raises(xd.InputError, match="Only a study"):
        xd.write_report(tmp_path / "b.html", generator, curves, events, dates=["1990"])


def test_a_study_alone_makes_a_report(tmp_path, study):
    worst = study.droughts.iloc[0]
    xd.write_report(tmp_path / "report.html", study, dates=f"{worst.end:%Y-%m}")
    text = Page(tmp_path / "report.html").text
    assert f"In {worst.end:%Y-%m} the region was in the drought of {worst.start:%Y-%m}" in text
    assert "class of area" not in text
    assert "statistics of the record" in text


def test_a_drought_that_was_asked_about_is_told_once(tmp_path):
    rain = regional_rain()[:, 0, 0]
    rain[-14:] = 0.4 * rain[-14:]
    study = xd.design_droughts(rain, windows=[12], areas=[1], years=1000, resamples=0)
    last = str(rain["time"].values[-1])[:7]
    xd.write_report(tmp_path / "report.html", study, dates=[last, last])
    text = Page(tmp_path / "report.html").text
    findings = text.split("Findings")[1].split("The worst droughts")[0]
    assert findings.count("so far") == 1
    assert f"{study.droughts['start'].iloc[0]:%Y-%m} onwards" in text.split("Severity–area")[0]
